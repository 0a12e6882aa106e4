"""Reads the polygons of zones and regions, and what each zone's fields ask for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsGeometry

from ...core import InputError
from ...core.support import Array
from ...core.wateryield import Zone
from ..io.crs import Frame
from ..io.geometry import as_geometry
from ..io.layers.records import LayerRecords
from ..io.log import Log
from ..io.settings import Setting

NEARLY_ALL = 0.999
"""A polygon that keeps this share of its area has lost only slivers."""

_USUAL_NAME_FIELDS = "region", "region_id", "zone", "zone_id", "name", "id"


@dataclass(frozen=True)
class ZoneFields:
    """The fields that the user chose in the layer of zones."""

    name: Setting
    first_year: Setting
    last_year: Setting
    fixed_mm: Setting
    isotropic: Setting


@dataclass(frozen=True, eq=False)
class ZoneShape:
    """A zone's polygon, and the zone itself, which gets its outline once the grid is known."""

    zone: Zone
    shape: QgsGeometry


def named_shapes(
    records: LayerRecords, name_field: Setting, frame: Frame
) -> tuple[dict[str, QgsGeometry], dict[str, int]]:
    """The polygons by name, with those of one name merged, and the first record of each name."""
    outlines = records.outlines(frame)
    records.require_some()
    field = records.optional_field(name_field, *_USUAL_NAME_FIELDS)
    names = records.ids(field) if field else [""] * len(records)
    rows_by_name: dict[str, list[int]] = {}
    for row in records.rows:
        name = names[row] or str(records.features[row].id())
        rows_by_name.setdefault(name, []).append(row)
    shapes, first_rows = {}, {}
    for name, rows in rows_by_name.items():
        shapes[name] = QgsGeometry.unaryUnion([as_geometry(outlines[row]) for row in rows])
        first_rows[name] = rows[0]
    return shapes, first_rows


def read_zones(
    records: LayerRecords, fields: ZoneFields, frame: Frame, log: Log
) -> list[ZoneShape]:
    """The zones in the layer's order, cut so that none overlaps another."""
    shapes, first_rows = named_shapes(records, fields.name, frame)
    first_year = _optional_numbers(records, fields.first_year, "first_year", "start_year")
    last_year = _optional_numbers(records, fields.last_year, "last_year", "end_year")
    fixed_mm = _optional_numbers(records, fields.fixed_mm, "fixed_mm")
    isotropic_field = records.optional_field(fields.isotropic, "isotropic")
    isotropic = records.flags(isotropic_field) if isotropic_field else np.zeros(len(records))
    zones = [
        Zone(
            name,
            outline=None,
            first_year=float(first_year[row]) if np.isfinite(first_year[row]) else -np.inf,
            last_year=float(last_year[row]) if np.isfinite(last_year[row]) else np.inf,
            fixed_mm=float(fixed_mm[row]) if np.isfinite(fixed_mm[row]) else None,
            isotropic=bool(isotropic[row] == 1),
        )
        for name, row in first_rows.items()
    ]
    separate = _without_overlaps(zones, shapes, log)
    return [ZoneShape(zone, separate[zone.name]) for zone in zones]


def _optional_numbers(records: LayerRecords, asked: Setting, *usual: str) -> Array:
    """The values of a field that may not be negative; all NaN if there is no such field."""
    field = records.optional_field(asked, *usual)
    if field is None:
        return np.full(len(records), np.nan)
    values = records.numbers(field)
    if (values < 0).any():
        raise InputError(f"{asked.label} of layer '{records.name}' is negative; correct it.")
    return values


def _without_overlaps(
    zones: list[Zone], shapes: dict[str, QgsGeometry], log: Log
) -> dict[str, QgsGeometry]:
    """Shared land goes to a fixed zone first and then to the smaller, so nested zones work."""
    by_priority = sorted(zones, key=lambda zone: (zone.fixed_mm is None, shapes[zone.name].area()))
    separate = {}
    taken = QgsGeometry()
    for zone in by_priority:
        whole = shapes[zone.name]
        separate[zone.name] = whole if taken.isNull() else whole.difference(taken)
        taken = whole if taken.isNull() else taken.combine(whole)
        if separate[zone.name].area() < NEARLY_ALL * whole.area():
            log.warn(f"Zone '{zone.name}' overlaps another, which keeps the land that they share.")
    return separate
