"""The widgets of the river dock, with the tables and the plots of a clicked site."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape

from matplotlib.figure import Figure
from qgis.gui import QgsFileWidget
from qgis.PyQt import QtWidgets as qt
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QCursor

from ..algorithms.framework.about import tr
from ..algorithms.report.page import titled_lines
from ..algorithms.rivers import MODEL_FILES
from ..algorithms.rivers import site_facts as facts
from ..algorithms.rivers.headline import good_for
from ..algorithms.rivers.sites import Site
from ..algorithms.rivers.works_report import works_header, works_rows
from .theme import FigureCanvasQTAgg, apply_theme
from .what_if import WhatIf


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
        self.what_if = WhatIf()
        self.status.setWordWrap(True)
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.study = _button(tr("Start a study…"), tr("Downloads the data for any place."))
        self.sample = _button(tr("Try the sample project"), tr("A made-up region."))
        self.open = _button(tr("Open a river model…"), tr("A .basinwise file."))
        self.make = _button(tr("Make a river model…"), tr("From a terrain, and gauges or weather."))
        self.keep = _button(tr("Keep site"), tr("Adds it to a file of sites beside the model."))
        self.series = _button(tr("Save series…"), tr("Every date's flow and its band, in m³/s."))
        self.report = _button(tr("Save report…"), tr("A page to print, on A4 or Letter."))
        self.write_study = _button(tr("Write study…"), tr("A PDF to sign, with any scheme."))
        self.use = _button(tr("Use sites"), tr("Takes the kept sites to an algorithm."))
        self.use.setMenu(qt.QMenu(self.use))
        column = qt.QVBoxLayout(self)
        column.addLayout(_row(qt.QLabel(tr("Model")), self.chooser, self.units, wide=1))
        for widget in (self.status, self.study, self.sample, self.open, self.make):
            column.addWidget(widget)
        column.addWidget(self.view, 1)
        column.addWidget(self.what_if)
        column.addLayout(_row(self.name, self.keep, self.use, wide=0))
        column.addLayout(_row(self.series, self.report, self.write_study))

    def show_model(self, path: str) -> None:
        self.chooser.blockSignals(True)
        self.chooser.setFilePath(path)
        self.chooser.blockSignals(False)

    def offer(self, *, ways_to_start: bool, site: bool, kept_sites: bool) -> None:
        for button in (self.study, self.sample, self.open, self.make):
            button.setVisible(ways_to_start)
        for widget in (self.name, self.keep, self.series, self.report, self.write_study, self.use):
            widget.setVisible(not ways_to_start)
            widget.setEnabled(kept_sites if widget is self.use else site)


def _button(text: str, tip: str) -> qt.QPushButton:
    button = qt.QPushButton(text)
    button.setToolTip(tip)
    return button


def _row(*widgets: qt.QWidget, wide: int = -1) -> qt.QHBoxLayout:
    row = qt.QHBoxLayout()
    for place, widget in enumerate(widgets):
        row.addWidget(widget, int(place == wide))
    return row


class SiteView(qt.QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.caution, self.statistics, self.donors = qt.QLabel(), qt.QLabel(), qt.QLabel()
        self.verdict, self.works = qt.QLabel(), qt.QLabel()
        self.works.setWordWrap(True)
        self.verdict.setStyleSheet("background: #eef5fb; color: #1f2937; padding: 4px")
        self.verdict.setWordWrap(True)
        self.caution.setStyleSheet("background: #fdf3e3; color: #1f2937; padding: 4px")
        self.caution.setTextFormat(Qt.TextFormat.PlainText)
        self.caution.setWordWrap(True)
        self.plots = FigureCanvasQTAgg(Figure(figsize=(3.6, 3.2)))
        self.plots.setMinimumSize(320, 300)
        self.plots.figure.subplots(2)
        # Fixed margins draw several times faster than an automatic layout.
        self.plots.figure.subplots_adjust(left=0.22, right=0.97, top=0.98, bottom=0.08, hspace=0.42)
        self._content = qt.QWidget()
        column = qt.QVBoxLayout(self._content)
        column.setContentsMargins(0, 0, 0, 0)
        above = self.verdict, self.caution, self.statistics
        for widget in (*above, self.plots, self.works, self.donors):
            column.addWidget(widget, int(widget is self.plots))
        for table in (self.statistics, self.works, self.donors):
            table.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        self.statistics.linkHovered.connect(self._explain)
        self.setWidget(self._content)
        self.setWidgetResizable(True)
        self.setFrameShape(qt.QFrame.Shape.NoFrame)
        self.setMinimumWidth(350)

    def show_site(self, site: Site | None) -> str:
        """Shows a site or nothing, and returns the site's description."""
        self._content.setVisible(site is not None)
        if site is None:
            return ""
        lines = good_for(site.placed.rivers.regional, [facts.verdict(site)])
        self.verdict.setText(titled_lines(lines))
        self.caution.setText(" ".join(facts.cautions(site)))
        self.caution.setVisible(bool(self.caution.text()))
        rows = facts.statistic_rows(site) + facts.flood_rows(site)
        self.statistics.setText(_table(facts.statistic_header(), rows, self._ink(), facts.MEANINGS))
        # The column of the kinds has no room here.
        header, *works = ((row[0], *row[2:]) for row in (works_header(), *works_rows(site)))
        self.works.setText(_table(header, works))
        self.works.setVisible(bool(works))
        self.donors.setText(_table(facts.DONOR_HEADER, facts.donor_rows(site)))
        for plot in self.plots.figure.axes:
            plot.clear()
        facts.draw_site(site, *self.plots.figure.axes)
        apply_theme(self.plots.figure)
        self.plots.draw_idle()
        return facts.description(site)

    def _ink(self) -> str:
        return str(self.palette().windowText().color().name())

    def _explain(self, meaning: str) -> None:
        qt.QToolTip.showText(QCursor.pos(), meaning, self.statistics)


def _table(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    ink: str = "",
    meanings: Mapping[str, str] | None = None,
) -> str:
    """A term that has a meaning is a link to it, as Qt tells of nothing else under the mouse."""

    def term(text: str) -> str:
        if not meanings or text not in meanings:
            return escape(text)
        return f'<a href="{escape(meanings[text])}" style="color: {ink}">{escape(text)}</a>'

    def row(tag: str, cells: Sequence[str]) -> str:
        sides = ["left"] + ["right"] * (len(cells) - 1)
        return "".join(
            f'<{tag} align="{side}">{term(cell)}</{tag}>' for side, cell in zip(sides, cells)
        )

    lines = [row("th", header), *(row("td", cells) for cells in rows)]
    return f'<table width="100%"><tr>{"</tr><tr>".join(lines)}</tr></table>'
