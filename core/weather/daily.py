"""Weather as it comes, with steps within the day and gaps, made into whole days."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..flows.records import Days
from ..flows.timeline import ONE_DAY
from ..support.arrays import Array, Indices, Mask

_LEAST_OF_A_DAY = 0.9
_AT_ONE_TIME = 0.95
_NEARBY_DAYS = 15
_MINUTES_A_DAY = 1440
_PLACES_COMPARED = 30


def by_day(stamps: NDArray[Any], values: Array, *, are_totals: bool) -> tuple[Days, Array, str]:
    """Every day, its values by [day, column] or NaN, and what was done in words.

    Values of one moment are averaged. Within a day, totals are added and other values averaged.
    The step may change along the way. A day that lacks over a tenth of its steps has no value.
    """
    stamps, values, _ = _means(stamps.astype("M8[m]"), values)
    done = "added up" if are_totals else "averaged"
    if are_totals and (reset := time_of_reset(stamps, values)) is not None:
        stamps, values = _taken_apart(stamps, values, reset)
        done = "running totals, which are taken apart"
    days, means, count = _means(stamps.astype("M8[D]"), values)
    steps, is_covered = _steps_of_days(stamps)
    if steps.max() > 1:
        is_whole = is_covered[:, None] & (count >= _LEAST_OF_A_DAY * steps[:, None])
        sums = means * np.maximum(count, steps[:, None])
        means = np.where(is_whole, sums if are_totals else means, np.nan)
    every_day = np.arange(days[0], days[-1] + ONE_DAY)
    table = np.full((len(every_day), values.shape[1]), np.nan)
    table[(days - days[0]).astype(int)] = means
    usual = np.median(steps[steps > 1]) if steps.max() > 1 else 0
    return every_day, table, f"its {usual:.0f} steps a day are {done}" if usual else ""


def time_of_reset(stamps: NDArray[Any], values: Array) -> Any:
    """Running totals, as ERA5-Land's, fall at one time of the day and rise at others; else None."""
    size = np.nansum(np.abs(values), axis=1)
    change, noise = np.diff(size), 1e-3 * np.nanmean(size) + 1e-3 * size[:-1]
    clock = _clock(stamps)[1:]
    times, counts = np.unique(clock[change < -noise], return_counts=True)
    if counts.max(initial=0) <= _AT_ONE_TIME * counts.sum():
        return None
    reset = times[counts.argmax()]
    return reset if ((change > noise) & (clock != reset)).sum() > counts.max() / 5 else None


def _clock(stamps: NDArray[Any]) -> Indices:
    """The minutes since midnight."""
    return (stamps - stamps.astype("M8[D]")).astype("m8[m]").astype(int)


def _taken_apart(stamps: NDArray[Any], running: Array, reset: int) -> tuple[NDArray[Any], Array]:
    """What each step adds. A total that ends at midnight is the last of the day before."""
    clock, gaps = _clock(stamps), np.diff(stamps, prepend=stamps[0]).astype(int)
    rise = np.diff(running, axis=0, prepend=np.nan)
    rise[gaps > 1.5 * np.median(gaps)] = np.nan
    rise[clock == reset] = running[clock == reset]
    ends_at_midnight = reset == clock[clock > 0].min(initial=_MINUTES_A_DAY)
    return stamps - np.timedelta64(int(ends_at_midnight), "m"), rise


def _steps_of_days(stamps: NDArray[Any]) -> tuple[Array, Mask]:
    """For each day with stamps, how many it should have, and whether they go round the clock."""
    days, first, count = np.unique(stamps.astype("M8[D]"), return_index=True, return_counts=True)
    several = np.flatnonzero(count > 1)
    if len(several) <= len(days) / 100:  # A daily series, perhaps with a stray second reading.
        return np.ones(len(days)), np.ones(len(days), bool)
    usual = ndimage.median_filter(count[several], _NEARBY_DAYS, mode="mirror")
    steps = usual[np.searchsorted(several, np.arange(len(days))).clip(max=len(several) - 1)]
    follows = (count[1:] == 1) & (count[:-1] == 1) & (np.diff(stamps[first]) == ONE_DAY)
    is_daily = np.append(follows, False) | np.insert(follows, 0, False)
    span = (stamps[first + count - 1] - stamps[first]).astype(int)
    longest_pause = np.maximum(2.5 * span / np.maximum(count - 1, 1), _MINUTES_A_DAY / 6)
    return np.where(is_daily, 1.0, steps), is_daily | (_MINUTES_A_DAY - span <= longest_pause)


def _means(keys: NDArray[Any], values: Array) -> tuple[NDArray[Any], Array, Array]:
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    values = values[order]
    if len(distinct) == len(keys):
        return distinct, values, np.isfinite(values).astype(np.float32)
    count = np.add.reduceat(np.isfinite(values), starts, dtype=float)
    return (
        distinct,
        np.add.reduceat(np.nan_to_num(values), starts) / np.where(count, count, np.nan),
        count,
    )


def filled_from_nearest(values: Array, centres: Array, distance: Array) -> tuple[Array, Array]:
    """Gaps by [day, place] take the value of the nearest place that has one on that day.

    `distance` is how far each place lies from the source of its own values, in the unit of the
    centres. Its mean over the days, with the borrowed ones, is returned too.
    """
    known = np.isfinite(values)
    if known.all():
        return values, distance
    filled, mean_distance = values.copy(), distance.copy()
    measured, donors = known.any(axis=1), np.flatnonzero(known.any(axis=0))
    for place in np.flatnonzero(~known[measured].all(axis=0)):
        gaps = np.flatnonzero(measured & ~known[:, place])
        apart = np.hypot(*(centres[donors] - centres[place]).T) + distance[donors]
        for donor, way in zip(donors[np.argsort(apart)], np.sort(apart)):
            days, gaps = gaps[known[gaps, donor]], gaps[~known[gaps, donor]]
            filled[days, place] = values[days, donor]
            mean_distance[place] += max(way - distance[place], 0) * len(days) / measured.sum()
            if not len(gaps):
                break
    return filled, mean_distance


def filled_by_month(dates: Days, values: Array) -> Array:
    """Gaps by [day, column] take the column's mean for that calendar month, if it has one."""
    month, filled = dates.astype("M8[M]").astype(int) % 12, values.copy()
    for number in np.unique(month[np.isnan(values).any(axis=1)]):
        own = values[month == number]
        count = np.isfinite(own).sum(axis=0)
        mean = np.nansum(own, axis=0) / np.where(count, count, np.nan)
        filled[month == number] = np.where(np.isnan(own), mean, own)
    return filled


def monthly_means(values: Array, month: Indices) -> Array:
    """By [calendar month, column], of values by [day, column] that cover a year."""
    return np.array([values[month == number].mean(axis=0) for number in range(12)])


def seem_swapped(precipitation: Array, temperature: Array) -> bool:
    """Temperature changes slowly from day to day, and precipitation does not."""

    def jumpiness(values: Array) -> float:
        some = values[:, :: values.shape[1] // _PLACES_COMPARED + 1]
        jumps = np.nanmean(np.diff(some, axis=0) ** 2, axis=0).mean()
        return float(jumps / (np.nanvar(some, axis=0).mean() + 1e-30))

    return jumpiness(temperature) > 3 * jumpiness(precipitation) > 0
