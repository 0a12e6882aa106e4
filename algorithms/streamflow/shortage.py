"""The steps of `shortagerisk`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import InputError
from ...core.flows import period_days, period_means
from ...core.streamflow import LEVELS, District, Risk
from ...core.support import Array
from ..framework.inputs import read_flows
from ..framework.job import Job
from ..framework.results import write_records, write_table
from ..framework.styles import Style
from ..io.layers import Records
from ..io.log import blaming, listed
from ..io.tables.flows import without_negatives
from ..io.write_layers import Columns
from .district import read_demand_table, read_intakes, read_subdivisions, read_wells


@dataclass(frozen=True, eq=False)
class Case:
    records: Records
    ids: list[str]
    district: District
    flow: Array
    days: Array


def read_case(job: Job) -> Case:
    job.step("Reading", 40)
    records, ids, priority, constant = read_subdivisions(job)
    table = read_flows(job)
    flows = without_negatives(table, job.log)
    step = "month" if flows.step == "month" else job.choice("STEP")
    with blaming(table.name):
        years, flow, _ = period_means(flows, step, job.number("LEAST_SHARE"))
    intake = read_intakes(job, records, flows.stations, table.name)
    if intake is not None:
        used, intake = np.unique(intake, return_inverse=True)
        flow = flow[..., used]
    elif len(flows.stations) > 1:
        job.log.note(
            f"All {len(flows.stations)} stations feed one supply, so none should lie upstream of "
            "another."
        )
    demand, known = (
        _demand(job, records, ids, constant, flow.shape[1]),
        np.isfinite(flow).all(axis=2),
    )
    if len(lacking := np.flatnonzero(demand.any(axis=1) & ~known.any(axis=0))):
        raise InputError(
            f"There is demand in period {listed([str(p + 1) for p in lacking])}, for which "
            f"'{table.name}' "
            "never has a flow at every station; add flows, or give a DEMAND_TABLE without those "
            "periods."
        )
    job.log.note(f"The flows give {len(years):,} year(s) of {step} periods.")
    if not known.all():
        job.log.warn(
            f"{int((~known).sum()):,} of {known.size:,} periods lack a flow at some station, and "
            "are skipped."
        )
    capacity = job.optional_number("RESERVOIR_CAPACITY") or 0.0
    district = District(
        demand,
        priority,
        intake,
        read_wells(job, records, ids),
        job.number("INTAKE_SHARE"),
        job.optional_number("ENVIRONMENTAL_FLOW") or 0.0,
        job.number("INITIAL_SHARE"),
        capacity,
        capacity * job.number("RESERVOIR_START"),
    )
    return Case(records, ids, district, flow, period_days(years, step, flows.simulated))


def _demand(job: Job, records: Records, ids: list[str], constant: Array, periods: int) -> Array:
    demand = np.tile(constant, (periods, 1))
    if job.given("DEMAND_TABLE"):
        name, subdivision, period, values = read_demand_table(job, records, ids)
        if (beyond := (period < 1) | (period > periods)).any():
            raise InputError(
                f"'{name}' has demand for {ids[subdivision[beyond][0]]} in period "
                f"{period[beyond][0]}, "
                f"and the flows have periods 1 to {periods}; use the same step in both."
            )
        demand[period - 1, subdivision] = values
        if (clash := demand[period - 1, subdivision] != values).any():
            raise InputError(
                f"'{name}' has two demands for {ids[subdivision[clash][0]]} in period "
                f"{period[clash][0]}; keep one."
            )
        if periods == 36 and period.max() == 12:
            job.log.warn(
                f"'{name}' ends at period 12, and a year has 36; if those are months, set STEP to "
                "month."
            )
        if absent := [ids[s] for s in np.flatnonzero(np.isnan(demand).all(axis=0))]:
            job.log.warn(
                f"'{name}' has no row for {listed(absent)}, which so have no demand and no risk."
            )
        elif np.isnan(demand).any():
            job.log.note(f"Periods without a row in '{name}' have no demand.")
    return np.nan_to_num(demand)


def write_risks(job: Job, case: Case, risks: dict[str, Risk]) -> None:
    ids, scenarios = np.array(case.ids, dtype=object), np.array(list(risks), dtype=object)

    def laid_out(name: str) -> Array:
        """By subdivision, scenario, period and any level."""
        return np.array([getattr(risk, name).T for risk in risks.values()]).swapaxes(0, 1)

    def keys(values: Array) -> Columns:
        subdivision, scenario, period = np.indices(values.shape).reshape(values.ndim, -1)[:3]
        return {
            "subdivision_id": ids[subdivision],
            "scenario": scenarios[scenario],
            "period": period + 1,
        }

    fields = {
        "mean_shortage": "mean",
        "risk": "risk",
        "p_exceed": "exceedance",
        "risk_se": "risk_se",
        "exceed_se": "exceedance_se",
    }
    write_table(
        job,
        "OUTPUT",
        {**keys(laid_out("mean")), **{f: laid_out(name).ravel() for f, name in fields.items()}},
    )
    if job.wants("ECDF"):
        ecdf = laid_out("ecdf")
        write_table(
            job,
            "ECDF",
            {
                **keys(ecdf),
                "shortage": np.resize(LEVELS.round(2), ecdf.size),
                "probability": ecdf.ravel(),
            },
        )
    columns = {}
    for risk, ending in zip(risks.values(), ("", "_wells")):
        own = {
            "risk": risk.overall,
            "risk_se": risk.overall_se,
            "reliability": 1 - risk.overall,
            "resilience": risk.resilience,
            "vulnerability": risk.vulnerability,
        }
        columns.update({name + ending: values for name, values in own.items()})
        job.give(**{f"RISK{ending.upper()}": risk.overall.mean()})
    write_records(job, "SUMMARY", case.records, columns, Style("risk", "risk"))
