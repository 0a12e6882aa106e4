"""A record as a table of its years."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices
from .low_flows import whole_years
from .records import Days, period_days, period_number
from .timeline import bridged, checked_record

_LEAST_OF_A_PART_YEAR = 0.9


@dataclass(frozen=True, eq=False)
class YearTable:
    """Flows, and each step's days and calendar month from 0, by [year, step].

    A year that is shorter than the longest ends in steps of no days. `left_over` is the years of
    record that gaps kept out.
    """

    flow: Array
    days: Array
    month: Indices
    left_over: float


def in_years(series: Array, dates: Days, simulated: bool) -> YearTable:
    """One station's whole years, from its first whole month, and the part years at its ends."""
    timeline, (flow,) = checked_record(series, dates)
    known, days = np.isfinite(flow), timeline.days
    if simulated:
        usual = period_days(np.array([1]), timeline.step, simulated=True)[0]
        days = usual[period_number(timeline.dates, timeline.step) % len(usual)]
    month_starts = np.flatnonzero(known & (timeline.dates == timeline.dates.astype("M8[M]")))
    first_month = timeline.month[month_starts[0]] + 1 if len(month_starts) else 1
    years = whole_years(known, timeline, first_month)
    if len(years):
        stop, year = np.flatnonzero(known)[-1] + 1, (timeline.month_number - first_month + 1) // 12
        start = np.searchsorted(year, year[stop - 1])
        if start >= years[-1, 1] and known[start:stop].mean() >= _LEAST_OF_A_PART_YEAR:
            years = np.vstack([years, [start, stop]])
        first = int(known.argmax())
        if first < years[0, 0] == month_starts[0]:
            years = np.vstack([[first, years[0, 0]], years])
    table = np.zeros((3, len(years), np.diff(years).max(initial=0)))
    rows = np.array([np.nan_to_num(bridged(flow, len(flow))), days, timeline.month])
    for number, (start, stop) in enumerate(years):
        table[:, number, : stop - start] = rows[:, start:stop]
    left_over = float(days[known].sum() - table[1].sum())
    return YearTable(table[0], table[1], table[2].astype(np.intp), max(left_over, 0) / 365)
