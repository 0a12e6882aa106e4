"""The drainage areas that a field states, in the unit that its name or the land shows."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ....core import InputError
from ....core.support.arrays import Array
from ....core.terrain.outlets import AREA_TOLERANCE
from ..headings import area_unit, is_area_with_unit
from ..log import Log, counted
from ..names import header_key, simplified
from ..units import AREA_UNITS
from .records import LayerRecords

Measured = Mapping[int, Array]
"""By record, the km² that its basin may have: that of its polygon, or of each river near it."""

_DRAINAGE_AREA = re.compile(r"(?:drain(?:age)?|basin|catchment|watershed|upstream)area(?:gross)?")
_UNITS = {unit.spelt: unit.factor for unit in AREA_UNITS}
"""The km² of each unit that a field may be in without saying so."""

_USGS_FIELDS = ("monitoring_location_name", "monitoring_location_number", "monitoring_location_id")
"""These mark a layer from the USGS's service, whose drainage_area is in square miles."""
_CLEAR_MATCHES = 3
"""Fewer areas than this may match in a wrong unit by chance, unless they match closely."""

_CLOSELY = 0.03


@dataclass(frozen=True)
class _Reading:
    """How a field's areas, read in one unit, compare with the measured ones."""

    unit: str
    matches: int
    compared: int
    is_close: bool

    @property
    def fits(self) -> bool:
        return self.matches > self.compared / 2

    def rules_out(self, other: _Reading) -> bool:
        is_no_chance = self.matches >= _CLEAR_MATCHES or self.is_close
        return self.fits and is_no_chance and self.matches >= 2 * other.matches

    def __str__(self) -> str:
        return f"{self.unit} ({self.matches} of {counted(self.compared, 'area')} match the basins)"


def field_of_areas(records: LayerRecords) -> str | None:
    """The field area_km2, or else one such as area_sqmi."""
    others = (name for name in records.fields.names() if is_area_with_unit(name))
    of_usgs = records.find("drainage_area") if records.find(*_USGS_FIELDS) else None
    return records.find("area_km2") or next(others, of_usgs)


def field_km2(
    records: LayerRecords, field: str, log: Log, least: float = -np.inf, *, is_chosen: bool = True
) -> Array:
    """The field's `numbers` in km², by the unit in its name; its `clues` if not chosen."""
    values = records.numbers(field, least) if is_chosen else records.clues(field)
    return _converted(values, records, field, log)


def _stated_unit(records: LayerRecords, field: str) -> tuple[str, float]:
    """The unit that an area field's name or its agency gives, and its km²; else "" and 1."""
    is_of_usgs = records.find(*_USGS_FIELDS) and simplified(field).endswith("drainagearea")
    unit = area_unit("drain_area_va" if is_of_usgs else field)
    return (unit.spelt, unit.factor) if unit else ("", 1.0)


def _converted(values: Array, records: LayerRecords, field: str, log: Log) -> Array:
    unit, km2 = _stated_unit(records, field)
    if km2 != 1:
        log.note(f"'{field}' of '{records.name}' is read as {unit}, and converted to km².")
    return values * km2


def area_fields(records: LayerRecords) -> list[str]:
    """The field such as area_km2, or else those such as drainage_area, which state no unit."""
    if field := field_of_areas(records):
        return [field]
    return [name for name in records.fields.names() if _DRAINAGE_AREA.fullmatch(header_key(name))]


def usual_area_field(records: LayerRecords, measured: Measured) -> str | None:
    """The first of the `area_fields` whose unit is stated, or shown by the measured areas."""
    for field in area_fields(records):
        if _stated_unit(records, field)[0]:
            return field
        best, second, *_ = _readings(records.clues(field), measured, _UNITS)
        if best.rules_out(second) or (best.fits and best.unit == "km²"):
            return field
    return None


def areas_in_km2(
    records: LayerRecords, field: str, measured: Measured, log: Log, *, is_chosen: bool
) -> Array:
    """The field's areas in km²; NaN where it has none above zero.

    The unit in the field's name, or else km², stands unless the measured areas show another.
    """
    values = records.numbers(field, least=0) if is_chosen else records.clues(field)
    values = np.where(values > 0, values, np.nan)
    named, km2 = _stated_unit(records, field)
    units = {named or "km²": km2, **_UNITS}
    best, second, *_ = _readings(values, measured, units)
    if best.fits and units[best.unit] != km2:
        if best.rules_out(second) and not named:
            log.note(f"'{field}' of '{records.name}' is read as {best}, and converted to km².")
            return values * units[best.unit]
        if not named or (is_chosen and best.rules_out(second)):
            raise InputError(
                f"'{field}' of layer '{records.name}' may be in {best} or in "
                f"{named or second.unit}. Put the true unit in the field's name, as in area_km2, "
                "area_sqmi, area_ha or area_acres."
            )
    return _converted(values, records, field, log)


def _readings(values: Array, measured: Measured, units: dict[str, float]) -> list[_Reading]:
    """The values in each unit, with the most matches first. A tie keeps the order of the units."""
    ratios = [km2[km2 > 0] / values[row] for row, km2 in measured.items() if values[row] > 0]
    ratios = [ratio for ratio in ratios if len(ratio)]
    readings = []
    for unit, km2 in units.items():
        misses = np.array([np.abs(np.log(ratio / km2)).min() for ratio in ratios])
        matches = int((misses < AREA_TOLERANCE).sum())
        readings.append(_Reading(unit, matches, len(misses), bool((misses < _CLOSELY).all())))
    return sorted(readings, key=lambda reading: -reading.matches)
