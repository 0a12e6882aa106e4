"""The dates of a raster's bands."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from ....core.flows import Days
from ....core.support import Indices
from ..log import Log
from .calendars import is_time_unit, time_labels
from .raster import Raster

_YEAR = r"[12]\d{3}|^\d{4}(?=-\d\d(?:-\d\d(?:T[\d:]+)?)?$)"
"""A year such as 0001, of a climatology or a model run, counts only in a whole ISO date."""
_DATE = re.compile(rf"(?<!\d)({_YEAR})(?:[-/._]?(\d\d)(?:[-/._]?(\d\d))?)?(?!\d)")


def band_labels(raster: Raster) -> list[str]:
    """Each band's date from a NetCDF or GRIB time axis, or else its description."""
    if raster.layout.labels:
        return raster.layout.labels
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
            if labels := time_labels(values, units, calendar):
                return labels
    return [band.GetDescription() for band in bands]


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
    return dates.astype("M8[Y]").astype(int) + 1970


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
