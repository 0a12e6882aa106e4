"""Run by the QGIS window with --code: disables the plugin at the worst moments."""

import gc
from pathlib import Path

import processing
import qgis.core as qgs
import qgis.utils
from window import pause, run_and_leave, run_form, wait

GAUGES = {"INPUT": str(Path("sample/rain_gauges.gpkg").resolve()), "FIELD": "rain_mm"}


def enable():
    qgis.utils.loadPlugin("basinwise"), qgis.utils.startPlugin("basinwise")


def disable():
    qgis.utils.unloadPlugin("basinwise")
    gc.collect()


def kriging_form(cell_size, output):
    given = {**GAUGES, "CELL_SIZE": cell_size, "OUTPUT": str(Path(output).resolve())}
    return processing.createAlgorithmDialog("basinwise:kriging", given)


def disable_during_a_run(seen):
    enable()
    processing.run("basinwise:sampledata", {"OUTPUT": str(Path("sample").resolve())})
    form, manager = kriging_form(40, "stopped.tif"), qgs.QgsApplication.taskManager()
    form.show()
    form.runButton().click()
    wait(lambda: any(task.progress() > 0 for task in manager.activeTasks()))
    disable()
    wait(lambda: not manager.countActiveTasks())
    pause(0.3)
    seen["form's algorithm"] = form.algorithm().id()
    seen["left by the stopped run"] = [path.name for path in Path().glob("*stopped*")]
    form.close()


def disable_with_a_form_open(seen):
    enable()
    form = kriging_form(5000, "late.tif")
    form.show()
    disable()
    seen["open form runs"] = run_form(form, "late")


def enable_again(seen):
    enable()
    seen["runs again"] = run_form(kriging_form(5000, "again.tif"), "again")


run_and_leave(disable_during_a_run, disable_with_a_form_open, enable_again)
