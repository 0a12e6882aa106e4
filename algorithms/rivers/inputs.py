"""Reads the flows of the family's algorithms, and matches them with a layer of gauges."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ...core import InputError, ModelledRunoff
from ...core.flows.timeline import wide_table
from ...core.support.arrays import Array, Indices, Mask
from ...core.ungauged.roles import unusable_gauges
from ..framework.flows import read_usable_flows
from ..framework.job import Job
from ..io.layers.records import LayerRecords
from ..io.log import Log, blaming, listed
from ..io.names import match_ids
from ..io.series.flows import FlowRecord
from ..io.series.stations import station_ids, station_rows


@dataclass(frozen=True, eq=False)
class MatchedGauges:
    """A layer, a record, and for each feature of the layer its column in the record or -1.

    `regulated` is 1, 0 for a gauge that the user calls natural, or NaN.
    """

    records: LayerRecords
    table: FlowRecord
    ids: list[str]
    columns: Indices
    regulated: Array

    def kept(self) -> FlowRecord:
        """The flows of the features that are not left out, in their order and under their ids."""
        rows = self.records.rows
        self.records.require_some()
        return replace(self.table.only(self.columns[rows]), stations=[self.ids[r] for r in rows])

    def within(self, runoff: ModelledRunoff | None, log: Log) -> MatchedGauges:
        """Without the gauges that measured too little in the period of a first guess."""
        if runoff is None:
            return self
        table, (first, last) = self.table, runoff.dates[[0, -1]]
        if np.diff(runoff.dates[:2])[0] > 1.5 * np.diff(table.dates[:2])[0]:
            log.note(
                "The runoff is monthly and the flows are daily, so it guides the mean flow alone."
            )
            return self
        inside = (table.dates >= first) & (table.dates <= last)
        flow = np.where(inside[:, None], table.flow, np.nan)
        unusable = np.any(list(unusable_gauges(flow, table.dates).values()), axis=0)[self.columns]
        if unusable[self.records.rows].all():
            raise InputError(
                f"The weather runs from {first} to {last}, and '{table.name}' from "
                f"{table.dates[0]} to {table.dates[-1]}; give weather for the gauges' years too, "
                "or give no gauges."
            )
        self.records.leave_out(
            unusable, f"it has too few flows in the weather's years, {first} to {last}"
        )
        if np.isfinite(flow).sum() < 0.9 * np.isfinite(table.flow).sum():
            log.warn(
                f"Only the flows from {first} to {last} are used, as the weather covers no more."
            )
        return replace(self, table=replace(table, flow=flow))


def read_gauges(job: Job, records: LayerRecords) -> MatchedGauges:
    """Matches a layer with FLOWS. Features without a usable record are left out."""
    id_field = job.setting("ID_FIELD")
    ids = station_ids(records, id_field)
    series, flows = read_usable_flows(job)
    name = series.name
    rows = station_rows(records, ids, flows.stations, name, id_field)
    unplaced = list(compress(flows.stations, rows < 0))
    job.log.leave_out(name, unplaced, f"it is not in '{records.name}'", is_expected=True)
    placed = np.flatnonzero(rows >= 0)
    flows = flows.where(rows[flows.station] >= 0)
    stations = [flows.stations[station] for station in placed]
    flows = replace(flows, stations=stations, station=np.searchsorted(placed, flows.station))
    with blaming(name):
        table = FlowRecord(name, stations, *wide_table(flows), series.unit_is_assumed)
    columns = np.full(len(records), -1)
    columns[rows[placed]] = np.arange(len(placed))
    # Either may cover more than the other, but strays on both sides may be mistyped ids.
    records.leave_out(columns < 0, f"it has no flows in '{name}'", is_expected=not unplaced)
    for reason, unusable in unusable_gauges(table.flow, table.dates).items():
        records.leave_out(unusable[columns], reason)
    records.leave_out(excluded(job, ids, records.name), "it is named in EXCLUDE", is_expected=True)
    field = records.regulated_field(job.setting("REGULATED_FIELD"))
    regulated = records.flags(field) if field else np.full(len(records), np.nan)
    return MatchedGauges(records, table, ids, columns, regulated)


def excluded(job: Job, ids: list[str], layer: str) -> Mask:
    names = [name.strip() for name in re.split("[,;]", job.text("EXCLUDE")) if name.strip()]
    rows = match_ids(names, ids)
    if (rows < 0).any():
        raise InputError(
            f"{job.label('EXCLUDE')} names {listed(list(compress(names, rows < 0)))}, which is no "
            f"gauge of '{layer}'; give ids such as '{ids[0]}', with commas between them."
        )
    return np.isin(np.arange(len(ids)), rows)
