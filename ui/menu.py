"""The plugin's menu and toolbar button."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import Qgis
from qgis.PyQt.QtWidgets import QAction

from ..algorithms import dependencies
from ..algorithms.about import icon, tr

_TITLE = "&Basinwise"


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.dialog: Any = None
        self.actions = [self._action("&Variogram…", "interpolation", self._open_variogram)]
        iface.addToolBarIcon(self.actions[0])
        self._has_packages()

    def remove(self) -> None:
        self._close_dialog()
        self._iface.removeToolBarIcon(self.actions[0])
        for action in self.actions:
            self._iface.removePluginMenu(_TITLE, action)
            action.deleteLater()

    def _action(self, title: str, picture: str, chosen: Callable[[], None]) -> QAction:
        action = QAction(icon(picture), tr(title), self._iface.mainWindow())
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

    def _close_dialog(self) -> None:
        if self.dialog is not None:
            self.dialog.reject()
            self.dialog.deleteLater()
            self.dialog = None
