"""The parameters of the water-yield algorithms, read into values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsGeometry

from ...core import InputError
from ...core.flows.oddities import MOST_RUNOFF_MM
from ...core.flows.records import month_length
from ...core.support.arrays import Array, Indices, Mask
from ...core.wateryield.inputs import Depths, gather, largest_of_stations
from ..framework.grid import read_grid
from ..framework.inputs import read_flows, read_layer, working_frame
from ..framework.job import Job
from ..io.crs import Frame
from ..io.layers.records import LayerRecords
from ..io.layers.stated_areas import field_km2, field_of_areas
from ..io.layers.water_fields import field_unit, mm_in_one, usual_names
from ..io.log import Log, blaming, counted
from ..io.units import DAYS_A_MONTH
from .stations import (
    DepthStations,
    find_area_field,
    leave_out_regulated,
    match_flows,
    moved_to_basins,
    station_basins,
)
from .zones import Ground, ZoneFields, ZoneShape, default_bounds, lay_out, named_shapes, read_zones

_LONGEST_SPAN = 10**6
"""Years. A wild year is cut to this before it can fill the memory, and the core refuses it."""

_USUAL_CELLS = 20_000
_MOST_CELLS = 4_000_000


@dataclass(frozen=True, eq=False)
class StationDepths:
    """A table of depths, with each station's name and the area of its basin (NaN if unknown)."""

    depths: Depths
    names: list[str]
    area_km2: Array
    at_outlet: Mask


def read_depths(
    records: LayerRecords,
    frame: Frame,
    log: Log,
    *,
    years: Indices | None = None,
    period: tuple[int | None, int | None] = (None, None),
) -> StationDepths:
    """The depths of exactly these `years`, or else of the layer's years within the `period`."""
    year = records.required_numbers(records.named("year"))
    month = records.required_numbers(records.named("month"))
    field = records.find(*usual_names(records, "runoff_mm", "q_mm")) or records.named("runoff_mm")
    values = records.required_numbers(field, least=0)
    points = records.points(frame)
    impossible = ~np.isin(month, np.arange(1, 13)) | (year != np.round(year))
    records.leave_out(impossible, "its year or month is impossible")
    records.require_some()
    area_field = field_of_areas(records)
    areas = np.full(len(records), np.nan)
    if area_field:
        areas = field_km2(records, area_field, log, is_chosen=False)
    depth = values * _mm_in_its_month(records, field, year, month, areas, log)
    records.leave_out(np.isnan(depth), "it has no area to turn its flow into a depth")
    records.require_some()
    _refuse_impossible(depth[records.kept], field, records.name)
    if years is None:
        years = _years_within(period, year[records.kept], records.name)
    rows = np.flatnonzero(records.kept & np.isin(year, years))
    with blaming(records.name):
        depths, station = gather(
            points[rows], year[rows].astype(int), month[rows].astype(int), depth[rows], years
        )
    repeats = len(rows) - int(np.isfinite(depths.depth).sum())
    if repeats:
        log.note(
            f"'{records.name}': {counted(repeats, 'record shares', 'records share')} a place and "
            "month with another; their mean is used."
        )
    _, first_of_station = np.unique(station, return_index=True)
    station_rows = rows[first_of_station]
    area_km2 = largest_of_stations(areas[rows], station)
    at_outlet = np.zeros(len(station_rows))
    if outlet_field := records.find("at_outlet"):
        at_outlet = largest_of_stations(records.flags(outlet_field)[rows], station)
    return StationDepths(depths, records.labels(station_rows), area_km2, at_outlet == 1)


def _mm_in_its_month(
    records: LayerRecords, field: str, year: Array, month: Array, area_km2: Array, log: Log
) -> Array:
    """The mm that a value of 1 makes in each record's month."""
    unit = field_unit(records, field)
    if unit is None or unit.name == "mm":
        return np.ones(len(records))
    log.note(f"'{field}' of '{records.name}' is read as {unit.spelt}, and converted to mm a month.")
    if unit.days in (None, DAYS_A_MONTH):
        return mm_in_one(unit, area_km2, DAYS_A_MONTH)
    since_1970 = np.where(records.kept, 12 * (year.clip(1, 9999) - 1970) + month - 1, 0).astype(int)
    return mm_in_one(unit, area_km2, 1.0) * month_length(since_1970.astype("M8[M]"))


def _refuse_impossible(monthly_mm: Array, field: str, layer: str) -> None:
    yearly_mm = 12 * float(np.median(monthly_mm))
    if yearly_mm > MOST_RUNOFF_MM:
        raise InputError(
            f"Field '{field}' of layer '{layer}' makes {yearly_mm:,.0f} mm of runoff a year, which "
            "no region yields; give each month's own depth, or end the name with the true unit, "
            "as in runoff_mm_year."
        )


def _years_within(period: tuple[int | None, int | None], recorded: Array, layer: str) -> Indices:
    first, last = int(recorded.min()), int(recorded.max())
    start = max(first, period[0] or first)
    end = min(last, period[1] or last, first + _LONGEST_SPAN)
    if end < start:
        raise InputError(
            f"Layer '{layer}' runs from {first} to {last}; choose START_YEAR and "
            "END_YEAR within that."
        )
    return np.arange(start, end + 1)


