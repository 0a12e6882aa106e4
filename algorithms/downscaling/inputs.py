"""Reads the parameters of the downscaling algorithms into values."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.downscaling.grids import along_lines, cells_hit
from ...core.downscaling.predictors import periods_of
from ...core.support.arrays import Array, Mask
from ...core.terrain.outlets import cells_draining, usual_stream_area
from ..framework import dependencies
from ..framework.inputs import is_raster, read_layer, read_raster
from ..framework.job import Job
from ..io.geometry import lines_of
from ..io.layers.records import LayerRecords
from ..io.log import Log
from ..io.rasters.band_dates import label_dates
from ..io.rasters.dem import Terrain
from ..io.rasters.raster import Raster
from .batches import CorrectionChoice, Learning, Zoning, predictors_on
from .evaluation import BENCHMARK, DOWNSCALED, MapComparison
from .quantities import in_unit_of, named_by_raster
from .zones import (
    EVERY_STEP,
    CellZones,
    cells_near,
    check_steps,
    check_values,
    held,
    measure_pieces,
    zonal_means,
)
from .zoning import read_targets


def require_model_packages(job: Job) -> None:
    if job.choice("MODEL") == "forest" and dependencies.missing(["sklearn"]):
        raise ModuleNotFoundError(name="sklearn")


def read_correction(job: Job, zoning: Zoning) -> CorrectionChoice:
    method, source = job.choice("CORRECTION"), zoning.source
    guide = None
    if method == "variance":
        if zoning.has_totals:
            raise InputError(
                "The variance correction is for intensive values; use scaling for extensive ones."
            )
        raster = read_raster(job, "SPREAD")
        spread = zonal_means(raster, source, source, job.log)
        guide = in_unit_of(spread, cells_near(raster, source), source, job.log, is_difference=True)
    elif method == "quantile":
        raster = read_raster(job, "DISTRIBUTION")
        guide = zonal_means(raster, zoning.fine, source, job.log)
        if not zoning.has_totals:  # Totals take only the shape, which a depth gives as well.
            guide = in_unit_of(guide, cells_near(raster, source), source, job.log)
    elif method != "none":
        method = "scaling"  # Each step's quantity says whether that is done by adding.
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


def read_learning(
    job: Job, dynamic: list[Raster], static: list[Raster], zoning: Zoning
) -> Learning | None:
    """The meta-model's settings and predictors; None if the user gave no predictors."""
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
    on_targets = predictors_on(zoning.fine, dynamic, static, source, job.log)
    on_sources = None
    if kind != "quadratic":  # The quadratic model makes its terms on the targets alone.
        on_sources = predictors_on(source, dynamic, static, source, job.log)
    return Learning(kind, job.integer("SEED"), on_targets, on_sources)


def read_comparison(job: Job) -> MapComparison:
    """The reference, with the downscaled raster and any benchmark brought to its cells by area."""
    job.step("Reading", 30)
    cells, frame = read_targets(job, "REFERENCE")
    if not isinstance(cells, CellZones):
        raise InputError(f"{job.label('REFERENCE')} must be a raster; choose one.")
    check_values(8 * len(cells.labels), cells)  # Scoring holds about eight copies.
    reference = cells.values(EVERY_STEP)
    extensive = named_by_raster(cells).extensive
    candidates = {}
    for name, title in (("INPUT", DOWNSCALED), ("BENCHMARK", BENCHMARK)):
        if not job.given(name):
            continue
        candidate = cells_near(read_raster(job, name), cells)
        check_steps(candidate, cells)
        pieces = measure_pieces(candidate, cells, lambda share: job.log.check())
        values = in_unit_of(held(candidate.values(EVERY_STEP)), candidate, cells, job.log)
        are_totals = extensive or named_by_raster(candidate).extensive
        if are_totals:
            job.log.note(f"'{candidate.name}' is read as totals for each cell, so its sum is kept.")
        candidates[title] = pieces.by_area(values(EVERY_STEP), are_totals)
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
