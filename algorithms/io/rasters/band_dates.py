"""The dates of a raster's bands."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core import InputError
from ....core.flows.records import Days, year_of
from ....core.support.arrays import Indices, Mask
from ..log import Log
from ..netcdf import TimeAxis, is_time_unit, time_stamps
from .raster import Raster

_YEAR = r"[12]\d{3}|^\d{4}(?=-\d\d(?:-\d\d(?:T[\d:]+)?)?$)"
"""A year such as 0001, of a climatology or a model run, counts only in a whole ISO date."""
_DATE = re.compile(rf"(?<!\d)({_YEAR})(?:[-/._]?(\d\d)(?:[-/._]?(\d\d))?)?(?!\d)")


def band_labels(raster: Raster) -> list[str]:
    """Each band's date from a NetCDF or GRIB time axis, or else its description."""
    return _time_axis(raster).labels


def _time_axis(raster: Raster) -> TimeAxis:
    if raster.layout.time:
        return raster.layout.time
    file = raster.layout.dataset
    bands = [file.GetRasterBand(index + 1) for index in range(file.RasterCount)]
    facts = file.GetMetadata()
    for key in bands[0].GetMetadata():  # A file converted from NetCDF keeps the axis as metadata.
        axis = key.removeprefix("NETCDF_DIM_")
        units, calendar = facts.get(f"{axis}#units", ""), facts.get(f"{axis}#calendar", "")
        if key == "GRIB_VALID_TIME":
            units = "seconds since 1970-01-01"
        stamps = [band.GetMetadataItem(key) for band in bands] if is_time_unit(units) else []
        if stamps and all(stamps):
            values = np.array([float(stamp.split()[0]) for stamp in stamps])
            if dated := time_stamps(values, units, calendar):
                return TimeAxis(dated, calendar.lower())
    return TimeAxis([band.GetDescription() for band in bands])


def summary(raster: Raster) -> str:
    """One line on how a raster was understood, for the user to check against the file."""
    rows, columns = raster.shape
    facts = [f"variable '{raster.stored.variable}'"] if raster.stored.variable else []
    facts.append(f"{columns:,} × {rows:,} cells")
    labels = band_labels(raster)
    bands = "one band" if raster.bands == 1 else f"{raster.bands:,} bands"
    if label_dates(labels) is not None:
        bands += f" of {labels[0]}" if raster.bands == 1 else f" from {labels[0]} to {labels[-1]}"
    facts += [bands, f"in '{raster.unit}'" if raster.unit else "no stated unit"]
    return f"Raster '{raster.name}': {', '.join(facts)}."


def band_years(raster: Raster, log: Log) -> Indices:
    """The year of each band, or 1, 2, 3 and so on if the bands name none."""
    dates = label_dates(band_labels(raster))
    if dates is None:
        log.note(f"The bands of '{raster.name}' name no years, and are taken as consecutive ones.")
        return np.arange(raster.bands) + 1
    return year_of(dates)


def label_dates(labels: list[str]) -> Days | None:
    """The first day of what each label names; None unless all of them name a date."""
    matches = [_DATE.search(label) for label in labels]
    months = [f"{m[1]}-{m[2] or '01'}" for m in matches if m]
    if len(months) == len(labels):
        with suppress(ValueError):
            starts = np.array(months, dtype="M8[M]")
            days_in = np.array([int(m[3] or 1) - 1 for m in matches if m], dtype="m8[D]")
            last = starts + np.timedelta64(1, "M") - np.timedelta64(1, "D")
            return np.minimum(starts + days_in, last)  # A 360-day year has a 30 February.
    return None


def band_moments(raster: Raster) -> tuple[NDArray[Any], str]:
    """Each band's moment in the real calendar or NaT, and the name of the file's own calendar.

    A band without a date takes that in the file's name.
    """
    axis = _time_axis(raster)
    dates = label_dates(axis.stamps)
    file_name = Path(raster.layout.dataset.GetDescription()).stem
    if dates is None and (first := label_dates([file_name])) is not None:
        is_a_year = str(first[0]).endswith("01-01") and raster.bands in (365, 366)
        if raster.bands == 1 or is_a_year:
            dates = first + np.arange(raster.bands).astype("m8[D]")
    if dates is None:
        raise InputError(
            f"The bands of raster '{raster.name}' have no dates; name each band, or each file of "
            "one band, like 2001-03-31."
        )
    if axis.calendar in ("360_day", "all_leap", "366_day", "julian"):
        months = dates.astype("M8[M]")
        day = np.array([int(stamp[8:10] or 1) - 1 for stamp in axis.stamps])
        if axis.calendar != "360_day":
            dates[months + day.astype("m8[D]") != dates] = np.datetime64("NaT")
        elif len(np.unique(months)) < len(months) or len(months) == 1:
            dates = _spread(dates.astype("M8[Y]"), 30 * (months.astype(int) % 12) + day)
    clocks = [re.search(r"\d[T ](\d\d):?(\d\d)?", stamp) for stamp in axis.stamps]
    minutes = [60 * int(clock[1]) + int(clock[2] or 0) if clock else 0 for clock in clocks]
    return dates.astype("M8[m]") + np.array(minutes, "m8[m]"), axis.calendar


def lacking_in(calendar: str, dates: Days) -> Mask:
    """The real dates on which no day of a climate model's calendar falls."""
    if calendar == "360_day":
        years = np.unique(dates.astype("M8[Y]"))
        return ~np.isin(dates, _spread(years[:, None], np.arange(360)))
    if calendar in ("noleap", "no_leap", "365_day"):
        return np.char.endswith(dates.astype(str), "02-29")
    return np.zeros(len(dates), bool)


def _spread(years: NDArray[Any], days_of_360: Indices) -> Days:
    """The days of 360-day years, spread evenly from 1 January to 31 December."""
    starts = years.astype("M8[D]")
    length = ((years + np.timedelta64(1, "Y")).astype("M8[D]") - starts).astype(int)
    return starts + np.round(days_of_360 * (length - 1) / 359).astype(int).astype("m8[D]")
