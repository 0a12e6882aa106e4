"""The unit of weather, judged by the climate that it makes. Stations and grids share the rule.

A unit that the file states or the user sets stands if it makes a possible climate. Otherwise the
standard unit stands while nothing speaks against it. Then the one reading that is left is taken,
and of two, neither.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core import InputError
from ....core.support.arrays import Array
from ..log import Log, counted
from ..settings import Setting
from ..units import Unit, unit_named
from .quantities import PET, PRECIPITATION, RUNOFF, TEMPERATURE, Quantity


@dataclass(frozen=True)
class _Depths:
    """The mm of a year: those that are `possible`, and those that need no unit to be believed."""

    possible: tuple[float, float]
    usual: tuple[float, float]
    other_units: tuple[str, ...] = ("0.1 mm", "cm", "in", "m", "kg/m2/s")


_DEPTHS = {
    PRECIPITATION: _Depths((5, 15_000), (90, 6000)),
    PET: _Depths((50, 15_000), (100, 4000)),
    RUNOFF: _Depths((0, 15_000), (5, 6000), ("m", "kg/m2/s")),
}
_DEPTH_BESIDE = {"F": "in", "0.1 C": "0.1 mm"}
"""A table that gives its temperature in one of these units gives its depths in the other."""

_MOST_OF_A_YEAR = 300  # days. A shorter record says nothing of the climate.
_MOST_IMPOSSIBLE = 0.05  # of a place's values. So few are slips, and become gaps.
_RARELY = 0.05  # of the days. It rains no more often in a desert.
_ENOUGH_WET_DAYS = 20  # to judge their depths by, in a short record.
_SWAPPED = "check that precipitation and temperature are not swapped"


def unit_to_read(stated: Unit | None, quantity: Quantity, asked: Setting) -> Unit | None:
    """The unit that counts before the values are seen: the file's, or else the user's."""
    if stated is None and asked.value and quantity in (PRECIPITATION, TEMPERATURE):
        return _unit(asked.value)
    return stated and (stated.as_depth() or stated)


def in_standard_unit(
    daily: Array,
    quantity: Quantity,
    name: str,
    stated: Unit | None,
    asked: Setting,
    log: Log,
    *,
    is_summed: bool = False,
    temperature_unit: str = "",
) -> Array:
    """Values by [day, place] in °C or mm a day, with NaN for a gap.

    Parameters
    ----------
    is_summed
        Whether steps within the day were added up, so that the values can be no rates.
    temperature_unit
        What `temperature_unit_of` says of the temperatures in the same table.
    """
    unit = unit_to_read(stated, quantity, asked)
    if unit is not None and not quantity.takes(unit):
        raise InputError(f"'{name}' is in {unit.name}, which is no {quantity.name}; {_SWAPPED}.")
    if quantity is PET and np.nanmean(daily) < 0:
        daily = -daily
        log.note(f"'{name}' counts evaporation as negative, so its sign is reversed.")
    readings = _readings(daily, quantity, is_summed)
    if unit is None:
        unit = _evident_unit(daily, quantity, readings, temperature_unit)
        if unit is not None and (unit.factor, unit.offset) != (1, 0):
            log.note(f"'{name}' states no unit, and its values fit {unit.spelt} alone.")
    elif not _is_possible(_converted(daily, unit), quantity, may_be_arid=_seldom_rains(daily)):
        unit = None
    if unit is None and asked.value:
        unit = _unit(asked.value)
        is_possible = _is_possible(_converted(daily, unit), quantity, may_be_arid=True)
        unit = unit if is_possible and not (is_summed and unit.days) else None
    elif unit is not None and asked.value and quantity in (PRECIPITATION, TEMPERATURE):
        if not np.isclose(_converted(1.0, unit), _converted(1.0, _unit(asked.value))):
            log.warn(f"'{name}' says that it is in {unit.name}, so {asked.name} is not used.")
    if unit is None:
        raise InputError(_refusal(daily, quantity, name, stated, asked, readings))
    return _without_impossible(_converted(daily, unit), quantity, name, unit, log)


def temperature_unit_of(temperature: Array, stated: Unit | None, rain: Array | None) -> str:
    """The unit that a table's columns of temperature show, if it is °F or tenths of °C."""
    if stated is not None:
        return next((name for name in _DEPTH_BESIDE if _unit(name).factor == stated.factor), "")
    if not np.isfinite(temperature).any():
        return ""
    readings = _readings(temperature, TEMPERATURE, False)
    if "C" in readings:
        return ""
    if {"F", "0.1 C"} <= set(readings) and rain is not None:
        return "0.1 C" if _are_whole(rain) else "F"
    return readings[0] if len(readings) == 1 and readings[0] in _DEPTH_BESIDE else ""


