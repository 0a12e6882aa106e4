"""Seven-day minima, their frequency, and the baseflow index."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..support.arrays import Array, Indices, Mask
from ..support.ranks import known_medians
from .timeline import Timeline, bridged, runs_of

_LONGEST_BRIDGE = 3
"""A gap of this many days cannot hide a week's low flow."""

_MOST_MISSING_DAYS = 18
_MOST_WEEKS_LACKING = 31 + 6
"""Of a year's weeks, one around each day: those that touch a gap of a month."""

_BLOCK_DAYS = 5
_TURNING_FACTOR = 0.9


def whole_years(known: Mask, timeline: Timeline, year_start: int) -> Indices:
    """The first step and the stop of each year that has no gap to speak of, as rows."""
    starts = _year_starts(timeline, year_start)
    year = (timeline.month_number[starts] - (year_start - 1)) // 12
    covered = known
    if timeline.is_daily and not known.all():
        covered = np.isfinite(_bridged_rows(np.where(known, 0.0, np.nan)[None])[0])
    first_month = (year * 12 + year_start - 1 - 1970 * 12).astype("M8[M]")
    length = (
        (first_month + np.timedelta64(12, "M")).astype("M8[D]") - first_month.astype("M8[D]")
    ).astype(float)
    is_whole = np.add.reduceat(covered * timeline.days, starts) == length
    is_whole &= np.add.reduceat(known * timeline.days, starts) >= length - _MOST_MISSING_DAYS
    return np.column_stack([starts, np.append(starts[1:], len(known))])[is_whole]


def _year_starts(timeline: Timeline, year_start: int) -> Indices:
    months = timeline.month_starts
    return months[(timeline.month[months] == year_start - 1) | (months == 0)]


def minima_despite_gaps(
    by_month: Array, known: Mask, timeline: Timeline, year_start: int, whole: Indices
) -> Array:
    """By [series, year], the seven-day minima of the years within a record that are not `whole`.

    A minimum is NaN if the year's gaps may well hide a lower one: if it lacks over a month, and
    the months that it lacks are usually drier than its driest measured week.
    """
    starts = _year_starts(timeline, year_start)
    years = np.column_stack([starts, np.append(starts[1:], len(known))])
    first, last = np.flatnonzero(known)[[0, -1]]
    is_within = (years[:, 0] >= first) & (years[:, 1] <= last + 1) & (np.diff(years)[:, 0] >= 365)
    years = years[is_within & ~np.isin(starts, whole[:, 0])]
    if not len(years):
        return np.empty((len(by_month), 0))
    minima, months = annual_minima(by_month, timeline, years), timeline.month[timeline.month_starts]
    usual = known_medians(np.where(months == np.arange(12)[:, None], by_month[:, None], np.nan))
    usual[np.isnan(usual)] = 0
    is_lacking = np.isnan(_weekly_sums(_bridged_rows(np.where(known, 0.0, np.nan)[None]))[0])
    for own, (start, stop) in zip(minima.T, years):
        lacking = timeline.month[start:stop][is_lacking[start:stop]]
        if len(lacking) > _MOST_WEEKS_LACKING:
            own[own > usual[:, np.unique(lacking)].min(axis=1)] = np.nan
    return minima


def monthly_minima(flow: Array, timeline: Timeline) -> Array:
    """The least mean of seven days, by [series, month]. A week counts in its middle day's month."""
    return np.fmin.reduceat(_weekly_sums(_bridged_rows(flow)), timeline.month_starts, axis=1) / 7


def annual_minima(by_month: Array, timeline: Timeline, years: Indices) -> Array:
    """By [series, year], from the `monthly_minima` and each year's first step and stop."""
    months = np.searchsorted(timeline.month_starts, years[:, :1]) + np.arange(12)
    return np.asarray(np.fmin.reduce(by_month[:, months], axis=2))


def _weekly_sums(flow: Array) -> Array:
    """Of the week around each day."""
    # A running sum would leave rounding errors where the river is dry.
    two_days = flow[:, :-1] + flow[:, 1:]
    sums = np.empty(flow.shape)
    sums[:, :3] = sums[:, -3:] = np.nan
    whole_weeks = np.add(two_days[:, :-5], two_days[:, 2:-3], out=sums[:, 3:-3])
    whole_weeks += two_days[:, 4:-1]
    whole_weeks += flow[:, 6:]
    return sums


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


def baseflow_indices(flow: Array) -> Array:
    """The Institute of Hydrology's index of each daily series; NaN without two turning points."""
    flow = _bridged_rows(flow)
    # The series are laid end to end, so that one line goes through all their turning points.
    series, days = _turning_points(flow)
    if not len(days):
        return np.full(len(flow), np.nan)
    end_to_end = flow.ravel()
    baseflow = np.interp(np.arange(flow.size, dtype=float), days, end_to_end[days])
    np.minimum(baseflow, end_to_end, out=baseflow)
    # A series' last turning day belongs to the stretch before it, and none follows.
    is_last = np.append(series[1:] != series[:-1], True)
    if not np.isnan(end_to_end).any():  # Without gaps, one stretch for each series is quicker.
        ends = is_last | np.roll(is_last, 1)
        series, days, is_last = series[ends], days[ends], is_last[ends]
    base, total = (np.add.reduceat(x, days + is_last) for x in (baseflow, end_to_end))
    counts = ~is_last & np.isfinite(total)  # A stretch that holds a gap is left out.
    base, total = (np.bincount(series[counts], x[counts], len(flow)) for x in (base, total))
    return base / np.where(total > 0, total, np.nan)


def _turning_points(flow: Array) -> tuple[Indices, Indices]:
    """The series of each turning point, and its day among all the series end to end."""
    whole = flow.shape[1] // _BLOCK_DAYS * _BLOCK_DAYS
    days_of_blocks = [flow[:, day:whole:_BLOCK_DAYS] for day in range(_BLOCK_DAYS)]
    minima, lowest_day = days_of_blocks[0].copy(), np.zeros(days_of_blocks[0].shape, np.int8)
    for day, values in enumerate(days_of_blocks[1:], 1):
        np.maximum(lowest_day, (values < minima) * np.int8(day), out=lowest_day)
        np.minimum(minima, values, out=minima)  # NaN for a block with a gap, which turns nowhere.
    lowered = _TURNING_FACTOR * minima[:, 1:-1]
    turns = np.zeros(minima.shape, dtype=bool)
    turns[:, 1:-1] = (lowered <= minima[:, :-2]) & (lowered <= minima[:, 2:])
    blocks = np.flatnonzero(turns)
    series = blocks // max(turns.shape[1], 1)
    left_over = series * (flow.shape[1] - whole)
    return series, blocks * _BLOCK_DAYS + left_over + lowest_day.take(blocks)


def _bridged_rows(flow: Array) -> Array:
    gaps = np.isnan(flow)
    if not gaps.any() or all((np.diff(runs_of(own)) > _LONGEST_BRIDGE).all() for own in gaps):
        return flow
    return np.array([bridged(series, _LONGEST_BRIDGE) for series in flow])


def _pearson_factor(chance: Array, skew: Array) -> Array:
    """The quantile of a Pearson type III distribution with mean 0 and variance 1."""
    skew = np.where(np.abs(skew) < 1e-4, 1e-4, skew)
    shape = 4 / skew**2
    gamma = special.gammaincinv(shape, np.where(skew > 0, chance, 1 - chance))
    return np.asarray((gamma - shape) * skew / 2)
