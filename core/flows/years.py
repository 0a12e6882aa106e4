"""A record as a table of its years, in which no gap hides what was measured around it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import Array, Indices
from .records import Days, Flows, period_days, period_number
from .timeline import Timeline, bridged, checked_record, placed_in_time

_SHORT_GAP = {"day": 31, "ten-day": 3, "month": 1}
"""The steps of a month, across which a river is taken to stay as it was at the two ends."""

LEAST_DAYS_OF_A_YEAR = 334
"""A year that lacks no more than a month counts as whole."""


@dataclass(frozen=True, eq=False)
class YearTable:
    """Flows, and each step's days and calendar month from 0, by [year, step].

    A year that is shorter than the longest ends in steps of no days. `whole_years` counts those
    that are no part year and have no long gap. `assumed_days` are the days of the long gaps.
    """

    flow: Array
    days: Array
    month: Indices
    whole_years: int
    assumed_days: float


def across_short_gaps(series: Array, step: str) -> Array:
    """One series, with straight lines across its gaps of up to a month."""
    return bridged(series, _SHORT_GAP[step])


def without_short_gaps(flows: Flows) -> Flows:
    """The flows, with rows added on straight lines across the gaps of up to a month."""
    if not len(flows.flow):
        return flows
    timeline, place = placed_in_time(flows.day, flows.step)
    if not ((np.diff(place) > 1) & (np.diff(flows.station) == 0)).any():
        return flows
    stations, days, values = [], [], []
    for rows in np.split(np.arange(len(place)), np.flatnonzero(np.diff(flows.station)) + 1):
        first = place[rows[0]]
        series = np.full(place[rows[-1]] - first + 1, np.nan)
        series[place[rows] - first] = flows.flow[rows]
        series = across_short_gaps(series, flows.step)
        known = np.flatnonzero(np.isfinite(series))
        stations.append(np.full(len(known), flows.station[rows[0]]))
        days.append(timeline.dates[first + known])
        values.append(series[known])
    station, day, flow = map(np.concatenate, (stations, days, values))
    return replace(flows, station=station, day=day, flow=flow)


def with_usual_months(series: Array, timeline: Timeline) -> Array:
    """One series, whose gaps have the mean of their calendar month; NaN if it was never known."""
    known = np.isfinite(series)
    totals, counts = (np.bincount(timeline.month[known], x, 12) for x in (series[known], None))
    return np.where(known, series, (totals / np.where(counts, counts, np.nan))[timeline.month])


def in_years(series: Array, dates: Days, simulated: bool) -> YearTable:
    """Every year in which one station has a flow. The years start with its first whole month.

    A short gap is bridged, and a long one has the mean flow of its calendar months. The table has
    no rows if some month of the year was never measured.
    """
    timeline, (flow,) = checked_record(series, dates)
    flow, days = across_short_gaps(flow, timeline.step), timeline.days
    known = np.isfinite(flow)
    if len(np.unique(timeline.month[known])) < 12:
        return YearTable(np.empty((0, 0)), np.empty((0, 0)), np.empty((0, 0), np.intp), 0, 0.0)
    if simulated:
        usual = period_days(np.array([1]), timeline.step, simulated=True)[0]
        days = usual[period_number(timeline.dates, timeline.step) % len(usual)]
    first, last = np.flatnonzero(known)[[0, -1]]
    starts_within_month = timeline.dates[first] != timeline.dates[first].astype("M8[M]")
    first_month = timeline.month_number[first] + starts_within_month
    year = (timeline.month_number[first : last + 1] - first_month) // 12
    starts = first + np.flatnonzero(np.diff(year, prepend=-2))
    known_days = np.add.reduceat(known * days, starts)
    years = np.column_stack([starts, np.append(starts[1:], last + 1)])[known_days > 0]
    table = np.zeros((3, len(years), np.diff(years).max()))
    rows = np.array([with_usual_months(flow, timeline), days, timeline.month])
    for number, (start, stop) in enumerate(years):
        table[:, number, : stop - start] = rows[:, start:stop]
    return YearTable(
        table[0],
        table[1],
        table[2].astype(np.intp),
        whole_years=int((known_days >= LEAST_DAYS_OF_A_YEAR).sum()),
        assumed_days=float(table[1].sum() - known_days.sum()),
    )
