"""Reads the source and the targets, and measures how they lie on each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core import InputError
from ...core.downscaling.transfer import Delivery
from ...core.geometry.overlap import overlapping
from ...core.support.arrays import Mask
from ..framework.inputs import is_raster, read_layer, read_raster, working_frame
from ..framework.job import Job
from ..io.crs import Frame, frame_for
from ..io.layers.records import LayerRecords
from ..io.log import Log, listed
from ..io.rasters.raster import Raster
from . import polygons
from .batches import Zoning
from .quantities import ValueKind, quantity_of_raster, step_quantities
from .zones import (
    CellZones,
    PolygonZones,
    Zones,
    cells_near,
    cells_with_values,
    check_values,
    measure_pieces,
)

_MOST_CELLS_READ_WHOLE = 1_000_000


def read_zoning(job: Job, details: Sequence[Raster], *, learns: bool = False) -> Zoning:
    """The zoning for a pattern that comes from the `details`, as they are or as a model learns."""
    job.step("Reading", 5)
    target, frame = read_targets(job, "TARGET")
    source, quantities = _read_source(job, target, frame)
    _check_outputs(job, target, len(source.labels))
    smooth, keeps_totals = job.flag("SMOOTH"), job.flag("KEEP_TOTAL")
    by_field = not learns and not details and job.given("ANCILLARY_FIELD")
    through_cells = isinstance(target, PolygonZones) and (details or smooth) and not by_field

    detail, region = polygons.finest(details), None
    if through_cells and (learns or smooth or _needs_a_slope(job, quantities, detail, target)):
        source, region = polygons.whole_region(source, detail, smooth)
        if region is None:
            job.log.note(
                f"The rasters are large, so only '{source.name}' near the targets is used."
            )
    pieces = measure_pieces(source, target, job.step("Measuring overlaps", 15))
    _warn_of_overlaps(job, source)
    owners, land = np.arange(len(target)), None
    progress = job.step("Checking polygons", 30)
    if isinstance(target, PolygonZones) and len(overlapping(target.shapes, progress)):
        job.log.note(f"Polygons of '{target.name}' overlap; each gets the water of all its land.")
        owners, land = polygons.own_land(target, progress)

    if through_cells and isinstance(target, PolygonZones):
        reached = np.unique(pieces.source)
        if smooth and detail and region:  # A source that is cut off would bend the surface.
            reached = np.union1d(reached, polygons.sources_under(detail, source, frame, progress))
        spans = [polygons.only(source, reached), *([region] if region else [])]
        cells = polygons.fine_cells(source, spans, detail, smooth, frame, job.log)
        pieces = measure_pieces(source, cells, progress)
        pieces.keep_totals(reached)  # The cells span these, whatever reprojection does to areas.
        delivery = polygons.delivery_from_cells(target, land, source, cells, pieces, progress)
        delivery = replace(delivery, keeps_totals=keeps_totals)
        # The targets' plane is centred on them, so smoothing in it would depend on them all.
        frame = frame_for(cells.crs, cells.raster.corners, frame.context, cells.name)
        return Zoning(source, target, cells, frame, pieces, delivery, quantities, smooth)

    areas = pieces.areas_by_target
    if land is not None:
        pieces.count_once(polygons.counted_once(pieces, source, owners, land, progress))
    if keeps_totals:
        pieces.keep_totals()
    delivery = Delivery(areas, pieces.area)
    return Zoning(source, target, target, frame, pieces, delivery, quantities, smooth)


def _needs_a_slope(
    job: Job, quantities: list[ValueKind], ancillary: Raster | None, target: Zones
) -> bool:
    if ancillary is None or job.choice("CORRECTION") != "auto":
        return False
    if any(quantity.signed for quantity in quantities):
        return True
    cells = cells_near(ancillary, target)
    return bool(len(cells)) and quantity_of_raster(cells).signed


def read_targets(job: Job, name: str) -> tuple[Zones, Frame]:
    """The zones that a parameter gives, and the plane that goes with them."""
    if is_raster(job, name):
        raster = read_raster(job, name)
        cells = cells_with_values(raster)
        context = job.context.transformContext()
        return cells, frame_for(raster.crs, raster.corners, context, raster.name)
    records = read_layer(job, name)
    frame = working_frame(job, records)
    return PolygonZones(records, frame), frame


def _read_source(job: Job, target: Zones, frame: Frame) -> tuple[Zones, list[ValueKind]]:
    source: Zones
    if is_raster(job, "SOURCE"):
        source = cells_near(read_raster(job, "SOURCE"), target)
    else:
        source = _read_source_polygons(job, frame)
    if not len(source):
        measure_pieces(source, target, job.step("Measuring overlaps", 15))  # This refuses it.
    quantities = step_quantities(source, job.choice("KIND"), job.choice("CORRECTION"), job.log)
    if isinstance(source, CellZones) and quantities[0].extensive:
        source = _cells_of_totals(source, target, job.log)
    return source, quantities


def _cells_of_totals(near: CellZones, target: Zones, log: Log) -> CellZones:
    raster = near.raster
    if raster.layout.stored_cells is not None:
        raise InputError(
            f"'{raster.name}' has an irregular grid, whose totals for each cell cannot be shared "
            "out; give its values as depths, with KIND intensive."
        )
    cell_count = raster.shape[0] * raster.shape[1]
    cheap_to_overlay = isinstance(target, PolygonZones) or raster.crs == target.crs
    # All of an extensive value has to be read, to say what the targets miss.
    if cheap_to_overlay and cell_count <= _MOST_CELLS_READ_WHOLE:
        return CellZones(raster, np.arange(cell_count))
    if len(near) < cell_count:
        log.warn(
            f"'{raster.name}' reaches beyond '{target.name}'; its water there is in no target."
        )
    return near


def _read_source_polygons(job: Job, frame: Frame) -> PolygonZones:
    records = read_layer(job, "SOURCE")
    chosen = [records.named(name) for name in job.fields("SOURCE_FIELDS")]
    fields = chosen or records.value_fields()
    if not fields:
        raise InputError(f"Layer '{records.name}' has no field of numbers; choose SOURCE_FIELDS.")
    records.leave_out(_repeats(records), "it repeats another", is_expected=True)
    return PolygonZones(records, frame, fields)


def _repeats(records: LayerRecords) -> Mask:
    """The records that equal an earlier one in their shape and in all fields but the row's key."""
    keys = ("fid", "key", "objectid", "ogc_fid", "gid")
    fields = [name for name in records.fields.names() if name.lower() not in keys]
    shapes = [bytes(feature.geometry().asWkb()) for feature in records.features]
    is_repeat = np.zeros(len(records), dtype=bool)
    if len(set(shapes)) < len(shapes):
        first: dict[tuple[object, ...], int] = {}
        for row, record in enumerate(zip(shapes, *map(records.ids, fields))):
            is_repeat[row] = first.setdefault(record, row) != row
    return is_repeat


