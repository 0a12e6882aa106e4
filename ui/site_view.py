"""The tables and the plots of one clicked site."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from matplotlib.figure import Figure
from qgis.PyQt import QtWidgets as qt
from qgis.PyQt.QtCore import Qt

from ..algorithms.rivers import site_report
from ..algorithms.rivers.sites import Site
from .theme import FigureCanvasQTAgg, apply_theme


class SiteView(qt.QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.caution, self.statistics, self.donors = qt.QLabel(), qt.QLabel(), qt.QLabel()
        self.caution.setStyleSheet("background: #fdf3e3; color: #1f2937; padding: 4px")
        self.caution.setTextFormat(Qt.TextFormat.PlainText)
        self.caution.setWordWrap(True)
        self.plots = FigureCanvasQTAgg(Figure(figsize=(3.6, 3.2)))
        self.plots.setMinimumSize(320, 300)
        self.plots.figure.subplots(2)
        # Fixed margins draw several times faster than an automatic layout.
        self.plots.figure.subplots_adjust(left=0.17, right=0.96, top=0.98, bottom=0.08, hspace=0.42)
        self._content = qt.QWidget()
        column = qt.QVBoxLayout(self._content)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (self.caution, self.statistics, self.plots, self.donors):
            column.addWidget(widget, int(widget is self.plots))
        for table in (self.statistics, self.donors):
            table.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWidget(self._content)
        self.setWidgetResizable(True)
        self.setFrameShape(qt.QFrame.Shape.NoFrame)
        self.setMinimumWidth(350)

    def show_site(self, site: Site | None) -> str:
        """Shows a site or nothing, and returns the site's headline."""
        self._content.setVisible(site is not None)
        if site is None:
            return ""
        self.caution.setText(site_report.caution(site))
        self.caution.setVisible(bool(self.caution.text()))
        self.statistics.setText(
            _table(site_report.STATISTIC_HEADER, site_report.statistic_rows(site))
        )
        self.donors.setText(_table(site_report.DONOR_HEADER, site_report.donor_rows(site)))
        for plot in self.plots.figure.axes:
            plot.clear()
        site_report.draw_site(site, *self.plots.figure.axes)
        apply_theme(self.plots.figure)
        self.plots.draw_idle()
        return site_report.headline(site)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        sides = ["left"] + ["right"] * (len(cells) - 1)
        return "".join(
            f'<{tag} align="{side}">{escape(cell)}</{tag}>' for side, cell in zip(sides, cells)
        )

    lines = [row("th", header), *(row("td", cells) for cells in rows)]
    return f'<table width="100%"><tr>{"</tr><tr>".join(lines)}</tr></table>'
