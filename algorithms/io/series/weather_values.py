"""A variable of the weather as it was read, and the same in mm a day or °C."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core import InputError
from ....core.flows import Days
from ....core.support import Array
from ....core.weather import by_day
from ..log import Log
from ..rasters.units import depth_unit

PRECIPITATION, TEMPERATURE, PET, RUNOFF = "precipitation", "temperature", "PET", "runoff"

_LEAST_MM_A_YEAR, _MOST_MM_A_YEAR = 5.0, 15_000.0
_DESERT_MM_A_YEAR = 90.0
_UNSTATED_DEPTHS = {"metres": 1000.0, "kg m-2 s-1": 86_400.0}


@dataclass(frozen=True, eq=False)
class WeatherValues:
    """Values by [moment, column] in the file's own unit, which is empty if none is stated."""

    name: str
    stamps: NDArray[Any]
    values: Array
    unit: str


def in_daily_units(read: WeatherValues, variable: str, log: Log) -> tuple[Days, Array]:
    """Every day, and °C or mm with NaN for a gap. Runoff may also be the mm of every month."""
    if np.isnan(read.values).all():
        raise InputError(
            f"'{read.name}' has no {variable} over the basins; choose data that cover them, or "
            "check the CRS of both."
        )
    days_apart = np.median(
        np.diff(np.unique(read.stamps.astype("M8[D]"))).astype(int).tolist() or 365
    )
    if variable == RUNOFF and 28 <= days_apart <= 31:
        return _monthly_runoff(read, log)
    if days_apart > 1:
        raise InputError(
            f"The steps of '{read.name}' are {days_apart:.0f} days apart, and the model needs "
            f"{variable} for each day; download daily values."
            + " Monthly or yearly totals can be given as P_RASTER."
            * (variable == PRECIPITATION)
        )
    if variable == TEMPERATURE:
        _refuse_lone_extremes(read)
        dates, values, done = by_day(read.stamps, read.values, are_totals=False)
        values, converted = _in_celsius(values, read)
    else:
        unit = depth_unit(read.unit, read.name)
        dates, values, done = by_day(read.stamps, read.values, are_totals=unit.days is None)
        values, converted = _in_mm(values * unit.mm / (unit.days or 1), read, variable)
        if (factor := unit.mm / (unit.days or 1)) != 1:
            converted = [f"'{read.unit}' is multiplied by {factor:,.6g}", *converted]
    mean = np.nanmean(values)
    if variable == PRECIPITATION and not read.unit and 365.25 * mean < _DESERT_MM_A_YEAR:
        log.warn(
            f"'{read.name}' states no unit, and makes a desert if it is in mm; convert any inches "
            "to mm."
        )
    level = f"{mean:.1f} °C" if variable == TEMPERATURE else f"{365.25 * mean:,.0f} mm a year"
    how = "; ".join(filter(None, [done, *converted]))
    log.note(
        f"'{read.name}' gives {variable} from {dates[0]} to {dates[-1]}, on average {level}"
        + (f": {how}." if how else ".")
    )
    return dates, values


def _refuse_lone_extremes(read: WeatherValues) -> None:
    order = np.argsort(read.stamps, kind="stable")
    stamps, first, count = np.unique(read.stamps[order], return_index=True, return_counts=True)
    pairs = first[count > 1]
    apart = np.abs(read.values[order[pairs]] - read.values[order[pairs + 1]])
    if (count == 1).sum() > 5 and (apart > 1).sum() > np.isfinite(apart).sum() / 2:
        raise InputError(
            f"'{read.name}' has minima and maxima, but only one of them for {(count == 1).sum():,} "
            f"dates from {stamps[count == 1][0].astype('M8[D]')} on; add the missing files."
        )


def _in_celsius(values: Array, read: WeatherValues) -> tuple[Array, list[str]]:
    mean, unit = np.nanmean(values), re.sub(r"deg(rees?)?|[°º_ ]", "", read.unit.lower())
    if re.match(r"mm|kg|m$", unit):
        raise InputError(
            f"'{read.name}' is in '{read.unit}', which is no temperature; check that precipitation "
            "and temperature are not swapped."
        )
    if 200 < mean < 330:
        return values - 273.15, ["kelvin are converted"]
    if unit in ("f", "fahrenheit") or (not unit and 38 < mean < 95 and np.nanmax(values) < 125):
        return (values - 32) / 1.8, ["°F are converted"]
    if np.nanmax(np.abs(values)) > 70:
        raise InputError(
            f"'{read.name}' reaches {np.nanmax(np.abs(values)):.0f}, which is no daily "
            "temperature; give °C or kelvin, and check that precipitation and temperature are not "
            "swapped."
        )
    return values, []


def _in_mm(values: Array, read: WeatherValues, variable: str) -> tuple[Array, list[str]]:
    done = []
    if variable == PET and np.nanmean(values) < 0:
        values, done = -values, ["its sign is reversed"]
    yearly = 365.25 * np.nanmean(values)
    if variable == PRECIPITATION and ((values < -0.5).mean() > 0.01 or yearly > 60_000):
        raise InputError(
            f"'{read.name}' has values from {np.nanmin(values):.3g} to {np.nanmax(values):.3g}, "
            "which are no daily precipitation; check that precipitation and temperature are not "
            "swapped."
        )
    if not read.unit and 0 < yearly < _LEAST_MM_A_YEAR:
        name = "metres" if yearly > 0.06 else "kg m-2 s-1"
        values, yearly = values * _UNSTATED_DEPTHS[name], yearly * _UNSTATED_DEPTHS[name]
        done.append(f"it states no unit, and its values are so small that they are taken as {name}")
    if not (0 if variable == RUNOFF else _LEAST_MM_A_YEAR) < yearly < _MOST_MM_A_YEAR:
        raise InputError(
            f"'{read.name}' makes {yearly:,.3g} mm of {variable} a year, which cannot be right; "
            "check its unit, or convert it to mm a day."
        )
    # Packed grids dip a little below zero. A larger negative value is a code for a gap.
    return np.where(values < -0.5 - (variable == PET), np.nan, np.maximum(values, 0)), done


def _monthly_runoff(read: WeatherValues, log: Log) -> tuple[Days, Array]:
    unit, months = depth_unit(read.unit, read.name), read.stamps.astype("M8[M]")
    every = np.arange(months.min(), months.max() + np.timedelta64(2, "M"))
    days = np.diff(every.astype("M8[D]")).astype(float)[:, None]
    values = np.full((len(days), read.values.shape[1]), np.nan)
    values[(months - every[0]).astype(int)] = read.values * unit.mm
    is_rate = unit.days and not 28 < unit.days < 31
    daily, done = _in_mm(values / (unit.days if is_rate and unit.days else days), read, RUNOFF)
    log.note(
        f"'{read.name}' gives monthly runoff in '{read.unit or 'mm'}', on average "
        f"{365.25 * np.nanmean(daily):,.0f} mm a year{''.join(f'; {text}' for text in done)}."
    )
    return every[:-1].astype("M8[D]"), daily * days
