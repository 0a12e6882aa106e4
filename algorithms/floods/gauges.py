"""The steps of the flood algorithms: each gauge's record, and the fit to a gauge or a region."""

from __future__ import annotations

import re
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...core import FloodFrequency, Floods, InputError, PeakRecord, UngaugedFloods, flood_frequency
from ...core.floods.frequency import RETURN_PERIODS, TOO_RARE
from ...core.floods.peaks import prepared
from ...core.support.arrays import Array
from ...core.support.progress import Progress, tracked
from ..framework.basins import read_annual_raster, read_whole_basins, target_ids
from ..framework.inputs import read_layer, read_raster, source_of, table_options, working_frame
from ..framework.job import Job
from ..framework.peaks import (
    PeakTable,
    describe_flood_gauges,
    describe_records,
    peaks_by_row,
    read_peaks,
)
from ..io.crs import Frame
from ..io.layers import climate
from ..io.layers.basins import BasinLayer
from ..io.layers.records import LayerRecords
from ..io.layers.stated_areas import field_km2, field_of_areas
from ..io.log import blaming, listed
from ..io.names import match_ids
from ..io.series.from_table import read_flow_column
from ..io.series.stations import station_ids
from ..io.tables.header import header_of_names
from ..io.tables.sources import read_tables
from ..io.tables.values import clean_id, whole_numbers

_SHORT_RECORD = 10
_OF_THE_BULLETIN = ("THRESHOLDS", "REGIONAL_SKEW", "REGIONAL_SKEW_MSE")
_REASONS = {
    "b17c": "to use historic floods, thresholds or a regional skew",
    **dict.fromkeys(("glo", "gumbel"), "as the GEV makes its largest peak all but impossible"),
}


def read_return_periods(job: Job) -> Array:
    words = re.findall(r"[^\s,;]+", job.text("RETURN_PERIODS"))
    if not all(re.fullmatch(r"\d+\.?\d*", word) and 1 < float(word) <= 1e5 for word in words):
        raise InputError(f"{job.label('RETURN_PERIODS')} must be years above 1, such as 2,10,100.")
    return np.unique(np.array(words or RETURN_PERIODS, dtype=float))


@dataclass(frozen=True, eq=False)
class GaugeFits:
    """The stations that could be fitted, and the arguments that they were fitted with."""

    table: PeakTable
    skew: dict[str, float | None]
    floods: dict[str, FloodFrequency]


def read_gauge_peaks(job: Job) -> PeakTable:
    table, method = read_peaks(job), job.choice("METHOD")
    if job.given("THRESHOLDS"):
        table = replace(table, records=_with_thresholds(job, table.records))
    if job.given("REGIONAL_SKEW_MSE") and not job.given("REGIONAL_SKEW"):
        job.log.warn("REGIONAL_SKEW_MSE is not used without REGIONAL_SKEW.")
    describe_records(table, job.log)
    if regulated := [station for station, record in table.records.items() if record.regulated]:
        job.log.note(f"The floods of {listed(regulated, 20)} are shaped by a dam or a town.")
    records = {station: prepared(record) for station, record in table.records.items()}
    if method not in ("auto", "b17c"):
        if unused := list(filter(job.given, _OF_THE_BULLETIN)):
            job.log.warn(f"Only the methods auto and b17c use {listed(unused)}.")
        historic = [
            f"{station} {year}"
            for station, record in records.items()
            for year in record.years[record.historic]
        ]
        job.log.leave_out(
            table.name, historic, "only the methods auto and b17c use historic floods"
        )
    return replace(table, records=records)


def fit_gauges(job: Job, table: PeakTable, progress: Progress) -> GaugeFits:
    method, periods, floods = job.choice("METHOD"), read_return_periods(job), {}
    skew = {name.lower(): job.optional_number(name) for name in _OF_THE_BULLETIN[1:]}
    refusals: dict[str, list[str]] = {}
    for station in tracked(list(table.records), progress):
        try:
            floods[station] = flood_frequency(
                table.records[station], periods, method=method, **skew
            )
        except InputError as refusal:
            refusals.setdefault(str(refusal), []).append(station)
    for reason, stations in refusals.items():
        if not floods:
            raise InputError(
                f"The record of {listed(stations)} in '{table.name}' cannot be fitted. {reason}"
            )
        job.log.leave_out(table.name, stations, reason[0].lower() + reason[1:-1])
    if short := [
        station for station in floods if len(table.records[station].gauged) < _SHORT_RECORD
    ]:
        job.log.note(
            f"The record of {listed(short)} has under {_SHORT_RECORD} years, so its limits are "
            "wide. 'Floods at ungauged basins' pools it with its region."
        )
    if passed := [name for name, fit in floods.items() if _is_passed(table.records[name], fit)]:
        job.log.doubt(
            f"At {listed(passed)}, a gauged peak exceeds a fitted flood that is far rarer than "
            "the record is long, so the rare floods may be too low. Compare the other "
            "distributions in the report."
        )
    for other, reason in _REASONS.items() if method == "auto" else ():
        if chosen := [station for station, fit in floods.items() if fit.method == other]:
            job.log.note(f"The method {other} fits {listed(chosen, 20)}, {reason}.")
    if low := [
        f"{name} ({fit.low_threshold:.4g} m³/s)"
        for name, fit in floods.items()
        if fit.low_threshold
    ]:
        job.log.note(f"Low floods count only as lying below a threshold at {listed(low, 20)}.")
    return GaugeFits(table, skew, floods)


