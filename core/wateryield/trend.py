"""Variability and trend of annual values."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc

from ..support.arrays import Array, numbers, spans
from ..support.errors import InputError
from ..support.progress import Progress, silent, tracked

_EXACT_UP_TO = 33


@dataclass(frozen=True, eq=False)
class Trend:
    """The standard deviation over the mean, Sen's slope a year, and the Mann-Kendall p-value."""

    variability: Array
    slope: Array
    p_value: Array


def annual_trend(years: ArrayLike, values: ArrayLike, *, progress: Progress = silent) -> Trend:
    """Of values with a year along their first axis. NaN is a missing year; three are needed.

    The p-value is two-sided: exact for up to 33 years without ties, and else from the normal
    approximation, corrected for ties.

    >>> float(annual_trend([2000, 2001, 2002, 2004], [5, 7, 9, 13]).slope)
    2.0
    """
    series = np.asarray(values, dtype=float)
    times = numbers(years, "years", len(series))
    if len(times) < 3 or len(np.unique(times)) < len(times):
        raise InputError(
            "A trend needs three or more bands, each of another year; give one band a year."
        )
    order = np.argsort(times)
    rows = series[order].reshape(len(times), -1).T
    found = np.full((3, len(rows)), np.nan)
    usable = np.flatnonzero(np.isfinite(rows).sum(axis=1) >= 3)
    for batch in tracked(spans(len(usable), 2**19 // len(times) ** 2), progress):
        found[:, usable[batch]] = _trend(times[order], rows[usable[batch]])
    return Trend(*found.reshape(3, *series.shape[1:]))


def _trend(years: Array, rows: Array) -> tuple[Array, Array, Array]:
    earlier, later = np.triu_indices(len(years), 1)
    slopes = (rows[:, later] - rows[:, earlier]) / (years[later] - years[earlier])
    slopes.sort(axis=1)
    count, mean = np.isfinite(rows).sum(axis=1), np.nanmean(rows, axis=1)
    pairs, every = count * (count - 1) // 2, np.arange(len(rows))
    slope = (slopes[every, (pairs - 1) // 2] + slopes[every, pairs // 2]) / 2
    rising, falling = (slopes > 0).sum(axis=1), (slopes < 0).sum(axis=1)
    # Each of t tied values adds (t - 1)(2t + 5) to the correction.
    tied = np.maximum((rows[:, :, None] == rows[:, None]).sum(axis=2), 1)
    variance = (2 * pairs * (2 * count + 5) - ((tied - 1) * (2 * tied + 5)).sum(axis=1)) / 18
    p_value = erfc(np.abs(rising - falling) / np.sqrt(2 * np.maximum(variance, 1e-9)))
    fewest = np.minimum(rising, falling)
    exact = (rising + falling == pairs) & ((count <= _EXACT_UP_TO) | (fewest <= 1))
    for size in np.unique(count[exact]):
        own = exact & (count == size)
        p_value[own] = np.minimum(2 * _chance_of_at_most(int(size))[fewest[own]], 1)
    return np.nanstd(rows, axis=1, ddof=1) / np.where(mean != 0, mean, np.nan), slope, p_value


@cache
def _chance_of_at_most(count: int) -> Array:
    """The distribution of the number of falling pairs among values in random order."""
    chance = np.ones(1)
    for size in range(2, count + 1):
        chance = np.convolve(chance, np.full(size, 1 / size))[: _EXACT_UP_TO**2]
    return np.cumsum(chance)
