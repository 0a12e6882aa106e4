"""The values of a NetCDF time axis as dates, in the calendars of the CF conventions."""

from __future__ import annotations

import re

import numpy as np

from ....core.support import Array

_UNITS = re.compile(
    r"(?P<unit>[a-zµ_]+)(?:\s+(?:since|after|from|ref)\s+|\s*@\s*)"
    r"(?:(?P<packed>\d{8})|(?P<year>\d{1,4})(?:[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?)?)"
    r"(?:(?:\s+|[t_])(?P<hour>\d\d?)(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"(?!\d)"
)
_MONTH = 365.25 / 12
_DAYS = {
    r"ns|nanosec(ond)?s?": 1e-9 / 86_400,
    r"[uµ]s|microsec(ond)?s?": 1e-6 / 86_400,
    r"ms|msecs?|millisec(ond)?s?": 1e-3 / 86_400,
    r"s|sec(ond)?s?": 1 / 86_400,
    r"min(ute)?s?": 1 / 1440,
    r"h|hrs?|hours?": 1 / 24,
    r"d|days?": 1.0,
    r"weeks?": 7.0,
    r"(calendar_)?mon(th)?s?": _MONTH,
    r"common_years?": 365.0,
    r"leap_years?": 366.0,
    r"a|yrs?|(calendar_|julian_|gregorian_|tropical_)?years?": 12 * _MONTH,
}
_GREGORIAN_REFORM = np.datetime64("1582-10-15")
_LEAP_YEAR = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_COMMON_YEAR = (31, 28, *_LEAP_YEAR[2:])
_MONTH_DAYS = {
    "noleap": _COMMON_YEAR,
    "no_leap": _COMMON_YEAR,
    "365_day": _COMMON_YEAR,
    "all_leap": _LEAP_YEAR,
    "366_day": _LEAP_YEAR,
    "360_day": (30,) * 12,
    "julian": _LEAP_YEAR + 3 * _COMMON_YEAR,
}
"""The months of each calendar, over the years after which it repeats."""


def days_in(unit: str) -> float | None:
    """The days in a unit of time, by any of its names in UDUNITS."""
    return next((days for names, days in _DAYS.items() if re.fullmatch(names, unit)), None)


def is_time_unit(time_units: str) -> bool:
    """Whether the units are like 'days since 1950-1'."""
    units = _UNITS.match(time_units.strip().lower())
    return bool(units and days_in(units["unit"]))


def time_labels(values: Array, time_units: str, calendar: str) -> list[str] | None:
    """The date of each value of a time axis; None unless the units are like 'days since 1950-1'.

    The dates are on the clock of the units, since in UTC a local midnight may be in another month.
    """
    units = _UNITS.match(time_units.strip().lower())
    unit_days = days_in(units["unit"]) if units else None
    if not units or not unit_days:
        return None
    packed = units["packed"]
    date = (packed[:4], packed[4:6], packed[6:]) if packed else units.group("year", "month", "day")
    year, month, day = int(date[0]), max(int(date[1] or 1), 1), max(int(date[2] or 1), 1)
    if month > 12:
        return None
    calendar, start = calendar.strip().lower(), np.datetime64(f"{year:04d}-{month:02d}")
    if unit_days in (_MONTH, 12 * _MONTH):
        elapsed = np.floor(values * round(unit_days / _MONTH) + 1e-6).astype(int)
        return [str(date) for date in start + elapsed.astype("m8[M]")]
    hour, minute, second = (float(x or 0) for x in units.group("hour", "minute", "second"))
    days = values * unit_days + day - 1 + (hour + minute / 60 + second / 3600) / 24 + 1e-7
    if calendar in _MONTH_DAYS:
        return _repeating_labels(year, month, days, _MONTH_DAYS[calendar])
    was_julian = calendar != "proleptic_gregorian" and start < _GREGORIAN_REFORM
    march_year = year - (month < 3)
    ahead = march_year // 100 - march_year // 400 - 2 if was_julian else 0
    moments = start.astype("M8[m]") + np.floor((days + ahead) * 1440).astype(int).astype("m8[m]")
    if was_julian and moments.max() < _GREGORIAN_REFORM:  # A climatology is often of the year 1.
        return _repeating_labels(year, month, days, _MONTH_DAYS["julian"])
    daily = len(np.unique(moments.astype("M8[D]"))) == len(moments)
    return list(np.datetime_as_string(moments, "D" if daily else "m"))


def _repeating_labels(year: int, month: int, days: Array, month_days: tuple[int, ...]) -> list[str]:
    """The dates that lie some days after the start of a month, in a calendar that repeats."""
    starts = np.cumsum((0, *month_days))
    cycle, first = divmod(12 * year + month - 1, len(month_days))
    cycles, within = np.divmod(np.floor(days).astype(int) + starts[first], starts[-1])
    months = np.searchsorted(starts, within, side="right") - 1
    elapsed = (cycle + cycles) * len(month_days) + months
    return [
        f"{count // 12:04d}-{count % 12 + 1:02d}-{day + 1:02d}"
        for count, day in zip(elapsed, within - starts[months])
    ]
