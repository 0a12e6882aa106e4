"""Helpers for scripts that run inside the QGIS window."""

import faulthandler
import json
import os
import sys
import time
import traceback
from pathlib import Path

import qgis.core as qgs
import qgis.utils
from qgis.PyQt.QtCore import QMetaObject, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget, QLineEdit, QMessageBox

IFACE = qgis.utils.iface


def wait(done, seconds=90):
    deadline = time.time() + seconds
    while not done():
        if time.time() > deadline:
            raise TimeoutError
        qgs.QgsApplication.processEvents()
        time.sleep(0.005)


def pause(seconds):
    end = time.time() + seconds
    wait(lambda: time.time() > end)


def layer(name):
    return qgs.QgsProject.instance().mapLayersByName(name)[0]


def picture(widget, name):
    """Saves what the widget shows, for a person to look at."""
    pause(0.05)
    widget.grab().save(f"{name}.png")


def when_shown(kind, act):
    """Calls `act` with the next window of a kind, from inside its own event loop."""

    def look():
        shown = [
            w for w in qgs.QgsApplication.topLevelWidgets() if isinstance(w, kind) and w.isVisible()
        ]
        if shown:
            act(shown[0])
        else:
            QTimer.singleShot(20, look)

    QTimer.singleShot(20, look)


def save_as(box, name):
    """Types the name, since `selectFile` does nothing once the box's field has the focus."""
    box.findChild(QLineEdit, "fileNameEdit").setText(str(Path.cwd() / name))
    QMetaObject.invokeMethod(box, "accept")


def menu():
    return next(x for name, x in qgis.utils.plugins.items() if name.startswith("basinwise")).menu


def choose(words):
    next(a for a in menu().actions if words in a.text().replace("&", "")).trigger()


def sample():
    return Path(layer("DEM").source()).parent


def on_screen(x, y):
    pixel = IFACE.mapCanvas().getCoordinateTransform().transform(qgs.QgsPointXY(x, y))
    return QPoint(round(pixel.x()), round(pixel.y()))


def click(x, y):
    QTest.mouseClick(IFACE.mapCanvas().viewport(), Qt.MouseButton.LeftButton, pos=on_screen(x, y))
    wait(lambda: not menu().dock.busy)


def run_form(form, name):
    """Presses Run in a form, and returns whether the algorithm gave results."""
    finished = []
    form.algorithmFinished.connect(lambda succeeded, _: finished.append(succeeded))
    form.show()
    picture(form, name)
    form.runButton().click()
    wait(lambda: finished)
    pause(0.02)
    form.close()
    return finished[0]


def show_window(name):
    IFACE.messageBar().clearWidgets()
    IFACE.mainWindow().findChild(QDockWidget, "ResultsViewer").hide()
    pause(0.4)
    wait(lambda: not IFACE.mapCanvas().isDrawing())
    picture(IFACE.mainWindow(), name)


def run_and_leave(*steps):
    """Runs the steps once the window is up, writes what they saw to seen.json, and ends QGIS."""
    seen = {"errors": []}

    def record(*error):
        seen["errors"].append("".join(traceback.format_exception(*error)))

    def close_message(box):
        seen["errors"].append(box.text())
        box.reject()
        when_shown(QMessageBox, close_message)

    def main():
        sys.excepthook = record
        when_shown(QMessageBox, close_message)
        for step in steps:
            # A box that waits for an answer would otherwise hang the run without a word.
            faulthandler.dump_traceback_later(240, exit=True, file=sys.__stderr__)
            try:
                step(seen)
            except Exception:
                record(*sys.exc_info())
        with open("seen.json", "w") as file:
            json.dump(seen, file)
        os._exit(0)

    QTimer.singleShot(0, main)
