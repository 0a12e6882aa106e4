"""Run by the QGIS window: works are proposed with the mouse and the keys, and cleared again."""

import time
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from window import IFACE, choose, click, layer, menu, pause, run_and_leave, show_window, wait


def type_in(box, amount):
    box.selectAll()
    QTest.keyClicks(box, f"{amount:.4f}")


def press(button):
    """The seconds until the panel has answered, and until the map has."""
    dock, start = menu().dock, time.perf_counter()
    before = dock.site
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)
    wait(lambda: dock.site is not before or not dock.busy)
    answered = time.perf_counter() - start
    wait(lambda: not dock.busy)
    return answered, time.perf_counter() - start


def state():
    dock = menu().dock
    return {
        "q95": dock.site.columns["q95_m3s"][0],
        "available": dock.site.available.flow_m3s,
        "words": dock.panel.what_if.available.text(),
        "status": dock.panel.status.text(),
        "works": dock.panel.view.works.text(),
        "curves": len(dock.panel.view.plots.figure.axes[0].lines),
        "changed": [band.numberOfVertices() for band in dock.tool.changed],
        "marks": dock.tool.works.numberOfVertices(),
    }


def click_a_river(seen):
    IFACE.mainWindow().resize(1400, 950)
    choose("Click a river")
    dock = menu().dock
    dock.open_model(str(Path("rivers.basinwise").resolve()))
    wait(lambda: not dock.busy)
    pause(0.3)
    rivers = dock.placed.rivers
    node = np.abs(rivers.land.area - rivers.land.area.max() / 4).argmin()
    click(*dock.placed.places(np.array([node]))[0])
    seen["today"] = state()
    show_window("today")


def propose_a_take(seen):
    dock, what_if = menu().dock, menu().dock.panel.what_if
    press(what_if.propose)
    seen["without a rate"] = IFACE.messageBar().currentItem().text(), len(dock.proposals.nodes)
    type_in(what_if.rate, 1e5)
    press(what_if.propose)
    seen["too large"] = IFACE.messageBar().currentItem().text(), len(dock.proposals.nodes)
    type_in(what_if.rate, 0.6 * seen["today"]["q95"])
    dock.panel.units.setCurrentIndex(1)
    seen["in cfs"] = what_if.rate.text()
    seen["seconds"] = press(what_if.propose)
    dock.panel.units.setCurrentIndex(0)
    seen["take"] = state()
    show_window("take")
    dock.panel.keep.click()
    seen["kept"] = next(layer("Sites").getFeatures())["q95_m3s"]


def write_a_study(seen):
    """On an aerial photograph, which the worker thread has to draw."""
    dock = menu().dock
    gdal.Translate("aerial.tif", "dem.tif", options="-b 1 -b 1 -b 1 -ot Byte -scale")
    QgsProject.instance().addMapLayer(QgsRasterLayer(str(Path("aerial.tif").resolve()), "Aerial"))
    dock.panel.name.setText("Mill weir")
    dock.panel.write_study.click()
    form, results = dock.uses.form, {}
    form.algorithmFinished.connect(lambda _, found: results.update(found, ended=True))
    form.runButton().click()
    wait(lambda: results)
    seen["study"] = Path(results["REPORT"]).read_text("utf-8"), Path(results["PDF"]).is_file()
    form.close()


def propose_a_dam_instead(seen):
    dock, what_if = menu().dock, menu().dock.panel.what_if
    press(what_if.clear)
    seen["cleared"] = state()
    what_if.kind.setCurrentIndex(1)
    type_in(what_if.rate, 0)
    type_in(what_if.passing, 2 * seen["today"]["q95"])
    type_in(what_if.capacity, 500)
    seen["dam seconds"] = press(what_if.propose)
    what_if.reliability.setValue(50)
    wait(lambda: not dock.busy)
    seen["dam"] = state()
    dock.panel.view.ensureWidgetVisible(dock.panel.view.works)
    show_window("dam")
    IFACE.newProject()
    seen["left"] = dock.proposals, sum(x.numberOfVertices() for x in dock.tool.changed)


run_and_leave(click_a_river, propose_a_take, write_a_study, propose_a_dam_instead)
