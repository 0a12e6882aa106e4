"""Reads the flows of the chosen years, and writes how well flows were estimated."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core import FlowSkill, InputError
from ...core.flows import Days, Flows, wide_table
from ...core.support import Mask
from ..io.log import blaming
from ..io.series.flows import without_negatives
from ..io.series.record import FlowRecord
from ..io.tables.columns import texts
from .inputs import read_flows
from .job import Job
from .results import write_table


def read_record(job: Job, *, all_years: bool = False) -> FlowRecord:
    """The flows from START_YEAR to END_YEAR, or of all years."""
    name, flows = read_usable_flows(job, all_years=all_years)
    with blaming(name):
        return FlowRecord(name, list(flows.stations), *wide_table(flows))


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


def read_usable_flows(job: Job, *, all_years: bool) -> tuple[str, Flows]:
    table = read_flows(job)
    flows = without_negatives(table, job.log)
    if not all_years and (job.given("START_YEAR") or job.given("END_YEAR")):
        flows = flows.where(chosen_years(job, flows.day, table.name))
    return table.name, flows


def write_skill(job: Job, stations: Sequence[str], skill: FlowSkill) -> None:
    nse, kge, coverage = skill.overall()
    job.give(NSE=nse, KGE=kge, COVERAGE=coverage)
    if np.isfinite(nse):
        job.log.note(
            f"On withheld flows, the median NSE is {nse:.3f} and the median KGE {kge:.3f}; "
            f"{coverage:.1%} of them lie inside the 95 % band."
        )
    scores = {"nse": skill.nse, "kge": skill.kge, "coverage": skill.coverage}
    write_table(job, "VALIDATION", {"station_id": texts(stations), **scores})
