"""The steps of `riverflows`: placing the gauges on the terrain, and fitting the model."""

from __future__ import annotations

import numpy as np

from ...core import InputError, RiverModel
from ...core.rivers import FittedRivers, rivers_of
from ...core.support import Array, Indices
from ...core.terrain import on_wrong_river, usual_river_area
from ..framework.climate import CLIMATE_PARAMETERS
from ..framework.inputs import read_layer, read_raster, read_stated_areas, read_terrain
from ..framework.job import Job
from ..io.layers import climate
from ..io.layers.outlets import place_outlets, warn_of_cut_basins, warn_of_missed_areas
from ..io.log import Log, blaming, listed
from ..io.rasters.dem import Terrain
from ..io.rasters.river_models import PlacedModel
from .inputs import MatchedGauges, read_gauges
from .messages import describe_region, left_out_misfits

_GIVING_WAY = 0.05
_CLIMATE_CELLS = 1_000_000


def fit_to_network(job: Job) -> PlacedModel:
    job.step("Reading", 8)
    records = read_layer(job, "GAUGES")
    gauges = read_gauges(job, records)
    gauges.kept()  # Refuses too few before the long work starts.
    terrain = read_terrain(job, job.step("Routing the flow", 22))
    stated_km2 = read_stated_areas(job, records)
    cells = place_outlets(records, terrain, stated_km2, job.optional_number("SNAP"))
    drawn_km2 = terrain.drainage.upstream_area()[cells[:, 0], cells[:, 1]]
    warn_of_missed_areas(records, drawn_km2[records.rows], stated_km2[records.rows], job.log)
    records.leave_out(
        on_wrong_river(drawn_km2, stated_km2),
        "its basin is under half or over twice its stated area, so it snapped to the wrong river "
        "or the grid cuts its basin",
    )
    _keep_one_to_a_cell(gauges, cells)
    gauges.kept().warn_of_runoff(drawn_km2[records.rows], job.log)
    stream_km2 = _stream_area(job, terrain)
    precipitation = _climate_map(job, terrain, climate.PRECIPITATION)
    pet = _climate_map(job, terrain, climate.PET)
    if precipitation is None and pet is not None:
        job.log.warn("PET_RASTER is not used without P_RASTER.")
        pet = None

    def fitted(until: float) -> RiverModel:
        record, rows = gauges.kept(), records.rows
        with blaming(terrain.raster.name):
            return RiverModel.fit(
                terrain.drainage,
                cells[rows],
                record.flow,
                record.dates,
                stations=record.stations,
                area_km2=stated_km2[rows],
                snap_m=0,
                river_km2=stream_km2,
                precipitation=precipitation,
                pet=pet,
                progress=job.step("Fitting and validating", until),
            )

    model = fitted(until=35)
    if left_out_misfits(job, rivers_of(model).region, records):
        model = fitted(until=45)
    describe_region(rivers_of(model).region, job.log)
    raster = terrain.raster
    _describe_gauges(rivers_of(model), raster.name, job.log)
    return PlacedModel(raster.name, model, raster.crs, tuple(raster.placement))


def _keep_one_to_a_cell(gauges: MatchedGauges, cells: Indices) -> None:
    records = gauges.records
    lengths = np.isfinite(gauges.table.flow).sum(axis=0)[gauges.columns]
    longest: dict[tuple[int, ...], int] = {}
    for row in sorted(records.rows, key=lambda row: -lengths[row]):
        kept = longest.setdefault(tuple(cells[row]), row)
        if kept != row:
            reason = f"it lies in the same cell as {gauges.ids[kept]}, whose record is no shorter"
            records.leave_out(np.arange(len(records)) == row, reason)


def _stream_area(job: Job, terrain: Terrain) -> float:
    stream_km2 = job.optional_number("STREAM_AREA")
    if not stream_km2:
        stream_km2 = usual_river_area(terrain.drainage.upstream_area(), terrain.cell_km2)
        job.log.note(f"A river starts where it drains {stream_km2:.3g} km²; STREAM_AREA sets that.")
    return stream_km2


def _climate_map(job: Job, terrain: Terrain, variable: climate.Variable) -> Array | None:
    """A climate raster in mm a year, on a lattice that covers the terrain."""
    _, name = CLIMATE_PARAMETERS[variable]
    if not job.given(name):
        return None
    source, grid = climate.annual_raster(read_raster(job, name), variable, job.log), terrain.raster
    stride = max(np.sqrt(np.prod(grid.shape) / _CLIMATE_CELLS), 1)
    rows, columns = np.ceil(np.array(grid.shape) / stride).astype(int)
    row, column = (np.indices((rows, columns)).reshape(2, -1) + 0.5) / [[rows], [columns]]
    pixels = np.column_stack([column, row]) * grid.shape[::-1]
    points = grid.plane.into(grid.located(pixels), grid.crs, grid.name)
    values = source.sample(points, grid.plane)
    on_land = np.isfinite(terrain.drainage.upstream_area()[tuple(pixels.T[::-1].astype(int))])
    covered = float((values[on_land] >= 0).mean())
    if not covered:
        raise InputError(
            f"Raster '{source.name}' does not cover '{grid.name}'; choose one that does, or check "
            "the CRS of both."
        )
    if covered < 0.95:
        job.log.warn(
            f"'{source.name}' covers {covered:.0%} of the terrain. Basins that it mostly misses "
            "are estimated without climate."
        )
    return values.reshape(rows, columns)


def _describe_gauges(rivers: FittedRivers, grid: str, log: Log) -> None:
    is_cut = rivers.network.is_cut[rivers.gauge_nodes]
    warn_of_cut_basins([name for name, cut in zip(rivers.stations, is_cut) if cut], grid, log)
    apart = [
        f"{name} ({misfit:+.0%})"
        for name, misfit in zip(rivers.stations, rivers.gauge_misfit())
        if abs(misfit) > _GIVING_WAY
    ]
    if apart:
        log.warn(
            "Some gauges contradict others on their river, as an abstraction or a faulty rating "
            f"would make them. Mean flow still adds up, so it differs from {listed(apart, 30)}."
        )