def temperature_unit_by_digits(rain: Array) -> str:
    """The same from NOAA's rain, which is whole in tenths, and has hundredths only in inches."""
    if not np.nansum(rain) > 0:
        return ""
    return "0.1 C" if _are_whole(rain) else "" if _are_whole((10 * rain).round(6)) else "F"


def _unit(name: str) -> Unit:
    unit = unit_named(name)
    if unit is None:
        raise InputError(f"'{name}' is no unit that Basinwise knows; use mm or C, say.")
    return unit.as_depth() or unit


def _converted(values: Array | float, unit: Unit) -> Array:
    return np.asarray(values * unit.factor + unit.offset)


def _are_whole(values: Array) -> bool:
    return not (np.floor(values) < values).any()


def _is_a_climate(daily: Array) -> bool:
    return bool(np.isfinite(daily).any(axis=1).sum() >= _MOST_OF_A_YEAR)


def _seldom_rains(daily: Array) -> bool:
    """A desert has few wet days. Another climate keeps its many in whatever unit it is given."""
    return bool(0 < (daily > 0).sum() < _RARELY * np.isfinite(daily).sum())


def _is_possible(values: Array, quantity: Quantity, may_be_arid: bool = False) -> bool:
    """Whether values in the standard unit could be real, day by day and as a climate."""
    least, most = quantity.possible
    if (impossible := (values < least) | (values > most)).any():
        bearable = np.maximum(_MOST_IMPOSSIBLE * np.isfinite(values).sum(axis=0), 1)
        if (impossible.sum(axis=0) > bearable).any():
            return False
    real = values[(values >= least) & (values <= most)]
    if not len(real) or not _is_a_climate(values):
        return bool(len(real))
    if quantity is TEMPERATURE:
        return bool(real.mean() < 43 and (real == 0).mean() < 0.3)
    driest, wettest = _DEPTHS[quantity].possible
    return bool((0 if may_be_arid else driest) < 365.25 * real.mean() < wettest)


def _readings(daily: Array, quantity: Quantity, is_summed: bool) -> list[str]:
    """The units in which the values would make a climate that is known on Earth."""
    if quantity is TEMPERATURE:
        return [unit for unit in ("C", "0.1 C", "F", "K") if _fits_temperature(daily, unit)]
    readings = []
    for name in ("mm", *_DEPTHS[quantity].other_units):
        unit = _unit(name)
        if (is_summed and unit.days) or (name == "0.1 mm" and np.nanmax(daily) < 50):
            continue
        depths = _converted(daily, unit)
        # Even a desert has a day of 2 mm in a year with any rain.
        has_a_wet_day = name == "mm" or quantity is not PRECIPITATION or np.nanmax(depths) >= 2
        if has_a_wet_day and _is_possible(depths, quantity):
            readings.append(name)
    return readings


def _fits_temperature(daily: Array, unit: str) -> bool:
    """The limits lie a little beyond Death Valley's summer, Dallol's year and Turpan's range."""
    celsius = _converted(daily, _unit(unit))
    if not _is_possible(celsius, TEMPERATURE) or (daily == 0).sum() > 0.3 * max(daily.size, 30):
        return False
    over_places = np.nanmean(celsius[np.isfinite(celsius).any(axis=1)], axis=1)
    winter, summer = np.quantile(over_places, [0.05, 0.95])
    is_too_hot = summer > 47 or (summer > 37 and winter < 0)
    if is_too_hot or (_is_a_climate(daily) and over_places.mean() > 35):
        return False
    if unit == "0.1 C":  # Only the tropics are without seasons.
        return _are_whole(daily) and bool(over_places.std() > 2 or over_places.mean() > 12)
    return True


