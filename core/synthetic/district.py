"""An irrigation district like that of Hsieh et al.: 8 intakes, 22 subdivisions and 18 wells."""

from __future__ import annotations

import numpy as np

from ..geometry.grid import Grid
from ..support.arrays import Array, Indices
from .region import GRID, SampleRegion

PLOTS = Grid(GRID.bounds[2] - 32_000, GRID.bounds[1] + 26_000, 3000, 3000, 4, 6)
"""The subdivisions are the cells of this grid, without the first and the last."""

_INTAKES = 8
_SUBDIVISIONS = PLOTS.size - 2
_WELLS = 18
_PERIODS = 36

MCM_PER_PERIOD = 0.876
"""The million m³ that 1 m³/s gives in a mean ten-day period."""


class SampleDistrict:
    """A district that draws on the region's smallest gauged rivers.

    Attributes
    ----------
    intakes
        The indices of the gauges that are intakes.
    plots, wells
        The cells of `PLOTS` that are subdivisions, and the cells that have a well.
    intake, priority, demand
        For each subdivision: its gauge, its rank, and the million m³ that it asks for in a period.
    by_period
        The demand through the year, by [ten-day period, subdivision].
    """

    def __init__(self, region: SampleRegion, flows: Array) -> None:
        random = region.random
        mean_flow = flows.mean(axis=0)
        self.intakes: Indices = np.sort(np.argsort(mean_flow)[:_INTAKES])
        self.plots = np.arange(1, _SUBDIVISIONS + 1)
        self.intake: Indices = self.intakes[np.arange(_SUBDIVISIONS) * _INTAKES // _SUBDIVISIONS]
        self.priority = 1 + np.argsort(random.permutation(_SUBDIVISIONS)) // 4
        # An intake's subdivisions ask for half the mean flow, which a dry spell does not give.
        sharing_intake = np.bincount(self.intake)[self.intake]
        even_share = 0.5 * MCM_PER_PERIOD * mean_flow[self.intake] / sharing_intake
        self.demand: Array = (even_share * random.uniform(0.6, 1.4, _SUBDIVISIONS)).round(3)
        summer = np.cos(2 * np.pi * (np.arange(_PERIODS) - _PERIODS // 2) / _PERIODS)
        seasonal_factor = np.maximum(0.6 + 0.8 * summer, 0)
        self.by_period: Array = np.outer(seasonal_factor, self.demand).round(4)
        self.wells = np.sort(random.choice(self.plots, _WELLS, replace=False))
