"""Turns the parameters of the streamflow model's two algorithms into plain values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import StreamflowModel
from ...core.flows import Flows, period_means
from ..framework.inputs import read_flows, read_layer, working_frame
from ..framework.job import Job
from ..framework.results import refuse_too_many_rows
from ..io.documents import read_document
from ..io.log import blaming
from ..io.series.flows import without_negatives
from ..io.series.stations import station_ids, station_rows
from .record import PeriodRecord, keep_long_enough, note_short_periods


@dataclass(frozen=True, eq=False)
class SimulationInputs:
    """What `simulatestreamflow` is given."""

    model: StreamflowModel
    years: int
    seed: int


def read_record(job: Job) -> PeriodRecord:
    """The record for `fitstreamflow`, of the stations that have a position and enough years."""
    stations = read_layer(job, "STATIONS")
    table = read_flows(job)
    flows = without_negatives(table, job.log)
    points = stations.points(working_frame(job, stations))
    id_field = job.setting("ID_FIELD")
    rows = station_rows(
        stations, station_ids(stations, id_field), flows.stations, table.name, id_field
    )
    placed = rows >= 0
    names = np.array(flows.stations, dtype=object)
    job.log.leave_out(table.name, list(names[~placed]), f"it has no position in '{stations.name}'")

    step = step_for(job, flows)
    if step != job.choice("STEP"):
        job.log.warn(f"The flows of '{table.name}' are monthly, so the model's step is a month.")
    least_share = job.number("LEAST_SHARE")
    placed_flows = flows.where(placed[flows.station])
    with blaming(table.name):
        years, flow, short_periods = period_means(placed_flows, step, least_share)
    note_short_periods(short_periods, least_share, job.log)
    record = PeriodRecord(
        table.name, list(names[placed]), points[rows[placed]], years, flow[..., placed]
    )
    return keep_long_enough(record, job.log)


def read_simulation_inputs(job: Job) -> SimulationInputs:
    """The model and the length of the run, if the output can hold that many rows."""
    model = read_document(job.path("MODEL"), StreamflowModel.from_json)
    years = job.integer("YEARS")
    rows = years * model.periods * len(model.stations)
    refuse_too_many_rows(job, "OUTPUT", rows, "fewer YEARS")
    return SimulationInputs(model, years, job.integer("SEED"))


def step_for(job: Job, flows: Flows) -> str:
    """The step that was asked for, unless the flows are monthly."""
    return "month" if flows.step == "month" else job.choice("STEP")
