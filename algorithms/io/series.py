"""The dates of a raster's bands."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from ...core.flows import Days
from ...core.support import Array, Indices
from .log import Log
from .rasters import Raster

_DATE = re.compile(r"(?<!\d)([12]\d{3})(?:[-/._]?(\d\d)(?:[-/._]?(\d\d))?)?(?!\d)")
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


def band_labels(raster: Raster) -> list[str]:
    """Each band's date from a NetCDF time axis, or else its description."""
    bands = [raster.file.GetRasterBand(index + 1) for index in range(raster.bands)]
    facts = raster.file.GetMetadata()
    for key in bands[0].GetMetadata():
        axis = key.removeprefix("NETCDF_DIM_")
        units = _UNITS.match(facts.get(f"{axis}#units", "").strip())
        if units and axis != key:
            values = np.array([float(band.GetMetadataItem(key)) for band in bands])
            return _dated(values, units, facts.get(f"{axis}#calendar", "standard").lower())
    return [band.GetDescription() for band in bands]


def band_years(raster: Raster, log: Log) -> Indices:
    """The year of each band, or 1, 2, 3 and so on if the bands name none."""
    dates = label_dates(band_labels(raster))
    if dates is None:
        log.note(f"The bands of '{raster.name}' name no years, and are taken as consecutive ones.")
        return np.arange(raster.bands) + 1
    return dates.astype("M8[Y]").astype(int) + 1970


def label_dates(labels: list[str]) -> Days | None:
    """The first day of what each label names; None unless all of them name a date."""
    matches = [_DATE.search(label) for label in labels]
    months = [f"{m[1]}-{m[2] or '01'}" for m in matches if m]
    if len(months) == len(labels):
        with suppress(ValueError):
            starts = np.array(months, dtype="M8[M]")
            last = (starts + 1).astype("M8[D]") - 1  # A 360-day year has a 30 February.
            return np.minimum(
                starts.astype("M8[D]") + [int(m[3] or 1) - 1 for m in matches if m], last
            )
    return None


def _dated(values: Array, units: re.Match[str], calendar: str) -> list[str]:
    unit, (year, month, day, hour, minute) = (
        units[1].lower(),
        (int(x or 0) for x in units.groups()[1:]),
    )
    start = np.datetime64(f"{year:04d}-{month:02d}")
    if unit in ("month", "year"):
        return [
            str(date)
            for date in start + np.floor(values * (12 if unit == "year" else 1) + 1e-6).astype(int)
        ]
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
    moments = start.astype("M8[m]") + np.floor(days * 1440).astype(int)
    daily = len(np.unique(moments.astype("M8[D]"))) == len(moments)
    return list(np.datetime_as_string(moments, "D" if daily else "m"))
