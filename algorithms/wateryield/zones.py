"""The monthly depths, zones and regions of a water-yield account."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsGeometry

from ...core import InputError, Outline
from ...core.geometry import bounds_of, joint_bounds
from ...core.geostat import nearest_distances
from ...core.support import Array, Indices
from ...core.wateryield import Checks, Depths, Zone, ZoneCells, gather, nearest_zone
from ..framework.grid import read_grid
from ..framework.inputs import read_layer
from ..framework.job import Job
from ..io.crs import Frame
from ..io.geometry import as_geometry, as_outline, distances, point_geometry
from ..io.grids import OutputGrid
from ..io.layers import Records
from ..io.log import blaming, listed

_MOST_CELLS = 4_000_000


@dataclass(frozen=True, eq=False)
class Ground:
    """The regions' names. The layout has one region more, the last, which is the whole account."""

    output_grid: OutputGrid
    zones: list[Zone]
    layout: list[ZoneCells]
    regions: list[str]


def read_depths(
    job: Job, records: Records, frame: Frame, years: Indices | None = None
) -> tuple[Depths, list[str]]:
    """A point for each station and month, as `runoffdepth` writes it, and the stations' names."""
    year, month = (records.required_numbers(records.named(name)) for name in ("year", "month"))
    depth, points = (
        records.required_numbers(records.named("runoff_mm"), least=0),
        records.points(frame),
    )
    records.leave_out(
        ~np.isin(month, np.arange(1, 13)) | (year != np.round(year)),
        "its year or month is impossible",
    )
    records.require_some()
    if years is None:
        first, last = int(year[records.kept].min()), int(year[records.kept].max())
        asked = (
            job.optional_integer("START_YEAR") or first,
            job.optional_integer("END_YEAR") or last,
        )
        years = np.arange(max(first, asked[0]), min(last, asked[1], first + 10**6) + 1)
        if not len(years):
            raise InputError(
                f"Layer '{records.name}' runs from {first} to {last}; choose START_YEAR and "
                "END_YEAR within that."
            )
    rows = np.flatnonzero(records.kept & np.isin(year, years))
    with blaming(records.name):
        depths, station = gather(
            points[rows], year[rows].astype(int), month[rows].astype(int), depth[rows], years
        )
    if repeats := len(rows) - int(np.isfinite(depths.depth).sum()):
        job.log.note(
            f"'{records.name}': {repeats:,} record(s) share their place and month with another; "
            "their mean is used."
        )
    return depths, records.labels(rows[np.unique(station, return_index=True)[1]])


def read_checks(
    job: Job, frame: Frame, years: Indices, zones: Sequence[Zone]
) -> tuple[Checks | None, list[str]]:
    if not job.given("VALIDATION"):
        return None, []
    records = read_layer(job, "VALIDATION", may_be_empty=True)
    if not len(records):
        job.log.warn(f"'{records.name}' is empty, so there are no validation scores.")
        return None, []
    depths, names = read_depths(job, records, frame, years)
    away = [distances(as_geometry(zone.outline), depths.points) for zone in zones]
    return Checks(depths, nearest_zone(zones, away)), names


def read_ground(job: Job, frame: Frame, stations: Array) -> Ground:
    regions = (
        _named_shapes(job, "REGIONS", "REGION_ID_FIELD", frame)[1] if job.given("REGIONS") else {}
    )
    shapes, settings = _zone_shapes(job, frame) if job.given("ZONES") else ({}, {})
    around = [as_outline(shape) for shape in shapes.values() or [_around(stations, regions)]]
    output_grid = read_grid(job, frame, joint_bounds(filter(None, around)), 20_000, _MOST_CELLS)
    west, south, east, north = output_grid.grid.bounds
    limit = as_geometry(Outline([[(west, south), (east, south), (east, north), (west, north)]]))
    if output_grid.outlines:
        limit = limit.intersection(
            QgsGeometry.unaryUnion([as_geometry(o) for o in output_grid.outlines])
        )
    if not shapes:
        shapes = {
            "all": limit if job.given("MASK") or job.given("EXTENT") else _around(stations, regions)
        }
    zones, layout, whole = [], [], QgsGeometry.unaryUnion(list(regions.values()))
    ground = frame.ground_area(output_grid.grid.centres())
    for name, shape in shapes.items():
        job.log.check()
        inside = shape.intersection(limit)
        outline = as_outline(inside)
        if outline is None:
            job.log.warn(
                f"Zone '{name}' lies outside the extent or the mask, or within other zones, and is "
                "left out."
            )
            continue
        pieces = (
            [as_outline(inside.intersection(r)) for r in [*regions.values(), whole]]
            if regions
            else [outline if other == name else None for other in shapes] + [outline]
        )
        own: dict[str, Any] = {
            "isotropic": job.choice("ANISOTROPY") == "off",
            **settings.get(name, {}),
        }
        zones.append(Zone(name, outline, distances(shape, stations), **own))
        layout.append(ZoneCells(output_grid.grid, output_grid.mask, ground, outline, pieces))
    if not any(zone.piece_of[-1] >= 0 for zone in layout):
        raise InputError(
            "The zones, regions, extent and mask have no land in common; check their CRS."
        )
    area = QgsGeometry.unaryUnion([as_geometry(zone.outline) for zone in zones])
    cut = [
        name
        for name, shape in (regions or shapes).items()
        if shape.intersection(area).area() < 0.999 * shape.area()
    ]
    if cut:
        job.log.warn(
            f"Only part of {listed(cut)} lies within the zones, extent and mask; the yield is that "
            "part's."
        )
    return Ground(output_grid, zones, layout, list(regions or shapes))


