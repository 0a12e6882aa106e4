"""The plugin's menu and toolbar buttons."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import Qgis, QgsProject
from qgis.PyQt.QtWidgets import QAction, QMenu

from ..algorithms.framework import dependencies
from ..algorithms.framework.about import icon, tr
from .examples import MODELS, SampleProject, model_designer, model_form
from .manual import open_manual
from .saved_dock import SavedDock, read_dock, write_dock

_TITLE = "&Basinwise"
_BUTTONS = 3
"""The first entries of the menu are on the toolbar too."""


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.dialog: Any = None
        self.importer: Any = None
        self.opened: Any = None
        self.dock: Any = None
        self.study: Any = None
        self.actions = [
            self._action(tr("Start a s&tudy…"), "basinwise", self._start_a_study),
            self._action(tr("&Click a river"), "rivers", self._click_a_river),
            self._action(tr("&Variogram…"), "interpolation", self._open_variogram),
            self._action(tr("&Import flows, peaks or weather…"), "data", self._open_import),
            self._action(tr("Open the &sample project"), "basinwise", self._open_sample),
            *(
                self._action(
                    tr("Model: {name}").format(name=_title_of(path)),
                    "data",
                    partial(self._open_model, model_form, path),
                )
                for path in MODELS
            ),
            self._designer_entry(),
            self._action(tr("&Manual"), "data", open_manual),
        ]
        for action in self.actions[:_BUTTONS]:
            iface.addToolBarIcon(action)
        self._has_packages()
        QgsProject.instance().readProject.connect(self._read_project)
        QgsProject.instance().writeProject.connect(self._write_project)

    def remove(self) -> None:
        QgsProject.instance().readProject.disconnect(self._read_project)
        QgsProject.instance().writeProject.disconnect(self._write_project)
        self._close_dialog()
        if self.importer is not None:
            self.importer.reject()
            self.importer.deleteLater()
        if self.study is not None:
            self.study.remove()
        if self.dock is not None:
            self.dock.remove()
        for action in self.actions[:_BUTTONS]:
            self._iface.removeToolBarIcon(action)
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

    def _start_a_study(self) -> None:
        if self.study is None and self._has_packages():
            from .study_dialog import StudyDialog

            self.study = StudyDialog(self._iface, self._open_study)
        _bring_up(self.study)

    def _open_study(self, model: str, place: Any) -> None:
        if self._has_dock():
            self.dock.open_model(model, at=place)
            self.dock.start()

    def _click_a_river(self) -> None:
        if self._has_dock():
            self.dock.start()

    def _has_dock(self) -> bool:
        if self.dock is None and self._has_packages():
            from .river_dock import RiverDock

            self.dock = RiverDock(self._iface, self._start_a_study, self._open_sample)
        return self.dock is not None

    def _write_project(self, document: Any) -> None:
        write_dock(document, SavedDock() if self.dock is None else self.dock.saved())

    def _read_project(self, document: Any) -> None:
        saved = read_dock(document)
        if saved.model and self._has_dock():
            self.dock.restore(saved)

    def _open_variogram(self) -> None:
        if self.dialog is not None and self.dialog.isVisible():
            _bring_up(self.dialog)
        elif self._has_packages():
            from .variogram_dialog import VariogramDialog

            self._close_dialog()
            self.dialog = VariogramDialog(self._iface)
            self.dialog.show()

    def _open_import(self) -> None:
        if self.importer is None and self._has_packages():
            from .import_dialog import ImportDialog

            self.importer = ImportDialog(self._iface)
        _bring_up(self.importer)

    def _open_sample(self) -> None:
        if self._has_packages() and self._iface.newProject(True):  # Offers to save the open one.
            self.opened = SampleProject(self._iface, self._click_a_river)

    def _open_model(self, window: Callable[[Path], Any], path: Path) -> None:
        self.opened = window(path)

    def _designer_entry(self) -> QAction:
        self._designs = QMenu(tr("Change a copy of a model"))
        for path in MODELS:
            chosen = partial(self._open_model, model_designer, path)
            self._designs.addAction(_title_of(path).capitalize(), chosen)
        self._iface.addPluginToMenu(_TITLE, self._designs.menuAction())
        return self._designs.menuAction()

    def _close_dialog(self) -> None:
        if self.dialog is not None:
            self.dialog.reject()
            self.dialog.deleteLater()
            self.dialog = None


def _bring_up(window: Any) -> None:
    if window is not None:
        window.show()
        window.raise_()
        window.activateWindow()


def _title_of(model: Path) -> str:
    return model.stem.replace("_", " ")
