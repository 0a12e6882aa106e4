"""What CF's `cell_methods` says was done to the values in time, and the depths that follow.

Tools such as CDO add up or average the steps of a file and leave its unit as it was. Monthly sums
then still say mm/day, and monthly means of daily totals say mm.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from .calendars import days_in
from .units import DAYS_A_YEAR, DepthUnit

_ENTRY = re.compile(
    r"(?P<axes>(?:\w+\s*:\s*)+)(?P<method>\w+)(?:\s+where\s+\w+(?:\s+over\s+(?!days|years)\w+)?)?"
    r"(?:\s+(?P<span>(?:within|over)\s+(?:days|years)))?\s*(?:\((?P<comment>[^)]*)\))?"
)
_TIME = re.compile(r"\b(\w*time\w*|t|day|month|year)\b")
_INTERVAL = re.compile(r"interval\s*:\s*(\d+\.?\d*)\s*([a-z_]+)")
_SYNONYMS = {"total": "sum", "accumulation": "sum", "average": "mean", "avg": "mean"}
_NO_DEPTHS = ("max", "min", "range", "standard_deviation", "variance", "sum_of_squares")
_MONTH = DAYS_A_YEAR / 12


@dataclass(frozen=True)
class TimeMethods:
    """The methods within a step in order, the one over the years, and the source steps' days."""

    within: tuple[str, ...] = ()
    over_years: str = ""
    interval: float | None = None

    @property
    def other_statistic(self) -> str:
        """A method such as 'maximum', from which no total follows; empty if there is none."""
        return next((m for m in (*self.within, self.over_years) if m.startswith(_NO_DEPTHS)), "")


def time_methods(cell_methods: str) -> TimeMethods:
    within, over_years, interval = [], "", None
    for entry in _ENTRY.finditer(cell_methods.lower()):
        if not _TIME.search(entry["axes"]):
            continue
        method = _SYNONYMS.get(entry["method"], entry["method"])
        span = " ".join((entry["span"] or "").split())
        if span == "over years":
            over_years = method
            continue
        stated = _INTERVAL.search(entry["comment"] or "")
        if span == "within days" and method == "sum":
            interval = 1.0
        elif stated and interval is None and (days := days_in(stated[2])):
            # The interval is that of the values that went in, which a sum has already gathered.
            is_gathered = method == "sum" and "mean" in cell_methods[entry.end() :]
            interval = None if is_gathered else float(stated[1]) * days or None
        within.append(method)
    return TimeMethods(tuple(within), over_years, interval)


def possible_units(unit: DepthUnit, methods: TimeMethods, step_days: float) -> list[DepthUnit]:
    """What a value may stand for, the likeliest first. Few files name their source steps."""
    ordinary = [days for days in (1.0, _MONTH) if 1.5 * days < step_days]
    if unit.days is None:
        if methods.within[-1:] != ("mean",):
            return [unit]
        periods = [methods.interval] if methods.interval else ordinary
        return [*(DepthUnit(unit.mm, days) for days in periods if 1.5 * days < step_days), unit]
    if "sum" not in methods.within:
        return [unit]
    # Nobody keeps a value for each second, so rates in such a unit are of days or of hours.
    usual = [unit.days] if unit.days >= 1 / 24 else [1.0, 1 / 24]
    # Some files give the step itself as the interval, which says nothing of what was summed.
    stated = methods.interval if 1.5 * (methods.interval or 0) < step_days else None
    intervals = [stated] if stated else usual
    periods_summed = [*ordinary[1:], None] if methods.within[-1] == "mean" else [None]
    summed = [
        DepthUnit(unit.mm * interval / unit.days, period)
        for interval in intervals
        for period in periods_summed
        if 1.5 * interval < step_days
    ]
    is_daily_mean = methods.within[-1] == "mean" and unit.days == 1
    is_as_declared = methods.interval and (is_daily_mean or not stated)
    return [unit, *summed] if is_as_declared else [*summed, unit]
