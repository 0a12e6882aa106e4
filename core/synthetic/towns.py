"""Towns along one ungauged river of the sample region, and records with gaps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.grid import in_cells
from ..support.arrays import Array, Indices
from ..support.units import flow_of
from ..terrain.drainage import reaches_edge
from .district import MCM_PER_PERIOD
from .region import GRID, SampleRegion

_PRIORITIES = np.array([3, 2, 3, 2, 1, 1])
_RETURN_SHARES = np.array([0.2, 0.6, 0.2, 0.5, 0.7, 0.6])
_SHARES_OF_MEAN_FLOW = np.array([0.24, 0.24, 0.36, 0.17, 0.3, 0.22])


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