def _is_passed(record: PeakRecord, fit: FloodFrequency) -> bool:
    is_rare = fit.return_periods >= TOO_RARE * len(record.gauged)
    return bool((fit.flow[is_rare] < record.gauged.max()).any())


def _with_thresholds(job: Job, records: dict[str, PeakRecord]) -> dict[str, PeakRecord]:
    options, known = table_options(job).beside_flows(), {"stationid", "firstyear", "lastyear"}
    table = read_tables(
        source_of(job, "THRESHOLDS"), partial(header_of_names, known=known), options, job.log
    )[0]
    first, last = table.find("first_year"), table.find("last_year")
    flow = next((column for column in table.columns if "threshold" in column.name.lower()), None)
    flows, station = read_flow_column(table, flow, options, job.log) if flow else (None, None)
    if not (first and last and flows is not None and (station or len(records) == 1)):
        raise InputError(
            f"'{table.name}' needs the columns station_id, first_year, last_year and threshold_m3s."
        )
    rows = np.column_stack([whole_numbers(first), whole_numbers(last), flows])
    if not (is_sound := (rows[:, 0] <= rows[:, 1]) & (rows[:, 2] >= 0)).all():
        raise InputError(
            f"Row {is_sound.argmin() + 1} of '{table.name}' needs two years in order, and a "
            "threshold."
        )
    names, codes = (
        station.coded(clean_id) if station else (list(records), np.zeros(table.rows, int))
    )
    owners = match_ids(names, list(records))
    job.log.leave_out(
        table.name, [name for name, own in zip(names, owners) if own < 0], "it has no peaks"
    )
    records = {name: copy(record) for name, record in records.items()}
    for number, record in enumerate(records.values()):
        record.thresholds = rows[owners[codes] == number]
    return records


@dataclass(frozen=True, eq=False)
class FloodRegion:
    stations: list[str]
    frame: Frame
    model: UngaugedFloods


def fit_region(job: Job) -> FloodRegion:
    job.step("Reading", 15)
    records, table = read_layer(job, "GAUGED"), read_peaks(job)
    read_return_periods(job)  # Refuses a slip before the long work starts.
    frame, ids = working_frame(job, records), station_ids(records, job.setting("ID_FIELD"))
    peaks = peaks_by_row(job, table, records, ids)
    given = _described(job, records, frame, is_gauged=True)
    with blaming(records.name):
        progress = job.step("Fitting and validating", 80)
        model = UngaugedFloods().fit(
            peaks=[peaks[row] for row in records.rows], **given, progress=progress
        )
    stations = [ids[row] for row in records.rows]
    describe_flood_gauges(stations, model.regional, model.validation, job.log)
    return FloodRegion(stations, frame, model)


def estimate_targets(job: Job, region: FloodRegion) -> tuple[list[str], Floods]:
    job.step("Estimating", 90)
    records = read_layer(job, "TARGETS")
    ids, given = target_ids(job, records), _described(job, records, region.frame, is_gauged=False)
    floods = region.model.predict(return_periods=read_return_periods(job), **given)
    return [ids[row] for row in records.rows], floods


def _described(job: Job, records: LayerRecords, frame: Frame, *, is_gauged: bool) -> dict[str, Any]:
    """The kept records, as the arguments of `UngaugedFloods`."""
    layer = None
    if records.has_polygons:
        layer, area_km2 = read_whole_basins(job, records, frame, is_gauged=is_gauged)
    else:
        points, area_km2 = records.points(frame), _areas_of_points(job, records)
    records.require_some()
    rain, rows = _precipitation(job, records, layer, frame), records.rows
    covariates = climate.covariate_values(records, job.fields("COVARIATES"), job.log, may_lack=True)
    places = layer.kept_outlines() if layer else points[rows]
    return {
        "basins": places,
        "area_km2": area_km2[rows],
        "precipitation": rain[rows],
        "covariates": covariates[rows],
    }


def _areas_of_points(job: Job, records: LayerRecords) -> Array:
    field = records.find(job.text("AREA_FIELD")) or (
        not job.given("AREA_FIELD") and field_of_areas(records)
    )
    if not field:
        raise InputError(
            f"The points of '{records.name}' need their basins' areas; add a field "
            f"{job.text('AREA_FIELD') or 'area_km2'}, or give the basins as polygons."
        )
    records.tell_of_default(job.setting("AREA_FIELD"), field)
    area_km2 = field_km2(records, field, job.log, least=0)
    records.leave_out(~(area_km2 > 0), "it has no area")
    return area_km2


def _precipitation(
    job: Job, records: LayerRecords, layer: BasinLayer | None, frame: Frame
) -> Array:
    variable = climate.PRECIPITATION
    if job.given("P_RASTER") and layer:
        return climate.raster_means(
            layer, variable, read_raster(job, "P_RASTER"), job.log, may_lack=True
        )
    if raster := read_annual_raster(job, variable):
        job.log.note(
            f"The precipitation of '{records.name}' is that at its points, and no mean over a "
            "basin."
        )
        rain = np.full(len(records), np.nan)
        rain[records.rows] = raster.sample(records.points(frame)[records.rows], frame)
        return np.where(rain >= 0, rain, np.nan)
    if job.given("P_FIELD") or variable.is_in(records):
        return climate.field_values(
            records, variable, job.setting("P_FIELD"), job.log, may_lack=True
        ).mm
    return np.full(len(records), np.nan)
