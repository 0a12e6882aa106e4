"""Turns the parameters of the streamflow model's two algorithms into plain values."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace

import numpy as np

from ...core import StreamflowModel
from ...core.flows.records import Flows, period_means
from ...core.streamflow.members import middle_member
from ...core.supply.days import lowest_of_periods
from ...core.support.arrays import Array
from ..framework.inputs import read_layer, working_frame
from ..framework.job import Job
from ..framework.results import refuse_too_many_rows
from ..io.documents import read_document
from ..io.log import blaming
from ..io.series.stations import station_ids, station_rows
from ..io.series.written import ERROR_LEFT_OUT, IS_SCENARIO
from .flows import read_lowest, read_members
from .record import PeriodRecord, keep_long_enough, note_short_periods

_LEAST_YEARS_A_MEMBER = 25


@dataclass(frozen=True, eq=False)
class SimulationInputs:
    """What `simulatestreamflow` is given."""

    model: StreamflowModel
    years: int
    seed: int
    marks: list[str]


@dataclass(frozen=True, eq=False)
class FitInputs:
    """What `fitstreamflow` is given: the record, and its means and lowest days with any members.

    `marks` are what the flows say of themselves, which the simulated ones must say too.
    """

    record: PeriodRecord
    flow: Array
    lowest: Array | None
    marks: list[str]


def read_record(job: Job) -> FitInputs:
    """The record for `fitstreamflow`, of the stations that have a position and enough years."""
    stations = read_layer(job, "STATIONS")
    table = read_members(job)
    flows = table.first
    points = stations.points(working_frame(job, stations))
    id_field = job.setting("ID_FIELD")
    rows = station_rows(
        stations, station_ids(stations, id_field), flows.stations, table.name, id_field
    )
    placed = rows >= 0
    names = np.array(flows.stations, dtype=object)
    job.log.leave_out(
        table.name,
        list(names[~placed]),
        f"it has no position in '{stations.name}'",
        is_expected=True,
    )

    step = step_for(job, flows)
    if step != job.choice("STEP"):
        job.log.note(f"The flows of '{table.name}' are monthly, so the model's step is a month.")
    least_share = job.number("LEAST_SHARE")
    with blaming(table.name):
        means = [
            period_means(own.where(placed[own.station]), step, least_share) for own in table.members
        ]
    years, first, short_periods = means[0]
    note_short_periods(short_periods, least_share, job.log)
    record = PeriodRecord(
        table.name, list(names[placed]), points[rows[placed]], years, first[..., placed]
    )
    record = keep_long_enough(record, job.log)

    def to_fit(members: list[Array]) -> Array:
        kept = np.array(members)[:, np.isin(years, record.years)]
        return kept[0 if len(kept) == 1 else slice(None)][..., np.isin(names, record.stations)]

    flow, lowest = to_fit([own for _, own, _ in means]), None
    if lows := read_lowest(job, table):
        of_placed = (own.where(placed[own.station]) for own in lows.members)
        lowest = to_fit([lowest_of_periods(own, step, years) for own in of_placed])
    if len(means) > 1:
        record = replace(record, flow=flow[middle_member(flow)])
    return FitInputs(record, flow, lowest, table.marks)


def read_simulation_inputs(job: Job) -> SimulationInputs:
    """The model and the years of each member, if the output can hold that many rows."""
    model, document = read_document(
        job.path("MODEL"), lambda text: (StreamflowModel.from_json(text), json.loads(text))
    )
    years = job.integer("YEARS")
    if model.members:
        years = max(-(-years // model.members), min(years, _LEAST_YEARS_A_MEMBER))
        job.log.note(f"Each of the {model.members} members gets {years:,} years of its own.")
    rows = years * model.periods * len(model.stations) * max(model.members, 1)
    refuse_too_many_rows(job, "OUTPUT", rows, "fewer YEARS")
    marks = [mark for mark in (ERROR_LEFT_OUT, IS_SCENARIO) if document.get(mark)]
    return SimulationInputs(model, years, job.integer("SEED"), marks)


def step_for(job: Job, flows: Flows) -> str:
    """The step that was asked for, unless the flows are monthly."""
    return "month" if flows.step == "month" else job.choice("STEP")
