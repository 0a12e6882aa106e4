"""Turns the parameters of `shortagerisk` into the arguments of `shortage_risk`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...core import InputError
from ...core.flows.records import Flows, months_of_periods, period_days, period_means
from ...core.supply.days import days_of_periods, lowest_of_periods
from ...core.support.arrays import Array, Indices
from ..framework.inputs import read_layer, source_of, table_options, working_frame
from ..framework.job import Job
from ..framework.results import refuse_too_many_rows
from ..io.log import Log, blaming, counted, listed
from ..io.names import match_ids
from ..io.series.written import LOW_SHARE
from .demand import demand_by_period, read_demand_table
from .flows import (
    MemberFlows,
    amounts_by_month,
    changed_by_month,
    read_lowest,
    read_members,
    reserved_by_month,
    with_short_gaps_bridged,
)
from .inputs import step_for
from .river import River, read_river
from .subdivisions import (
    Subdivisions,
    read_intakes,
    read_return_shares,
    read_subdivisions,
    read_well_rates,
)

_RETURN_NAMES = ("returned", "return_share", "return", "return_fraction")


@dataclass(frozen=True, eq=False)
class ShortageInputs:
    """The subdivisions, the river, the flows' time, and the arguments of `shortage_risk`.

    `flows` and `low_shares` have those two arguments for each member.
    """

    subdivisions: Subdivisions
    river: River
    intake: Indices | None
    years: Indices
    step: str
    simulated: bool
    scenario: str
    marks: list[str]
    flows: list[Array]
    low_shares: list[Array | None]
    arguments: dict[str, Any]

    def of_member(self, member: int) -> dict[str, Any]:
        return {**self.arguments, "flow": self.flows[member], "low_share": self.low_shares[member]}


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
    as_read = read_members(job)
    table = changed_by_month(job, with_short_gaps_bridged(job, as_read))
    flows = table.first
    step = step_for(job, flows)
    with blaming(table.name):
        years, by_member = _by_period(job, table, step)
    periods = by_member[0].shape[1]
    month, of_month = months_of_periods(periods)
    rows = len(years) * periods * len(flows.stations) * len(by_member)
    refuse_too_many_rows(job, "OUTPUT_FLOWS", rows, "fewer years")
    intake = _intakes(job, subdivisions, flows, table.name)
    river = read_river(job, list(flows.stations), subdivisions.ids, intake, table.name)
    demand, demand_unit = _demand(job, subdivisions, step)
    _check_coverage(by_member[0], intake, demand, table.name, step, job.log)
    arguments = {
        "days": period_days(years, step, flows.simulated),
        "demand": demand,
        "demand_unit": demand_unit,
        "priority": subdivisions.priority,
        "intake": intake,
        "wells": _well_rates(job, subdivisions, step),
        "downstream": river.downstream,
        "returned": _return_shares(job, subdivisions),
        "reservoirs": river.capacity,
        "owners": river.owners,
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
        table.scenario,
        table.marks,
        by_member,
        _low_shares(job, as_read, step, years),
        arguments,
    )


def _by_period(job: Job, table: MemberFlows, step: str) -> tuple[Indices, list[Array]]:
    """The years, and each member's days, or else its means, by year and period."""
    if table.first.step == "day":
        job.log.note("Water is shared out day by day, and a period is short if any day of it is.")
        members = [days_of_periods(own, step) for own in table.members]
    else:
        members = [period_means(own, step, job.number("LEAST_SHARE"))[:2] for own in table.members]
    return members[0][0], [flow for _, flow in members]


