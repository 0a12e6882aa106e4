"""Reads the flows of the family's algorithms, and matches them with a layer of gauges."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from qgis.core import QgsGeometry

from ...core import InputError
from ...core.flows import Days, Flows
from ...core.rivers import LEAST_GAUGES, unusable_gauges, wide_table
from ...core.support import Array, Indices, Mask
from ..framework.inputs import read_flows, read_layer
from ..framework.job import Job
from ..io.layers import Records
from ..io.log import blaming, listed
from ..io.names import match_ids
from ..io.stations import station_ids, station_rows
from ..io.tables.flows import without_negatives


@dataclass(frozen=True, eq=False)
class Record:
    """A table's name, and its flows in m³/s by [date, station]."""

    name: str
    stations: list[str]
    dates: Days
    flow: Array

    def only(self, columns: Indices) -> Record:
        """Some stations, from the first date that one of them has to the last."""
        flow = self.flow[:, columns]
        measured = np.flatnonzero(np.isfinite(flow).any(axis=1))
        span = slice(measured[0], measured[-1] + 1)
        return Record(self.name, [self.stations[c] for c in columns], self.dates[span], flow[span])

    def named(self, chosen: Mask) -> list[str]:
        return list(compress(self.stations, chosen))


@dataclass(frozen=True, eq=False)
class Gauges:
    """A layer, a record, and for each feature of the layer its column in the record or -1."""

    records: Records
    table: Record
    ids: list[str]
    columns: Indices

    def kept(self) -> Record:
        """The flows of the features that are not left out, in their order and under their ids."""
        rows = self.records.rows
        if len(rows) < LEAST_GAUGES:
            reasons = listed(list(dict.fromkeys(self.records.reasons.values())), 3)
            raise InputError(
                f"Layer '{self.records.name}' has {len(rows)} usable gauge(s) with flows in "
                f"'{self.table.name}' ({listed([self.ids[row] for row in rows]) or 'none'}), which "
                f"is too few; give at least {LEAST_GAUGES}."
                + (f" The others were left out: {reasons}." if reasons else "")
            )
        return replace(self.table.only(self.columns[rows]), stations=[self.ids[r] for r in rows])


def read_record(job: Job, *, all_years: bool = False) -> Record:
    """The flows from START_YEAR to END_YEAR, or of all years."""
    name, flows = _read_flows(job, all_years=all_years)
    with blaming(name):
        return Record(name, list(flows.stations), *wide_table(flows))


def chosen_years(job: Job, dates: Days, table: str) -> Mask:
    """The dates from START_YEAR to END_YEAR."""
    year = dates.astype("M8[Y]").astype(int) + 1970
    first, last = job.optional_integer("START_YEAR"), job.optional_integer("END_YEAR")
    chosen = (year >= (first or 0)) & (year <= (np.inf if last is None else last))
    if len(year) and not chosen.any():
        raise InputError(
            f"'{table}' runs from {year.min()} to {year.max()}, and has no flow in the years asked "
            "for; change START_YEAR and END_YEAR."
        )
    return chosen


def read_station_shapes(job: Job, record: Record) -> tuple[Records, list[QgsGeometry]] | None:
    """The layer STATIONS if it is given, and each station's geometry in it, which may be empty."""
    if not job.given("STATIONS"):
        return None
    records, asked = read_layer(job, "STATIONS"), job.setting("ID_FIELD")
    field = replace(asked, value=records.field(asked, "station_id", "gauge_id", "id", "station"))
    rows = station_rows(records, station_ids(records, field), record.stations, record.name, field)
    if (rows < 0).any():
        job.log.warn(f"{listed(record.named(rows < 0))} have no position in '{records.name}'.")
    return records, [records.features[r].geometry() if r >= 0 else QgsGeometry() for r in rows]


def read_gauges(job: Job, records: Records) -> Gauges:
    """Matches a layer with FLOWS. Features without a usable record are left out."""
    id_field = job.setting("ID_FIELD")
    ids = station_ids(records, id_field)
    name, flows = _read_flows(job, all_years=False)
    rows = station_rows(records, ids, flows.stations, name, id_field)
    unplaced = list(compress(flows.stations, rows < 0))
    job.log.leave_out(name, unplaced, f"it is not in '{records.name}'")
    placed = np.flatnonzero(rows >= 0)
    flows = flows.where(rows[flows.station] >= 0)
    stations = [flows.stations[station] for station in placed]
    flows = replace(flows, stations=stations, station=np.searchsorted(placed, flows.station))
    with blaming(name):
        table = Record(name, stations, *wide_table(flows))
    columns = np.full(len(records), -1)
    columns[rows[placed]] = np.arange(len(placed))
    records.leave_out(columns < 0, f"it has no flows in '{name}'")
    for reason, unusable in unusable_gauges(table.flow, table.dates).items():
        records.leave_out(unusable[columns], reason)
    records.leave_out(_excluded(job, ids, records.name), "it is named in EXCLUDE")
    return Gauges(records, table, ids, columns)


def _read_flows(job: Job, *, all_years: bool) -> tuple[str, Flows]:
    table = read_flows(job)
    flows = without_negatives(table, job.log)
    if not all_years and (job.given("START_YEAR") or job.given("END_YEAR")):
        flows = flows.where(chosen_years(job, flows.day, table.name))
    return table.name, flows


def _excluded(job: Job, ids: list[str], layer: str) -> Mask:
    names = [name.strip() for name in re.split("[,;]", job.text("EXCLUDE")) if name.strip()]
    rows = match_ids(names, ids)
    if (rows < 0).any():
        raise InputError(
            f"{job.label('EXCLUDE')} names {listed(list(compress(names, rows < 0)))}, which is no "
            f"gauge of '{layer}'; give ids such as '{ids[0]}', with commas between them."
        )
    return np.isin(np.arange(len(ids)), rows)
