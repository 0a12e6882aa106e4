"""The correlations that a record calls for, and a memory adjusted until it gives them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices
from ..support.progress import Progress, part, tracked
from .marginals import Quantiles, flow_correlation, score_correlation
from .memory import Memory, fit_alone, fit_shocks, retention
from .record import (
    cross_correlation,
    lag_correlation,
    moments,
    overlap_trust,
    period_weights,
    standardised,
)

_DOUBT = 3
"""A correlation from n years counts n, against this many for that of its season or year.
A judgement, not fitted."""

YEARS_FOR_ANNUAL = 10
"""A record of this many years shows its long memory. A judgement, not fitted."""

_SEASON_MONTHS = 1.5
"""The width of the season over which longer lags are pooled. A judgement, not fitted."""

_FAR_WEIGHT = 0.003
"""What a period of another season counts, against 1 for its own. A judgement, not fitted."""

_ROUNDS = 6
_NUDGE = np.array([0.5, 0.5, 0.2])
"""How one unit of extra memory is shared among the three running means. A judgement, not fitted."""

_MOST_NUDGE = 0.25
"""The most memory that matching adds or takes away. A judgement, not fitted."""


def persistence(scores: Array, hermite: Array, progress: Progress) -> tuple[Array, Array]:
    """The `first_lag` and `further` of `fit_alone`, from correlations up to three years back."""
    periods = scores.shape[1]
    first_lag = _first_lag(scores, hermite)
    kept = retention(periods)
    unexplained_sd = np.sqrt(1 - first_lag**2)
    further = np.zeros((*scores.shape[1:], 3))
    at_lag = first_lag
    for lag in tracked(range(2, 3 * periods + 1), progress):
        observed, count = lag_correlation(scores, lag)
        weight = count * (observed != 0)
        products = hermite * np.roll(hermite, lag, axis=0)
        at_lag = first_lag * np.roll(at_lag, 1, axis=0)
        expected = flow_correlation(products, at_lag)
        slope = (flow_correlation(products, at_lag + 0.1 * unexplained_sd) - expected) / 0.1
        # What the first lag does not explain is noisy, and so is fitted over the whole season.
        evidence = _seasonal(weight * slope**2, _SEASON_MONTHS) + _DOUBT
        residual = _seasonal(weight * slope * (observed - expected), _SEASON_MONTHS) / evidence
        at_lag = np.clip(at_lag + unexplained_sd * residual, -0.9, 0.995)
        further += residual[..., None] * (1 - kept) * kept ** (lag - 2)
    return first_lag, further * min(1.0, len(scores) / YEARS_FOR_ANNUAL)


def _first_lag(scores: Array, hermite: Array) -> Array:
    """The correlation of each period's normal score with the last, by [period, station]."""
    observed, count = lag_correlation(scores, 1)
    products = hermite * np.roll(hermite, 1, axis=0)
    weight = count * (observed != 0)
    total_weight = _seasonal(weight, 1) + 1e-9
    seasonal_products = _seasonal(products * weight[..., None], 1) / total_weight[..., None]
    usual = score_correlation(seasonal_products, _seasonal(observed * weight, 1) / total_weight)
    return np.clip(_blended(products, observed, count, usual), -0.9, 0.995)


def between_stations(scores: Array, hermite: Array, overall: Array, trust: Array) -> Array:
    """The correlation of normal scores by [period, station, station].

    Each period leans on the flows' `overall` correlation, and wholly so where `trust` is 0.
    """
    observed, count = cross_correlation(scores.transpose(1, 0, 2))
    varies = hermite.any(axis=2).astype(float)
    periods_in_common = np.maximum(varies.T @ varies, 1)[..., None]
    yearly_products = np.einsum("pik,pjk->ijk", hermite, hermite) / periods_in_common
    usual = score_correlation(yearly_products, overall)
    wanted = np.array(
        [
            _blended(pair_products(coefficients), observed[period], count[period] * trust, usual)
            for period, coefficients in enumerate(hermite)
        ]
    )
    return np.where(np.eye(len(overall), dtype=bool), 1.0, wanted)


def pair_products(hermite: Array) -> Array:
    """Products by [station, station, order], of coefficients by [station, order]."""
    return hermite[:, None] * hermite


def _seasonal(values: Array, months: float) -> Array:
    """The weighted sum over nearby periods (the first axis); far ones count a little."""
    angle = np.arange(len(values)) * 2 * np.pi / len(values)
    kernel = np.exp((np.cos(angle[:, None] - angle) - 1) * (6 / np.pi / months) ** 2) + _FAR_WEIGHT
    return np.tensordot(kernel, values, 1)


def _blended(products: Array, observed: Array, count: Array, usual: Array) -> Array:
    """The scores' correlation, between that `observed` in flows and the scores' `usual` one.

    Flows that are mostly zero say little of their scores, as their first coefficients show.
    """
    evidence = np.maximum(count - 2, 0) * (observed != 0) * products[..., 0] ** 2
    trust = evidence / (evidence + _DOUBT)
    blend = score_correlation(
        products, trust * observed + (1 - trust) * flow_correlation(products, usual)
    )
    return np.where(evidence > 0, blend, usual)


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
