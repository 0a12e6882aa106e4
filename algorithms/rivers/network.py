"""The steps of `riverflows`: placing the gauges on the terrain, and fitting the model."""

from __future__ import annotations

from itertools import compress
from typing import Any

import numpy as np

from ...core import ModelledRunoff, PeakRecord, RiverModel
from ...core.floods.regional import LEAST_FOR_A_REGION, can_be_pooled
from ...core.floods.validation import MOST_FLOOD_GAUGES
from ...core.rivers.fitted import FittedRivers
from ...core.rivers.placing import PlacedGauges
from ...core.support.arrays import Array, Indices
from ...core.terrain.outlets import usual_river_area
from ...core.ungauged.roles import Role
from ..framework.basins import read_annual_raster
from ..framework.inputs import (
    read_layer,
    read_outlets,
    read_rasters,
    read_terrain,
)
from ..framework.job import Job
from ..framework.peaks import describe_flood_gauges, peaks_by_row, read_peaks_beside
from ..io.layers import climate
from ..io.layers.outlets import leave_out_wrong_rivers, warn_of_cut_basins, warn_of_missed_areas
from ..io.layers.records import LayerRecords
from ..io.log import Log, blaming, listed
from ..io.rasters.dem import Terrain
from ..io.rasters.river_models import PlacedModel
from ..io.series.stations import station_ids
from .inputs import MatchedGauges, excluded, read_gauges
from .messages import describe_region, left_out_misfits
from .parameters import has_weather
from .study import study_credits
from .traits import elevation_map, lake_map, on_terrain
from .weather import read_runoff
from .weather_sources import terrain_land
from .works import check_works, works_on_terrain


def fit_to_network(job: Job) -> tuple[PlacedModel, ModelledRunoff | None]:
    """The model, and any first guess that it corrects."""
    job.step("Reading", 8)
    gauges = read_gauges(job, read_layer(job, "GAUGES")) if job.given("FLOWS") else None
    if gauges:
        gauges.kept()  # Refuses a layer without a usable gauge before the long work starts.
    terrain = read_terrain(job, job.step("Routing the flow", 20))
    places = _placed(job, gauges, terrain) if gauges else (np.empty((0, 2), np.intp), np.empty(0))
    works = works_on_terrain(job, terrain)
    maps = _maps(job, terrain)
    peaks = _placed_peaks(job, terrain, gauges, places[0])
    doubts: list[str] = []
    if has_weather(job):
        land, maps["runoff_columns"] = terrain_land(job, terrain)
        gauged = None
        if gauges:
            cells = places[0][gauges.records.rows]
            gauged = gauges.kept(), terrain.drainage.upstream_area()[tuple(cells.T)]
        found = read_runoff(job, land, gauged, job.step("Running the weather", 40))
        maps["runoff"], doubts = found.runoff, found.doubts
    gauges = gauges and gauges.within(maps.get("runoff"), job.log)
    river_km2 = _stream_area(job, terrain)

    def fitted(until: float) -> RiverModel:
        given: dict[str, Any] = {"gauges": [], "flow": None, "dates": None}
        if gauges:
            record, rows = gauges.kept(), gauges.records.rows
            given = {"gauges": places[0][rows], "flow": record.flow, "dates": record.dates}
            given.update(
                stations=record.stations, area_km2=places[1][rows], regulated=gauges.regulated[rows]
            )
        progress = job.step("Fitting and validating", until)
        with blaming(terrain.raster.name):
            return RiverModel.fit(
                terrain.drainage,
                **given,
                **maps,
                peaks=peaks,
                influences=works,
                daily_maxima=False,  # They are among the peaks, even those beyond the weather.
                snap_m=0,
                river_km2=river_km2,
                progress=progress,
            )

    model = fitted(until=50)
    if gauges and left_out_misfits(job, model.rivers.regional, gauges.records):
        for misfit in set(model.stations) - set(gauges.kept().stations):
            peaks.pop(misfit, None)
        model = fitted(until=60)
    rivers, raster = model.rivers, terrain.raster
    check_works(rivers, {work.id for work in works}, job.log)
    describe_region(rivers.regional, model.stations, rivers.offset, job.log)
    _describe_floods(model, job.log)
    _describe_gauges(rivers, raster.name, job.log)
    sources = study_credits(job)
    for source in sources:
        job.log.note(f"Source: {source}")
    model.about = {"doubts": doubts, "warnings": list(job.log.warnings), "sources": sources}
    if gauges and (field := gauges.records.find("name", "station_name")):
        names = gauges.records.ids(field)
        model.about["names"] = {gauges.ids[row]: names[row] for row in gauges.records.rows}
    return PlacedModel(raster.name, model, raster.crs, tuple(raster.placement)), maps.get("runoff")


def _placed(job: Job, gauges: MatchedGauges, terrain: Terrain) -> tuple[Indices, Array]:
    """Each record's cell and stated km². Gauges that found the wrong river are left out."""
    records = gauges.records
    placed, stated_km2 = _on_their_rivers(job, records, terrain)
    kept, rows, cells = gauges.kept(), records.rows, placed.cells.copy()
    cells[rows] = placed.only(rows).by_mean_flow(kept.flow, gauges.regulated[rows] == 1)
    _tell_of_moves(records, placed, cells, "mean flow", job.log)
    kept.check_runoff(terrain.drainage.upstream_area()[tuple(cells[rows].T)], job.log)
    return cells, stated_km2


