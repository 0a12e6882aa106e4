"""The import window: shows how a download is understood, and follows every correction."""

from __future__ import annotations

import os
from functools import partial
from html import escape
from typing import Any

import qgis.core as qgs
from qgis.PyQt import QtWidgets as qt
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal

from ..algorithms.data.inputs import QUANTITIES
from ..algorithms.framework.about import icon, tr
from ..algorithms.framework.job import Job
from .import_columns import ColumnTable
from .import_form import ImportForm
from .import_preview import Preview, preview_of
from .import_stations import StationView
from .saving import ask_where_to_save
from .tasks import Latest

_ALGORITHM = "basinwise:importflows"
_MOST_LINES = 200
_TITLES = {
    "flow": "Flows",
    "peak": "Annual peaks",
    "precipitation": "Precipitation",
    "temperature": "Temperature",
    "pet": "PET",
}


class ImportDialog(qt.QDialog):
    imported = pyqtSignal(object)
    """The results of `importflows`, once its layers are in the project."""

    def __init__(self, iface: Any = None) -> None:
        super().__init__(iface.mainWindow() if iface else None)
        self.setWindowTitle(tr("Basinwise: import flows, peaks or weather"))
        self.setWindowIcon(icon("data"))
        self.path, self.destination = qt.QLineEdit(), qt.QLineEdit()
        self.quantity = qt.QComboBox()
        self.form, self.columns, self.stations = ImportForm(), ColumnTable(), StationView()
        self.caption, self.status, self.messages = qt.QLabel(), qt.QLabel(), qt.QTextBrowser()
        self.import_button = qt.QPushButton(tr("&Import"))
        self.preview: Preview | None = None
        self.run_form: Any = None
        self._reading = Latest(tr("Reading a download"), self._fail)
        self._feedback = qgs.QgsProcessingFeedback()
        self._pause = QTimer(self)
        self._lay_out()
        self._connect()
        self._read()

    @property
    def busy(self) -> bool:
        return self._reading.busy or self._pause.isActive()

    def settings(self) -> dict[str, Any]:
        """The inputs of `importflows`, as the window stands."""
        path = self.path.text().strip().strip('"')
        source = {"FOLDER" if os.path.isdir(path) else "INPUT": path}
        if (quantity := self.quantity.currentData()) != "flow":
            source["QUANTITY"] = quantity
        return {**source, **self.form.settings(), **self.columns.chosen}

    def done(self, result: int) -> None:
        self._stop()
        super().done(result)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if self.preview is None and not self.busy:  # Closing the window cancels a reading.
            self._read()

    def _lay_out(self) -> None:
        self.path.setPlaceholderText(tr("A file, a zip or a folder"))
        self.path.setAccessibleName(tr("Download"))
        self.destination.setPlaceholderText(tr("A temporary layer"))
        for label in (self.caption, self.status):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setWordWrap(True)
        top = qt.QHBoxLayout()
        for key, title in _TITLES.items():
            self.quantity.addItem(tr(title), key)
        self.quantity.setAccessibleName(tr("What to import"))
        top.addWidget(self.quantity)
        top.addWidget(self.path)
        top.addWidget(self._button("&File…", self._ask_file))
        top.addWidget(self._button("Fo&lder…", self._ask_folder))
        upper = qt.QWidget()
        grid = qt.QGridLayout(upper)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.caption, 0, 0)
        grid.addWidget(self.columns, 1, 0)
        grid.addWidget(self.form, 1, 1)
        grid.setColumnStretch(0, 1)
        self.form.setMinimumWidth(38 * self.fontMetrics().averageCharWidth())
        panes = qt.QSplitter(Qt.Orientation.Vertical)
        for pane in (upper, self.stations, self.messages):
            panes.addWidget(pane)
        panes.setSizes([250, 220, 110])
        save_label = qt.QLabel(tr("Sa&ve as"))
        save_label.setBuddy(self.destination)
        self.import_button.setAutoDefault(False)
        bottom = qt.QHBoxLayout()
        browse, close = (
            self._button("…", self._ask_destination),
            self._button("&Close", self.reject),
        )
        for widget in (save_label, self.destination, browse, self.import_button, close):
            bottom.addWidget(widget)
        layout = qt.QVBoxLayout(self)
        layout.addLayout(top)
        layout.addWidget(panes, 1)
        layout.addWidget(self.status)
        layout.addLayout(bottom)
        self.resize(1040, 700)

    def _button(self, title: str, action: Any) -> qt.QPushButton:
        button = qt.QPushButton(tr(title))
        button.setAutoDefault(False)
        button.clicked.connect(lambda: action())
        return button

    def _connect(self) -> None:
        self._pause.setSingleShot(True)
        self._pause.setInterval(200)
        self._pause.timeout.connect(self._read)
        self.path.textChanged.connect(lambda _: self._start_afresh())
        self.quantity.currentIndexChanged.connect(lambda _: self._start_afresh())
        self.form.corrected.connect(self._read_soon)
        self.columns.corrected.connect(self._read_soon)
        self.import_button.clicked.connect(lambda: self._import())

    def _start_afresh(self) -> None:
        """One download's corrections must not spoil the next."""
        self.columns.chosen = {}
        self.form.reset(self.quantity.currentData())
        self._read_soon()

    def _stop(self) -> None:
        if self.busy:
            self.preview = None
        self._pause.stop()
        self._feedback.cancel()
        self._reading.cancel()

    def _read_soon(self) -> None:
        self._stop()
        self.import_button.setEnabled(False)
        self._pause.start()

    def _read(self) -> None:
        settings = self.settings()
        if not os.path.exists(settings.get("INPUT", settings.get("FOLDER"))):
            self._fail(tr("Choose a file, a zip or a folder."))
            return
        algorithm = qgs.QgsApplication.processingRegistry().createAlgorithmById(_ALGORITHM)
        self._feedback = qgs.QgsProcessingFeedback()
        job = Job(algorithm, settings, qgs.QgsProcessingContext(), self._feedback)
        self.status.setText(tr("Reading…"))
        self._reading.start(lambda progress: preview_of(job, progress), self._show)

    def _fail(self, message: str) -> None:
        self._show(Preview(None, message, None, [], [], []))

    def _show(self, preview: Preview) -> None:
        self.preview, table, head = preview, preview.table, preview.head
        self.caption.setText(tr("First rows of {name}").format(name=head.table) if head else "")
        self.caption.setToolTip("<br>".join(map(escape, head.above[:40])) if head else "")
        quantity = QUANTITIES[self.quantity.currentData()]
        self.columns.show_preview(preview, quantity.name)
        self.stations.show_series(table.flows if table else None, quantity)
        uses = table.columns if table else []
        self.form.show_units(list(dict.fromkeys(use.unit for use in uses if use.unit)))
        lines = [f"<strong>{escape(text)}</strong>" for text in preview.warnings[:_MOST_LINES]]
        self.messages.setHtml("<br>".join([*lines, *map(escape, preview.notes[:_MOST_LINES])]))
        self.import_button.setEnabled(table is not None)
        summary = tr("Values: {values:,}. Stations: {stations:,}. Warnings: {warnings:,}.")
        self.status.setText(
            summary.format(
                values=len(table.flows.flow),
                stations=len(table.flows.stations),
                warnings=len(preview.warnings),
            )
            if table
            else preview.refusal
        )

    def _import(self) -> None:
        """Runs the algorithm's own form, which loads the outputs and writes the history."""
        import processing

        temporary, project = qgs.QgsProcessing.TEMPORARY_OUTPUT, qgs.QgsProject.instance()
        outputs = {"OUTPUT": self.destination.text().strip() or temporary}
        if self.preview and self.preview.table and self.preview.table.sites:
            outputs["STATIONS"] = temporary
        loaded = {k: qgs.QgsProcessingOutputLayerDefinition(v, project) for k, v in outputs.items()}
        given = {**self.settings(), "STATIONS": "", **loaded}
        self.run_form = form = processing.createAlgorithmDialog(_ALGORITHM, given)
        form.show()
        if hasattr(form, "algorithmFinished"):  # Where it is not, the user presses Run.
            form.algorithmFinished.connect(partial(self._finish, form))
            form.runButton().click()

    def _finish(self, form: Any, succeeded: bool, results: dict[str, Any]) -> None:
        if succeeded:
            self.status.setText(tr("Imported. The Processing history can repeat it."))
            QTimer.singleShot(0, form.close)
            self.imported.emit(results)

    def _ask_file(self) -> None:
        name, _ = qt.QFileDialog.getOpenFileName(self, tr("File to import"), self.path.text())
        self.path.setText(name or self.path.text())

    def _ask_folder(self) -> None:
        name = qt.QFileDialog.getExistingDirectory(self, tr("Folder to import"), self.path.text())
        self.path.setText(name or self.path.text())

    def _ask_destination(self) -> None:
        kinds = "GeoPackage (*.gpkg);;CSV (*.csv);;Excel (*.xlsx)"
        usual = f"{self.quantity.currentData()}.gpkg"
        name = ask_where_to_save(self, kinds, tr("Save the table"), usual)
        self.destination.setText(name or self.destination.text())
