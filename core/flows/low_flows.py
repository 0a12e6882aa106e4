"""Seven-day minima, their frequency, and the baseflow index."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, special

from ..support.arrays import Array, Indices, Mask
from .timeline import Timeline, bridged

_LONGEST_BRIDGE = 3
"""A gap of this many days cannot hide a week's low flow."""

_MOST_MISSING_DAYS = 18
_BLOCK_DAYS = 5
_TURNING_FACTOR = 0.9


def whole_years(known: Mask, timeline: Timeline, year_start: int) -> Indices:
    """The first step and the stop of each year that has no gap to speak of, as rows."""
    year = (timeline.month_number - (year_start - 1)) // 12
    starts = np.flatnonzero(np.diff(year, prepend=year[0] - 1))
    covered = known
    if timeline.is_daily:
        covered = np.isfinite(bridged(np.where(known, 0.0, np.nan), _LONGEST_BRIDGE))
    first_month = (year[starts] * 12 + year_start - 1 - 1970 * 12).astype("M8[M]")
    length = (
        (first_month + np.timedelta64(12, "M")).astype("M8[D]") - first_month.astype("M8[D]")
    ).astype(float)
    is_whole = np.add.reduceat(covered * timeline.days, starts) == length
    is_whole &= np.add.reduceat(known * timeline.days, starts) >= length - _MOST_MISSING_DAYS
    return np.column_stack([starts, np.append(starts[1:], len(year))])[is_whole]


def annual_minima(flow: Array, years: Indices) -> Array:
    """The least mean of seven days, by [series, year]. A week counts in its middle day's year."""
    if np.isnan(flow).any():
        flow = np.array([bridged(series, _LONGEST_BRIDGE) for series in flow])
    # A running sum would leave rounding errors where the river is dry.
    weekly = ndimage.convolve1d(flow, np.full(7, 1 / 7), axis=1, mode="constant", cval=np.nan)
    minima = [np.fmin.reduce(weekly[:, start:stop], axis=1) for start, stop in years]
    return np.reshape(minima, (len(years), len(flow))).T


def low_flow_quantile(minima: Array, chance: float) -> Array:
    """The flow that a year's minimum falls below with this chance, for each row of minima.

    The logarithms follow Pearson's type III, by their moments. Years that run dry enter by
    conditional probability.
    """
    flowing = minima > 0
    count = np.maximum(flowing.sum(axis=1), 3)
    logs = np.log(np.where(flowing, minima, 1.0))
    mean = logs.sum(axis=1) / count
    anomaly = (logs - mean[:, None]) * flowing
    spread = np.sqrt((anomaly**2).sum(axis=1) / (count - 1))
    skew = count * (anomaly**3).sum(axis=1) / ((count - 1) * (count - 2) * (spread**3 + 1e-30))
    dry_share = 1 - flowing.mean(axis=1)
    conditional = np.clip((chance - dry_share) / np.maximum(1 - dry_share, 1e-9), 1e-12, 1)
    flow = np.exp(mean + spread * _pearson_factor(conditional, skew))
    return np.where(dry_share >= chance - 1e-12, 0.0, flow)


def baseflow_index(series: Array) -> float:
    """The Institute of Hydrology's index of one daily series; NaN without two turning points."""
    series = bridged(series, _LONGEST_BRIDGE)
    blocks = series[: len(series) // _BLOCK_DAYS * _BLOCK_DAYS].reshape(-1, _BLOCK_DAYS)
    lowest_days = blocks.argmin(axis=1) + _BLOCK_DAYS * np.arange(len(blocks))
    minima = series[lowest_days]  # NaN for a block with a gap, which turns nowhere.
    lowered = _TURNING_FACTOR * minima[1:-1]
    turning_days = lowest_days[1:-1][(lowered <= minima[:-2]) & (lowered <= minima[2:])]
    if len(turning_days) < 2:
        return np.nan
    days = np.arange(turning_days[0], turning_days[-1] + 1)
    flow = series[days]
    baseflow = np.minimum(np.interp(days, turning_days, series[turning_days]), flow)
    # A stretch between turning points that holds a gap sums to NaN, and is left out.
    starts = turning_days[:-1] - turning_days[0]
    total = np.nansum(np.add.reduceat(flow, starts))
    return float(np.nansum(np.add.reduceat(baseflow, starts)) / total) if total > 0 else np.nan


def _pearson_factor(chance: Array, skew: Array) -> Array:
    """The quantile of a Pearson type III distribution with mean 0 and variance 1."""
    skew = np.where(np.abs(skew) < 1e-4, 1e-4, skew)
    shape = 4 / skew**2
    gamma = special.gammaincinv(shape, np.where(skew > 0, chance, 1 - chance))
    return np.asarray((gamma - shape) * skew / 2)
