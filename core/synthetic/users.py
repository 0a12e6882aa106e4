"""The sample's users of water: an irrigation district like that of Hsieh et al., and towns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.grid import Grid, in_cells
from ..support.arrays import Array, Indices
from ..support.units import flow_of
from ..terrain.drainage import reaches_edge
from .region import GRID, SampleRegion

PLOTS = Grid(GRID.bounds[2] - 32_000, GRID.bounds[1] + 26_000, 3000, 3000, 4, 6)
"""The subdivisions are the cells of this grid, without the first and the last."""

_INTAKES = 8
_SUBDIVISIONS = PLOTS.size - 2
_WELLS = 18
_PERIODS = 36

MCM_PER_PERIOD = 0.876
"""The million m³ that 1 m³/s gives in a mean ten-day period."""

_PRIORITIES = np.array([3, 2, 3, 2, 1, 1])
_RETURN_SHARES = np.array([0.2, 0.6, 0.2, 0.5, 0.7, 0.6])
_SHARES_OF_MEAN_FLOW = np.array([0.24, 0.24, 0.36, 0.17, 0.3, 0.22])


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


@dataclass(frozen=True, eq=False)
class Towns:
    """From the smallest basin to the largest. Demand is in million m³ a ten-day period."""

    points: Array
    priority: Indices
    demand: Array
    returned: Array


def sample_towns(region: SampleRegion) -> Towns:
    """At the outlets of the ungauged basins that lie in one whole basin, which holds the most."""
    basins = region.ungauged
    column, row = in_cells(GRID, basins.outlets).astype(int).T
    candidates = []
    for (window, inside), outlet in zip(basins.cells, np.column_stack([row, column])):
        upstream = np.zeros(GRID.shape, dtype=bool)
        upstream[window] = inside
        is_whole = not reaches_edge(region.drainage, window, inside, outlet)
        candidates.append((is_whole, np.flatnonzero(upstream[row, column])))
    _, chosen = max(candidates, key=lambda each: (each[0] and len(each[1]) > 2, len(each[1])))
    chosen = chosen[np.argsort(basins.area[chosen])][-len(_PRIORITIES) :]
    mean_flow = flow_of(basins.means(region.runoff), basins.area)[chosen]
    demand = (_SHARES_OF_MEAN_FLOW[-len(chosen) :] * MCM_PER_PERIOD * mean_flow).round(2)
    ranks, returned = _PRIORITIES[-len(chosen) :], _RETURN_SHARES[-len(chosen) :]
    return Towns(basins.outlets[chosen], ranks, demand, returned)


def with_gaps(flows: Array, random: np.random.Generator) -> Array:
    """Daily flows by [day, gauge], of which each gauge lacks a year or so and some weeks."""
    patchy = flows.copy()
    for series in patchy.T:
        for length in (400, 45, 10, 3):
            start = random.integers(len(series) - length)
            series[start : start + length] = np.nan
    return patchy
