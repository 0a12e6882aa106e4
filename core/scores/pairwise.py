"""The correlation of series with gaps, each pair over the steps that both have."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices
from ..support.products import product

_ROUNDING = 1e-10
"""A variance under this share of the mean square is rounding, and the series is constant."""


@dataclass(frozen=True, eq=False)
class Pairwise:
    """What each two series have in common, by [series, other series].

    `mean` and `spread` are those of the first series, over the `count` steps that both have. The
    `correlation` is 0 where either is constant.
    """

    count: Array
    mean: Array
    spread: Array
    correlation: Array

    @classmethod
    def of(cls, series: Array, others: Array | None = None) -> Pairwise:
        """From values by [..., series, step], among themselves or with some `others`."""
        known, values = np.isfinite(series).astype(float), np.nan_to_num(series)
        other_known, other_values = known, values
        if others is not None:
            other_known, other_values = np.isfinite(others).astype(float), np.nan_to_num(others)
        count = _sums(known, other_known)
        mean, spread = _moments(values, other_known, count)
        other_mean, other_spread = mean, spread
        if others is not None:
            other_mean, other_spread = _moments(other_values, known, _swapped(count))
        covariance = _sums(values, other_values) / np.maximum(count, 1)
        covariance -= mean * _swapped(other_mean)
        scale = spread * _swapped(other_spread)
        correlation = np.clip(covariance / np.where(scale > 0, scale, np.inf), -1, 1)
        return cls(count, mean, spread, correlation)

    def ranked(self, series: int, least_count: int, least_correlation: float) -> Indices:
        """The other series that overlap one enough, from the best correlated down."""
        correlation = self.correlation[series]
        usable = (self.count[series] >= least_count) & (correlation >= least_correlation)
        usable[series] = False
        others = np.flatnonzero(usable)
        return others[np.argsort(-correlation[others], kind="stable")]


def _moments(values: Array, other_known: Array, count: Array) -> tuple[Array, Array]:
    mean = _sums(values, other_known) / np.maximum(count, 1)
    squares = _sums(values**2, other_known) / np.maximum(count, 1)
    variance = squares - mean**2
    return mean, np.sqrt(np.where(variance > _ROUNDING * squares, variance, 0))


def _sums(first: Array, second: Array) -> Array:
    """The sum over the steps of each first series times each second one."""
    return product(first, second.T) if first.ndim == 2 else first @ _swapped(second)


def _swapped(tables: Array) -> Array:
    return tables.swapaxes(-1, -2)
