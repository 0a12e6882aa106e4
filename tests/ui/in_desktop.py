"""Run by the QGIS window with --code: uses the plugin, and writes what it saw to seen.json."""

import json
import os
import time
import traceback

import processing
import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer


def wait(done):
    deadline = time.time() + 90
    while not done() and time.time() < deadline:
        QgsApplication.processEvents()
        time.sleep(0.01)


def layer(name):
    return QgsProject.instance().mapLayersByName(name)[0]


def run(algorithm, **parameters):
    outputs = (
        QgsApplication.processingRegistry()
        .algorithmById(algorithm)
        .destinationParameterDefinitions()
    )
    parameters.update({o.name(): "TEMPORARY_OUTPUT" for o in outputs if o.createByDefault()})
    return processing.runAndLoadResults(algorithm, parameters)


def use(seen):
    def count():
        return sum(
            a.id().startswith("basinwise:")
            for a in QgsApplication.processingRegistry().algorithms()
        )

    qgis.utils.loadPlugin("basinwise"), qgis.utils.startPlugin("basinwise")
    qgis.utils.unloadPlugin("basinwise")
    seen["unloaded"] = (
        count(),
        [a.text() for a in qgis.utils.iface.pluginMenu().actions() if "Basinwise" in a.text()],
    )
    qgis.utils.loadPlugin("basinwise"), qgis.utils.startPlugin("basinwise")
    seen["reloaded"], menu = count(), qgis.utils.plugins["basinwise"].menu
    menu.actions[1].trigger()
    wait(lambda: menu.opened.group is not None)
    run(
        "basinwise:coupledrunoff",
        GAUGED=layer("Gauged basins"),
        TARGETS=layer("Ungauged basins"),
        P_RASTER=layer("Precipitation"),
        PET_RASTER=layer("PET"),
    )
    for name in ("DEM", "Gauged basins", "Runoff", "Standard error of runoff", "Estimated basins"):
        seen[name] = layer(name).renderer().type()
    seen["history"] = layer("Runoff").metadata().history()
    qgis.utils.iface.setActiveLayer(layer("Rain gauges"))
    menu.actions[0].trigger()
    wait(lambda: not menu.dialog.busy)
    menu.dialog.buttons[3].click()
    seen["kriging"] = menu.dialog.kriging_form.createProcessingParameters()["FIELD"]
    for algorithm in QgsApplication.processingRegistry().providerById("basinwise").algorithms():
        form = processing.createAlgorithmDialog(algorithm.id(), {})
        seen["forms"] = seen.get("forms", 0) + bool(form.mainWidget())
    seen["steps"] = []
    for action in menu.actions[2:5]:
        action.trigger()
        seen["steps"].append(len(menu.opened.model().childAlgorithms()))


def main():
    seen = {}
    try:
        use(seen)
    except Exception:
        seen["error"] = traceback.format_exc()
    with open("seen.json", "w") as file:
        json.dump(seen, file)
    os._exit(0)


QTimer.singleShot(0, main)
