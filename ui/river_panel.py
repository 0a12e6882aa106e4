"""The widgets of the river dock."""

from __future__ import annotations

from qgis.gui import QgsFileWidget
from qgis.PyQt import QtWidgets as qt
from qgis.PyQt.QtCore import Qt

from ..algorithms.framework.about import tr
from ..algorithms.rivers import MODEL_FILES
from .site_view import SiteView


class RiverPanel(qt.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.chooser, self.units, self.name = QgsFileWidget(), qt.QComboBox(), qt.QLineEdit()
        self.chooser.setFilter(MODEL_FILES)
        self.units.addItem(tr("Metric"), "metric")
        self.units.addItem(tr("US"), "us")
        self.units.setToolTip(tr("The units of this panel and of its report."))
        self.name.setPlaceholderText(tr("The site's name"))
        self.status, self.view = qt.QLabel(), SiteView()
        self.status.setWordWrap(True)
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.sample = _button(tr("Try the sample project"), tr("A made-up region."))
        self.open = _button(tr("Open a river model…"), tr("A .basinwise file."))
        self.make = _button(tr("Make a river model…"), tr("From a terrain, and gauges or weather."))
        self.keep = _button(tr("Keep site"), tr("Adds it to a file of sites beside the model."))
        self.series = _button(tr("Save series…"), tr("Every date's flow and its band, in m³/s."))
        self.report = _button(tr("Save report…"), tr("A page to print, on A4 or Letter."))
        self.use = _button(tr("Use sites"), tr("Takes the kept sites to an algorithm."))
        self.use.setMenu(qt.QMenu(self.use))
        column = qt.QVBoxLayout(self)
        column.addLayout(_row(qt.QLabel(tr("Model")), self.chooser, self.units, wide=1))
        for widget in (self.status, self.sample, self.open, self.make):
            column.addWidget(widget)
        column.addWidget(self.view, 1)
        column.addLayout(_row(self.name, self.keep, wide=0))
        column.addLayout(_row(self.series, self.report, self.use))

    def show_model(self, path: str) -> None:
        self.chooser.blockSignals(True)
        self.chooser.setFilePath(path)
        self.chooser.blockSignals(False)

    def offer(self, *, ways_to_start: bool, site: bool, kept_sites: bool) -> None:
        for button in (self.sample, self.open, self.make):
            button.setVisible(ways_to_start)
        for widget in (self.name, self.keep, self.series, self.report, self.use):
            widget.setVisible(not ways_to_start)
            widget.setEnabled(kept_sites if widget is self.use else site)

    def ask_for_file(self, kinds: str, ending: str = "") -> str:
        """A file to save with this ending, or else one to open; empty if the user cancels."""
        dialog = qt.QFileDialog(self, "", "", kinds)
        if ending:
            dialog.setAcceptMode(qt.QFileDialog.AcceptMode.AcceptSave)
            dialog.setDefaultSuffix(ending)
        return str(dialog.selectedFiles()[0]) if dialog.exec() else ""


def _button(text: str, tip: str) -> qt.QPushButton:
    button = qt.QPushButton(text)
    button.setToolTip(tip)
    return button


def _row(*widgets: qt.QWidget, wide: int = -1) -> qt.QHBoxLayout:
    row = qt.QHBoxLayout()
    for place, widget in enumerate(widgets):
        row.addWidget(widget, int(place == wide))
    return row
