"""The units that rasters declare for depths of water and for elevations."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ....core import InputError

DAYS_A_YEAR = 365.25

_METRES = {
    r"mm|millimet(?:er|re)s?": 0.001,
    r"cm|centimet(?:er|re)s?": 0.01,
    r"dm|decimet(?:er|re)s?": 0.1,
    r"m|met(?:er|re|ro)s?": 1.0,
    r"km|kilomet(?:er|re)s?": 1000.0,
    r"in|inch(?:es)?": 0.0254,
    r"ft|foot|feet|us survey f(?:oo|ee)t|ftus|us-ft|foot us": 0.3048,
}
_WATER_METRES = {r"(?:kg|l) ?(?:m-2|/ ?m2)": 0.001, **_METRES}
_ELEVATION_METRES = {r"m2 ?(?:s-2|/s2)": 1 / 9.80665, r"gpm|ma?[sm]s?l|msnm": 1.0, **_METRES}
_DAYS = {
    r"s|secs?|seconds?": 1 / 86_400,
    r"h|hrs?|hours?": 1 / 24,
    r"d|days?|daily": 1.0,
    r"weeks?": 7.0,
    r"mo|mon|mth|months?|monthly": DAYS_A_YEAR / 12,
    r"a|y|yrs?|years?|annum|annual|an|a[nñ]o|jahr": DAYS_A_YEAR,
}
_UNSTATED = ("", "-", "1", "none", "unknown", "unitless", "n/a")


@dataclass(frozen=True)
class DepthUnit:
    """The mm in one unit, and the days that a rate refers to; `days` is None for a step's total."""

    mm: float
    days: float | None = None


def depth_unit(unit: str, raster_name: str) -> DepthUnit:
    """The meaning of a unit such as 'mm/day' or 'kg m**-2 s**-1'. No unit at all means mm."""
    text = re.sub(r" ?(of )?(water( equivalent)?|h2o)", "", _plain(unit))
    if text in _UNSTATED:
        return DepthUnit(1.0)
    for length, metres in _WATER_METRES.items():
        if re.fullmatch(rf"(?:{length})( ?/ ?(pentad|dekad|(time ?)?step))?", text):
            return DepthUnit(1000 * metres)
        for period, days in _DAYS.items():
            rate = rf"(?: ?/ ?| a | )(?:{period})| ?(?:{period})-1"
            if re.fullmatch(rf"(?:{length})(?:{rate})", text):
                return DepthUnit(1000 * metres, days)
    raise InputError(
        f"Raster '{raster_name}' is in '{unit}', which is no known unit of water depth; choose "
        "another raster, or convert it to mm with the raster calculator."
    )


def metres_in(unit: str, raster_name: str) -> float:
    """The metres in one unit of a DEM. No unit at all means metres."""
    text = re.sub(r" (above .*|a ?m? ?s ?l|msl|\(.*\))$", "", _plain(unit))
    if text in _UNSTATED:
        return 1.0
    for length, metres in _ELEVATION_METRES.items():
        if re.fullmatch(length, text):
            return metres
    raise InputError(
        f"Raster '{raster_name}' is in '{unit}', which is no known unit of elevation; choose "
        "another raster, or convert it to metres with the raster calculator."
    )


def _plain(unit: str) -> str:
    """A unit in lower case, with bare exponents and single spaces, and '/' for 'per'."""
    text = unit.lower().translate(str.maketrans("⁻−¹²", "--12"))
    text = re.sub(r"\*\*|[\^{}]", "", text)
    text = re.sub(r"[\s_.*·]+", " ", text).strip().replace(" per ", "/")
    return re.sub(r"/\((m2) (\w+)\)", r"/\1/\2", text).replace("/(m2)", "/m2")
