"""The statistics of a record by [year, period, station], in which NaN is a gap."""

from __future__ import annotations

import numpy as np

from ..flows.records import period_days
from ..support.arrays import Array, Mask

LEAST_YEARS = 5


def long_enough(flow: Array) -> Mask:
    """The stations with `LEAST_YEARS` values in half of the periods, and two in most."""
    counts = np.isfinite(flow).sum(axis=0)
    return (np.median(counts, axis=0) >= LEAST_YEARS) & ((counts >= 2).mean(axis=0) >= 0.75)


def moments(flow: Array) -> tuple[Array, Array]:
    """Means and standard deviations. A period with under two values takes its neighbours'."""
    count, periods = np.isfinite(flow).sum(axis=0), np.arange(flow.shape[1])
    mean = np.nansum(flow, axis=0) / np.maximum(count, 1)
    spread = np.sqrt(np.nansum((flow - mean) ** 2, axis=0) / np.maximum(count - 1, 1))
    spread[spread <= 1e-12 * mean] = 0
    for station in np.flatnonzero((count < 2).any(axis=0)):
        known = count[:, station] >= 2
        for values in (mean, spread):
            values[:, station] = np.interp(
                periods, periods[known], values[known, station], period=len(periods)
            )
    return mean, spread


def standardised(flow: Array) -> Array:
    """The paper's eq. 1; NaN in a period that never varies."""
    mean, spread = moments(flow)
    return (flow - mean) / np.where(spread > 0, spread, np.nan)


def cross_correlation(scores: Array) -> tuple[Array, Array]:
    """Of the columns of [..., sample, column] where both have a value, and the number of pairs."""
    known, values = np.isfinite(scores).astype(float), np.nan_to_num(scores)
    turned = values.swapaxes(-1, -2)
    count, sums, squares = (x @ known for x in (known.swapaxes(-1, -2), turned, turned**2))
    centred = [sums, sums.swapaxes(-1, -2), squares, squares.swapaxes(-1, -2)]
    return _pearson(count, *centred, turned @ values), count


def lag_correlation(scores: Array, lag: int) -> tuple[Array, Array]:
    """Of each period with the one `lag` before, by [period, station], and the number of pairs."""
    series = scores.reshape(-1, scores.shape[2])
    before = np.vstack([np.full((lag, series.shape[1]), np.nan), series])[: len(series)].reshape(
        scores.shape
    )
    both = np.isfinite(scores + before)
    now, before, count = np.where(both, scores, 0), np.where(both, before, 0), both.sum(axis=0)
    return _pearson(
        count, *(x.sum(axis=0) for x in (now, before, now**2, before**2, now * before))
    ), count


def identical_pairs(flow: Array) -> list[tuple[int, int]]:
    """Each station whose flows are those of an earlier one, after that one."""
    first: dict[bytes, int] = {}
    twins = [
        first.setdefault(np.nan_to_num(own, nan=-1).tobytes(), n) for n, own in enumerate(flow.T)
    ]
    return [(twin, station) for station, twin in enumerate(twins) if twin != station]


def period_weights(periods: int) -> Array:
    """Each period's share of a year of 365 days."""
    return period_days(np.array([1]), step_name(periods))[0] / 365


def step_name(periods: int) -> str:
    return "month" if periods == 12 else "ten-day"


def _pearson(count: Array, *sums: Array) -> Array:
    """From the sums of x, y, x², y² and xy. Zero where it cannot be told."""
    x, y, xx, yy, xy = sums
    first, second = count * xx - x * x, count * yy - y * y
    known = (count >= 3) & (first > 1e-9) & (second > 1e-9)
    return np.clip((count * xy - x * y) / np.sqrt(np.where(known, first * second, np.inf)), -1, 1)
