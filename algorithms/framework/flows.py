"""Reads the flows of the chosen years, and writes how well flows were estimated."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from ...core import FlowSkill, InputError
from ...core.flows.records import Days, Flows, year_of
from ...core.flows.timeline import wide_table
from ...core.support.arrays import Indices, Mask
from ..io.log import blaming
from ..io.series.flows import FlowRecord, by_step, net_flows, with_reversals
from ..io.tables.columns import Columns, texts
from .inputs import read_flows
from .job import Job
from .results import write_table

if TYPE_CHECKING:
    from ..io.series.station_series import StationSeries

_MOST_VISITS = 36


def read_records_by_step(job: Job, *, all_years: bool = False) -> list[tuple[FlowRecord, Indices]]:
    """A record for each step in the table, with the columns of the stations that have that step.

    The flows are those from START_YEAR to END_YEAR, or of all years, and may be negative. A monthly
    record beside a daily one also has the monthly means of the daily stations.
    """
    table = read_flows(job)
    flows = with_reversals(table.name, table.flows, job.log)
    flows = flows if all_years else _in_chosen_years(job, flows, table.name)
    own, months, is_monthly = by_step(table.name, flows, job.log)
    records, is_assumed = [], table.unit_is_assumed
    with blaming(table.name):
        if not is_monthly.all():
            record = FlowRecord(table.name, list(own.stations), *wide_table(own), is_assumed)
            record = record if months is None else record.only(np.flatnonzero(~is_monthly))
            records.append((record, np.arange(len(record.stations))))
        if months is not None:
            record = FlowRecord(table.name, list(months.stations), *wide_table(months), is_assumed)
            records.append((record, np.flatnonzero(is_monthly)))
    return records


def chosen_years(job: Job, dates: Days, table: str) -> Mask:
    """The dates from START_YEAR to END_YEAR."""
    year = year_of(dates)
    first, last = job.optional_integer("START_YEAR"), job.optional_integer("END_YEAR")
    chosen = (year >= (first or 0)) & (year <= (np.inf if last is None else last))
    if len(year) and not chosen.any():
        raise InputError(
            f"'{table}' runs from {year.min()} to {year.max()}, and has nothing in the years asked "
            "for; change START_YEAR and END_YEAR."
        )
    return chosen


def read_usable_flows(job: Job) -> tuple[StationSeries, Flows]:
    """FLOWS, and its flows of the chosen years: none negative, at the step of most stations."""
    table = read_flows(job)
    flows = _in_chosen_years(job, net_flows(table.name, table.flows, job.log), table.name)
    own, months, is_monthly = by_step(table.name, flows, job.log, _MOST_VISITS)
    if months is not None and is_monthly.mean() > 0.5:
        job.log.warn(f"Most stations of '{table.name}' are monthly, so all are taken by the month.")
        return table, months
    monthly = list(compress(flows.stations, is_monthly))
    job.log.leave_out(table.name, monthly, "its flows are monthly, and the others' are daily")
    return table, own


def _in_chosen_years(job: Job, flows: Flows, table: str) -> Flows:
    if job.given("START_YEAR") or job.given("END_YEAR"):
        return flows.where(chosen_years(job, flows.day, table))
    return flows


def write_skill(
    job: Job, stations: Sequence[str], skill: FlowSkill, more: Columns | None = None
) -> None:
    nse, kge, coverage = skill.overall()
    job.give(NSE=nse, KGE=kge, COVERAGE=coverage)
    if np.isfinite(nse):
        job.log.note(
            f"On withheld flows, the median NSE is {nse:.3f} and the median KGE {kge:.3f}; "
            f"{coverage:.1%} of them lie inside the 95 % band."
        )
    scores = {"nse": skill.nse, "kge": skill.kge, "coverage": skill.coverage}
    write_table(job, "VALIDATION", {"station_id": texts(stations), **scores, **(more or {})})
