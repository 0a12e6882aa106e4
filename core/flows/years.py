"""A record as a table of its whole years."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array
from .low_flows import whole_years
from .records import Days, period_days, period_number
from .timeline import bridged, checked_record


def in_whole_years(series: Array, dates: Days, simulated: bool) -> tuple[Array, Array, float]:
    """One station's flows and days by [year, step], and the years of record that are left over.

    The years start with the record's first whole month. A year that is shorter than the longest
    ends in a step of no days.
    """
    timeline, (flow,) = checked_record(series, dates)
    known, days = np.isfinite(flow), timeline.days
    if simulated:
        usual = period_days(np.array([1]), timeline.step, simulated=True)[0]
        days = usual[period_number(timeline.dates, timeline.step) % len(usual)]
    month_starts = np.flatnonzero(known & (timeline.dates == timeline.dates.astype("M8[M]")))
    first_month = timeline.month[month_starts[0]] + 1 if len(month_starts) else 1
    years = whole_years(known, timeline, first_month)
    table = np.zeros((2, len(years), np.diff(years).max(initial=0)))
    both = np.array([bridged(flow, len(flow)), days])
    for year, (start, stop) in enumerate(years):
        table[:, year, : stop - start] = both[:, start:stop]
    return table[0], table[1], max(float(days[known].sum() - table[1].sum()), 0) / 365
