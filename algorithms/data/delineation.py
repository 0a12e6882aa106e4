"""The basins of `delineatebasins`: drawn on a terrain, or put together from catchments."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from qgis.core import QgsGeometry, QgsSpatialIndex

from ...core import InputError
from ...core.support.arrays import Array, Indices, Mask
from ...core.support.progress import Progress, tracked
from ...core.terrain.drainage import reaches_edge
from ...core.terrain.outlets import AREA_TOLERANCE
from ..framework.inputs import read_layer, working_frame
from ..framework.job import Job
from ..io.crs import Crs, Frame
from ..io.geometry import (
    as_geometry,
    cells_geometry,
    outline_of,
    point_geometry,
    polygons_of,
    reprojected,
)
from ..io.layers.basins import BasinLayer, basin_layer
from ..io.layers.catchments import assembled, warn_of_short_basins
from ..io.layers.links import LinkedCatchments, read_catchments
from ..io.layers.outlets import drainage_areas, warn_of_missed_areas
from ..io.layers.records import LayerRecords
from ..io.layers.stated_areas import area_fields
from ..io.log import counted, listed
from ..io.rasters.dem import Terrain

_USUAL_SNAP_M = 200.0
_SAME_POLYGON = 0.02
"""An area this close to a catchment's own came with a point that was made from its polygon."""


@dataclass(frozen=True, eq=False)
class DrawnBasins:
    """For each outlet: its basin, and whether the edge of the terrain cuts that short."""

    shapes: list[QgsGeometry]
    area_km2: Array
    cut_off: Mask


def draw_basins(terrain: Terrain, outlets: Indices, crs: Crs, progress: Progress) -> DrawnBasins:
    """The whole upstream basin of each (row, column), as a polygon that follows the cells."""
    raster, drainage = terrain.raster, terrain.drainage
    shapes, cut_off = [], []
    for outlet, (window, inside) in zip(tracked(outlets, progress), drainage.basins(outlets)):
        shape = cells_geometry(inside, window, raster.placement)
        shapes.append(reprojected(shape, raster.crs, crs, raster.plane.context))
        cut_off.append(reaches_edge(drainage, window, inside, outlet))
    row, column = outlets.T
    return DrawnBasins(shapes, drainage.upstream_area()[row, column], np.array(cut_off))


def basins_from_catchments(job: Job) -> tuple[LayerRecords, DrawnBasins]:
    """The outlets, which by default are the catchments, and the basin of each that is kept."""
    records = read_layer(job, "CATCHMENTS")
    catchments = _read_links(job, records)
    frame = working_frame(job, records)
    layer = basin_layer(records, frame, job.log)
    records.require_some()
    outlets, rows = records, records.rows
    if job.given("OUTLETS"):
        outlets = read_layer(job, "OUTLETS")
        rows, stated_km2 = _catchments_at(job, outlets, layer, frame, catchments)
    # In the layer's own coordinates, the edges that neighbours share are exactly the same.
    pieces = {row: _valid_shape(records.features[row].geometry()) for row in layer.outlines}
    progress = job.step("Assembling the basins", 95)
    shapes, area_km2 = assembled(catchments, pieces, layer.area_km2, rows, progress)
    by_record = np.full(len(records), np.nan)
    by_record[rows] = area_km2
    warn_of_short_basins(records, by_record, "Add the catchments upstream of them.", job.log)
    if outlets is not records:
        warn_of_missed_areas(outlets, area_km2, stated_km2[outlets.rows], job.log)
        context = job.context.transformContext()
        shapes = [reprojected(QgsGeometry(s), records.crs, outlets.crs, context) for s in shapes]
    return outlets, DrawnBasins(shapes, area_km2, np.zeros(len(rows), dtype=bool))


