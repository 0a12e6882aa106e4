"""Reads the gauges' annual floods from peaks and daily flows, for the families that need them."""

from __future__ import annotations

from collections.abc import Collection
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ...core import FloodValidation, InputError, PeakRecord
from ...core.floods.daily import with_daily_maxima
from ...core.floods.peaks import factor_of, prepared
from ...core.floods.regional import LEAST_FOR_A_REGION, RegionalFloods, can_be_pooled
from ...core.flows.timeline import checked_record, wide_table
from ...core.ungauged.roles import Role
from ..io.layers.records import LayerRecords
from ..io.log import Log, blaming, counted, listed
from ..io.names import match_ids
from ..io.series.flows import FlowRecord
from ..io.series.peaks import peak_records, warn_of_oddities
from ..io.series.quantities import PEAK
from ..io.series.reader import read_series
from ..io.series.station_series import StationSeries
from ..io.series.stations import station_in, station_rows
from ..io.settings import Setting
from .flows import read_usable_flows
from .inputs import source_of, table_options
from .job import Job

_FEW_GAUGES = 8


@dataclass(frozen=True, eq=False)
class PeakTable:
    """Each station's floods, the stations of each table that they come from, and PEAKS as read."""

    name: str
    records: dict[str, PeakRecord]
    sources: list[tuple[str, list[str]]]
    peaks: StationSeries | None = None


def read_peaks(job: Job) -> PeakTable:
    """From PEAKS and FLOWS, whichever are given."""
    if not job.given("FLOWS"):
        return read_peaks_beside(job, None)
    series, flows = read_usable_flows(job)
    name = series.name
    with blaming(name):
        record = FlowRecord(name, list(flows.stations), *wide_table(flows))
    table = read_peaks_beside(job, record)
    if not table.records:
        raise InputError(
            f"'{name}' has monthly or ten-day means, which say nothing of floods; give daily "
            f"flows, or {job.label('PEAKS')}."
        )
    return table


def read_peaks_beside(job: Job, flows: FlowRecord | None) -> PeakTable:
    """From any PEAKS, and from some flows if they are daily."""
    has_start = job.algorithm.parameterDefinition("YEAR_START") is not None
    year_start = job.optional_integer("YEAR_START") if has_start else None
    table = PeakTable("", {}, [])
    if job.given("PEAKS"):
        options = replace(
            table_options(job).beside_flows(), year_start=Setting(str(year_start or ""))
        )
        peaks = read_series(source_of(job, "PEAKS"), PEAK, options, job.log)
        table = PeakTable(peaks.name, peak_records(peaks), [(peaks.name, peaks.stations)], peaks)
    return _with_flows(table, flows, year_start, job.log) if flows else table


def _with_flows(table: PeakTable, flows: FlowRecord, year_start: int | None, log: Log) -> PeakTable:
    timeline, series = checked_record(flows.flow, flows.dates)
    if not timeline.is_daily:
        return table
    names = _as_in_peaks(flows, table)
    with blaming(table.name):
        peaks = [table.records.get(name) for name in names]
        found = with_daily_maxima(peaks, series, timeline, year_start)
    log.leave_out(
        table.name,
        [names[gauge] for gauge in found.contradicted],
        f"its peaks cannot go with its daily flows in '{flows.name}', so check the id and the unit",
    )
    records = {**table.records, **dict(zip(names, found.records))}
    sources = [*table.sources, (flows.name, names)]
    return PeakTable(table.name or flows.name, records, sources, table.peaks)


def _as_in_peaks(flows: FlowRecord, table: PeakTable) -> list[str]:
    """The stations of the flows, each under the name that its peaks have, if it has any."""
    known, names = list(table.records), flows.stations
    if len(known) == len(names) == 1 and (
        flows.name.startswith(names[0]) or table.name.startswith(known[0])
    ):
        return known  # A file of one station need not name the station.
    matches = match_ids(names, known)
    by_bare = match_ids([station_in(name) for name in names], known)
    is_alone = (np.bincount(by_bare + 1)[by_bare + 1] == 1) & ~np.isin(by_bare, matches)
    matches = np.where((matches < 0) & is_alone, by_bare, matches)
    return [name if match < 0 else known[match] for name, match in zip(names, matches)]


