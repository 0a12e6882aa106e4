"""The stations of a download, and the record of the one that is picked."""

from __future__ import annotations

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from qgis.PyQt import QtWidgets as qt

from ..algorithms.framework.about import tr
from ..algorithms.io.series.quantities import FLOW, Quantity
from ..algorithms.io.units import DAYS_A_YEAR
from ..algorithms.report import plots
from ..algorithms.report.page import shown
from ..core.flows.records import Flows, period_number
from ..core.support.arrays import Array
from .theme import FigureCanvasQTAgg, apply_theme

_MOST_DOTS = 400
_BLUE = "#2f7ed8"


class StationView(qt.QSplitter):
    def __init__(self) -> None:
        super().__init__()
        self.list = qt.QTreeWidget()
        self.list.setRootIsDecorated(False)
        self.list.setAccessibleName(tr("Stations"))
        self.canvas = FigureCanvasQTAgg(Figure(figsize=(5, 2.2), constrained_layout=True))
        self.plot = self.canvas.figure.add_subplot()
        self.addWidget(self.list)
        self.addWidget(self.canvas)
        self.setSizes([540, 460])
        self._flows: Flows | None = None
        self._quantity = FLOW
        self._rows: dict[str, slice] = {}
        self.list.currentItemChanged.connect(lambda *_: self._draw())
        self.show_series(None, FLOW)

    def show_series(self, flows: Flows | None, quantity: Quantity) -> None:
        """`flows` holds the values of any quantity, in its standard unit."""
        picked = self._picked()
        self._flows, self._quantity, self._rows = flows, quantity, {}
        # A mean for the year is the figure by which people know a wrong unit of rain.
        days_in_mean = DAYS_A_YEAR if quantity.in_a_step == "sum" else 1
        digits = 4 if days_in_mean > 1 else 3  # As in the log.
        mean_title = tr("Mean ({unit})") if days_in_mean == 1 else tr("Mean ({unit} a year)")
        titles = [tr("Station"), tr("From"), tr("To"), tr("Values")]
        self.list.setHeaderLabels([*titles, mean_title.format(unit=quantity.unit)])
        self.list.clear()
        if flows is None:
            self._draw()
            return
        edges = np.searchsorted(flows.station, np.arange(len(flows.stations) + 1))
        spans = zip(flows.stations, edges, edges[1:])
        self._rows = {name: slice(start, end) for name, start, end in spans if end > start}
        items = {}
        for name, rows in self._rows.items():
            days, mean = flows.day[rows], days_in_mean * float(flows.flow[rows].mean())
            first, last = days[[0, -1]].astype("M8[Y]" if quantity.is_annual else "M8[D]")
            cells = [name, str(first), str(last), f"{len(days):,}", shown(mean, digits)]
            items[name] = qt.QTreeWidgetItem(self.list, cells)
        for column in range(self.list.columnCount()):
            self.list.resizeColumnToContents(column)
        self.list.setCurrentItem(items.get(picked, self.list.topLevelItem(0)))

    def _picked(self) -> str:
        item = self.list.currentItem()
        return "" if item is None else str(item.text(0))

    def _draw(self) -> None:
        self.plot.clear()
        flows, rows = self._flows, self._rows.get(self._picked())
        self.plot.set_visible(rows is not None)
        if flows is not None and rows is not None:
            days, flow = flows.day[rows], flows.flow[rows]
            if self._quantity.is_annual:
                self.plot.vlines(days, 0, flow, lw=2, color=_BLUE)
            else:
                self._draw_line(days, flow, flows.step)
            ticks = AutoDateLocator(minticks=3, maxticks=8)
            self.plot.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks))
            if flow.min() >= 0:
                self.plot.set_ylim(bottom=0)
            name = tr(self._quantity.name)
            label = f"{name[0].upper()}{name[1:]} ({self._quantity.unit})"
            plots.label(self.plot, y=label, title=self._picked())
        apply_theme(self.canvas.figure)
        self.canvas.draw_idle()

    def _draw_line(self, days: np.ndarray, values: Array, step: str) -> None:
        gaps = np.flatnonzero(np.diff(period_number(days, step)) > 1) + 1
        is_sparse = len(days) <= _MOST_DOTS or len(gaps) > len(days) / 4
        line = np.insert(days, gaps, days[gaps]), np.insert(values, gaps, np.nan)
        self.plot.plot(*line, lw=0.9, marker="." if is_sparse else "", ms=3, color=_BLUE)