def _around(stations: Array, regions: dict[str, QgsGeometry]) -> QgsGeometry:
    """The stations' hull, widened by their usual spacing, and any regions."""
    west, south, east, north = bounds_of(stations)
    spacing = float(nearest_distances(stations).mean()) if len(stations) > 1 else 10_000.0
    margin = max(spacing, (east - west + north - south) / 200)
    hull = QgsGeometry.collectGeometry([point_geometry(point) for point in stations]).convexHull()
    return QgsGeometry.unaryUnion([hull.buffer(margin, 6), *regions.values()])


def _named_shapes(
    job: Job, parameter: str, id_field: str, frame: Frame
) -> tuple[Records, dict[str, QgsGeometry], dict[str, int]]:
    """The polygons by name, those of one name merged, and the first record of each."""
    records = read_layer(job, parameter)
    outlines = records.outlines(frame)
    records.require_some()
    field = records.optional_field(
        job.setting(id_field), "region", "region_id", "zone", "zone_id", "name", "id"
    )
    names = records.ids(field) if field else [""] * len(records)
    members: dict[str, list[int]] = {}
    for row in records.rows:
        members.setdefault(names[row] or str(records.features[row].id()), []).append(row)
    shapes = {
        n: QgsGeometry.unaryUnion([as_geometry(outlines[r]) for r in rows])
        for n, rows in members.items()
    }
    return records, shapes, {name: rows[0] for name, rows in members.items()}


def _zone_shapes(
    job: Job, frame: Frame
) -> tuple[dict[str, QgsGeometry], dict[str, dict[str, Any]]]:
    """Where zones overlap, a fixed one comes first and then the smaller, so nested ones work."""
    records, shapes, rows = _named_shapes(job, "ZONES", "ZONE_ID_FIELD", frame)
    settings: dict[str, dict[str, Any]] = {name: {} for name in shapes}
    for key, parameter in (("first_year", "START"), ("last_year", "END"), ("fixed_mm", "FIXED")):
        if job.given(f"ZONE_{parameter}_FIELD"):
            values = records.numbers(records.field(job.setting(f"ZONE_{parameter}_FIELD")))
            if (values < 0).any():
                raise InputError(
                    f"{job.label(f'ZONE_{parameter}_FIELD')} of layer '{records.name}' is "
                    "negative; correct it."
                )
            for name, row in rows.items():
                settings[name].update({key: float(values[row])} if np.isfinite(values[row]) else {})
    if job.given("ZONE_ISOTROPIC_FIELD"):
        forced = records.flags(records.field(job.setting("ZONE_ISOTROPIC_FIELD")))
        for name, row in rows.items():
            settings[name].update({"isotropic": True} if forced[row] == 1 else {})
    taken = QgsGeometry()
    for name in sorted(
        shapes, key=lambda name: ("fixed_mm" not in settings[name], shapes[name].area())
    ):
        whole = shapes[name]
        shapes[name] = whole if taken.isNull() else whole.difference(taken)
        taken = whole if taken.isNull() else taken.combine(whole)
        if shapes[name].area() < 0.999 * whole.area():
            job.log.warn(f"Zone '{name}' overlaps another, which keeps the land that they share.")
    return shapes, settings
