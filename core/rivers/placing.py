"""Finds the river of a gauge that has no stated area, by the size of its flows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..floods.peaks import PeakRecord
from ..flows.oddities import impossible_runoff
from ..support.arrays import Array, Indices, Mask
from ..terrain.outlets import Snapping

_NEIGHBOURS, _FEWEST_GAUGES = 9, 3

_WETTER, _DRIER = 2.0, 4.0
"""How many times its neighbours' yield, or how many times less, a gauge may have where it lies.

Water is diverted away more often than in. Set on the Swiss Rhine and Lake Erie.
"""

_SPREADS = 3.0
"""Where neighbours differ widely, as in dry country, a gauge may differ by this many times more."""

_FLOOD_EXPONENT = 0.8
"""Floods grow with about this power of the area."""


@dataclass(frozen=True, eq=False)
class PlacedGauges:
    """Gauges on a grid: each one's fractional (column, row), its (row, column) so far, and
    whether that is settled, as it is by a stated area."""

    snapping: Snapping
    positions: Array
    cells: Indices
    is_settled: Mask

    def only(self, rows: Indices) -> PlacedGauges:
        return PlacedGauges(
            self.snapping, self.positions[rows], self.cells[rows], self.is_settled[rows]
        )

    def by_mean_flow(self, flow: Array, regulated: Mask) -> Indices:
        """The cells that fit the m³/s by [date, gauge]."""
        count = np.isfinite(flow).sum(axis=0)
        mean = np.nansum(flow, axis=0) / np.maximum(count, 1)
        cells = self.cells.copy()
        for gauge in np.flatnonzero(~self.is_settled):
            near = self.snapping.around(self.positions[gauge])
            could_yield = np.isnan(impossible_runoff(mean[gauge], near.km2, count[gauge]))
            if (could_yield & near.is_channel).any():
                cells[gauge] = near.cells[near.nearest(could_yield & near.is_channel)]
        return replace(self, cells=cells)._like_neighbours(mean, regulated)

    def by_floods(self, peaks: Sequence[PeakRecord]) -> Indices:
        """The cells that fit each gauge's median flood."""
        median = np.array([np.median(own.gauged) if len(own.gauged) else 0.0 for own in peaks])
        regulated = np.array([own.regulated for own in peaks], dtype=bool)
        return self._like_neighbours(median ** (1 / _FLOOD_EXPONENT), regulated)

    def _like_neighbours(self, size: Array, regulated: Mask) -> Indices:
        """Moves a gauge whose `size` for each km² is far from its neighbours' to where it fits."""
        cells, known = self.cells.copy(), np.flatnonzero(size > 0)
        if len(known) < _FEWEST_GAUGES:
            return cells
        yields = np.log(size[known] / self.snapping.area[tuple(cells[known].T)])
        for gauge, own in zip(known, yields):
            if self.is_settled[gauge]:
                continue
            distance = np.hypot(*(self.positions[known] - self.positions[gauge]).T)
            around = yields[np.argsort(distance, kind="stable")[:_NEIGHBOURS]]
            usual = np.median(around)
            scatter = _SPREADS * np.median(np.abs(around - usual))
            wetter = max(np.log(_WETTER), scatter)
            drier = np.inf if regulated[gauge] else max(np.log(_DRIER), scatter)
            if -drier <= own - usual <= wetter:
                continue
            near = self.snapping.around(self.positions[gauge])
            excess = np.abs(np.log(size[gauge] / near.km2) - usual)
            # Only a cell that fits well will do, or a wet gauge would creep down its own river.
            fits = near.is_channel & (excess < min(wetter, abs(own - usual) / 2))
            if own < usual:  # A diversion explains much, so only each e-fold more buys a cell.
                so_far = near.distance[(near.cells == cells[gauge]).all(axis=1)].sum()
                fits &= near.distance <= max(so_far, usual - own - drier)
            if fits.any():
                cells[gauge] = near.cells[near.nearest(fits)]
        return cells