def _placed_peaks(
    job: Job, terrain: Terrain, gauges: MatchedGauges | None, gauge_cells: Indices
) -> dict[str, tuple[Indices, PeakRecord]]:
    """The layer is read anew, as a gauge without daily flows may well have peaks."""
    table = read_peaks_beside(job, gauges.kept() if gauges else None)
    if (
        not job.given("PEAKS")
        and not 0 < can_be_pooled(list(table.records.values())).sum() <= MOST_FLOOD_GAUGES
    ):
        return {}
    settled = {gauges.ids[row]: gauge_cells[row] for row in gauges.records.rows} if gauges else {}
    records = read_layer(job, "GAUGES")
    ids = station_ids(records, job.setting("ID_FIELD"))
    records.leave_out(excluded(job, ids, records.name), "it is named in EXCLUDE", is_expected=True)
    if not job.given("PEAKS"):  # Any other gauge was named when it was left out for its flows.
        records.kept = records.kept & np.isin(ids, list(settled))
    peaks = peaks_by_row(job, table, records, ids, prefix="for floods alone, as ")
    if all(ids[row] in settled for row in peaks):
        return {ids[row]: (settled[ids[row]], own) for row, own in peaks.items()}
    placed, _ = _on_their_rivers(job, records, terrain)
    records.require_some()
    rows = records.rows
    for row in rows:
        if ids[row] in settled:
            placed.cells[row], placed.is_settled[row] = settled[ids[row]], True
    cells = placed.cells.copy()
    cells[rows] = placed.only(rows).by_floods([peaks[row] for row in rows])
    _tell_of_moves(records, placed, cells, "floods", job.log)
    return {ids[row]: (cells[row], peaks[row]) for row in rows}


def _on_their_rivers(
    job: Job, records: LayerRecords, terrain: Terrain
) -> tuple[PlacedGauges, Array]:
    placed, stated_km2 = read_outlets(job, records, terrain)
    drawn_km2 = terrain.drainage.upstream_area()[tuple(placed.cells.T)]
    leave_out_wrong_rivers(records, drawn_km2, stated_km2)
    warn_of_missed_areas(records, drawn_km2[records.rows], stated_km2[records.rows], job.log)
    return placed, stated_km2


def _tell_of_moves(
    records: LayerRecords, placed: PlacedGauges, cells: Indices, evidence: str, log: Log
) -> None:
    moved = np.flatnonzero((cells != placed.cells).any(axis=1))
    if len(moved):
        records.doubt(moved, f"it was moved to the river nearby that fits its {evidence}")
        before, after = (placed.snapping.area[tuple(own[moved].T)] for own in (placed.cells, cells))
        moves = [
            f"{label} (from {old:,.0f} to {new:,.0f} km²)"
            for label, old, new in zip(records.labels(moved), before, after)
        ]
        log.note(
            f"These gauges have the {evidence} of another river nearby, and are moved to it: "
            f"{listed(moves, 30)}. A field area_km2 settles where a gauge lies."
        )


def _maps(job: Job, terrain: Terrain) -> dict[str, Any]:
    """As the arguments of `RiverModel.fit`."""
    precipitation = _climate_map(job, terrain, climate.PRECIPITATION)
    pet = _climate_map(job, terrain, climate.PET)
    if precipitation is None and pet is not None:
        job.log.warn("PET_RASTER is not used without P_RASTER.")
        pet = None
    return {
        "precipitation": precipitation,
        "pet": pet,
        "elevation": elevation_map(job, terrain),
        "lakes": lake_map(job, terrain),
        "covariates": [
            on_terrain(r, terrain, job.log) for r in read_rasters(job, "COVARIATE_RASTERS")
        ],
    }


def _stream_area(job: Job, terrain: Terrain) -> float:
    stream_km2 = job.optional_number("STREAM_AREA")
    if not stream_km2:
        stream_km2 = usual_river_area(terrain.drainage.upstream_area(), terrain.cell_km2)
        job.log.note(f"A river starts where it drains {stream_km2:.3g} km²; STREAM_AREA sets that.")
    return stream_km2


def _climate_map(job: Job, terrain: Terrain, variable: climate.Variable) -> Array | None:
    """A climate raster in mm a year, on a lattice that covers the terrain."""
    raster = read_annual_raster(job, variable)
    return on_terrain(raster, terrain, job.log) if raster else None


def _describe_floods(model: RiverModel, log: Log) -> None:
    rivers, validation = model.rivers, model.flood_validation
    if rivers.floods and validation:
        described = set(compress(rivers.stations, rivers.regional.roles.role != Role.NATURAL))
        describe_flood_gauges(
            rivers.floods.stations, rivers.floods.regional, validation, log, described
        )
    elif rivers.flood_guess:
        log.note(
            f"No gauge has floods, so they come from {rivers.flood_guess.years} years of weather, "
            "and give an order of magnitude."
        )
    else:
        log.note(
            f"The rivers have no floods. Those need {LEAST_FOR_A_REGION} whole years of daily "
            f"precipitation; or PEAKS, or as many years of daily FLOWS, at 1 to "
            f"{MOST_FLOOD_GAUGES:,} gauges."
        )
        return
    if rivers.is_changed:
        log.note("The floods are those of the observed climate.")


def _describe_gauges(rivers: FittedRivers, grid: str, log: Log) -> None:
    is_cut = rivers.network.is_cut[rivers.gauge_nodes]
    warn_of_cut_basins([name for name, cut in zip(rivers.stations, is_cut) if cut], grid, log)
    apart = [
        f"{name} ({misfit:+.0%})"
        for name, misfit in zip(rivers.stations, rivers.conflicts)
        if misfit
    ]
    if apart:
        log.warn(
            "Some gauges contradict others on their river, as an abstraction or a faulty rating "
            f"would make them. Mean flow still adds up, so it differs from {listed(apart, 30)}."
        )
