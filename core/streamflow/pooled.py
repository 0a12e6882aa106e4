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
from .memory import nearest_covariance, root_of
from .quantiles import SCORES, Quantiles, of_scores
from .record import cross_correlation, standardised

_TIME_LAGS = 6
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
        return cdist(points, points) / (self.space_range or math.inf)


def fit_structure(flow: Array, points: Array) -> Structure:
    series = standardised(flow).reshape(-1, flow.shape[2])
    together, overlap = cross_correlation(series)
    distance = cdist(points, points)
    pairs = np.triu((overlap >= 10) & (distance > 0))
    lags = np.arange(1, _TIME_LAGS + 1)
    halves = [(series[lag:] - series[:-lag]) ** 2 / 2 for lag in lags]
    semivariance = np.array([np.nansum(x) / max(np.isfinite(x).sum(), 1) for x in halves])
    return Structure(
        l_moment_skew(series[np.isfinite(series)]),
        _range(distance[pairs], 1 - together[pairs]) if pairs.any() else None,
        _range(lags.astype(float), semivariance),
    )


def l_moment_skew(values: Array) -> float:
    """Of the Pearson type III with the values' L-skewness (Hosking and Wallis, 1997)."""
    ordered, rank, count = np.sort(values), np.arange(len(values)), len(values)
    if count < 3 or ordered[0] == ordered[-1]:
        return 0.0
    first = rank / (count - 1)
    b0, b1, b2 = (float(np.mean(w * ordered)) for w in (1, first, first * (rank - 1) / (count - 2)))
    ratio = (6 * b2 - 6 * b1 + b0) / (2 * b1 - b0)
    if abs(ratio) < 1 / 3:
        z = max(3 * math.pi * ratio**2, 1e-12)
        shape = (1 + 0.2906 * z) / (z + 0.1882 * z**2 + 0.0442 * z**3)
    else:
        z = max(1 - abs(ratio), 1e-6)
        shape = (0.36067 * z - 0.59567 * z**2 + 0.25361 * z**3) / (
            1 - 2.78861 * z + 2.56096 * z**2 - 0.77045 * z**3
        )
    return math.copysign(min(2 / math.sqrt(shape), _MOST_SKEW), ratio)


def frequency_factor(score: Array, skew: float) -> Array:
    """Eq. 12."""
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
        factor, middle = frequency_factor(SCORES, self.structure.skew), len(SCORES) // 2
        # At high skew the polynomial turns back in its tail, where it is held instead.
        factor[middle::-1], factor[middle:] = (
            np.minimum.accumulate(factor[middle::-1]),
            np.maximum.accumulate(factor[middle:]),
        )
        return Quantiles(self.mean[..., None] + self.spread[..., None] * factor)

    def correlation(self, stations: Indices) -> Array:
        """Eq. 8, with rows and columns by period and then station."""
        return self._matrix(self._by_lag(stations))

    @cached_property
    def repaired(self) -> tuple[Array, float]:
        """The scores' correlation made valid, and the largest change that this took."""
        by_lag = self._by_lag(np.arange(len(self.points)))
        converted = self._matrix(of_scores(conversion_terms(self.structure.skew), by_lag))
        valid = nearest_covariance(converted)
        return valid, float(np.abs(valid - converted).max())

    def scores(self, random: np.random.Generator, counts: list[int]) -> Iterator[Array]:
        root = root_of(self.repaired[0])
        for count in counts:
            yield product(random.standard_normal((count, len(root))), root).reshape(
                count, *self.mean.shape
            )

    def _by_lag(self, stations: Indices) -> Array:
        time = np.arange(len(self.mean))[:, None, None] / self.structure.time_range
        return np.exp(-np.hypot(time, self.structure.in_space(self.points[stations])))

    def _matrix(self, by_lag: Array) -> Array:
        periods, size = np.arange(len(by_lag)), by_lag.shape[0] * by_lag.shape[1]
        return by_lag[np.abs(periods[:, None] - periods)].transpose(0, 2, 1, 3).reshape(size, size)


def _range(lag: Array, semivariance: Array) -> float:
    unit = float(lag.mean())
    found = minimize_scalar(
        lambda x: ((1 - np.exp(-lag / unit / math.exp(x)) - semivariance) ** 2).sum(),
        bounds=(-4, 8),
        method="bounded",
    )
    return unit * math.exp(found.x)
