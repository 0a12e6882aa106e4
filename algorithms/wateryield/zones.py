"""Reads zones and regions, cuts them to the extent and the mask, and lays them on the grid."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from qgis.core import QgsGeometry

from ...core import InputError, Outline
from ...core.geometry.grid import Bounds, bounds_of
from ...core.geometry.outline import joint_bounds
from ...core.geostat.empirical import nearest_distances
from ...core.support.arrays import Array
from ...core.wateryield.inputs import Zone
from ...core.wateryield.layout import ZoneCells, cells_of_pieces
from ..io.crs import Frame
from ..io.geometry import as_geometry, as_outline, distances, point_geometry
from ..io.layers.records import LayerRecords
from ..io.log import Log, listed
from ..io.rasters.grids import OutputGrid, land_within
from ..io.settings import Setting

NEARLY_ALL = 0.999
"""A polygon that keeps this share of its area has lost only slivers."""

_USUAL_NAME_FIELDS = "region", "region_id", "zone", "zone_id", "name", "id"

TOGETHER = -1
"""The layout has one region more than has a name: the last, which is all regions together."""

_COAST_ERROR_M = 5000.0
_MOST_AT_SEA = 0.25
"""With a greater share of the stations at sea, the world map does not show their land."""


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


@dataclass(frozen=True, eq=False)
class Ground:
    """The land that an account covers."""

    output_grid: OutputGrid
    zones: list[Zone]
    layout: list[ZoneCells]
    region_names: list[str]


def default_bounds(
    zones: list[ZoneShape], regions: dict[str, QgsGeometry], stations: Array
) -> Bounds:
    """The box around the zones, or else around the stations and the regions."""
    shapes = [zone.shape for zone in zones] or [_around(stations, regions)]
    return joint_bounds(filter(None, map(as_outline, shapes)))


def lay_out(
    output_grid: OutputGrid,
    zones: list[ZoneShape],
    regions: dict[str, QgsGeometry],
    stations: Array,
    log: Log,
    *,
    mask_is_given: bool,
    extent_is_given: bool,
) -> Ground:
    """Without regions, each zone is one. Without zones, one zone covers the given area's land."""
    limit = _limit(output_grid)
    if not zones:
        shape = limit if mask_is_given or extent_is_given else _around(stations, regions)
        if not mask_is_given:
            shape = _without_sea(shape, output_grid, regions, stations, log)
        zones = [ZoneShape(Zone("all", outline=None), shape)]
    reported = regions or {given.zone.name: given.shape for given in zones}
    all_regions = QgsGeometry.unaryUnion(list(regions.values()))
    grid = output_grid.grid
    ground_area = output_grid.frame.ground_area(grid.centres())
    kept_zones, outlines, layout = [], [], []
    for given in zones:
        log.check()
        inside = given.shape.intersection(limit)
        outline = as_outline(inside)
        if outline is None:
            log.warn(
                f"Zone '{given.zone.name}' lies outside the extent or the mask, or within other "
                "zones, and is left out."
            )
            continue
        if regions:
            shapes = [*regions.values(), all_regions]
            pieces = [as_outline(inside.intersection(region)) for region in shapes]
        else:
            pieces = [outline if name == given.zone.name else None for name in reported]
            pieces.append(outline)
        outlines.append(outline)
        kept_zones.append(replace(given.zone, outline=outline, uncut=as_outline(given.shape)))
        layout.append(cells_of_pieces(grid, output_grid.mask, ground_area, outline, pieces))
    if not any(cells.piece_of_region[TOGETHER] >= 0 for cells in layout):
        raise InputError(
            "The zones, regions, extent and mask have no land in common; check their CRS."
        )
    _warn_of_cut_regions(reported, outlines, log)
    return Ground(output_grid, kept_zones, layout, list(reported))


def _limit(output_grid: OutputGrid) -> QgsGeometry:
    """The grid's box, within the mask's polygons if there are any."""
    west, south, east, north = output_grid.grid.bounds
    box = as_geometry(Outline([[(west, south), (east, south), (east, north), (west, north)]]))
    return box.intersection(_union(output_grid.outlines)) if output_grid.outlines else box


def _around(stations: Array, regions: dict[str, QgsGeometry]) -> QgsGeometry:
    """The stations' hull, widened by their usual spacing, and any regions."""
    west, south, east, north = bounds_of(stations)
    spacing = float(nearest_distances(stations).mean()) if len(stations) > 1 else 10_000.0
    margin = max(spacing, (east - west + north - south) / 200)
    hull = QgsGeometry.collectGeometry([point_geometry(point) for point in stations]).convexHull()
    return QgsGeometry.unaryUnion([hull.buffer(margin, 6), *regions.values()])


def _without_sea(
    shape: QgsGeometry,
    output_grid: OutputGrid,
    regions: dict[str, QgsGeometry],
    stations: Array,
    log: Log,
) -> QgsGeometry:
    """The land in a shape. The user's regions are land, whatever the world map says."""
    land = land_within(output_grid.grid.bounds, output_grid.frame)
    if land is None:
        return shape
    near = stations[distances(shape, stations) == 0]
    if len(near) and np.mean(distances(land, near) > _COAST_ERROR_M) > _MOST_AT_SEA:
        log.warn(
            "Many stations lie at sea on the world map of QGIS, so the sea was not cut from the "
            "area. Check their CRS, or give a MASK."
        )
        return shape
    on_land = shape.intersection(QgsGeometry.unaryUnion([land, *regions.values()]))
    sea_share = 1 - on_land.area() / shape.area()
    if sea_share < 1 - NEARLY_ALL:
        return shape
    log.note(
        f"{sea_share:.0%} of the area is sea on the world map of QGIS, and is left out. "
        "Give a MASK for a finer coast."
    )
    return on_land


def _warn_of_cut_regions(regions: dict[str, QgsGeometry], zones: list[Outline], log: Log) -> None:
    covered = _union(zones)
    cut = [
        name
        for name, shape in regions.items()
        if shape.intersection(covered).area() < NEARLY_ALL * shape.area()
    ]
    if cut:
        log.warn(
            f"Only part of {listed(cut)} lies within the zones, extent and mask; the yield is that "
            "part's."
        )


def _union(outlines: list[Outline]) -> QgsGeometry:
    return QgsGeometry.unaryUnion([as_geometry(outline) for outline in outlines])