@dataclass(frozen=True, eq=False)
class AccountInputs:
    """What `wateryield` and `yieldstability` fit a model to."""

    layer_name: str
    depths: Depths
    area_km2: Array
    outlet_km2: Array
    withheld: StationDepths | None
    ground: Ground
    buffer: float
    back_transform: str
    isotropic: bool


def read_account_inputs(job: Job) -> AccountInputs:
    records = read_layer(job, "INPUT")
    frame = working_frame(job, records)
    layer_name = records.name
    period = job.optional_integer("START_YEAR"), job.optional_integer("END_YEAR")
    stations = read_depths(records, frame, job.log, period=period)
    depths = stations.depths
    del records  # A feature for each station and month takes much memory.
    ground = _read_ground(job, frame, depths.points)
    return AccountInputs(
        layer_name=layer_name,
        depths=depths,
        area_km2=stations.area_km2,
        outlet_km2=_outlet_km2(job, stations),
        withheld=_read_withheld(job, frame, depths.years),
        ground=ground,
        buffer=job.number("BUFFER"),
        back_transform=job.choice("BACK_TRANSFORM"),
        isotropic=job.choice("ANISOTROPY") == "off",
    )


def _outlet_km2(job: Job, stations: StationDepths) -> Array:
    """The area above each station that the map is to place upstream; NaN for the others."""
    is_placed = stations.at_outlet & (stations.area_km2 > 0) & job.flag("PLACE_UPSTREAM")
    if is_placed.any():
        job.log.note(
            f"{counted(int(is_placed.sum()), 'station stands', 'stations stand')} at the outlet. "
            "The map places each towards the wetter side, where its basin likely lies. Basins in "
            "'Monthly runoff depth' would narrow the intervals."
        )
    return np.where(is_placed, stations.area_km2, np.nan)


def _read_ground(job: Job, frame: Frame, stations: Array) -> Ground:
    regions: dict[str, QgsGeometry] = {}
    zones: list[ZoneShape] = []
    if job.given("REGIONS"):
        records = read_layer(job, "REGIONS")
        regions, _ = named_shapes(records, job.setting("REGION_ID_FIELD"), frame)
    if job.given("ZONES"):
        fields = ZoneFields(
            name=job.setting("ZONE_ID_FIELD"),
            first_year=job.setting("ZONE_START_FIELD"),
            last_year=job.setting("ZONE_END_FIELD"),
            fixed_mm=job.setting("ZONE_FIXED_FIELD"),
            isotropic=job.setting("ZONE_ISOTROPIC_FIELD"),
        )
        zones = read_zones(read_layer(job, "ZONES"), fields, frame, job.log)
    bounds = default_bounds(zones, regions, stations)
    output_grid = read_grid(job, frame, bounds, _USUAL_CELLS, _MOST_CELLS)
    return lay_out(
        output_grid,
        zones,
        regions,
        stations,
        job.log,
        mask_is_given=job.given("MASK"),
        extent_is_given=job.given("EXTENT"),
    )


def _read_withheld(job: Job, frame: Frame, years: Indices) -> StationDepths | None:
    if not job.given("VALIDATION"):
        return None
    records = read_layer(job, "VALIDATION", may_be_empty=True)
    if not len(records):
        job.log.warn(f"'{records.name}' is empty, so there are no validation scores.")
        return None
    return read_depths(records, frame, job.log, years=years)


def read_gauges(job: Job) -> DepthStations:
    """The stations and flows of `runoffdepth`, less the regulated and those of the wrong size."""
    stations = read_layer(job, "STATIONS")
    table = read_flows(job)
    frame = working_frame(job, stations)
    id_field = job.setting("ID_FIELD")
    matched = match_flows(stations, id_field, table, job.log)
    leave_out_regulated(stations, job.setting("REGULATED_FIELD"), job.log)
    points = stations.points(frame)
    field = find_area_field(stations, job.setting("AREA_FIELD"), required=not job.given("BASINS"))
    area_km2 = field_km2(stations, field, job.log) if field else np.full(len(stations), np.nan)
    moved: list[int] = []
    if job.given("BASINS"):
        basins = read_layer(job, "BASINS")
        basin_id_field = job.setting("BASIN_ID_FIELD")
        at_outlets = DepthStations(stations, frame, matched, points, area_km2)
        outlines = station_basins(basins, basin_id_field, job.text("ID_FIELD"), at_outlets, job.log)
        points, area_km2 = moved_to_basins(at_outlets, field, outlines, job.log)
        moved = list(outlines)
        tell = job.log.note if outlines else job.log.warn
        tell(
            f"{counted(len(outlines), 'station was', 'stations were')} moved to the centroid of "
            f"the basin in '{basins.name}'."
        )
    stations.leave_out(~(area_km2 > 0), "its area is missing or zero")
    largest = max(job.number("MAX_AREA"), job.number("VALIDATION_MAX_AREA"))
    stations.leave_out(area_km2 > largest, f"its area is above {largest:,g} km²", is_expected=True)
    return DepthStations(stations, frame, matched, points, area_km2, moved)
