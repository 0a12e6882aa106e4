"""Reads annual peaks, or takes them from daily flows, for the families that need floods."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass

import numpy as np

from ...core import FloodValidation, PeakRecord
from ...core.floods import LEAST_FOR_A_REGION, RegionalFloods, annual_maxima, sample_levels
from ...core.flows import wide_table
from ...core.ungauged import Role
from ..io.layers.records import LayerRecords
from ..io.log import Log, blaming, listed
from ..io.series.peak_rows import peak_records
from ..io.series.peaks import read_peak_rows
from ..io.series.stations import station_rows
from ..io.sources import layer_name
from .flows import read_usable_flows
from .inputs import source_of, table_options
from .job import Job

_FEW_GAUGES = 8
DAILY_MEANS = (
    "These floods are maxima of daily means. They are lower than instantaneous peaks, most of all "
    "in small basins, so do not size a culvert or a spillway on them."
)


@dataclass(frozen=True, eq=False)
class PeakTable:
    name: str
    records: dict[str, PeakRecord]
    are_daily_means: bool = False


def read_peaks(job: Job) -> PeakTable:
    """From PEAKS if that is given, and else from FLOWS."""
    has_start = job.algorithm.parameterDefinition("YEAR_START") is not None
    year_start = job.optional_integer("YEAR_START") if has_start else None
    if job.given("PEAKS"):
        source = source_of(job, "PEAKS")
        rows = read_peak_rows(source, table_options(job), job.log)
        name = (
            source.path.name
            if source.path
            else layer_name(source.layer)
            if source.layer
            else "PEAKS"
        )
        return PeakTable(name, peak_records(name, rows, year_start, job.log))
    name, flows = read_usable_flows(job)
    with blaming(name):
        dates, table = wide_table(flows)
        found = [annual_maxima(series, dates, year_start) for series in table.T]
    if partial := [
        f"{station} ({count})" for station, (_, count) in zip(flows.stations, found) if count
    ]:
        job.log.note(
            f"Years that are not whole may lack their flood, and are skipped: {listed(partial)}."
        )
    job.log.warn(DAILY_MEANS)
    return PeakTable(
        name, {station: record for station, (record, _) in zip(flows.stations, found)}, True
    )


def peaks_by_row(
    job: Job, table: PeakTable, records: LayerRecords, ids: list[str]
) -> dict[int, PeakRecord]:
    """The peaks of a layer's gauges, for a region's floods. Gauges without enough are left out."""
    names = list(table.records)
    rows = station_rows(records, ids, names, table.name, job.setting("ID_FIELD"))
    job.log.leave_out(
        table.name, [x for x, row in zip(names, rows) if row < 0], f"it is not in '{records.name}'"
    )
    peaks = {int(row): copy(table.records[name]) for name, row in zip(names, rows) if row >= 0}
    records.leave_out(
        ~np.isin(np.arange(len(records)), list(peaks)), f"it has no peaks in '{table.name}'"
    )
    levels, _ = sample_levels([record.gauged for record in peaks.values()])
    records.leave_out(
        np.isin(np.arange(len(records)), np.array(list(peaks))[np.isnan(levels[:, 0])]),
        f"it has under {LEAST_FOR_A_REGION} peaks, peaks that never differ, or mostly dry years",
    )
    if field := records.regulated_field(job.setting("REGULATED_FIELD")):
        marks = records.flags(field)
        for row, record in peaks.items():
            record.regulated = record.regulated if np.isnan(marks[row]) else bool(marks[row])
    records.require_some()
    return {row: peaks[row] for row in records.rows.tolist()}


def describe_flood_gauges(
    stations: list[str], model: RegionalFloods, validation: FloodValidation, log: Log
) -> None:
    roles = model.roles

    def named(role: Role) -> str:
        return listed([stations[gauge] for gauge in np.flatnonzero(roles.role == role)], 20)

    if twins := named(Role.TWIN):
        log.warn(f"These gauges repeat another, and their peaks were merged with its: {twins}.")
    if (roles.is_influenced & roles.teaches).any():
        log.warn(
            "No gauge with peaks is natural, so every flood takes on the influence of dams or "
            "towns."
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
    if len(roles.teachers) < _FEW_GAUGES:
        log.warn("With so few gauges, the floods' limits lean on what other regions show.")
