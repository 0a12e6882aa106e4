"""Weather as it comes, with steps within the day and gaps, made into whole days."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..flows.records import Days
from ..flows.timeline import ONE_DAY
from ..support.arrays import Array

_LEAST_OF_A_DAY = 0.9
_AT_ONE_TIME = 0.95


def by_day(stamps: NDArray[Any], values: Array, *, are_totals: bool) -> tuple[Days, Array, str]:
    """Every day, its values by [day, column] or NaN, and what was done in words.

    Values of one moment are averaged. Within a day, totals are added and other values averaged.
    """
    stamps, values, _ = _means(stamps, values)
    days, means, count = _means(stamps.astype("M8[D]"), values)
    steps, done = int(np.median(np.unique(stamps.astype("M8[D]"), return_counts=True)[1])), ""
    if steps > 1:
        done = f"its {steps} steps a day are {'added up' if are_totals else 'averaged'}"
        if are_totals and (reset := _time_of_reset(stamps, values)) is not None:
            rise = np.diff(np.abs(values), axis=0, prepend=np.nan)
            is_reset = (stamps - stamps.astype("M8[D]") == reset)[:, None]
            _, means, count = _means(
                stamps.astype("M8[D]"), np.where(is_reset, np.abs(values), rise.clip(0))
            )
            done = f"its {steps} steps a day are running totals, which are taken apart"
        means = np.where(
            count >= _LEAST_OF_A_DAY * steps, means * (steps if are_totals else 1), np.nan
        )
    every_day = np.arange(days[0], days[-1] + ONE_DAY)
    table = np.full((len(every_day), values.shape[1]), np.nan)
    table[(days - days[0]).astype(int)] = means
    return every_day, table, done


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


def _time_of_reset(stamps: NDArray[Any], values: Array) -> Any:
    """Totals since midnight, as ERA5-Land's, fall at only one time of the day; else None."""
    size = np.nansum(np.abs(values), axis=1)
    falls = np.diff(size) < -1e-3 * np.nanmean(size) - 1e-3 * size[:-1]
    times, counts = np.unique((stamps - stamps.astype("M8[D]"))[1:][falls], return_counts=True)
    return times[counts.argmax()] if counts.max(initial=0) > _AT_ONE_TIME * falls.sum() else None


def filled_from_nearest(values: Array, centres: Array, distance: Array) -> tuple[Array, Array]:
    """Gaps by [day, place] take the value of the nearest place that has one on that day.

    `distance` is how far each place lies from the source of its own values, in the unit of the
    centres. Its mean over the days, with the borrowed ones, is returned too.
    """
    known, filled, mean_distance = np.isfinite(values), values.copy(), distance.copy()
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


def seem_swapped(precipitation: Array, temperature: Array) -> bool:
    """Temperature changes slowly from day to day, and precipitation does not."""

    def jumpiness(values: Array) -> float:
        return float(
            np.nanmean(np.diff(values, axis=0) ** 2) / (np.nanvar(values, axis=0).mean() + 1e-30)
        )

    return jumpiness(temperature) > 3 * jumpiness(precipitation) > 0
