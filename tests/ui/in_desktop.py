"""Run by the QGIS window with --code: uses the plugin as a new user would."""

import os
from pathlib import Path

import processing
import qgis.core as qgs
import qgis.utils
from importing import import_a_folder
from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.PyQt.QtCore import QObject, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog
from required import MODELS, QUICK, required
from tutorials import follow_the_first_tutorial, follow_the_second_tutorial
from window import (
    IFACE,
    choose,
    click,
    layer,
    menu,
    pause,
    picture,
    run_and_leave,
    run_form,
    sample,
    save_as,
    show_window,
    wait,
    when_shown,
)

REGISTRY = qgs.QgsApplication.processingRegistry()


def reload_the_plugin(seen):
    def count():
        return sum(a.id().startswith("basinwise:") for a in REGISTRY.algorithms())

    qgs.QgsApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    IFACE.mainWindow().resize(1400, 900)
    qgis.utils.loadPlugin("basinwise"), qgis.utils.startPlugin("basinwise")
    qgis.utils.unloadPlugin("basinwise")
    entries = [a.text() for a in IFACE.pluginMenu().actions() if "Basinwise" in a.text()]
    seen["unloaded"] = count(), entries
    qgis.utils.loadPlugin("basinwise"), qgis.utils.startPlugin("basinwise")
    seen["reloaded"] = count()


def click_a_river_in_the_sample_project(seen):
    IFACE.mainWindow().findChild(QDockWidget, "Browser").hide()
    choose("sample project")
    wait(lambda: menu().opened.group is not None and not menu().dock.busy)
    show_window("sample")
    dock = menu().dock
    click(0, 0)
    panel = dock.panel
    seen["off the grid"] = panel.status.text()
    town = list(layer("Towns").getFeatures())[-1].geometry().asPoint()
    click(town.x(), town.y())
    show_window("click_a_river")
    seen["clicked"] = dock.site.columns["area_km2"][0], dock.tool.basin.asGeometry().area() / 1e6
    seen["dock"] = panel.view.statistics.text() + panel.view.donors.text()
    for button, name in ((panel.series, "site_series"), (panel.report, "site_report")):
        when_shown(QFileDialog, lambda box, name=name: save_as(box, name))
        button.click()
    panel.keep.click()
    seen["kept"] = [[f["station_id"], f["mean_m3s"]] for f in layer("Sites").getFeatures()]
    qgs.QgsProject.instance().removeMapLayer(layer("Sites"))
    panel.chooser.setFilePath(str(sample() / "dem.tif"))
    wait(lambda: not dock.busy)
    seen["no model"] = panel.status.text(), panel.keep.isEnabled()
    IFACE.messageBar().clearWidgets()


def map_runoff(seen):
    given = {
        "GAUGED": layer("Gauged basins"),
        "TARGETS": layer("Ungauged basins"),
        "P_RASTER": layer("Precipitation"),
        "PET_RASTER": layer("PET"),
    }
    IFACE.layerTreeView().setCurrentIndex(IFACE.layerTreeView().rootIndex())
    form = processing.createAlgorithmDialog("basinwise:coupledrunoff", given)
    seen["runoff field"] = form.createProcessingParameters()["RUNOFF_FIELD"]
    run_form(form, "form_runoff")
    for name in ("DEM", "Gauged basins", "Runoff", "Standard error of runoff", "Estimated basins"):
        seen[name] = layer(name).renderer().type()
    tree = qgs.QgsProject.instance().layerTreeRoot()
    seen["ticked"] = [
        tree.findLayer(layer(name)).itemVisibilityChecked()
        for name in ("Runoff", "Standard error of runoff")
    ]
    seen["history"] = layer("Runoff").metadata().history()
    show_window("runoff_in_qgis")
    for name in ("Runoff", "Standard error of runoff", "Estimated basins"):
        qgs.QgsProject.instance().removeMapLayer(layer(name))


def use_the_variogram_dialog(seen):
    IFACE.setActiveLayer(layer("Rain gauges"))
    choose("Variogram")
    dialog = menu().dialog
    wait(lambda: not dialog.busy)
    picture(dialog, "variogram")
    dialog.buttons[3].click()
    seen["kriging"] = dialog.kriging_form.createProcessingParameters()["FIELD"]
    dialog.kriging_form.close(), dialog.close()