def _evident_unit(
    daily: Array, quantity: Quantity, readings: list[str], temperature_unit: str
) -> Unit | None:
    """The unit of values that state none; None if the evidence leaves several, or none."""
    if quantity is TEMPERATURE:
        standard, implied, is_doubted = "C", temperature_unit, False
    else:
        standard, implied = "mm", _DEPTH_BESIDE.get(temperature_unit, "")
        is_doubted = _speaks_against_mm(daily, quantity)
        if implied == "0.1 mm":
            implied, is_doubted = (implied, True) if _are_whole(daily) else ("", is_doubted)
    if implied in readings and (is_doubted or standard not in readings or not _is_a_climate(daily)):
        return _unit(implied)
    if standard in readings:
        return None if is_doubted or implied in readings else _unit(standard)
    return _unit(readings[0]) if len(readings) == 1 else None


def _speaks_against_mm(daily: Array, quantity: Quantity) -> bool:
    """Whether depths look like those of an ordinary climate in another unit. Judged."""
    yearly, wettest_day = 365.25 * np.nanmean(daily), np.nanmax(daily)
    least, most = _DEPTHS[quantity].usual
    if quantity is not PRECIPITATION:
        return _is_a_climate(daily) and not least < yearly < most
    has_wet_days = (daily > 0).any(axis=1).sum() >= _ENOUGH_WET_DAYS and (daily == 0).any()
    like_tenths = has_wet_days and _are_whole(daily) and daily[daily > 0].mean() > 20
    if not _is_a_climate(daily):
        return bool(like_tenths or (has_wet_days and yearly < least and wettest_day < 4))
    like_inches = yearly < 250 and wettest_day < 10
    like_tenths = like_tenths or (_are_whole(daily) and (yearly > 2500 or wettest_day > 500))
    by_place = 365.25 * np.nanmean(daily[:, np.isfinite(daily).sum(axis=0) >= _MOST_OF_A_YEAR], 0)
    has_odd_place = len(by_place) > 1 and 0 < by_place.min() < min(least, by_place.max() / 15)
    return bool(not least < yearly < most or like_inches or like_tenths or has_odd_place)


def _level(values: Array, quantity: Quantity) -> str:
    mean = np.nanmean(values)
    return f"{mean:.1f} °C" if quantity is TEMPERATURE else f"{365.25 * mean:,.4g} mm a year"


def _refusal(
    daily: Array,
    quantity: Quantity,
    name: str,
    stated: Unit | None,
    asked: Setting,
    readings: list[str],
) -> str:
    extent = f"values from {np.nanmin(daily):.3g} to {np.nanmax(daily):.3g}"
    claimed = stated.name if stated else asked.value
    if quantity is PRECIPITATION and not np.nanmax(np.abs(daily)):
        return f"'{name}' has no {quantity.name} on any day; add a year in which some fell."
    if not readings:
        return (
            f"'{name}' has {extent}, which are no daily {quantity.name} in "
            f"{claimed or 'any unit'}. Give every place the same unit, and {_SWAPPED}."
        )
    options = [f"{_level(_converted(daily, _unit(unit)), quantity)} in {unit}" for unit in readings]
    cause = f"cannot be in {claimed}" if claimed else "states no unit"
    alike = " Give every place the same unit." * (daily.shape[1] > 1)
    remedy = f"set {asked.name}, or " if asked.name else ""
    return (
        f"'{name}' {cause}, and its {extent} would make {', or '.join(options)}; {remedy}state "
        f"the true unit in the file. If none of these is right, {_SWAPPED}.{alike}"
    )


def _without_impossible(
    values: Array, quantity: Quantity, name: str, unit: Unit, log: Log
) -> Array:
    least, most = quantity.possible
    impossible = (values < least) | (values > most)
    if impossible.any():
        log.warn(
            f"'{name}': {counted(int(impossible.sum()), 'value')} such as "
            f"{values[impossible][0]:.4g} {quantity.unit} cannot be real, and count as missing."
        )
    values = np.where(impossible, np.nan, values)
    if quantity is TEMPERATURE:
        done = f"{unit.spelt} are converted"
    else:
        values, done = np.maximum(values, 0), f"{unit.name} is multiplied by {unit.factor:,.6g}"
    is_converted = (unit.factor, unit.offset) != (1, 0)
    log.note(
        f"'{name}' gives {quantity.name} of {_level(values, quantity)} on average"
        + (f": {done}." if is_converted else ".")
    )
    return values
