"""Turns the parameters of the family's algorithms into plain values."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core import InputError, StreamflowModel
from ...core.flows import Flows, period_days, period_means
from ...core.streamflow import known_periods, unmeasured_periods
from ...core.support import Array, Indices
from ..framework.inputs import read_flows, read_layer, source_of, table_options, working_frame
from ..framework.job import Job
from ..io.documents import read_document
from ..io.log import Log, blaming, listed
from ..io.stations import station_ids, station_rows
from ..io.tables.flows import without_negatives
from .demand import demand_by_period, read_demand_table
from .record import Record, keep_long_enough, note_short_periods
from .subdivisions import Subdivisions, read_intakes, read_subdivisions
from .wells import read_well_rates

_MOST_ROWS_IN_A_FILE = 200_000_000
_MOST_ROWS_IN_MEMORY = 5_000_000


@dataclass(frozen=True, eq=False)
class SimulationInputs:
    """What `simulatestreamflow` is given."""

    model: StreamflowModel
    years: int
    seed: int


@dataclass(frozen=True, eq=False)
class ShortageInputs:
    """The subdivisions, and the arguments of `shortage_risk` in that function's units."""

    subdivisions: Subdivisions
    flow: Array
    days: Array
    demand: Array
    intake: Indices | None
    wells: Array | None
    intake_share: float
    environmental_flow: float
    reservoir_capacity: float
    reservoir_start: float | None
    initial_share: float
    threshold: float


def read_record(job: Job) -> Record:
    """The record for `fitstreamflow`, of the stations that have a position and enough years."""
    stations = read_layer(job, "STATIONS")
    table = read_flows(job)
    flows = without_negatives(table, job.log)
    points = stations.points(working_frame(job, stations))
    id_field = job.setting("ID_FIELD")
    rows = station_rows(stations, station_ids(stations, id_field), flows, table.name, id_field)
    placed = rows >= 0
    names = np.array(flows.stations, dtype=object)
    job.log.leave_out(table.name, list(names[~placed]), f"it has no position in '{stations.name}'")

    step = _step(job, flows)
    if step != job.choice("STEP"):
        job.log.warn(f"The flows of '{table.name}' are monthly, so the model's step is a month.")
    least_share = job.number("LEAST_SHARE")
    placed_flows = flows.where(placed[flows.station])
    with blaming(table.name):
        years, flow, short_periods = period_means(placed_flows, step, least_share)
    note_short_periods(short_periods, least_share, job.log)
    record = Record(table.name, list(names[placed]), points[rows[placed]], years, flow[..., placed])
    return keep_long_enough(record, job.log)


def read_simulation_inputs(job: Job) -> SimulationInputs:
    """The model and the length of the run, if the output can hold that many rows."""
    model = read_document(job.path("MODEL"), StreamflowModel.from_json)
    years = job.integer("YEARS")
    rows = years * model.periods * len(model.stations)
    most_rows = _MOST_ROWS_IN_A_FILE if job.outputs["OUTPUT"].path else _MOST_ROWS_IN_MEMORY
    if rows > most_rows:
        raise InputError(
            f"{years:,} years make {rows:,} rows, and the limit is {_MOST_ROWS_IN_A_FILE:,} in a "
            f"file and {_MOST_ROWS_IN_MEMORY:,} in a temporary layer; use fewer YEARS, or a file."
        )
    return SimulationInputs(model, years, job.integer("SEED"))


def read_shortage_inputs(job: Job) -> ShortageInputs:
    """The district, its flows and its rules, for `shortagerisk`."""
    subdivisions = read_subdivisions(
        read_layer(job, "DEMAND"),
        id_field=job.setting("ID_FIELD"),
        priority_field=job.setting("PRIORITY_FIELD"),
        demand_field=job.setting("DEMAND_FIELD"),
        has_demand_table=job.given("DEMAND_TABLE"),
    )
    table = read_flows(job)
    flows = without_negatives(table, job.log)
    step = _step(job, flows)
    with blaming(table.name):
        years, flow, _ = period_means(flows, step, job.number("LEAST_SHARE"))
    intake = _intakes(job, subdivisions, flows, table.name)
    demand = _demand(job, subdivisions, periods=flow.shape[1])
    _check_coverage(flow, intake, demand, table.name, step, job.log)
    return ShortageInputs(
        subdivisions=subdivisions,
        flow=flow,
        days=period_days(years, step, flows.simulated),
        demand=demand,
        intake=intake,
        wells=_well_rates(job, subdivisions),
        intake_share=job.number("INTAKE_SHARE"),
        environmental_flow=job.optional_number("ENVIRONMENTAL_FLOW") or 0.0,
        reservoir_capacity=job.optional_number("RESERVOIR_CAPACITY") or 0.0,
        reservoir_start=_reservoir_start(job),
        initial_share=job.number("INITIAL_SHARE"),
        threshold=job.number("THRESHOLD"),
    )


def _reservoir_start(job: Job) -> float | None:
    start = job.optional_number("RESERVOIR_START")
    if start is None and job.optional_number("RESERVOIR_CAPACITY"):
        job.log.note(
            "The reservoir is warmed up on the flows, and starts as full as they leave it. Give "
            "RESERVOIR_START to study its first filling."
        )
    return start


def _step(job: Job, flows: Flows) -> str:
    return "month" if flows.step == "month" else job.choice("STEP")


def _intakes(job: Job, subdivisions: Subdivisions, flows: Flows, table_name: str) -> Indices | None:
    if job.given("INTAKE_FIELD"):
        intake_field = job.setting("INTAKE_FIELD")
        return read_intakes(subdivisions.records, intake_field, flows.stations, table_name)
    if len(flows.stations) > 1:
        job.log.note(
            f"All {len(flows.stations)} stations feed one supply, so none should lie upstream of "
            "another."
        )
    return None


def _demand(job: Job, subdivisions: Subdivisions, periods: int) -> Array:
    table = None
    if job.given("DEMAND_TABLE"):
        source = source_of(job, "DEMAND_TABLE")
        id_field = job.text("ID_FIELD")
        table = read_demand_table(source, subdivisions, id_field, table_options(job), job.log)
    return demand_by_period(subdivisions, table, periods, job.log)


def _well_rates(job: Job, subdivisions: Subdivisions) -> Array | None:
    if not job.given("WELLS"):
        return None
    return read_well_rates(
        read_layer(job, "WELLS"),
        subdivisions,
        rate_field=job.setting("WELL_RATE_FIELD"),
        target_field=job.setting("WELL_TARGET_FIELD"),
        frame_of=partial(working_frame, job),
    )


def _check_coverage(
    flow: Array, intake: Indices | None, demand: Array, table_name: str, step: str, log: Log
) -> None:
    """Says how much of the time the flows cover, and refuses a demand that they never cover."""
    known = known_periods(flow, intake)
    if unmeasured := unmeasured_periods(demand, known):
        raise InputError(
            f"There is demand in period {listed([str(period) for period in unmeasured])}, for "
            f"which '{table_name}' never has a flow at every station; add flows, or give a "
            "DEMAND_TABLE without those periods."
        )
    log.note(f"The flows give {len(flow):,} year(s) of {step} periods.")
    if not known.all():
        log.warn(
            f"{int((~known).sum()):,} of {known.size:,} periods lack a flow at some station, and "
            "are skipped."
        )
