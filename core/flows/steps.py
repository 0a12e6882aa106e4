"""Flows of different steps in one table: readings within a day, and months among days."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..support.arrays import Array, Indices, Mask, runs
from .records import Flows, month_length, period_number, period_start

_MINUTES_A_DAY = 1440
_LEAST_MONTHS = 3
_LEAST_MONTHS_BESIDE_DAYS = 12
"""A daily gauge may be read once a month through a winter, but not through a year."""

_LEAST_SHARE = 0.8


def day_means(day: Indices, minute: Indices, flow: Array) -> Array:
    """The mean of each `day`, counted from 0, in which a reading counts for its time.

    A reading stands for half the time to each of its neighbours. The hours before the first and
    after the last count for no more than the day's longest interval, so even readings weigh alike.

    >>> day_means(np.zeros(3, int), np.array([0, 720, 1080]), np.array([1.0, 1, 5])).tolist()
    [2.0]
    """
    key = day.astype(np.int64) * 2 * _MINUTES_A_DAY + minute
    if (np.diff(key) < 0).any():
        order = np.argsort(key, kind="stable")
        day, minute, flow = day[order], minute[order], flow[order]
    firsts = np.flatnonzero(np.diff(day, prepend=-1))
    lasts = np.append(firsts[1:], len(day)) - 1
    after = np.diff(minute, append=0).astype(float)
    after[lasts] = 0
    rest = np.maximum(_MINUTES_A_DAY - (minute[lasts] - minute[firsts]), 0)
    longest = np.maximum.reduceat(after, firsts)
    after[lasts] = np.minimum(rest, longest)
    before = np.roll(after, 1)
    before[firsts] = after[lasts]
    weight = np.where(longest[day] > 0, before + after, 1.0)
    return np.asarray(np.bincount(day, weight * flow) / np.bincount(day, weight))


def monthly_rows(flows: Flows) -> Mask:
    """The rows of a daily table that are months: alone in their month, on a fixed day of it."""
    monthly = np.zeros(len(flows.day), bool)
    if flows.step != "day" or len(monthly) < _LEAST_MONTHS:
        return monthly
    gap = np.diff(flows.day).astype(int)
    new_station = np.diff(flows.station) != 0
    far_on = np.append(new_station | (gap >= 27), True)
    rows = np.flatnonzero(far_on & np.append(True, far_on[:-1]))
    station, day = flows.station[rows], flows.day[rows]
    month = period_number(day, "month")
    of_month = (day - day.astype("M8[M]")).astype(int)
    slack = np.where(of_month[1:] >= 27, 3, np.where(abs(of_month[1:] - 14) <= 1, 2, 0))
    joined = (np.diff(rows) == 1) & (np.diff(station) == 0) & (np.diff(month) > 0)
    joined &= abs(np.diff(of_month)) <= slack
    run = np.cumsum(np.append(True, ~joined))[: len(rows)]
    length = np.bincount(run)[run]
    is_whole_record = length == np.bincount(flows.station)[station]
    in_sequence = np.bincount(run[1:], joined & (np.diff(month) == 1), len(rows) + 1)[run] + 1
    monthly[rows] = in_sequence >= np.where(
        is_whole_record, _LEAST_MONTHS, _LEAST_MONTHS_BESIDE_DAYS
    )
    # The last month before the days start has a near neighbour, and is still alone in its month.
    edge = np.flatnonzero(monthly[:-2] & ~monthly[1:-1] & ~new_station[:-1] & (gap[:-1] <= 31)) + 1
    months = [period_number(flows.day[edge + shift], "month") for shift in (-1, 0, 1)]
    monthly[edge] = (np.diff(months, axis=0) > 0).all(axis=0)
    return monthly


def monthly_stations(flows: Flows, monthly: Mask) -> Mask:
    """The stations whose `monthly` rows cover more time than their days."""
    return np.bincount(flows.station, np.where(monthly, 30, -1), len(flows.stations)) > 0


def spread_over_days(flows: Flows, monthly: Mask) -> Flows:
    """Daily flows in which each of the `monthly` rows holds for every day of its month."""
    first = flows.day.copy()
    first[monthly] = first[monthly].astype("M8[M]")
    length = np.ones(len(first), np.intp)
    length[monthly] = month_length(first[monthly])
    row, days = runs(first.astype(np.intp), length)
    return replace(
        flows, station=flows.station[row], day=days.astype("M8[D]"), flow=flows.flow[row]
    )


def as_months(flows: Flows, monthly: Mask) -> Flows:
    """Monthly means of a daily table. A month needs a `monthly` row, or most of its days."""
    month = period_number(flows.day, "month")
    starts = np.flatnonzero(np.diff(month, prepend=-1) | np.diff(flows.station, prepend=-1))
    count, day = np.diff(starts, append=len(month)), period_start(month[starts], "month")
    means = np.add.reduceat(flows.flow, starts) / count
    months = replace(flows, station=flows.station[starts], day=day, flow=means, step="month")
    return months.where(monthly[starts] | (count >= _LEAST_SHARE * month_length(day)))
