"""Reads the parameters of the downscaling algorithms into values."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.downscaling import along_lines, cells_hit, periods_of
from ...core.geometry import overlapping
from ...core.support import Array, Mask
from ...core.terrain import cells_draining, usual_stream_area
from ..framework import dependencies
from ..framework.inputs import is_raster, read_layer, read_raster, read_rasters, working_frame
from ..framework.job import Job
from ..io.crs import Frame, frame_for
from ..io.geometry import lines_of
from ..io.layers.records import LayerRecords
from ..io.log import Log, counted, listed
from ..io.rasters.band_dates import label_dates
from ..io.rasters.dem import Terrain
from ..io.rasters.raster import Raster
from .batches import CorrectionChoice, Learning, Zoning, predictors_on
from .evaluation import BENCHMARK, DOWNSCALED, MapComparison
from .zones import (
    EVERY_STEP,
    CellZones,
    PolygonZones,
    Series,
    Zones,
    cells_near,
    cells_with_values,
    check_steps,
    check_values,
    constant,
    measure_pieces,
    zonal_means,
)

_MOST_CELLS_READ_WHOLE = 1_000_000


def read_zoning(job: Job) -> Zoning:
    """The source and the targets, with the areas that they share."""
    extensive = job.choice("KIND") == "extensive"
    job.step("Reading", 5)
    target, frame = _read_targets(job, "TARGET")
    source: Zones
    if is_raster(job, "SOURCE"):
        source = _source_cells(read_raster(job, "SOURCE"), target, extensive, job.log)
    else:
        source = _read_source_polygons(job, frame)
    _check_outputs(job, target, len(source.labels))
    pieces = measure_pieces(source, target, job.step("Measuring overlaps", 25))
    if job.flag("KEEP_TOTAL"):
        pieces.keep_totals()
    _warn_of_overlaps(job, source, "each counts there in full")
    _warn_of_overlaps(job, target, "each gets the water of all its land")
    return Zoning(source, target, frame, pieces, extensive, job.flag("SMOOTH"))


def _read_targets(job: Job, name: str) -> tuple[Zones, Frame]:
    """The zones that a parameter gives, and the plane that goes with them."""
    if is_raster(job, name):
        raster = read_raster(job, name)
        cells = cells_with_values(raster)
        context = job.context.transformContext()
        return cells, frame_for(raster.crs, raster.corners, context, raster.name)
    records = read_layer(job, name)
    frame = working_frame(job, records)
    return PolygonZones(records, frame), frame


def _source_cells(raster: Raster, target: Zones, extensive: bool, log: Log) -> CellZones:
    if extensive and raster.layout.stored_cells is not None:
        raise InputError(
            f"'{raster.name}' has an irregular grid, whose totals for each cell cannot be shared "
            "out; give its values as depths, with KIND intensive."
        )
    cell_count = raster.shape[0] * raster.shape[1]
    cheap_to_overlay = isinstance(target, PolygonZones) or raster.crs == target.crs
    # All of an extensive value has to be read, to say what the targets miss.
    if extensive and cheap_to_overlay and cell_count <= _MOST_CELLS_READ_WHOLE:
        return CellZones(raster, np.arange(cell_count))
    cells = cells_near(raster, target)
    if extensive and len(cells) < cell_count:
        log.warn(
            f"'{raster.name}' reaches beyond '{target.name}'; its water there is in no target."
        )
    return cells


def _read_source_polygons(job: Job, frame: Frame) -> PolygonZones:
    records = read_layer(job, "SOURCE")
    chosen = [records.named(name) for name in job.fields("SOURCE_FIELDS")]
    fields = chosen or records.value_fields()
    if not fields:
        raise InputError(f"Layer '{records.name}' has no field of numbers; choose SOURCE_FIELDS.")
    return PolygonZones(records, frame, fields)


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


def _warn_of_overlaps(job: Job, zones: Zones, effect: str) -> None:
    if not isinstance(zones, PolygonZones):
        return
    overlapped = overlapping(zones.shapes, job.step("Checking polygons", 30))
    if len(overlapped):
        labels = zones.records.labels(zones.records.rows[overlapped])
        job.log.warn(f"Polygons of '{zones.name}' overlap ({listed(labels)}); {effect}.")


def read_ancillary(job: Job, zoning: Zoning) -> Series:
    """What the values follow within a source: a raster, a field of the targets, or nothing."""
    target = zoning.target
    if job.given("ANCILLARY"):
        ancillary = zonal_means(read_raster(job, "ANCILLARY"), target, zoning.source, job.log)
    elif not job.given("ANCILLARY_FIELD"):
        return zoning.even_pattern()
    elif isinstance(target, PolygonZones):
        field = target.records.field(job.setting("ANCILLARY_FIELD"))
        ancillary = constant(target.field_values(field))
    else:
        raise InputError(
            f"'{target.name}' is a raster and has no fields; give an ANCILLARY raster."
        )
    if gaps := int(np.isnan(ancillary(slice(1))).sum()):
        job.log.warn(
            f"{counted(gaps, 'target has', 'targets have')} no ancillary value; the source's mean "
            "is used there."
        )
    return ancillary


def require_model_packages(job: Job) -> None:
    if job.choice("MODEL") == "forest" and dependencies.missing(["sklearn"]):
        raise ModuleNotFoundError(name="sklearn")


def read_correction(job: Job, zoning: Zoning) -> CorrectionChoice:
    method, source = job.choice("CORRECTION"), zoning.source
    guide = None
    if method == "variance":
        if zoning.extensive:
            raise InputError(
                "The variance correction is for intensive values; use scaling for extensive ones."
            )
        guide = zonal_means(read_raster(job, "SPREAD"), source, source, job.log)
    elif method == "quantile":
        guide = zonal_means(read_raster(job, "DISTRIBUTION"), zoning.target, source, job.log)
    unit = job.choice("REFERENCE_STEP")
    if unit == "same":
        return CorrectionChoice(method, guide)
    dates = label_dates(source.labels)
    if dates is None:
        raise InputError(
            f"The steps of '{source.name}' have no dates to group by {unit}; name them like "
            "2000-01-31."
        )
    return CorrectionChoice(method, guide, periods_of(dates, unit))


def read_learning(job: Job, zoning: Zoning) -> Learning | None:
    """The meta-model's settings and predictors; None if the user gave no predictors."""
    dynamic, static = read_rasters(job, "DYNAMIC"), read_rasters(job, "STATIC")
    if not dynamic and not static:
        job.log.warn(
            "There are no predictors, so this is area weighting; give DYNAMIC or STATIC rasters."
        )
        return None
    for raster in static:
        if raster.bands > 1:
            raise InputError(
                f"'{raster.name}' has {raster.bands} bands; give it as DYNAMIC, or one band as "
                "STATIC."
            )
    job.step("Reading the predictors", 45)
    kind, source = job.choice("MODEL"), zoning.source
    on_targets = predictors_on(zoning.target, dynamic, static, source, job.log)
    on_sources = None
    if kind != "quadratic":  # The quadratic model makes its terms on the targets alone.
        on_sources = predictors_on(source, dynamic, static, source, job.log)
    return Learning(kind, job.integer("SEED"), on_targets, on_sources)


