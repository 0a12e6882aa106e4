"""Start a study: from a place on the map to a river model, with one button."""

from __future__ import annotations

import math
from functools import partial
from html import escape
from itertools import count
from pathlib import Path
from typing import Any, Callable

import qgis.core as qgs
from qgis.gui import QgsFileWidget
from qgis.PyQt import QtWidgets as qt
from qgis.PyQt.QtCore import QStandardPaths, Qt, QTimer

from ..algorithms.data.study_plan import PlannedPart, plan
from ..algorithms.framework.about import icon, tr
from ..algorithms.framework.styles import MODEL_PROPERTY
from ..algorithms.io.study import WITHOUT_GAUGES
from .algorithm_run import AlgorithmRun
from .river_dock import PlaceOnRiver
from .saved_dock import river_layers
from .study_place import DEGREES, PlaceChooser
from .study_sources import FIT, Keys, Sources, wrapped_label

_DOWNLOAD = "basinwise:downloaddata"
_MODEL_ENDINGS = {"OUTPUT": ".gpkg", "MODEL": ".basinwise", "REPORT": ".html"}


class StudyDialog(qt.QDialog):
    """Calls `ready` with the model's file and the place. A run goes on if the window is closed."""

    def __init__(self, iface: Any, ready: Callable[[str, PlaceOnRiver], None]) -> None:
        super().__init__(iface.mainWindow())
        self.setWindowTitle(tr("Basinwise: start a study"))
        self.setWindowIcon(icon("basinwise"))
        self._iface, self._ready = iface, ready
        self.run: AlgorithmRun | None = None
        self._warnings: list[str] = []
        self._report = Path()
        self.chooser, self.sources = PlaceChooser(iface.mapCanvas()), Sources(iface)
        self.keys, self.folder = Keys(), QgsFileWidget()
        self.recipients, self.status, self.detail = (wrapped_label() for _ in range(3))
        self.progress, self.start = qt.QProgressBar(), qt.QPushButton()
        self.without_gauges = qt.QPushButton(tr("Go on without &gauges"))
        self.cancel = qt.QPushButton(tr("C&ancel"))
        self._lay_out()
        self._connect()
        self._show_plan()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if self.run is None:
            self.chooser.take_mouse()

    def done(self, result: int) -> None:
        self.chooser.put_away()
        super().done(result)

    def remove(self) -> None:
        qgs.QgsProject.instance().cleared.disconnect(self._cancel)
        self._cancel()
        self.sources.close_importer()
        self.chooser.remove()
        self.hide()
        self.deleteLater()

    def _lay_out(self) -> None:
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._form = qt.QWidget()
        form, folder_row = qt.QVBoxLayout(self._form), qt.QFormLayout()
        form.setContentsMargins(0, 0, 0, 0)
        for widget in (self.chooser, self.sources, self.keys):
            form.addWidget(widget)
        folder_row.addRow(tr("Study &folder"), self.folder)
        form.addLayout(folder_row)
        buttons, close = qt.QHBoxLayout(), qt.QPushButton(tr("&Close"))
        close.clicked.connect(self.reject)
        buttons.addStretch()
        for button in (self.start, self.without_gauges, self.cancel, close):
            buttons.addWidget(button)
        column = qt.QVBoxLayout(self)
        for widget in (self._form, self.recipients, self.status, self.progress, self.detail):
            column.addWidget(widget)
        column.addStretch()
        column.addLayout(buttons)
        for button in self.findChildren(qt.QPushButton):
            button.setAutoDefault(False)  # Enter in a box must not send the coordinates.
        self.setMinimumWidth(80 * self.fontMetrics().averageCharWidth())

    def _connect(self) -> None:
        self.chooser.changed.connect(self._show_plan)
        self.sources.changed.connect(self._show_plan)
        for box in self.keys.boxes.values():
            box.textChanged.connect(lambda _: self._show_plan())
        self.keys.collapsedStateChanged.connect(lambda _: self._fit_height())
        self.start.clicked.connect(lambda: self._start())
        self.without_gauges.clicked.connect(lambda: self._start_without_gauges())
        self.cancel.clicked.connect(lambda: self._cancel())
        qgs.QgsProject.instance().cleared.connect(self._cancel)

    def _downloads(self) -> dict[str, Any]:
        """The choices of `downloaddata`; none if everything is the user's own."""
        terrain, weather, gauges = (
            self.sources.chosen(part).download for part in ("terrain", "weather", "gauges")
        )
        choices = {"WEATHER": weather or "none", "WITH_GAUGES": bool(gauges)}
        return choices if terrain or weather or gauges else {}

    def _plan(self) -> list[PlannedPart]:
        place, choices = self.chooser.place(), self._downloads()
        if place is None or not choices:
            return []
        return plan(place.x(), place.y(), choices["WEATHER"], choices["WITH_GAUGES"])

    def _obstacle(self, planned: list[PlannedPart]) -> str:
        """What the user must do before the study can start."""
        if self.chooser.place() is None:
            return tr("Choose a place: a latitude from -90 to 90, a longitude from -180 to 180.")
        if lacking := self.sources.lacking():
            return tr("Still to choose: {inputs}.").format(inputs=", ".join(lacking))
        served = {part.part for part in planned if part.services}
        if not any(x in served or self.sources.chosen(x).own for x in ("weather", "gauges")):
            return tr("A study needs weather or gauges; choose a source of either.")
        return ""

    def _show_plan(self) -> None:
        if self.run is not None:
            return
        planned = self._plan()
        self.sources.show_plan(planned)
        hosts = ", ".join(service.host for part in planned for service in part.services)
        self.recipients.setText(
            tr("When you press the button, these servers learn the place: {hosts}.").format(
                hosts=hosts
            )
            if hosts
            else tr("Nothing is sent anywhere.")
        )
        self.recipients.setVisible(self.chooser.place() is not None)
        usual = self._usual_folder()
        self.folder.lineEdit().setPlaceholderText(
            tr("{name}, in {parent}").format(name=usual.name, parent=usual.parent)
        )
        obstacle = self._obstacle(planned)
        self._say(obstacle)
        self.start.setText(tr("&Download and fit") if self._downloads() else tr("&Fit"))
        self.start.setEnabled(not obstacle)

    def _say(self, message: str) -> None:
        is_running = self.run is not None
        self.status.setText(message)
        self.detail.clear()
        self._form.setEnabled(not is_running)
        self.start.setVisible(not is_running)
        self.without_gauges.hide()
        for widget in (self.progress, self.detail, self.cancel):
            widget.setVisible(is_running)
        self._fit_height()

    def _fit_height(self) -> None:
        QTimer.singleShot(0, self._resize)  # Once the layout has taken in the change.

    def _resize(self) -> None:
        self.resize(self.width(), self.heightForWidth(self.width()))

    def _usual_folder(self) -> Path:
        documents = QStandardPaths.writableLocation(
            QStandardPaths.StandardLocation.DocumentsLocation
        )
        home = Path(qgs.QgsProject.instance().homePath() or documents)
        if (place := self.chooser.place()) is None:
            return home / "study"
        north = f"{abs(place.y()):.3f}{'S' if place.y() < 0 else 'N'}"
        east = f"{abs(place.x()):.3f}{'W' if place.x() < 0 else 'E'}"
        return home / f"study_{north}_{east}"

    def _start(self) -> None:
        if (point := self.chooser.place()) is None:
            return
        usual = self._usual_folder()
        folder = usual.parent / Path(self.folder.filePath().strip() or usual).expanduser()
        self._warnings = []
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            if not self._downloads():
                folder.mkdir(exist_ok=True)
        except OSError as error:
            self._say(
                tr("The folder cannot be made ({cause}); choose another.").format(cause=error)
            )
            return
        if choices := self._downloads():
            given = {"POINT": f"{point.x()},{point.y()} [EPSG:4326]", "OUTPUT": str(folder)}
            self._run(_DOWNLOAD, given | choices, partial(self._downloaded, folder))
        else:
            self._fit(folder, {}, PlaceOnRiver(point.x(), point.y(), DEGREES, math.nan))

    def _start_without_gauges(self) -> None:
        self.sources.leave_out_gauges()
        self.start.click()

    def _downloaded(self, folder: Path, results: dict[str, Any]) -> None:
        place = PlaceOnRiver(results["OUTLET_X"], results["OUTLET_Y"], DEGREES, results["AREA_KM2"])
        self._fit(folder, {"STUDY": str(folder)}, place)

    def _fit(self, folder: Path, study: dict[str, str], place: PlaceOnRiver) -> None:
        outputs: dict[str, Any] = _unused_files(folder)
        outputs["OUTPUT"] = rivers = qgs.QgsProcessingOutputLayerDefinition(
            outputs["OUTPUT"], qgs.QgsProject.instance()
        )
        rivers.destinationName = Path(outputs["MODEL"]).stem.replace("_", " ").capitalize()
        self._run(FIT, study | self.sources.own_inputs() | outputs, partial(self._fitted, place))

    def _fitted(self, place: PlaceOnRiver, results: dict[str, Any]) -> None:
        self._show_plan()
        self.accept()
        _hide_earlier_fits(Path(results["MODEL"]))
        self._ready(results["MODEL"], place)
        self._report = Path(results["REPORT"])
        QTimer.singleShot(0, self._announce)  # Above QGIS's own word that the task has ended.

    def _announce(self) -> None:
        report, bar = self._report, self._iface.messageBar()
        message = tr('Done: <a href="{report}">report</a>, <a href="{folder}">folder</a>.').format(
            report=report.as_uri(), folder=report.parent.as_uri()
        )
        if self._warnings:
            message += " " + tr("Warnings: {count}.").format(count=len(self._warnings))
            warnings = "<br><br>".join(map(escape, self._warnings))
            bar.pushMessage(
                "Basinwise", message, f"<p>{warnings}</p>", qgs.Qgis.MessageLevel.Info, 0
            )
        else:
            bar.pushMessage("Basinwise", message, qgs.Qgis.MessageLevel.Success, 0)

    def _run(
        self, algorithm: str, given: dict[str, Any], then: Callable[[dict[str, Any]], None]
    ) -> None:
        self.run = run = AlgorithmRun(algorithm, given)
        self._say(tr("Starting…"))
        self.progress.setValue(0)
        self.progress.setFormat(
            tr("Fitting: %p %") if algorithm == FIT else tr("Downloading: %p %")
        )
        run.progressChanged.connect(self._advance)
        run.stepped.connect(self._step)
        run.noted.connect(self.detail.setText)
        run.ended.connect(partial(self._ended, run, then))
        run.start()

    def _advance(self, percent: float) -> None:
        self.progress.setValue(round(percent))

    def _step(self, title: str) -> None:
        if self.run is not None:
            self.status.setText(f"{title}…")
            self.detail.clear()

    def _ended(
        self, run: AlgorithmRun, then: Callable[[dict[str, Any]], None], results: Any
    ) -> None:
        if run is not self.run:
            return
        if run.isCanceled():  # From QGIS's list of tasks.
            self._cancel()
            return
        self.run = None
        if results is not None:
            self._warnings += run.warnings
            then(results)
            return
        self.show()
        cause, gauges_alone_failed, _ = run.error.partition(f" To {WITHOUT_GAUGES}")
        self._say(cause)
        self.start.setText(tr("&Try again"))
        self.without_gauges.setVisible(bool(gauges_alone_failed))

    def _cancel(self) -> None:
        run, self.run = self.run, None
        if run is not None:
            run.cancel()
            self._show_plan()
            self._say(tr("Cancelled. What was downloaded is kept for the next try."))


def _hide_earlier_fits(model: Path) -> None:
    """Their lines would show around those of the new fit."""
    for layer in river_layers():
        other = Path(layer.customProperty(MODEL_PROPERTY))
        node = qgs.QgsProject.instance().layerTreeRoot().findLayer(layer)
        if node is not None and other != model and other.parent == model.parent:
            node.setItemVisibilityChecked(False)


def _unused_files(folder: Path) -> dict[str, str]:
    """A file for each output of the fit. An earlier model stays, as sites may be kept with it."""
    stems = ("rivers" if number == 1 else f"rivers_{number}" for number in count(1))
    files = (
        {key: folder / f"{stem}{end}" for key, end in _MODEL_ENDINGS.items()} for stem in stems
    )
    unused = next(own for own in files if not any(file.exists() for file in own.values()))
    return {key: str(file) for key, file in unused.items()}