def run_every_form(seen):
    seen["forms"] = {}
    for algorithm in REGISTRY.providerById("basinwise").algorithms():
        name = algorithm.name()
        given = {
            key: str(value) if isinstance(value, Path) else value
            for key, value in {**required(name, sample()), **QUICK.get(name, {})}.items()
        }
        for output in algorithm.destinationParameterDefinitions():
            wanted = output.name() in given
            given[output.name()] = (
                str(Path.cwd() / f"{name}_{given[output.name()]}") if wanted else ""
            )
        form = processing.createAlgorithmDialog(algorithm.id(), given)
        seen["forms"][name] = run_form(form, f"form_{name}")


def run_a_batch(seen):
    form = BatchAlgorithmDialog(REGISTRY.createAlgorithmById("basinwise:idw"), IFACE.mainWindow())
    panel = form.mainWidget()
    panel.addRow()
    for row, wrappers in enumerate(panel.wrappers):
        given = {"INPUT": layer("Rain gauges").id(), "FIELD": "rain_mm", "CELL_SIZE": 5000}
        for wrapper in filter(None, wrappers):
            if (name := wrapper.parameterDefinition().name()) in given:
                wrapper.setParameterValue(given[name], processing.tools.dataobjects.createContext())
        cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        cell.setValue(str(Path.cwd() / f"batch_{row}.tif"))
    form.show()
    picture(form, "batch")
    form.runButton().click()
    wait(lambda: form.runButton().isEnabled())
    form.close()
    seen["batch"] = len(list(Path.cwd().glob("batch_*.tif")))


def run_every_model(seen):
    seen["models"] = {}
    for name, (inputs, _) in MODELS.items():
        choose(name.replace("_", " "))
        form = menu().opened
        form.setParameters({key: str(sample() / file) for key, file in inputs.items()})
        if "USERS" in inputs:  # These take a minute each, and other tests run them.
            picture(form, f"model_form_{name}")
            seen["models"][name] = form.runButton().isEnabled()
            form.close()
        else:
            seen["models"][name] = run_form(form, f"model_form_{name}")
    next(action.menu() for action in menu().actions if action.menu()).actions()[0].trigger()
    picture(menu().opened, "model_designer")
    when_shown(AlgorithmDialog, lambda form: seen.update({"designer runs": form.close()}))
    menu().opened.actionRun().trigger()
    wait(lambda: "designer runs" in seen)
    menu().opened.hide()


def open_the_manual(seen):
    class Browser(QObject):
        @pyqtSlot(QUrl)
        def show(self, address):
            seen["manual"] = Path(address.toLocalFile()).exists()

    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser, "show")
    choose("Manual")
    QDesktopServices.unsetUrlHandler("file")


def look_in_a_dark_theme(seen):
    qgs.QgsApplication.setUITheme("Night Mapping")
    choose("Variogram")
    wait(lambda: not menu().dialog.busy)
    picture(menu().dialog, "dark_variogram")
    form = processing.createAlgorithmDialog("basinwise:kriging", {})
    form.show()
    picture(form, "dark_form")
    menu().dock.panel.chooser.setFilePath(str(sample() / "rivers.basinwise"))
    choose("Click a river")
    wait(lambda: not menu().dock.busy)
    pause(0.3)
    town = next(layer("Towns").getFeatures()).geometry().asPoint()
    click(town.x(), town.y())
    pause(0.3)
    picture(IFACE.mainWindow(), "dark_window")


def unload_with_everything_open(seen):
    qgis.utils.unloadPlugin("basinwise")
    pause(0.3)
    seen["docks left"] = sum(
        d.isVisible() for d in IFACE.mainWindow().findChildren(QDockWidget, "BasinwiseRiverDock")
    )


FIRST_STEPS = reload_the_plugin, click_a_river_in_the_sample_project
SHORT_WALK = map_runoff, import_a_folder
WHOLE_TOUR = (
    follow_the_first_tutorial,
    follow_the_second_tutorial,
    map_runoff,
    use_the_variogram_dialog,
    import_a_folder,
    run_every_form,
    run_a_batch,
    run_every_model,
    open_the_manual,
    look_in_a_dark_theme,
)
steps = WHOLE_TOUR if os.environ.get("BASINWISE_WHOLE_TOUR") else SHORT_WALK
run_and_leave(*FIRST_STEPS, *steps, unload_with_everything_open)