def read_comparison(job: Job) -> MapComparison:
    """The reference, with the downscaled raster and any benchmark brought to its cells by area."""
    job.step("Reading", 30)
    cells, frame = _read_targets(job, "REFERENCE")
    if not isinstance(cells, CellZones):
        raise InputError(f"{job.label('REFERENCE')} must be a raster; choose one.")
    check_values(8 * len(cells.labels), cells)  # Scoring holds about eight copies.
    reference = cells.values(EVERY_STEP)
    candidates = {}
    for name, title in (("INPUT", DOWNSCALED), ("BENCHMARK", BENCHMARK)):
        if not job.given(name):
            continue
        candidate = cells_near(read_raster(job, name), cells)
        check_steps(candidate, cells)
        pieces = measure_pieces(candidate, cells, lambda share: job.log.check())
        candidates[title] = pieces.by_area(candidate.values(EVERY_STEP))
        reference[np.isnan(candidates[title])] = np.nan
        if np.isnan(reference).all():
            raise InputError(
                f"'{candidate.name}' and '{cells.name}' have no value in common; check their "
                "steps and CRS."
            )
    if BENCHMARK not in candidates:
        job.log.note("Without a benchmark, skill is over the reference's mean, whose KGE is −0.41.")
    return MapComparison(cells, frame, reference, candidates)


def read_streams(job: Job, terrain: Terrain) -> Mask:
    """The DEM's stream cells: from STREAMS if that is given, and else from STREAM_AREA."""
    job.step("Finding the streams", 70)
    if not job.given("STREAMS"):
        return streams_by_area(terrain, job.optional_number("STREAM_AREA"), job.log)
    if is_raster(job, "STREAMS"):
        return streams_of_raster(read_raster(job, "STREAMS"), terrain.raster)
    return streams_of_lines(read_layer(job, "STREAMS"), terrain.raster)


def streams_by_area(terrain: Terrain, least_km2: float | None, log: Log) -> Mask:
    """The cells that drain at least `least_km2`, or by default an area that suits the DEM."""
    upstream_km2 = terrain.drainage.upstream_area()
    least_km2 = least_km2 or usual_stream_area(upstream_km2, terrain.cell_km2)
    streams = cells_draining(upstream_km2, least_km2)
    if not streams.any():
        raise InputError(
            f"No cell of '{terrain.raster.name}' drains {least_km2:,g} km²; give a smaller "
            "STREAM_AREA."
        )
    log.note(f"Streams start where {least_km2:,.4g} km² drain through a cell.")
    return streams


def streams_of_raster(raster: Raster, dem: Raster) -> Mask:
    """The DEM's cells that hold the centre of a cell where the raster is above zero."""
    row, column = np.nonzero(raster.read() > 0)
    centres = raster.located(np.column_stack([column, row]) + 0.5)
    return _stream_cells(_as_pixels(centres, raster, dem), raster.name, dem)


def streams_of_lines(records: LayerRecords, dem: Raster) -> Mask:
    """The DEM's cells that the lines cross."""
    lines = [line for feature in records.features for line in lines_of(feature.geometry())]
    vertices = _as_pixels(np.concatenate([np.empty((0, 2)), *lines]), records, dem)
    line_ends = np.cumsum([len(line) for line in lines])[:-1]
    points = along_lines(np.split(vertices, line_ends), dem.shape)
    return _stream_cells(points, records.name, dem)


def _as_pixels(points: Array, layer: Raster | LayerRecords, dem: Raster) -> Array:
    """Points in a layer's CRS as (column, row) of the DEM."""
    return dem.pixels(dem.plane.into(points, layer.crs, layer.name), dem.plane)


def _stream_cells(pixels: Array, layer_name: str, dem: Raster) -> Mask:
    streams = cells_hit(pixels, dem.shape)
    if not streams.any():
        raise InputError(
            f"No stream of '{layer_name}' lies on '{dem.name}'; check the CRS of both."
        )
    return streams
