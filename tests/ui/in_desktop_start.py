"""Run by the QGIS window with --code: starts studies from an empty project."""

import os
from pathlib import Path

import qgis.core as qgs
import qgis.utils
from qgis.gui import QgsGui
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QComboBox, QDockWidget
from window import (
    IFACE,
    choose,
    layer,
    menu,
    on_screen,
    pause,
    picture,
    run_and_leave,
    sample,
    show_window,
    wait,
)

PROJECT, CANVAS = qgs.QgsProject.instance(), IFACE.mapCanvas()
DEGREES = qgs.QgsCoordinateReferenceSystem("EPSG:4326")


def history():
    if hasattr(QgsGui, "historyProviderRegistry"):
        entries = QgsGui.historyProviderRegistry().queryEntries()
        return [entry.entry["python_command"] for entry in entries]
    from processing.core.ProcessingLog import ProcessingLog

    return [entry.text for entry in ProcessingLog.getLogEntries()]


def press(button):
    """Waits for the run, and returns what the window then says."""
    assert button.isVisible()
    assert button.isEnabled(), menu().study.status.text()
    button.click()
    wait(lambda: menu().study.run is None, 200)
    return menu().study.status.text()


def click_place(point):
    QTest.mouseClick(CANVAS.viewport(), Qt.MouseButton.LeftButton, pos=on_screen(*point))


def in_the_panel():
    dock = menu().dock
    assert not menu().study.isVisible(), menu().study.status.text()
    wait(lambda: not dock.busy)
    assert dock.isVisible()
    assert CANVAS.mapTool() is dock.tool
    assert dock.site, dock.panel.status.text()
    return [Path(dock.saved().model).name, float(dock.site.flows.area_km2[0])]


def choose_a_place(seen):
    IFACE.mainWindow().resize(1400, 900)
    IFACE.mainWindow().findChild(QDockWidget, "Browser").hide()
    qgis.utils.loadPlugin("basinwise"), qgis.utils.startPlugin("basinwise")
    choose("Start a study")
    study = menu().study
    picture(study, "empty")
    seen["starts without a place"] = study.start.isEnabled()
    study.chooser.base_map.click()
    pause(0.3)
    seen["base map"] = [own.name() for own in CANVAS.layers()], study.chooser.base_map.isVisible()
    place = qgs.QgsPointXY(*map(float, os.environ["PLACE"].split(",")))
    point = qgs.QgsCoordinateTransform(DEGREES, PROJECT.crs(), PROJECT).transform(place)
    CANVAS.setExtent(qgs.QgsRectangle.fromCenterAndSize(point, 20_000, 20_000))
    CANVAS.refresh()
    pause(0.3)
    click_place(point)
    seen["place"] = list(study.chooser.place())
    seen["recipients"] = study.recipients.text()
    seen["sources"] = {part: note.text() for part, note in study.sources.notes.items()}
    study.folder.setFilePath("Sandusky")
    picture(study, "start_a_study")
    study.keys.setCollapsed(False)
    QTest.keyClicks(study.keys.boxes["usgs"], "my-secret\r")
    study.folder.setFilePath(str(Path("fremont").resolve()))
    picture(study, "keys")
    study.keys.setCollapsed(True)


def cancel(seen):
    study = menu().study
    Path("pressed").touch()
    study.start.click()
    wait(lambda: Path("stalled").exists())
    picture(study, "running")
    seen["cancelled"] = press(study.cancel)
    wait(lambda: not qgs.QgsApplication.taskManager().countActiveTasks(), 10)
    seen["left by the cancelled run"] = [path.name for path in Path().glob("fremont/*")]


def go_on_without_gauges(seen):
    study = menu().study
    seen["failed"] = press(study.start)
    picture(study, "failed")
    seen["offered"] = study.start.text()
    seen["failed again"] = press(study.start)
    press(study.without_gauges)
    seen["without gauges"] = in_the_panel()
    seen["gauges at first"] = len(menu().dock.placed.rivers.gauge_nodes)


def start_again_with_gauges(seen):
    choose("Start a study")
    study = menu().study
    study.sources.lists["gauges"].setCurrentText("Public gauges")
    press(study.start)
    seen["with gauges"] = in_the_panel()
    seen["gauges then"] = len(menu().dock.placed.rivers.gauge_nodes)
    pause(0.5)
    picture(IFACE.mainWindow(), "message")
    show_window("study")
    seen["layers"] = [own.name() for own in CANVAS.layers()]
    seen["history"] = history()
    Path("downloaded").touch()


def use_own_files(seen):
    PROJECT.clear()
    choose("sample project")
    wait(lambda: menu().opened.group is not None and not menu().dock.busy)
    choose("Start a study")
    study = menu().study
    sources, town = study.sources, next(layer("Towns").getFeatures())
    for part, title in {"terrain": "My DEM", "weather": "None", "gauges": "My gauges"}.items():
        sources.lists[part].setCurrentText(title)
    pause(0.3)
    click_place(town.geometry().asPoint())
    seen["lacking"] = study.status.text(), study.start.isEnabled()
    for name, title in {"DEM": "DEM", "GAUGES": "Gauges"}.items():
        box = sources.inputs[name].wrappedWidget().findChild(QComboBox)
        box.setCurrentIndex(box.findText(f"{title} [", Qt.MatchFlag.MatchStartsWith))
        box.activated.emit(box.currentIndex())
    fields = sources.inputs["ID_FIELD"].wrappedWidget()
    fields.setCurrentIndex(fields.findText("station_id"))
    seen["id field"] = sources.own_inputs()["ID_FIELD"]
    sources.imports["FLOWS"].click()
    sources.importer.path.setText(str(sample() / "daily_flow_m3s.csv"))
    wait(lambda: not sources.importer.busy)
    sources.importer.import_button.click()
    wait(study.start.isEnabled)
    study.folder.setFilePath(str(Path("own").resolve()))
    picture(study, "own_files")
    sources.lists["weather"].setCurrentText("My stations")
    picture(study, "own_weather")
    sources.lists["weather"].setCurrentText("None")
    seen["own recipients"] = study.recipients.text()
    press(study.start)
    seen["own files"] = in_the_panel()
    seen["metres from the town"] = qgs.QgsPointXY(*menu().dock.site.outlet).distance(
        town.geometry().asPoint()
    )


def disable_during_a_fit(seen):
    choose("Start a study")
    menu().study.start.click()
    wait(lambda: menu().study.progress.value() > 0)
    qgis.utils.unloadPlugin("basinwise")
    wait(lambda: not qgs.QgsApplication.taskManager().countActiveTasks())
    pause(0.3)
    seen["own folder"] = sorted(path.name for path in Path().glob("own/*") if "-" not in path.name)


run_and_leave(
    choose_a_place,
    cancel,
    go_on_without_gauges,
    start_again_with_gauges,
    use_own_files,
    disable_during_a_fit,
)