def _low_shares(job: Job, table: MemberFlows, step: str, years: Indices) -> list[Array | None]:
    lowest = None if table.first.step == "day" else read_lowest(job, table)
    if lowest is None:
        return [None] * len(table.members)
    job.log.note(f"Each period's low days are allowed for, by the column {LOW_SHARE}.")
    means = (period_means(own, step, 0)[1] for own in table.members)
    return [
        np.minimum(lowest_of_periods(own, step, years) / np.where(mean > 0, mean, np.inf), 1)
        for own, mean in zip(lowest.members, means)
    ]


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
    records, asked = subdivisions.records, job.setting("INTAKE_FIELD")
    needs_intakes = job.given("INTAKES") or job.given("RESERVOIRS")
    field = records.optional_field(asked, "intake", "intake_id")
    if field is None and (own_id := records.find("station_id")):
        # The users' own ids may go by this name too.
        is_intake = (match_ids(records.ids(own_id), flows.stations) >= 0).any()
        field = records.field(asked, own_id) if is_intake else None
    # One series may be named after its file, so it serves users who all name one intake.
    name_one = field is None or len(set(records.ids(field)) - {""}) < 2
    if len(flows.stations) == 1 and name_one and not asked.value:
        return np.zeros(len(subdivisions.ids), dtype=np.intp)
    if field is None and not needs_intakes:
        job.log.note(
            f"All {len(flows.stations)} stations feed one supply, so none should lie upstream of "
            "another."
        )
        return None
    field = field or records.field(asked, "intake", "station_id")
    intake = read_intakes(records, field, flows.stations, table_name)
    if len(set(intake)) > 1 and not job.given("INTAKES"):
        job.log.note(f"Without {job.label('INTAKES')}, each station is a river of its own.")
    return intake


def _return_shares(job: Job, subdivisions: Subdivisions) -> Array | None:
    if not job.given("INTAKES") and not job.given("RETURN_FIELD"):
        return None
    field = subdivisions.records.optional_field(job.setting("RETURN_FIELD"), *_RETURN_NAMES)
    if not job.given("INTAKES"):
        job.log.warn("Without INTAKES nobody is downstream, so the water that returns is not used.")
    return read_return_shares(subdivisions, field, job.log) if field else None


def _demand(job: Job, subdivisions: Subdivisions, step: str) -> tuple[Array, str]:
    table = None
    if job.given("DEMAND_TABLE"):
        table = read_demand_table(
            source_of(job, "DEMAND_TABLE"),
            subdivisions,
            job.text("ID_FIELD"),
            job.choice("DEMAND_UNIT"),
            table_options(job),
            job.log,
        )
    return demand_by_period(subdivisions, table, step, job.log)


def _well_rates(job: Job, subdivisions: Subdivisions, step: str) -> Array | None:
    if not job.given("WELLS"):
        return None
    return read_well_rates(
        read_layer(job, "WELLS"),
        subdivisions,
        rate_field=job.setting("WELL_RATE_FIELD"),
        target_field=job.setting("WELL_TARGET_FIELD"),
        frame_of=partial(working_frame, job),
        days=period_days(np.array([1]), step)[0],
        log=job.log,
    )


def _check_coverage(
    flow: Array, intake: Indices | None, demand: Array, table_name: str, step: str, log: Log
) -> None:
    """Says how much of the time the flows cover, and refuses a demand that they never cover."""
    has_flow = np.isfinite(flow).any(axis=2) if flow.ndim == 4 else np.isfinite(flow)
    known = has_flow.all(axis=2, keepdims=True) if intake is None else has_flow[..., intake]
    if len(unmeasured := np.flatnonzero(((demand > 0) & ~known.any(axis=0)).any(axis=1))):
        raise InputError(
            f"There is demand in period {listed([str(period + 1) for period in unmeasured])}, for "
            f"which '{table_name}' never has a flow at every station; add flows, or give a "
            "DEMAND_TABLE without those periods."
        )
    log.note(f"The flows give {counted(len(flow), 'year')} of {step} periods.")
    if lacking := int((~known.all(axis=2)).sum()):
        log.note(
            f"{lacking:,} of {known[..., 0].size:,} periods lack a flow at some station, and are "
            "skipped for the subdivisions that depend on it."
        )
