"""How well one series of maps reproduces another."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from ..geostat.empirical import thinned
from ..support.arrays import Array, Indices, spans
from ..support.progress import Progress, silent, tracked

MEAN_BENCHMARK = 1 - math.sqrt(2)
"""The KGE of predicting the mean everywhere (Knoben et al., 2019)."""


@dataclass(frozen=True, eq=False)
class Skill:
    """The parts of the Kling-Gupta efficiency, and of its non-parametric form (Pool et al.)."""

    rmse: Array
    nrmse: Array
    r: Array
    alpha: Array
    beta: Array
    rank_r: Array
    alpha_np: Array

    @property
    def kge(self) -> Array:
        return 1 - np.sqrt((self.r - 1) ** 2 + (self.alpha - 1) ** 2 + (self.beta - 1) ** 2)

    @property
    def kge_np(self) -> Array:
        return 1 - np.sqrt((self.rank_r - 1) ** 2 + (self.alpha_np - 1) ** 2 + (self.beta - 1) ** 2)


def skill_of(simulated: Array, observed: Array) -> Skill:
    """Over all the values that both have."""
    return Skill(*_rows(simulated.reshape(1, -1), observed.reshape(1, -1))[:, 0])


def skill_score(kge: Array, benchmark: Array | float) -> Array:
    return _ratio(kge - benchmark, np.asarray(1 - benchmark))


def local_skill(
    simulated: Array,
    observed: Array,
    cells: Indices,
    shape: tuple[int, int],
    progress: Progress = silent,
) -> Skill:
    """For each cell, over its 3 × 3 window and all steps. Values are by [step, cell]."""
    position = np.full((shape[0] + 2, shape[1] + 2), len(cells))
    row, column = np.divmod(cells, shape[1])
    position[row + 1, column + 1] = np.arange(len(cells))
    windows = np.column_stack(
        [position[row + down, column + across] for down, across in np.ndindex(3, 3)]
    )
    padded = [
        np.vstack([values.T, np.full(len(values), np.nan)]) for values in (simulated, observed)
    ]
    batches = tracked(spans(len(cells), 500_000 // (9 * len(observed))), progress)
    parts = [
        _rows(*(values[windows[batch]].reshape(batch.stop - batch.start, -1) for values in padded))
        for batch in batches
    ]
    return Skill(*np.hstack(parts))


def correlation_by_distance(values: Array, centres: Array, lags: int = 12) -> tuple[Array, Array]:
    """Distances, and the 5, 50 and 95 % quantiles of the correlation of cells that far apart."""
    usable = np.flatnonzero(np.isfinite(values).all(axis=0))
    usable = usable[np.ptp(values[:, usable], axis=0) > 0]
    usable = usable[thinned(len(usable), 600)]
    if len(usable) < 3:
        return np.empty(0), np.empty((3, 0))
    distance, correlation = pdist(centres[usable]), 1 - pdist(values[:, usable].T, "correlation")
    lag = np.minimum((lags * distance / distance.max()).astype(int), lags - 1)
    groups = [lag == number for number in np.unique(lag)]
    quantiles = [np.quantile(correlation[group], [0.05, 0.5, 0.95]) for group in groups]
    return np.array([distance[group].mean() for group in groups]), np.transpose(quantiles)


def envelope(values: Array) -> Array:
    """The 5, 50 and 95 % quantiles over the cells, at each step."""
    found, some = np.full((3, len(values)), np.nan), np.isfinite(values).any(axis=1)
    found[:, some] = np.nanquantile(values[some], [0.05, 0.5, 0.95], axis=1)
    return found


def _rows(simulated: Array, observed: Array) -> Array:
    both = np.isfinite(simulated) & np.isfinite(observed)
    count = both.sum(axis=1).astype(float)

    def mean(values: Array) -> Array:
        return _ratio(np.where(both, values, 0).sum(axis=1), count)

    def moments(first: Array, second: Array) -> tuple[Array, Array]:
        """The correlation, and the ratio of the standard deviations."""
        first, second = first - mean(first)[:, None], second - mean(second)[:, None]
        spreads = np.sqrt(mean(first**2)), np.sqrt(mean(second**2))
        return _ratio(mean(first * second), spreads[0] * spreads[1]), _ratio(*spreads)

    (sim_ranks, sim_curve), (obs_ranks, obs_curve) = (
        _ranked(np.where(both, x, np.nan)) for x in (simulated, observed)
    )
    rmse, means = np.sqrt(mean((simulated - observed) ** 2)), (mean(simulated), mean(observed))
    curves = _ratio(sim_curve, means[0][:, None]) - _ratio(obs_curve, means[1][:, None])
    alpha_np = np.where(
        means[0] * means[1] != 0, 1 - 0.5 * _ratio(np.nansum(np.abs(curves), axis=1), count), np.nan
    )
    return np.array(
        [
            rmse,
            _ratio(rmse, means[1]),
            *moments(simulated, observed),
            _ratio(*means),
            moments(sim_ranks, obs_ranks)[0],
            alpha_np,
        ]
    )


def _ranked(values: Array) -> tuple[Array, Array]:
    """Each row's ranks, with ties averaged, and the row sorted with NaN last."""
    order = np.argsort(values, axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    new = np.ones(values.shape, dtype=bool)
    new[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    starts = np.flatnonzero(new)
    lengths, ranks = np.diff(starts, append=values.size), np.empty(values.shape)
    middles = np.repeat(starts % values.shape[1] + (lengths - 1) / 2, lengths)
    np.put_along_axis(ranks, order, middles.reshape(values.shape), axis=1)
    return ranks, ordered


def _ratio(top: Array, bottom: Array) -> Array:
    return top / np.where(bottom != 0, bottom, np.nan)
