"""The values of a NetCDF time axis as dates, in the calendars of the CF conventions."""

from __future__ import annotations

import re

import numpy as np

from ....core.support import Array

_UNITS = re.compile(
    r"(second|minute|hour|day|month|year)s? since "
    r"(\d{1,4})-(\d\d?)(?:-(\d\d?))?(?:[ T](\d\d?):(\d\d?))?",
    re.I,
)
_PER_DAY = {"second": 86_400, "minute": 1440, "hour": 24, "day": 1}
_MONTH_DAYS = {
    "noleap": (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
    "365_day": (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
    "all_leap": (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
    "366_day": (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
    "360_day": (30,) * 12,
}


def time_labels(values: Array, time_units: str, calendar: str) -> list[str] | None:
    """The date of each value of a time axis; None unless the units are like 'days since 1950-1'."""
    units = _UNITS.match(time_units.strip())
    if not units:
        return None
    calendar = calendar.lower() or "standard"
    unit, (year, month, day, hour, minute) = (
        units[1].lower(),
        (int(x or 0) for x in units.groups()[1:]),
    )
    start = np.datetime64(f"{year:04d}-{month:02d}")
    if unit in ("month", "year"):
        elapsed = np.floor(values * (12 if unit == "year" else 1) + 1e-6).astype(int)
        return [str(date) for date in start + elapsed.astype("m8[M]")]
    days = values / _PER_DAY[unit] + max(day - 1, 0) + (hour + minute / 60) / 24 + 1e-7
    if calendar in _MONTH_DAYS:
        ends = np.cumsum((0, *_MONTH_DAYS[calendar]))
        years, within = np.divmod(np.floor(days).astype(int) + ends[month - 1], ends[-1])
        months = (within[:, None] >= ends).sum(axis=1)
        return [
            f"{year + y:04d}-{m:02d}-{d - ends[m - 1] + 1:02d}"
            for y, m, d in zip(years, months, within)
        ]
    if calendar != "proleptic_gregorian" and year < 1582:
        days += year // 100 - year // 400 - 2  # The standard calendar was Julian then.
    moments = start.astype("M8[m]") + np.floor(days * 1440).astype(int).astype("m8[m]")
    daily = len(np.unique(moments.astype("M8[D]"))) == len(moments)
    return list(np.datetime_as_string(moments, "D" if daily else "m"))
