"""Run by the QGIS window with --code: tunes a variogram, and takes it to the kriging form."""

from pathlib import Path

import processing
import qgis.utils
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QObject, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDialogButtonBox
from window import IFACE, choose, menu, pause, picture, run_and_leave, wait


def open_the_dialog():
    choose("Variogram")
    wait(lambda: not menu().dialog.busy)
    pause(0.3)
    return menu().dialog


def tune_and_reopen(seen):
    qgis.utils.loadPlugin("basinwise"), qgis.utils.startPlugin("basinwise")
    sample = Path("sample").resolve()
    processing.run("basinwise:sampledata", {"OUTPUT": str(sample)})
    IFACE.addVectorLayer(str(sample / "rain_gauges.gpkg"), "", "ogr").setName("Rain gauges")
    dialog = open_the_dialog()
    picture(dialog, "variogram")
    box = dialog.form.boxes["range"]
    box.selectAll()
    QTest.keyClicks(box, "12000")
    QTest.keyClick(box, Qt.Key.Key_Return)
    dialog.close()
    seen["range on reopening"] = open_the_dialog().form.variogram().range


def krige(seen):
    menu().dialog.buttons[3].click()
    form = menu().dialog.kriging_form
    picture(form, "kriging_form")
    seen["form says"] = form.messageBar().currentItem().text()
    file_box = next(box for box in form.findChildren(QgsFileWidget) if box.filePath())
    seen["file box is visible"] = file_box.isVisible()
    file_box.setFilePath("")
    seen["silent without the file"] = form.messageBar().currentItem() is None
    form.close()


def ask_for_help(seen):
    class Browser(QObject):
        @pyqtSlot(QUrl)
        def show(self, address):
            seen["help"] = address.fileName()

    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser, "show")
    buttons = menu().dialog.findChild(QDialogButtonBox)
    buttons.button(QDialogButtonBox.StandardButton.Help).click()
    QDesktopServices.unsetUrlHandler("file")


run_and_leave(tune_and_reopen, krige, ask_for_help)
