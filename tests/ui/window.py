"""Helpers for scripts that run inside the QGIS window."""

import json
import os
import sys
import time
import traceback

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QMessageBox


def wait(done, seconds=90):
    deadline = time.time() + seconds
    while not done():
        if time.time() > deadline:
            raise TimeoutError
        QgsApplication.processEvents()
        time.sleep(0.005)


def pause(seconds):
    end = time.time() + seconds
    wait(lambda: time.time() > end)


def layer(name):
    return QgsProject.instance().mapLayersByName(name)[0]


def picture(widget, name):
    """Saves what the widget shows, for a person to look at."""
    pause(0.05)
    widget.grab().save(f"{name}.png")


def when_shown(kind, act):
    """Calls `act` with the next window of a kind, from inside its own event loop."""

    def look():
        shown = [
            w for w in QgsApplication.topLevelWidgets() if isinstance(w, kind) and w.isVisible()
        ]
        if shown:
            act(shown[0])
        else:
            QTimer.singleShot(20, look)

    QTimer.singleShot(20, look)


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
            try:
                step(seen)
            except Exception:
                record(*sys.exc_info())
        with open("seen.json", "w") as file:
            json.dump(seen, file)
        os._exit(0)

    QTimer.singleShot(0, main)
