"""Run by the QGIS window: a study from the empty dock to a saved project, or on from that one."""

import shutil
from pathlib import Path

import numpy as np
import processing
import qgis.core as qgs
import qgis.utils
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QFileDialog
from window import (
    IFACE,
    choose,
    click,
    layer,
    menu,
    on_screen,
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

PROJECT, CANVAS = qgs.QgsProject.instance(), IFACE.mapCanvas()


def names():
    return sorted(own.name() for own in PROJECT.mapLayers().values())


def kept():
    return {site["station_id"]: site["mean_m3s"] for site in layer("Sites").getFeatures()}


def settle():
    wait(lambda: menu().dock is not None and not menu().dock.busy)
    pause(0.3)


def largest_reaches(count):
    return sorted(layer("Rivers").getFeatures(), key=lambda reach: -reach["mean_m3s"])[:count]


def middle_of(reach):
    return reach.geometry().interpolate(reach.geometry().length() / 2).asPoint()


def keep_as(name):
    box = menu().dock.panel.name
    box.clear()
    QTest.keyClicks(box, name)
    QTest.keyClick(box, Qt.Key.Key_Return)


def prepare(seen):
    qgs.QgsApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    IFACE.mainWindow().resize(1400, 900)


def start_from_the_empty_dock(seen):
    (plugin,) = (name for name in qgis.utils.available_plugins if name.startswith("basinwise"))
    qgis.utils.loadPlugin(plugin), qgis.utils.startPlugin(plugin)
    qgs.QgsSettings().setValue(f"PythonPlugins/{plugin}", True)
    qgs.QgsSettings().sync()
    PROJECT.addMapLayer(qgs.QgsVectorLayer("Point?crs=EPSG:4326", "Mine", "memory"))
    choose("Click a river")
    picture(menu().dock, "empty_dock")
    menu().dock.panel.sample.click()
    wait(lambda: menu().opened.group is not None, 200)
    settle()
    seen["asked first"] = seen["errors"].pop()  # Any message box is noted there, and dismissed.
    seen["sample keeps apart"] = "Mine" not in names()
    shutil.copytree(sample(), "data")


def aim_at_the_main_stem(seen):
    dock, shares = menu().dock, []
    for reach in largest_reaches(12):
        x, y = middle_of(reach) + qgs.QgsVector(3 * CANVAS.mapUnitsPerPixel(), 0)
        none = Qt.MouseButton.NoButton
        moved = QMouseEvent(
            QEvent.Type.MouseMove,
            QPointF(on_screen(x, y)),
            none,
            none,
            Qt.KeyboardModifier.NoModifier,
        )
        qgs.QgsApplication.sendEvent(CANVAS.viewport(), moved)
        aimed = dock.tool.aimed_river.asGeometry()
        click(x, y)
        outlet = qgs.QgsGeometry.fromPointXY(qgs.QgsPointXY(*dock.site.outlet))
        shares.append(
            [dock.site.columns["mean_m3s"][0] / reach["mean_m3s"], aimed.distance(outlet)]
        )
    seen["main stem"] = shares
    seen["lit gauges"] = dock.tool.gauges.numberOfVertices()
    show_window("hover")


def begin_a_new_project(seen):
    dock = menu().dock
    IFACE.newProject()
    seen["new project"] = [dock.site, dock.placed, dock.tool.basin.numberOfVertices()]
    Path("study").mkdir()
    shutil.copy("data/rivers.basinwise", "study/my.basinwise")
    when_shown(QFileDialog, lambda box: save_as(box, "study/my.basinwise"))
    dock.panel.open.click()
    settle()
    seen["drawn"] = names(), CANVAS.extent().contains(layer("Rivers").extent())


def keep_sites(seen):
    dock, reaches = menu().dock, largest_reaches(150)
    for name, reach in (("Mill <1>", reaches[-1]), ("Weir", reaches[0])):
        click(*middle_of(reach))
        keep_as(name)
    seen["kept"] = kept()
    dock.panel.units.setCurrentIndex(1)
    seen["in US units"] = dock.panel.status.text() + dock.panel.view.statistics.text()
    when_shown(QFileDialog, lambda box: save_as(box, "weir"))
    dock.panel.report.click()
    own_crs = PROJECT.crs()
    PROJECT.setCrs(qgs.QgsCoordinateReferenceSystem("EPSG:4326"))
    pause(0.2)
    seen["basin in degrees"] = dock.tool.basin.asGeometry().boundingBox().width()
    PROJECT.setCrs(own_crs)


def fit_again_to_twice_the_flows(seen):
    days, *flows = np.loadtxt("data/daily_flow_m3s.csv", str, delimiter=",")[:2193].T
    doubled = [[own[0], *(2 * own[1:].astype(float))] for own in flows]
    np.savetxt("twice.csv", np.transpose([days, *doubled]), "%s", ",")
    given = {"GAUGES": "data/gauges.gpkg", "ID_FIELD": "station_id", "DEM": "data/dem.tif"}
    made = {"MODEL": str(Path("study/my.basinwise").resolve()), "OUTPUT": "TEMPORARY_OUTPUT"}
    old = menu().dock.placed
    processing.runAndLoadResults("basinwise:riverflows", {**given, "FLOWS": "twice.csv", **made})
    wait(lambda: menu().dock.placed not in (old, None))
    settle()
    seen["refitted"] = kept(), menu().dock.site.columns["mean_m3s"][0], names()
    CANVAS.setExtent(layer("Rivers").extent())
    PROJECT.write("study/study.qgz")


def carry_on(seen):
    settle()
    dock = menu().dock
    seen["restored"] = dock.isVisible(), dock.placed.name, dock.panel.units.currentData(), names()
    seen["reaches"], seen["kept"] = layer("Rivers").featureCount(), kept()
    click(*layer("Sites").getFeature(2).geometry().asPoint())
    seen["clicked"] = dock.panel.name.text()
    show_window("restored")


def edit_the_sites(seen):
    sites, brook = layer("Sites"), largest_reaches(200)[-1]
    sites.setSubsetString("station_id = 'Weir'")
    sites.startEditing()
    click(*middle_of(largest_reaches(60)[-1]))
    keep_as("Mill <1>")
    keep_as("Ford")
    sites.rollBack()
    sites.setSubsetString("")
    with qgs.edit(sites):
        sites.changeGeometry(1, qgs.QgsGeometry.fromPointXY(middle_of(brook)))
    pause(0.5)
    seen["edited"] = kept(), sites.featureCount(), brook["mean_m3s"]


def keep_the_chosen_model(seen):
    dock = menu().dock
    dock.panel.chooser.setFilePath(str(Path("data/rivers.basinwise").resolve()))
    settle()
    IFACE.setActiveLayer(PROJECT.layerTreeRoot().layerOrder()[-1])
    dock.close()
    choose("Click a river")
    settle()
    seen["reopened"] = dock.placed.name
    dock.panel.chooser.setFilePath(str(Path("moved/my.basinwise").resolve()))
    settle()


def use_the_sites(seen):
    dock, sites = menu().dock, layer("Sites")
    with qgs.edit(sites):
        for key in sites.allFeatureIds():
            sites.changeAttributeValue(key, sites.fields().lookupField("demand_mcm"), 5.0)
    seen["uses"] = []
    for number, action in enumerate(dock.panel.use.menu().actions()):
        dock.uses.form = None
        action.trigger()
        wait(lambda: dock.uses.form is not None)
        seen["uses"].append(run_form(dock.uses.form, f"use_{number}"))


if Path("moved").exists():
    run_and_leave(prepare, carry_on, edit_the_sites, keep_the_chosen_model, use_the_sites)
else:
    run_and_leave(
        prepare,
        start_from_the_empty_dock,
        aim_at_the_main_stem,
        begin_a_new_project,
        keep_sites,
        fit_again_to_twice_the_flows,
    )