def describe_records(table: PeakTable, log: Log) -> None:
    """What is odd in the stations' peaks, and how their daily means and historic floods count."""
    name, records = table.name, table.records
    if table.peaks:
        warn_of_oddities(table.peaks, records, log)
    fitted = {station: prepared(record) for station, record in records.items()}
    if raised := [record for record in fitted.values() if record.daily_means.any()]:
        least, most = (f"{end(factor_of(own).value for own in raised):.2f}" for end in (min, max))
        years = counted(sum(int(record.daily_means.sum()) for record in raised), "year")
        log.note(
            f"In {years} of {counted(len(raised), 'gauge')} only the highest daily mean is known. "
            f"It is raised to a peak by a factor of {least}{f' to {most}' * (most != least)}, "
            "whose error is in the floods' limits."
        )
    inferred = [
        f"{station} ({flow:.4g} m³/s, {first:.0f} to {last:.0f})"
        for station, record in records.items()
        for first, last, flow in fitted[station].thresholds[: -len(record.thresholds) or None]
    ]
    if inferred:
        log.note(
            "Around the historic floods, every flood above a threshold is taken to be known: "
            f"{listed(inferred, 20)}."
        )
    ordinary = [
        f"{station} {year}"
        for station, record in records.items()
        for year in np.setdiff1d(record.years, fitted[station].years)
    ]
    reason = "the historic flood is too small to say anything of the years around it"
    log.leave_out(name, ordinary, reason, is_expected=True)


def peaks_by_row(
    job: Job, table: PeakTable, records: LayerRecords, ids: list[str], *, prefix: str = ""
) -> dict[int, PeakRecord]:
    """The peaks of a layer's gauges, for a region's floods. Gauges without enough are left out.

    `prefix` starts the reason that the log gives for that.
    """
    stations: dict[int, str] = {}
    for source, names in table.sources:
        rows = station_rows(records, ids, names, source, job.setting("ID_FIELD"))
        others = [name for name, row in zip(names, rows) if row < 0]
        job.log.leave_out(source, others, f"it is not in '{records.name}'", is_expected=True)
        for name, row in zip(names, rows.tolist()):
            if row >= 0:
                stations.setdefault(row, name)
    peaks = {row: copy(table.records[name]) for row, name in stations.items()}
    everyone, found = np.arange(len(records)), np.array(list(peaks), dtype=int)
    for is_lacking, reason in (
        (~np.isin(everyone, found), f"it has no peaks in '{table.name}'"),
        (
            np.isin(everyone, found[~can_be_pooled(list(peaks.values()))]),
            f"it has under {LEAST_FOR_A_REGION} annual floods, floods that never differ, or mostly "
            "dry years",
        ),
    ):
        records.leave_out(is_lacking, prefix + reason, is_expected=True)
    if field := records.regulated_field(job.setting("REGULATED_FIELD")):
        marks = records.flags(field)
        for row, record in peaks.items():
            record.regulated = record.regulated if np.isnan(marks[row]) else bool(marks[row])
    records.require_some()
    describe_records(replace(table, records={stations[x]: peaks[x] for x in records.rows}), job.log)
    return {row: peaks[row] for row in records.rows.tolist()}


def describe_flood_gauges(
    stations: list[str],
    model: RegionalFloods,
    validation: FloodValidation,
    log: Log,
    described: Collection[str] = (),
) -> None:
    """The gauges that were `described` for their flows are not named again."""
    roles = model.roles

    def named(role: Role) -> str:
        names = [stations[gauge] for gauge in np.flatnonzero(roles.role == role)]
        return listed([name for name in names if name not in described], 20)

    if twins := named(Role.TWIN):
        log.note(f"These gauges repeat another, and their peaks were merged with its: {twins}.")
    if roles.has_no_natural:
        log.doubt(
            "No gauge with floods is natural, so every flood takes on the influence of dams or "
            "towns; add a natural gauge."
        )
    elif marked := named(Role.REGULATED):
        log.note(
            "The floods of these gauges are regulated, and speak for their own river alone: "
            f"{marked}."
        )
    if misfits := named(Role.MISFIT):
        log.warn(
            "The floods of these gauges fit no neighbour, and speak for their own river alone; "
            f"check their units: {misfits}."
        )
    median, rare = validation.factorial_errors
    if np.isfinite(median):
        log.note(
            "At gauges without their own peaks, two in three median floods are right within a "
            f"factor of {median:.2f}, and 100-year floods within {rare:.2f}."
        )
    if len(roles.donors) < _FEW_GAUGES:
        log.note("With so few gauges, the floods' limits lean on what other regions show.")
