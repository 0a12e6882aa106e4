"""Turns the parameters of `shortagerisk` into the arguments of `shortage_risk`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...core import InputError
from ...core.flows import Flows, months_of_periods, period_days, period_means
from ...core.supply import known_periods, paths_of, stations_in_use, unmeasured_periods
from ...core.support import Array, Indices, Mask
from ..framework.inputs import read_layer, source_of, table_options, working_frame
from ..framework.job import Job
from ..framework.results import refuse_too_many_rows
from ..io.log import Log, blaming, counted, listed
from .demand import demand_by_period, read_demand_table
from .flows import amounts_by_month, changed_by_month, read_members, reserved_by_month
from .inputs import step_for
from .river import River, read_river
from .subdivisions import Subdivisions, read_intakes, read_return_shares, read_subdivisions
from .wells import read_well_rates


@dataclass(frozen=True, eq=False)
class ShortageInputs:
    """The subdivisions, the river, the flows' time, and the arguments of `shortage_risk`."""

    subdivisions: Subdivisions
    river: River
    intake: Indices | None
    years: Indices
    step: str
    simulated: bool
    flows: list[Array]
    arguments: dict[str, Any]

    def of_member(self, member: int) -> dict[str, Any]:
        return {**self.arguments, "flow": self.flows[member]}


def read_shortage_inputs(job: Job) -> ShortageInputs:
    subdivisions = read_subdivisions(
        read_layer(job, "DEMAND"),
        id_field=job.setting("ID_FIELD"),
        priority_field=job.setting("PRIORITY_FIELD"),
        demand_field=job.setting("DEMAND_FIELD"),
        has_demand_table=job.given("DEMAND_TABLE"),
        unit=job.choice("DEMAND_UNIT"),
        log=job.log,
    )
    table = changed_by_month(job, read_members(job))
    flows = table.first
    step = step_for(job, flows)
    with blaming(table.name):
        means = [period_means(own, step, job.number("LEAST_SHARE")) for own in table.members]
    years, flow, _ = means[0]
    month, of_month = months_of_periods(flow.shape[1])
    refuse_too_many_rows(job, "OUTPUT_FLOWS", flow.size * len(means), "fewer years")
    intake = _intakes(job, subdivisions, flows, table.name)
    river = read_river(job, list(flows.stations), intake, table.name)
    demand = _demand(job, subdivisions, periods=flow.shape[1])
    in_use = stations_in_use(paths_of(river.downstream), intake, river.capacity)
    _check_coverage(flow, in_use, demand, table.name, step, job.log)
    arguments = {
        "days": period_days(years, step, flows.simulated),
        "demand": demand,
        "demand_unit": subdivisions.unit,
        "priority": subdivisions.priority,
        "intake": intake,
        "wells": _well_rates(job, subdivisions),
        "downstream": river.downstream,
        "returned": _return_shares(job, subdivisions),
        "reservoirs": river.capacity,
        "surface_km2": river.dams["area_km2"],
        "dead_storage": river.dams["dead_mcm"],
        "release": river.dams["release_m3s"],
        "evaporation_mm": _evaporation(job, river)[month] * of_month,
        "environmental_flow": reserved_by_month(job, river.stations, river.environmental_flow)[
            month
        ],
        "reservoir_capacity": job.optional_number("RESERVOIR_CAPACITY") or 0.0,
        "reservoir_start": _reservoir_start(job),
        **{
            name.lower(): job.number(name)
            for name in (
                "INTAKE_SHARE",
                "INITIAL_SHARE",
                "THRESHOLD",
                "FLOW_FACTOR",
                "DEMAND_FACTOR",
            )
        },
    }
    return ShortageInputs(
        subdivisions,
        river,
        intake,
        years,
        step,
        flows.simulated,
        [flow for _, flow, _ in means],
        arguments,
    )


def _evaporation(job: Job, river: River) -> Array:
    lacking = [
        name
        for name, mcm, km2 in zip(river.stations, river.capacity, river.dams["area_km2"])
        if mcm and not km2
    ]
    if job.given("EVAPORATION") and not river.dams["area_km2"].any():
        raise InputError(
            f"Evaporation needs a surface; give {job.label('RESERVOIRS')} a field area_km2."
        )
    if job.given("EVAPORATION") and lacking:
        job.log.warn(f"The reservoir at {listed(lacking)} has no area_km2, and so loses nothing.")
    if river.dams["area_km2"].any() and not job.given("EVAPORATION"):
        job.log.note(f"Without {job.label('EVAPORATION')}, the reservoirs lose nothing.")
    return amounts_by_month(job, "EVAPORATION", "evaporation_mm")


def _reservoir_start(job: Job) -> float | None:
    start = job.optional_number("RESERVOIR_START")
    if start is None and (job.optional_number("RESERVOIR_CAPACITY") or job.given("RESERVOIRS")):
        job.log.note(
            "A reservoir is warmed up on the flows, and starts as full as they leave it. Give "
            "RESERVOIR_START to study its first filling."
        )
    return start


def _intakes(job: Job, subdivisions: Subdivisions, flows: Flows, table_name: str) -> Indices | None:
    records, field = subdivisions.records, job.setting("INTAKE_FIELD")
    if not field.value and (job.given("INTAKES") or job.given("RESERVOIRS")):
        if len(flows.stations) == 1:
            return np.zeros(len(subdivisions.ids), dtype=np.intp)
        field = replace(field, value=records.field(field, "intake", "intake_id", "station_id"))
    if field.value:
        return read_intakes(records, field, flows.stations, table_name)
    if len(flows.stations) > 1:
        job.log.note(
            f"All {len(flows.stations)} stations feed one supply, so none should lie upstream of "
            "another."
        )
    return None


def _return_shares(job: Job, subdivisions: Subdivisions) -> Array | None:
    if not job.given("RETURN_FIELD"):
        return None
    shares = read_return_shares(subdivisions, job.setting("RETURN_FIELD"), job.log)
    if not job.given("INTAKES"):
        job.log.warn("Without INTAKES nobody is downstream, so the water that returns is not used.")
    return shares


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
    flow: Array, in_use: Mask, demand: Array, table_name: str, step: str, log: Log
) -> None:
    """Says how much of the time the flows cover, and refuses a demand that they never cover."""
    known = known_periods(flow, in_use)
    if unmeasured := unmeasured_periods(demand, known):
        raise InputError(
            f"There is demand in period {listed([str(period) for period in unmeasured])}, for "
            f"which '{table_name}' never has a flow at every station; add flows, or give a "
            "DEMAND_TABLE without those periods."
        )
    log.note(f"The flows give {counted(len(flow), 'year')} of {step} periods.")
    if not known.all():
        log.warn(
            f"{int((~known).sum()):,} of {known.size:,} periods lack a flow at some station, and "
            "are skipped."
        )
