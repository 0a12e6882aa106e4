"""Runs inside the QGIS window for test_folder_name.py, and leaves what it saw in seen.json."""

import importlib
import json
import os
import sys
import traceback
from pathlib import Path

from qgis import utils
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QObject, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices

FOLDER = "basinwise-main"


def look(seen):
    class Browser(QObject):
        @pyqtSlot(QUrl)
        def show(self, address):
            seen.setdefault("pages", []).append(Path(address.toLocalFile()).read_text("utf-8"))

    registry, browser = QgsApplication.processingRegistry(), Browser()
    QDesktopServices.setUrlHandler("file", browser, "show")
    (menu,) = (x.menu() for x in utils.iface.pluginMenu().actions() if "Basinwise" in x.text())
    (manual,) = (action for action in menu.actions() if "Manual" in action.text())
    manual.trigger()
    QDesktopServices.openUrl(QUrl(registry.algorithmById("basinwise:kriging").helpUrl()))
    seen["core"] = importlib.import_module("basinwise.core").__file__
    utils.unloadPlugin(FOLDER)
    seen["left after unloading"] = [x for x in sys.modules if x.split(".")[0] == "basinwise"]
    restarted = utils.loadPlugin(FOLDER) and utils.startPlugin(FOLDER)
    seen["loads again"] = restarted and bool(registry.algorithmById("basinwise:kriging"))


def main():
    seen = {}
    try:
        look(seen)
    except Exception:
        seen["error"] = traceback.format_exc()
    Path("seen.json").write_text(json.dumps(seen))
    os._exit(0)


QTimer.singleShot(0, main)
