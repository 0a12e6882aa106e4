"""Variability and trend of annual values."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc, erfcinv

from ..support.arrays import Array, Indices, numbers, spans
from ..support.errors import InputError
from ..support.progress import Progress, silent, tracked

_EXACT_UP_TO = 33
"""The most years for which the p-value is exact."""

_YEARS_FOR_PERSISTENCE = 6
_MOST_PERSISTENCE = 0.95


@dataclass(frozen=True, eq=False)
class Trend:
    """The variability and trend of each series; NaN for a series of under three years.

    Attributes
    ----------
    variability
        The standard deviation over the mean.
    slope
        Sen's slope, in the unit of the values a year.
    p_value
        The two-sided p-value of the Mann-Kendall test.

    Examples
    --------
    >>> trend = annual_trend([2000, 2001, 2002], [90, 100, 110])
    >>> round(float(trend.variability), 3), float(trend.slope), round(float(trend.p_value), 3)
    (0.1, 10.0, 0.333)
    """

    variability: Array
    slope: Array
    p_value: Array


def annual_trend(
    years: ArrayLike, values: ArrayLike, *, independent: bool = False, progress: Progress = silent
) -> Trend:
    """The variability, Sen's slope and the Mann-Kendall test of one or many annual series.

    The plain p-value is exact for up to 33 years without ties, and else comes from the normal
    approximation, corrected for ties. Runs of wet and dry years pass that test too often, so from
    six years on its variance is widened by the persistence of the years about Sen's line.

    Parameters
    ----------
    years
        Three or more different years, in any order.
    values
        In any unit, with the years along the first axis. NaN is a missing year.
    independent
        Takes the years as independent, which is the plain test.
    progress
        Is called with the share done, and may raise to cancel.

    Returns
    -------
    A `Trend` whose arrays have the shape of one year of `values`.

    References
    ----------
    Yue and Wang (2004), *The Mann-Kendall test modified by effective sample size to detect trend
    in serially correlated hydrological series*, Water Resources Management 18, 201–218.

    Examples
    --------
    >>> float(annual_trend([2000, 2001, 2002, 2004], [5, 7, 9, 13]).slope)
    2.0
    """
    by_year = np.asarray(values, dtype=float)
    times = numbers(years, "years", len(by_year))
    if len(times) < 3 or len(np.unique(times)) < len(times):
        raise InputError(
            "A trend needs three or more bands, each of another year; give one band a year."
        )
    order = np.argsort(times)
    series = by_year[order].reshape(len(times), -1).T
    statistics = np.full((3, len(series)), np.nan)
    usable = np.flatnonzero(np.isfinite(series).sum(axis=1) >= 3)
    for batch in tracked(spans(len(usable), 2**19 // len(times) ** 2), progress):
        statistics[:, usable[batch]] = _statistics(times[order], series[usable[batch]], independent)
    return Trend(*statistics.reshape(3, *by_year.shape[1:]))


def _statistics(years: Array, series: Array, independent: bool) -> tuple[Array, Array, Array]:
    """The variability, slope and p-value of each row."""
    mean = np.nanmean(series, axis=1)
    variability = np.nanstd(series, axis=1, ddof=1) / np.where(mean != 0, mean, np.nan)
    earlier, later = np.triu_indices(len(years), 1)
    slopes = (series[:, later] - series[:, earlier]) / (years[later] - years[earlier])
    slopes.sort(axis=1)  # Pairs with a missing year go last.
    count = np.isfinite(series).sum(axis=1)
    pairs = count * (count - 1) // 2
    rows = np.arange(len(series))
    median_slope = (slopes[rows, (pairs - 1) // 2] + slopes[rows, pairs // 2]) / 2
    p_value = _mann_kendall(series, slopes, count, pairs)
    if not independent:
        persistence = _persistence(years, series, median_slope, count)
        p_value = erfc(erfcinv(p_value) / np.sqrt(_variance_factor(persistence, count)))
    return variability, median_slope, p_value


def _persistence(years: Array, series: Array, slope: Array, count: Indices) -> Array:
    """Each row's lag-one correlation about its trend, which would else count as persistence."""
    residuals = series - slope[:, None] * (years - years[0])
    residuals -= np.nanmean(residuals, axis=1, keepdims=True)
    steps = np.diff(years)
    products = (residuals[:, 1:] * residuals[:, :-1])[:, steps == steps.min()]
    pairs, squares = np.isfinite(products).sum(axis=1), np.nansum(residuals**2, axis=1)
    is_straight = squares <= 1e-12 * np.nansum(series**2, axis=1)
    is_measured = (pairs >= _YEARS_FOR_PERSISTENCE - 1) & ~is_straight
    measured = np.nansum(products, axis=1) * (count - 1) / np.where(is_measured, pairs * squares, 1)
    # Fitting a line to n years lowers a correlation r by about (2 + 4r) / n.
    unbiased = (count * measured + 2) / np.maximum(count - 4, 1)
    return np.where(is_measured, np.clip(unbiased, 0, _MOST_PERSISTENCE), 0)


def _variance_factor(persistence: Array, count: Indices) -> Array:
    """How many years of a first-order autoregression are worth one independent year."""
    lag = np.arange(1, count.max())
    share_of_pairs = np.maximum(1 - lag / count[:, None], 0)
    return np.asarray(1 + 2 * (share_of_pairs * persistence[:, None] ** lag).sum(axis=1))


def _mann_kendall(series: Array, slopes: Array, count: Indices, pairs: Indices) -> Array:
    """The p-value of each row, which has `count` known years and `pairs` known slopes."""
    rising = (slopes > 0).sum(axis=1)
    falling = (slopes < 0).sum(axis=1)
    # Each of t tied values adds (t - 1)(2t + 5) to the correction.
    tied = np.maximum((series[:, :, None] == series[:, None]).sum(axis=2), 1)
    tie_correction = ((tied - 1) * (2 * tied + 5)).sum(axis=1)
    variance = (2 * pairs * (2 * count + 5) - tie_correction) / 18
    p_value = erfc(np.abs(rising - falling) / np.sqrt(2 * np.maximum(variance, 1e-9)))

    minority = np.minimum(rising, falling)
    without_ties = rising + falling == pairs
    exact = without_ties & ((count <= _EXACT_UP_TO) | (minority <= 1))
    for length in np.unique(count[exact]):
        rows = exact & (count == length)
        one_sided = _chance_of_at_most(int(length))[minority[rows]]
        p_value[rows] = np.minimum(2 * one_sided, 1)
    return p_value


@cache
def _chance_of_at_most(count: int) -> Array:
    """The distribution of the number of falling pairs among `count` values in random order."""
    chance = np.ones(1)
    for size in range(2, count + 1):
        chance = np.convolve(chance, np.full(size, 1 / size))[: _EXACT_UP_TO**2]
    return np.cumsum(chance)
