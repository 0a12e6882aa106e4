"""The gauged runoff in the unit of its field, which the name and the water balance settle."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...core import Climate, InputError, fu_runoff
from ...core.flows.oddities import MOST_RUNOFF_MM
from ...core.support.arrays import Array
from ..io.layers.basins import BasinLayer
from ..io.layers.water_fields import (
    field_unit,
    mm_in_one,
    open_readings,
    other_readings,
    water_field,
)
from ..io.log import Log
from ..io.settings import Setting
from ..io.units import DAYS_A_YEAR, Unit

MM_A_YEAR = "mm/year"
YEARLY_MM = Unit(MM_A_YEAR, "step depth", 1.0, days=DAYS_A_YEAR)

USUAL_OMEGA = 2.6
_THIRSTIEST_OMEGA = 6.0
_MOST_OF_THE_RAIN = 1.5
"""Glaciers melt, and snow is under-measured. This and the ω above are judged."""

_RUNOFF_NAMES = ("runoff_mm", "runoff", "q_mm")
# Matched against a name's words joined by "_", so that "generation" does not hold "ratio".
_NOT_A_DEPTH = re.compile(
    r"m³|km²|km2(?!\d)|m3(?:s|sec|d|day|a|y|yr)(?![a-z])|(?<![a-z])"
    r"(?:(?:m?q|flow|runoff)?(?:[khm]|da)?m3(?!\d)"
    r"|specific[a-z]*|q?cms|q?cfs|l_?s|(?:mm_?)?per_?day|mm_?d(?:ay)?|(?:mm)?(?:per)?month(?:ly)?"
    r"|(?:runoff)?(?:ratio|coef[a-z]*))(?![a-z])"
)
_MILLIMETRES = re.compile(r"(?<![a-z])mm|mm(?:a|y|yr|year)?(?![a-z])")  # Not "summer".


@dataclass(frozen=True, eq=False)
class MeasuredRunoff:
    """A value for each record, in a `unit` that is None if unknown.

    `subject` names the field in messages, and `rivals` are the units that its name leaves open.
    """

    values: Array
    unit: Unit | None
    subject: str
    rivals: dict[str, Unit] = field(default_factory=dict)

    @property
    def is_flow(self) -> bool:
        return bool(self.unit and not self.unit.as_depth())

    @property
    def unit_name(self) -> str:
        if self.unit is None:
            return ""
        return self.unit.name if self.unit.days else f"{self.unit.name}/year"

    def mm_a_year(self, area_km2: Array) -> Array:
        """What a value of 1 is in basins of these areas. An unknown unit is left as it is."""
        return mm_in_one(self.unit or YEARLY_MM, area_km2)


def runoff_from_field(
    layer: BasinLayer, asked_field: Setting, asked_unit: str, log: Log, *, with_climate: bool
) -> MeasuredRunoff:
    basins = layer.records
    name = water_field(basins, asked_field, *_RUNOFF_NAMES)
    values = basins.required_numbers(name, least=0)
    subject = f"Field '{name}' of layer '{basins.name}'"
    if asked_unit != "auto" or not basins.kept.any():
        return MeasuredRunoff(values, None if asked_unit == "other" else YEARLY_MM, subject)
    stated = field_unit(basins, name)
    if stated is None and _grows_with_area(values[basins.kept], layer.area_km2[basins.kept]):
        raise InputError(
            f"{subject} grows with the basins' areas, as a flow does; end its name with its unit, "
            "as in _m3s or _cfs, or set RUNOFF_UNIT."
        )
    # Beside precipitation, the water balance tells more than the look of the field.
    if not (stated or with_climate or _looks_like_depth(name, values[basins.kept])):
        log.note(
            f"'{name}' does not look like mm a year, so no flow is given; RUNOFF_UNIT settles it."
        )
        return MeasuredRunoff(values, None, subject)
    runoff = MeasuredRunoff(values, stated or YEARLY_MM, subject, other_readings(stated, "l/s/km2"))
    if runoff.is_flow:
        basins.leave_out(~(layer.area_km2 > 0), "it has no area to turn its flow into a depth")
    if runoff.unit_name != MM_A_YEAR:
        log.note(f"{subject} is read as {runoff.unit_name}, and so are the estimates written.")
    return runoff


def in_balance(
    runoff: MeasuredRunoff, layer: BasinLayer, climate: Climate, log: Log, *, is_settled: bool
) -> MeasuredRunoff:
    """The runoff in the one unit in which the climate can yield it; else a refusal.

    A unit that the user has settled stands.
    """
    kept = layer.records.kept

    def mean_mm(unit: Unit | None) -> float:
        return float((runoff.values * mm_in_one(unit or YEARLY_MM, layer.area_km2))[kept].mean())

    rain, pet = climate.precipitation[kept], climate.pet[kept]
    mm = mean_mm(runoff.unit)
    fault = f"{runoff.subject} makes {mm:,.4g} mm of runoff a year"
    rivals = {}
    if np.isnan(rain).all():
        if runoff.unit is None or mm <= MOST_RUNOFF_MM:
            return runoff
    else:
        thirstiest = fu_runoff(rain, pet, _THIRSTIEST_OMEGA).mean()
        # A desert truly yields next to nothing, so the least runoff depends on the climate.
        trickle = min(0.002 * rain.mean(), 0.02 * fu_runoff(rain, pet, USUAL_OMEGA).mean())
        if max(trickle, thirstiest / 4) <= mm < _MOST_OF_THE_RAIN * rain.mean():
            return runoff
        fault += f", from {rain.mean():,.0f} mm of precipitation and {pet.mean():,.0f} mm of PET"
        totals = {name: mean_mm(unit) for name, unit in runoff.rivals.items()}
        if totals:  # A slip of a thousand is common enough to stand in the way of a conversion.
            totals.setdefault("m", 1000 * mean_mm(YEARLY_MM))
        least = max(trickle, thirstiest / 2)
        rivals = {name: total for name, total in totals.items() if least < total < rain.mean()}
    fault += ", which suggests a wrong unit"
    if is_settled:
        log.doubt(f"{fault}.")
        return runoff
    if len(rivals) == 1 and (unit := runoff.rivals.get(next(iter(rivals)))):
        log.note(f"{runoff.subject} is read as {unit.spelt}, as only that fits the climate.")
        return replace(runoff, unit=unit)
    remedy = "end each field's name with its unit, as in _mm_day or _cfs"
    raise open_readings(fault, rivals, f"{remedy}. If all is right, set RUNOFF_UNIT to mm/year")


def _grows_with_area(values: Array, area_km2: Array) -> bool:
    """Whether the values are nearly in proportion to areas that differ widely."""
    known = (values > 0) & (area_km2 > 0)
    logs, log_areas = np.log(values[known]), np.log(area_km2[known])
    if known.sum() < 5 or np.ptp(log_areas) < np.log(10):
        return False
    return bool(np.var(logs - log_areas) < np.var(logs) / 3)


def _looks_like_depth(field: str, runoff: Array) -> bool:
    """Whether the field's name, or else the size of its values, suggests mm a year."""
    words = "_".join(re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", field)).lower()
    if _NOT_A_DEPTH.search(words):
        return False
    return bool(_MILLIMETRES.search(words) or runoff.max() > 20)
