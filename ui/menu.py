"""The plugin's menu and toolbar button."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import Qgis
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction

from ..algorithms.framework import dependencies
from ..algorithms.framework.about import icon, manual_url, tr
from .examples import MODELS, SampleProject, open_model

_TITLE = "&Basinwise"


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.dialog: Any = None
        self.opened: Any = None
        self.actions = [
            self._action(tr("&Variogram…"), "interpolation", self._open_variogram),
            self._action(tr("Open the &sample project"), "basinwise", self._open_sample),
            *(
                self._action(
                    tr("Model: {name}").format(name=path.stem.replace("_", " ")),
                    "data",
                    partial(self._open_model, path),
                )
                for path in MODELS
            ),
            self._action(
                tr("&Manual"),
                "data",
                lambda: QDesktopServices.openUrl(QUrl(manual_url("tutorial"))),
            ),
        ]
        iface.addToolBarIcon(self.actions[0])
        self._has_packages()

    def remove(self) -> None:
        self._close_dialog()
        self._iface.removeToolBarIcon(self.actions[0])
        for action in self.actions:
            self._iface.removePluginMenu(_TITLE, action)
            action.deleteLater()

    def _action(self, title: str, picture: str, chosen: Callable[[], Any]) -> QAction:
        action = QAction(icon(picture), title, self._iface.mainWindow())
        action.triggered.connect(lambda: chosen())
        self._iface.addPluginToMenu(_TITLE, action)
        return action

    def _has_packages(self) -> bool:
        missing = dependencies.missing()
        if missing:
            advice = dependencies.how_to_install(missing)
            self._iface.messageBar().pushMessage("Basinwise", advice, Qgis.MessageLevel.Warning, 0)
        return not missing

    def _open_variogram(self) -> None:
        if self.dialog is not None and self.dialog.isVisible():
            self.dialog.raise_()
            self.dialog.activateWindow()
        elif self._has_packages():
            from .variogram_dialog import VariogramDialog

            self._close_dialog()
            self.dialog = VariogramDialog(self._iface)
            self.dialog.show()

    def _open_sample(self) -> None:
        if self._has_packages():
            self.opened = SampleProject(self._iface)

    def _open_model(self, path: Path) -> None:
        self.opened = open_model(path)

    def _close_dialog(self) -> None:
        if self.dialog is not None:
            self.dialog.reject()
            self.dialog.deleteLater()
            self.dialog = None
