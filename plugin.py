"""Registers the provider, the menu and the dialogs with QGIS."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .algorithms.framework.about import install_translation
from .algorithms.framework.lifetime import stop_runs
from .algorithms.provider import Provider


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface, self._translation = iface, install_translation()
        self._provider: Provider | None = None
        self.menu: Any = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from .ui.menu import Menu

        self.initProcessing()
        self.menu = Menu(self._iface)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.remove()
            self.menu = None
        if self._provider is not None:
            stop_runs()
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
            self._provider = None
