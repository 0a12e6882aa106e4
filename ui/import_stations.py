"""The stations of a download, and the hydrograph of the one that is picked."""

from __future__ import annotations

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from qgis.PyQt import QtWidgets as qt

from ..algorithms.framework.about import tr
from ..algorithms.report import plots
from ..algorithms.report.page import shown
from ..core.flows import Flows, period_number
from .theme import FigureCanvasQTAgg, apply_theme

_MOST_DOTS = 400


class StationView(qt.QSplitter):
    def __init__(self) -> None:
        super().__init__()
        self.list = qt.QTreeWidget()
        self.list.setRootIsDecorated(False)
        self.list.setAccessibleName(tr("Stations"))
        titles = ("Station", "From", "To", "Flows", "Mean (m³/s)")
        self.list.setHeaderLabels([tr(title) for title in titles])
        self.canvas = FigureCanvasQTAgg(Figure(figsize=(5, 2.2), constrained_layout=True))
        self.plot = self.canvas.figure.add_subplot()
        self.addWidget(self.list)
        self.addWidget(self.canvas)
        self.setSizes([440, 560])
        self._flows: Flows | None = None
        self._rows: dict[str, slice] = {}
        self.list.currentItemChanged.connect(lambda *_: self._draw())
        self._draw()

    def show_flows(self, flows: Flows | None) -> None:
        picked = self._picked()
        self._flows, self._rows = flows, {}
        self.list.clear()
        if flows is None:
            self._draw()
            return
        edges = np.searchsorted(flows.station, np.arange(len(flows.stations) + 1))
        spans = zip(flows.stations, edges, edges[1:])
        self._rows = {name: slice(start, end) for name, start, end in spans if end > start}
        items = {}
        for name, rows in self._rows.items():
            days, mean = flows.day[rows], float(flows.flow[rows].mean())
            cells = [name, str(days[0]), str(days[-1]), f"{len(days):,}", shown(mean)]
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
            gaps = np.flatnonzero(np.diff(period_number(days, flows.step)) > 1) + 1
            is_sparse = len(days) <= _MOST_DOTS or len(gaps) > len(days) / 4
            line = np.insert(days, gaps, days[gaps]), np.insert(flow, gaps, np.nan)
            self.plot.plot(*line, lw=0.9, marker="." if is_sparse else "", ms=3, color="#2f7ed8")
            ticks = AutoDateLocator(minticks=3, maxticks=8)
            self.plot.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks))
            self.plot.set_ylim(bottom=min(0.0, float(flow.min())))
            plots.label(self.plot, y=tr("Flow (m³/s)"), title=self._picked())
        apply_theme(self.canvas.figure)
        self.canvas.draw_idle()
