"""Adjusts a memory until it gives the record's correlations and its spread of annual values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices
from ..support.progress import Progress, part, tracked
from .correlations import YEARS_FOR_ANNUAL, between_stations, pair_products, persistence
from .memory import Memory, fit_alone, fit_shocks
from .quantiles import Quantiles, flow_correlation, score_correlation
from .record import cross_correlation, moments, overlap_trust, period_weights, standardised

_ROUNDS = 6
_NUDGE = np.array([0.5, 0.5, 0.2])
"""How one unit of extra memory is shared among the three running means. A judgement, not fitted."""

_MOST_NUDGE = 0.25
"""The most memory that matching adds or takes away. A judgement, not fitted."""


@dataclass(frozen=True, eq=False)
class Excess:
    """What the finished model has more than one of its memories would give alone.

    `lag` is the correlation with the last period by [period, station], `cross` the correlation by
    [station, station], and `annual` the ratio of the variances of annual flow by station.
    """

    lag: Array | float = 0.0
    cross: Array | float = 0.0
    annual: Array | float = 1.0


def fit_separately(record: Array, quantiles: Quantiles, progress: Progress) -> Memory:
    """The memory of each station alone, whose scores through `quantiles` persist as the record."""
    in_time = _Persistence(record, quantiles, progress)
    for _ in range(_ROUNDS):
        in_time.correct(in_time.memory(), Excess())
    return in_time.memory()


def fit_together(
    record: Array,
    quantiles: Quantiles,
    by_distance: Array,
    excess_of: Callable[[Memory], Excess],
    progress: Progress,
) -> Memory:
    """The memory with shared shocks that, with its excess, has the record's statistics.

    Stations whose records meet briefly or never lean on the correlation `by_distance`.
    """
    in_time = _Persistence(record, quantiles, part(progress, 0, 0.2))
    scores = standardised(record)
    measured, pairs = cross_correlation(scores.reshape(-1, record.shape[2]))
    trust = overlap_trust(record) * (measured != 0)
    wanted = trust * measured + (1 - trust) * by_distance
    aim = between_stations(scores, quantiles.hermite, wanted, trust)
    known = np.isfinite(scores).transpose(1, 0, 2).astype(float)
    share_of_pairs = known.transpose(0, 2, 1) @ known / np.maximum(pairs, 1)
    off_diagonal = 1 - np.eye(record.shape[2])

    for remaining in tracked(range(_ROUNDS, -1, -1), part(progress, 0.2, 1)):
        gains = in_time.memory().gains
        shocks, reached = fit_shocks(gains, aim)
        memory = Memory(gains, shocks)
        if not remaining:
            break
        excess = excess_of(memory)
        in_time.correct(memory, excess)
        # Making the covariance valid lowers correlations, so the aim is raised to make up for that.
        by_period = [
            flow_correlation(pair_products(hermite), correlation)
            for hermite, correlation in zip(quantiles.hermite, reached)
        ]
        modelled = (np.array(by_period) * share_of_pairs).sum(axis=0) + excess.cross
        aim += off_diagonal * trust * (wanted - modelled)
    return memory


def flow_correlations(
    memory: Memory, quantiles: Quantiles, first: Indices, second: Indices
) -> Array:
    """`Memory.correlations`, converted from scores to flows."""
    hermite = quantiles.hermite.transpose(1, 0, 2)
    products = hermite[first][:, :, None] * hermite[second][:, None]
    return flow_correlation(products, memory.correlations(first, second))


class _Persistence:
    """Each station's correlations in time, which `correct` brings nearer to the record's."""

    def __init__(self, record: Array, quantiles: Quantiles, progress: Progress) -> None:
        hermite = quantiles.hermite
        self._quantiles = quantiles
        self._first_lag, self._further = persistence(standardised(record), hermite, progress)
        self._lag_products = hermite * np.roll(hermite, 1, axis=0)
        self._wanted_lag = flow_correlation(self._lag_products, self._first_lag)

        weights = period_weights(record.shape[1])
        _, spread = moments(record)
        self._weighted_spread = (spread * weights[:, None]).T
        annual = weights @ record
        enough_years = np.isfinite(annual).sum(axis=0) >= YEARS_FOR_ANNUAL
        self._wanted_variance = np.nanvar(np.where(enough_years, annual, 0), axis=0, ddof=1)
        self._nudge = np.zeros(record.shape[2])
        less, more = (self._annual_variance(self.memory(extra)) for extra in (-0.05, 0.05))
        # The rise in log variance for a unit of nudge. Its least value keeps the steps short.
        self._slope = np.maximum(np.log(more / less) / 0.1, 1.0)

    def memory(self, extra_nudge: float = 0.0) -> Memory:
        nudge = self._nudge + extra_nudge
        return fit_alone(self._first_lag, self._further + nudge[:, None] * _NUDGE)

    def correct(self, memory: Memory, excess: Excess) -> None:
        """Make up for the excess, and step towards the record's variance of annual values."""
        first_lag = score_correlation(self._lag_products, self._wanted_lag - excess.lag)
        both_vary = self._lag_products.any(axis=2)
        self._first_lag = np.where(both_vary, np.clip(first_lag, -0.9, 0.995), self._first_lag)
        variance = self._annual_variance(memory) * excess.annual
        ratio = np.where(self._wanted_variance > 0, self._wanted_variance / variance, 1)
        step = np.clip(np.log(ratio) / self._slope, -0.1, 0.1)
        self._nudge = np.clip(self._nudge + step, -_MOST_NUDGE, _MOST_NUDGE)

    def _annual_variance(self, memory: Memory) -> Array:
        spread = self._weighted_spread
        stations = np.arange(len(spread))
        between = np.tril(flow_correlations(memory, self._quantiles, stations, stations), -1)
        variance = 2 * np.einsum("sa,sab,sb->s", spread, between, spread) + (spread**2).sum(axis=1)
        return np.asarray(np.maximum(variance, 1e-100))
