"""The days inside the periods of a year, so that a mean does not act as free storage."""

from __future__ import annotations

import numpy as np

from ..flows.records import PERIODS, Flows, period_days, period_means, period_number, period_start
from ..support.arrays import Array, Indices

PART_LENGTHS = np.array([0.3, 0.5, 0.2])
"""The shares of a period that are high, middling and low. With these, the mean shortage at the
Delaware gauges is that of their days."""


def days_of_periods(flows: Flows, step: str) -> tuple[Indices, Array]:
    """From daily flows: the years, and the m³/s by [year, period, day, station], or NaN."""
    years, means, _ = period_means(flows, step, 0)
    lengths = period_days(years, step, flows.simulated)
    number = period_number(flows.day, step)
    by_day = np.full((lengths.size, int(lengths.max()), means.shape[2]), np.nan)
    day = np.minimum((flows.day - period_start(number, step)).astype(int), by_day.shape[1] - 1)
    by_day[number - years[0] * lengths.shape[1], day, flows.station] = flows.flow
    return years, by_day.reshape(*lengths.shape, *by_day.shape[1:])


def lowest_of_periods(flows: Flows, step: str, years: Indices) -> Array:
    """The least of each period's flows by [year, period, station], or NaN."""
    lowest = np.full((len(years) * PERIODS[step], len(flows.stations)), np.nan)
    period = period_number(flows.day, step) - years[0] * PERIODS[step]
    starts = np.flatnonzero(np.diff(period, prepend=-1) | np.diff(flows.station, prepend=-1))
    lowest[period[starts], flows.station[starts]] = np.minimum.reduceat(flows.flow, starts)
    return lowest.reshape(len(years), PERIODS[step], -1)


def parts_of_periods(flow: Array, low_share: Array, days: Array) -> tuple[Array, Array]:
    """Splits each period into a high, a middling and a low part, which keep its volume.

    `flow` has the means by [year, period, ...], `low_share` the lowest day's share of each, and
    `days` the lengths by [year, period]. The flows and lengths gain a third axis, for the part.

    >>> flow, days = parts_of_periods(np.array([[4.0]]), np.array([[0.25]]), np.array([[10.0]]))
    >>> flow.round(2).tolist(), days.tolist()
    ([[[9.33, 2.0, 1.0]]], [[[3.0, 5.0, 2.0]]])
    """
    middling = np.sqrt(low_share)
    high = (1 - PART_LENGTHS[1] * middling - PART_LENGTHS[2] * low_share) / PART_LENGTHS[0]
    shares = np.stack([high, middling, low_share], axis=2)
    return flow[:, :, None] * shares, days[..., None] * PART_LENGTHS
