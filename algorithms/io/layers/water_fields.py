"""Fields of runoff, flow, rain or PET: which field, in what unit, and what else it could mean."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ....core import InputError
from ....core.support.arrays import Array
from ....core.support.units import DAY, depth_of
from ..headings import unit_in, unknown_unit_in, without_unit
from ..names import simplified
from ..settings import Setting
from ..units import DAYS_A_YEAR, Unit, unit_named
from .records import LayerRecords


def usual_names(records: LayerRecords, *usual: str) -> tuple[str, ...]:
    """The usual names, and then the layer's fields that are one of them in another unit."""
    stems = {simplified(without_unit(name)) for name in usual}
    others = [
        name
        for name in records.fields.names()
        if unit_in(name.lower()) and simplified(without_unit(name.lower())) in stems
    ]
    return (*usual, *others)


def water_field(records: LayerRecords, asked: Setting, *usual: str) -> str:
    """As `LayerRecords.field`, in whatever unit."""
    return records.field(asked, *usual_names(records, *usual))


def field_unit(records: LayerRecords, field: str) -> Unit | None:
    """The unit of water that a field's name states. An unknown one is refused."""
    # Shapefiles have capitals and run words together, and only a depth's "in" is inches.
    apart = re.sub(r"(?<=[a-z])(?=(?:m3s|cfs)$)", "_", field.lower())
    unit = unit_in(field) or unit_in(f"runoff_{apart}")
    unknown = unit.name if unit else unknown_unit_in(field)
    if unknown and not (unit and (unit.is_water or unit.as_depth())):
        raise InputError(
            f"Field '{field}' of layer '{records.name}' is in '{unknown}', which is no known unit "
            "of water; convert it, and end its name with a unit such as _mm, _in or _m3s."
        )
    return unit


def mm_in_one(unit: Unit, area_km2: Array | float = np.nan, days: float = DAYS_A_YEAR) -> Array:
    """The mm that a value of 1 makes in `days`, which are also the time of a bare amount.

    A flow or a volume needs the area.
    """
    depth = unit.as_depth()
    is_rate = (depth or unit).kind in ("depth", "flow")
    a_day = (depth or unit).factor / (1 if is_rate else unit.days or days)
    if depth:
        return np.full(np.shape(area_km2), a_day * days)
    area = np.where(np.greater(area_km2, 0), area_km2, np.nan)
    return depth_of(np.asarray(a_day if is_rate else a_day / DAY), area, days * DAY)


def other_readings(stated: Unit | None, *unstated: str) -> dict[str, Unit]:
    """What a yearly depth may really be in: a name that gives no time leaves that open."""
    names = ["mm/day", "mm/month", "m", "in", *unstated]
    if stated:
        names = [] if stated.days else [f"{stated.name}/day", f"{stated.name}/month"]
    return {name: unit for name in names if (unit := unit_named(name))}


def open_readings(fault: str, mm_a_year: Mapping[str, float], example: str) -> InputError:
    """The refusal of values that are impossible as they stand, and have no single other meaning."""
    rivals = " or ".join(f"{name} ({mm:,.0f} mm a year)" for name, mm in mm_a_year.items())
    could_be = f" It could be in {rivals}." if rivals else ""
    return InputError(f"{fault}.{could_be} Correct the values, or {example}.")