def _read_links(job: Job, records: LayerRecords) -> LinkedCatchments:
    if job.given("DEM") or job.given("FLOW_DIRECTION"):
        job.log.note("The basins are made of the catchments, so no raster is used.")
    flowlines = read_layer(job, "FLOWLINES") if job.given("FLOWLINES") else None
    asked = job.setting("CATCHMENT_ID_FIELD"), job.setting("NEXT_FIELD")
    catchments = read_catchments(records, flowlines, *asked)
    catchments.require_sound()
    job.log.note(f"The links between the catchments are {catchments.fields}.")
    if catchments.cut:
        job.log.note(
            f"{counted(catchments.cut, 'link joins', 'links join')} features that lie apart, by a "
            "node number that is used in two places. No water passes there."
        )
    if len(records) > 1 and not len(catchments.links.pairs()):
        job.log.warn(f"No catchment drains to another by {catchments.fields}; check those fields.")
    if len(catchments.unlinked):
        job.log.warn(
            f"In '{records.name}', "
            f"{counted(len(catchments.unlinked), 'catchment has', 'catchments have')} no flowline, "
            f"so water ends there: {listed(records.labels(catchments.unlinked))}."
        )
    return catchments


def _valid_shape(geometry: QgsGeometry) -> QgsGeometry:
    polygons, _ = polygons_of(geometry)
    return QgsGeometry.unaryUnion([as_geometry(outline_of([rings])) for rings in polygons])


def _catchments_at(
    job: Job, outlets: LayerRecords, layer: BasinLayer, frame: Frame, catchments: LinkedCatchments
) -> tuple[Indices, Array]:
    """The row of the catchment of each kept outlet, and every outlet's stated km²."""
    near = _catchments_near(job, outlets, layer, frame)

    @cache
    def basin_km2(row: int) -> float:
        inside = np.isin(catchments.nodes, catchments.links.upstream(catchments.nodes[row]))
        return float(np.nansum(layer.area_km2[inside]))

    def are_local(stated_km2: Array) -> bool:
        dwarfed = [
            min(map(basin_km2, rows)) > 2 * stated_km2[outlet]
            or abs(stated_km2[outlet] / layer.area_km2[rows[0]] - 1) < _SAME_POLYGON
            for outlet, rows in near.items()
            if stated_km2[outlet] > 0
        ]
        return sum(dwarfed) > len(dwarfed) / 2

    asked, stated_km2 = job.setting("AREA_FIELD"), np.full(len(outlets), np.nan)
    if asked.value or area_fields(outlets):
        measured = {outlet: np.array(list(map(basin_km2, rows))) for outlet, rows in near.items()}
        stated_km2 = drainage_areas(outlets, asked, measured, are_local, job.log)
    job.log.note("Each basin reaches down to the lower end of the catchment of its outlet.")
    found = [_best_match(near[outlet], stated_km2[outlet], basin_km2) for outlet in outlets.rows]
    return np.array(found), stated_km2


def _catchments_near(
    job: Job, outlets: LayerRecords, layer: BasinLayer, frame: Frame
) -> dict[int, list[int]]:
    """By outlet, the catchments within SNAP, nearest first. An outlet without any is left out."""
    radius = job.number("SNAP") if job.given("SNAP") else _USUAL_SNAP_M
    shapes = {row: as_geometry(outline) for row, outline in layer.outlines.items()}
    index = QgsSpatialIndex()
    for row, shape in shapes.items():
        index.addFeature(row, shape.boundingBox())
    points, near = outlets.points(frame), {}
    for outlet in outlets.rows:
        job.log.check()
        point = point_geometry(points[outlet])
        around = index.intersects(point.boundingBox().buffered(radius))
        by_distance = sorted((shapes[row].distance(point), row) for row in around)
        if rows := [row for distance, row in by_distance if distance <= radius]:
            near[outlet] = rows
    name = layer.records.name
    if not near:
        raise InputError(f"No outlet of '{outlets.name}' lies in '{name}'; check the CRS of both.")
    outlets.leave_out(~np.isin(np.arange(len(outlets)), list(near)), f"it lies outside '{name}'")
    return near


def _best_match(near: list[int], stated_km2: float, basin_km2: Callable[[int], float]) -> int:
    """The nearest catchment, unless its basin misses the stated area and another's is closer."""
    if np.isnan(stated_km2):
        return near[0]
    misses = [abs(np.log(basin_km2(row) / stated_km2)) for row in near]
    return near[0 if misses[0] <= AREA_TOLERANCE else int(np.argmin(misses))]
