"""The `pooled` model, as the paper has it: one Pearson type III field in space and time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist

from ..support.arrays import Array, Indices
from ..support.products import product
from .marginals import SCORE_WEIGHTS, SCORES, Quantiles, score_correlation
from .memory import nearest_covariance, symmetric_root
from .record import cross_correlation, overlap_trust, standardised

USUAL_RANGE = 300_000.0
"""The spatial range in metres that is assumed where the records cannot show their own.
A judgement, not fitted."""

_TIME_LAGS = 6
"""The range in time is fitted to this many lags. A judgement, not fitted."""

_MOST_SKEW = 5.0
"""Beyond it the frequency factor is no longer a Pearson type III's."""


@dataclass(frozen=True)
class Structure:
    """The skew of standardised flows, and the ranges of their exponential variograms.

    `space_range` is in the units of the points and None for one place; `time_range` is in periods.
    """

    skew: float
    space_range: float | None
    time_range: float

    def in_space(self, points: Array) -> Array:
        """The distances between the points, in spatial ranges."""
        return cdist(points, points) / (self.space_range or math.inf)


def fit_structure(flow: Array, points: Array) -> Structure:
    """The structure of flows by [year, period, station], with the stations at `points`."""
    series = standardised(flow).reshape(-1, flow.shape[2])
    lags = np.arange(1, _TIME_LAGS + 1)
    semivariance = np.array([_semivariance(series, lag) for lag in lags])
    return Structure(
        skew=l_moment_skew(series[np.isfinite(series)]),
        space_range=_space_range(series, overlap_trust(flow), cdist(points, points)),
        time_range=_fit_range(lags.astype(float), semivariance),
    )


def l_moment_skew(values: Array) -> float:
    """The skew of the Pearson type III with the values' L-skewness (Hosking and Wallis, 1997)."""
    ordered = np.sort(values)
    count = len(values)
    if count < 3 or ordered[0] == ordered[-1]:
        return 0.0
    rank = np.arange(count)
    weight = rank / (count - 1)
    b0 = float(np.mean(ordered))
    b1 = float(np.mean(weight * ordered))
    b2 = float(np.mean(weight * (rank - 1) / (count - 2) * ordered))
    l_skewness = (6 * b2 - 6 * b1 + b0) / (2 * b1 - b0)
    if abs(l_skewness) < 1 / 3:
        z = max(3 * math.pi * l_skewness**2, 1e-12)
        shape = (1 + 0.2906 * z) / (z + 0.1882 * z**2 + 0.0442 * z**3)
    else:
        z = max(1 - abs(l_skewness), 1e-6)
        shape = (0.36067 * z - 0.59567 * z**2 + 0.25361 * z**3) / (
            1 - 2.78861 * z + 2.56096 * z**2 - 0.77045 * z**3
        )
    return math.copysign(min(2 / math.sqrt(shape), _MOST_SKEW), l_skewness)


def frequency_factor(score: Array, skew: float) -> Array:
    """Eq. 12: the standardised Pearson type III value at a normal score."""
    u, g = score, skew / 6
    return u + (u**2 - 1) * g + (u**3 - 6 * u) * g**2 / 3 - (u**2 - 1) * g**3 + u * g**4 - g**5 / 3


def conversion_terms(skew: float) -> Array:
    """Eq. 13: the factors of ρ, ρ² and ρ³ that take the scores' correlation to the flows'."""
    g = skew / 6
    a, b, c = 1 + g**4, g - g**3, g**2 / 3
    return np.array([(a - 3 * c) ** 2, 2 * b**2, 6 * c**2])


@dataclass(frozen=True, eq=False)
class PooledModel:
    """`mean` and `spread` are by [period, station]. Each year is independent of the last."""

    mean: Array
    spread: Array
    points: Array
    structure: Structure

    @cached_property
    def quantiles(self) -> Quantiles:
        factor = frequency_factor(SCORES, self.structure.skew)
        middle = len(SCORES) // 2
        # At high skew the polynomial turns back in its tail, where it is held instead.
        factor[middle::-1] = np.minimum.accumulate(factor[middle::-1])
        factor[middle:] = np.maximum.accumulate(factor[middle:])
        return Quantiles(self.mean[..., None] + self.spread[..., None] * factor)

    @property
    def negative_share(self) -> float:
        """The share of the flows that would be negative, and are set to zero."""
        negative = self.quantiles.table < 0
        return float((negative @ SCORE_WEIGHTS).mean() / SCORE_WEIGHTS.sum())

    def correlation(self, stations: Indices) -> Array:
        """Eq. 8, with rows and columns by period and then station."""
        return self._matrix(self._by_lag(stations))

    @cached_property
    def repaired(self) -> tuple[Array, float]:
        """The scores' correlation made valid, and the largest change that this took."""
        by_lag = self._by_lag(np.arange(len(self.points)))
        converted = self._matrix(score_correlation(conversion_terms(self.structure.skew), by_lag))
        valid = nearest_covariance(converted)
        return valid, float(np.abs(valid - converted).max())

    def scores(self, random: np.random.Generator, counts: list[int]) -> Iterator[Array]:
        """Normal scores by [year, period, station], in chunks of `counts` years."""
        covariance, _ = self.repaired
        root = symmetric_root(covariance)
        for years in counts:
            noise = random.standard_normal((years, len(root)))
            yield product(noise, root).reshape(years, *self.mean.shape)

    def _by_lag(self, stations: Indices) -> Array:
        """The correlation of flows by [lag in periods, station, station]."""
        time = np.arange(len(self.mean))[:, None, None] / self.structure.time_range
        return np.exp(-np.hypot(time, self.structure.in_space(self.points[stations])))

    def _matrix(self, by_lag: Array) -> Array:
        """Correlations by lag, laid out with rows and columns by period and then station."""
        periods = np.arange(len(by_lag))
        lags = np.abs(periods[:, None] - periods)
        size = by_lag.shape[0] * by_lag.shape[1]
        return by_lag[lags].transpose(0, 2, 1, 3).reshape(size, size)


def _space_range(series: Array, trust: Array, distance: Array) -> float | None:
    """The range that the overlapping records show, blended with the usual one if they are short."""
    if not distance.any():
        return None
    correlation, _ = cross_correlation(series)
    pairs = np.triu((correlation != 0) & (distance > 0))
    if not pairs.any():
        return USUAL_RANGE
    usual = np.exp(-distance / USUAL_RANGE)
    blended = trust * correlation + (1 - trust) * usual
    fitted = _fit_range(distance[pairs], 1 - blended[pairs], trust[pairs])
    # Close neighbours that agree do not show that stations much farther apart do.
    reaches_all = distance.max() <= 2 * distance[pairs].max()
    return fitted if reaches_all else min(fitted, USUAL_RANGE)


def _semivariance(series: Array, lag: int) -> float:
    half_squares = (series[lag:] - series[:-lag]) ** 2 / 2
    return float(np.nansum(half_squares) / max(np.isfinite(half_squares).sum(), 1))


def _fit_range(lag: Array, semivariance: Array, weight: Array | float = 1.0) -> float:
    """The range of the exponential variogram with a sill of 1 that fits best."""
    mean_lag = float(lag.mean())

    def misfit(log_range: float) -> float:
        modelled = 1 - np.exp(-lag / mean_lag / math.exp(log_range))
        return float((weight * (modelled - semivariance) ** 2).sum())

    best = minimize_scalar(misfit, bounds=(-4, 8), method="bounded")
    return mean_lag * math.exp(best.x)
