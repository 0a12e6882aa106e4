"""An irrigation district like that of Hsieh et al.: 8 intakes, 22 subdivisions and 18 wells."""

from __future__ import annotations

import numpy as np

from ..geometry.grid import Grid
from ..support.arrays import Array, Indices
from .region import GRID, Region

PLOTS = Grid(GRID.bounds[2] - 32_000, GRID.bounds[1] + 26_000, 3000, 3000, 4, 6)


class SampleDistrict:
    """`intakes` are numbers of gauges, and `plots` and `wells` numbers of cells of `PLOTS`."""

    def __init__(self, region: Region, flows: Array) -> None:
        draws, normal = region.random, flows.mean(axis=0)
        self.intakes: Indices = np.sort(np.argsort(normal)[:8])
        self.plots = np.arange(1, PLOTS.size - 1)
        self.intake: Indices = self.intakes[np.arange(22) * 8 // 22]
        self.priority = 1 + np.argsort(draws.permutation(22)) // 4
        # Together they ask for half the mean flow, which a dry spell does not give.
        sharing = np.bincount(self.intake)[self.intake]
        self.demand: Array = (
            0.5 * 0.876 * normal[self.intake] / sharing * draws.uniform(0.6, 1.4, 22)
        ).round(3)
        season = np.cos(2 * np.pi * (np.arange(36) - 18) / 36)
        self.by_period: Array = np.outer(np.maximum(0.6 + 0.8 * season, 0), self.demand).round(4)
        self.wells = np.sort(draws.choice(self.plots, 18, replace=False))
