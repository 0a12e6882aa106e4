"""The steps of `riverflows`: placing the gauges on the terrain, and fitting the model."""

from __future__ import annotations

from ...core import RiverModel
from ...core.rivers import FittedRivers, rivers_of
from ...core.support import Array
from ...core.terrain import on_wrong_river, usual_river_area
from ..framework.climate import CLIMATE_PARAMETERS
from ..framework.inputs import (
    read_layer,
    read_raster,
    read_rasters,
    read_stated_areas,
    read_terrain,
)
from ..framework.job import Job
from ..io.layers import climate
from ..io.layers.outlets import place_outlets, warn_of_cut_basins, warn_of_missed_areas
from ..io.log import Log, blaming, listed
from ..io.rasters.dem import Terrain
from ..io.rasters.river_models import PlacedModel
from .inputs import read_gauges
from .messages import describe_region, left_out_misfits
from .traits import elevation_map, lake_map, on_terrain

_GIVING_WAY = 0.05


def fit_to_network(job: Job) -> PlacedModel:
    job.step("Reading", 8)
    records = read_layer(job, "GAUGES")
    gauges = read_gauges(job, records)
    gauges.kept()  # Refuses a layer without a usable gauge before the long work starts.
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
    gauges.kept().warn_of_runoff(drawn_km2[records.rows], job.log)
    stream_km2 = _stream_area(job, terrain)
    precipitation = _climate_map(job, terrain, climate.PRECIPITATION)
    pet = _climate_map(job, terrain, climate.PET)
    if precipitation is None and pet is not None:
        job.log.warn("PET_RASTER is not used without P_RASTER.")
        pet = None
    elevation, lakes = elevation_map(job, terrain), lake_map(job, terrain)
    covariates = [on_terrain(r, terrain, job.log) for r in read_rasters(job, "COVARIATE_RASTERS")]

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
                elevation=elevation,
                lakes=lakes,
                covariates=covariates,
                regulated=gauges.regulated[rows],
                progress=job.step("Fitting and validating", until),
            )

    model = fitted(until=35)
    if left_out_misfits(job, rivers_of(model).regional, records):
        model = fitted(until=45)
    describe_region(rivers_of(model).regional, model.stations, job.log)
    raster = terrain.raster
    _describe_gauges(rivers_of(model), raster.name, job.log)
    return PlacedModel(raster.name, model, raster.crs, tuple(raster.placement))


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
    source = climate.annual_raster(read_raster(job, name), variable, job.log)
    return on_terrain(source, terrain, job.log)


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