def _check_outputs(job: Job, target: Zones, steps: int) -> None:
    """Refuses outputs that cannot hold the result, before the long work starts."""
    if isinstance(target, CellZones):
        kind, fitting = "a raster", ["OUTPUT_RASTER"]
    else:
        kind, fitting = "polygons", ["OUTPUT_VECTOR", "OUTPUT_TABLE"]
    if not job.wants(*fitting) and job.wants("OUTPUT_RASTER", "OUTPUT_VECTOR", "OUTPUT_TABLE"):
        raise InputError(f"'{target.name}' is {kind}, so ask for {fitting[0]}.")
    if isinstance(target, CellZones):
        return
    if job.wants("OUTPUT_VECTOR") and steps > job.outputs["OUTPUT_VECTOR"].most_new_fields:
        raise InputError(
            f"{steps:,} steps are too many for a field each; skip OUTPUT_VECTOR, and ask for "
            "OUTPUT_TABLE."
        )
    check_values(steps, target)


def _warn_of_overlaps(job: Job, source: Zones) -> None:
    if not isinstance(source, PolygonZones):
        return
    overlapped = overlapping(source.shapes, job.step("Checking polygons", 20))
    if len(overlapped):
        labels = listed(source.records.labels(np.sort(source.rows[overlapped])))
        job.log.warn(f"Polygons of '{source.name}' overlap ({labels}); each counts there in full.")
