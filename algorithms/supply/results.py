"""Writes the outputs and the numbers of the family's algorithms."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...core import StreamflowModel
from ...core.flows.records import period_start
from ...core.streamflow.pooled import PooledModel
from ...core.support.arrays import Array
from ...core.support.progress import Progress, part
from ..framework.job import Job
from ..framework.results import write_document, write_records, write_table
from ..framework.styles import Style
from ..io.layers.records import LayerRecords
from ..io.series.written import LOW_SHARE
from ..io.tables.columns import Columns
from .assessment import Assessed, Scenarios
from .inputs import SimulationInputs
from .shortage_inputs import ShortageInputs
from .subdivisions import Subdivisions

_PERIOD_FIELDS = ("mean_shortage", "risk", "p_exceed", "risk_se", "exceed_se")


def write_model(job: Job, model: StreamflowModel, marks: list[str]) -> None:
    """Writes a fitted model and its numbers, and tells of a pooled model's limits."""
    structure = model.structure
    space_range_km = None if structure.space_range is None else structure.space_range / 1000
    job.give(SKEW=structure.skew, SPACE_RANGE_KM=space_range_km, TIME_RANGE=structure.time_range)
    generator = model.generator
    if isinstance(generator, PooledModel):
        job.give(NEGATIVE_SHARE=generator.negative_share)
        job.log.note(
            f"The pooled model makes {generator.negative_share:.1%} of the flows negative, which "
            "are set to zero. It also understates long droughts."
        )
        _, change = generator.repaired
        outcome = f"repaired, by at most {change:.2g}" if change > 1e-9 else "valid as they were"
        job.log.note(f"The converted correlations were {outcome}.")
    text = model.to_json()
    if marks:
        text = json.dumps({**json.loads(text), **dict.fromkeys(marks, True)}, ensure_ascii=False)
    write_document(job, "OUTPUT", text)


def write_simulated_flows(job: Job, inputs: SimulationInputs, progress: Progress) -> None:
    write_table(job, "OUTPUT", _flow_columns(inputs, progress))


def write_risks(job: Job, subdivisions: Subdivisions, assessed: Assessed) -> None:
    """Writes the risk by period, the distribution of shortage and the risk map."""
    columns = _period_columns(subdivisions.ids, assessed.scenarios)
    if assessed.has_members:
        by_scenario = [assessed.limits(scenario, "risk") for scenario in assessed.scenarios]
        columns["risk_lower"], columns["risk_upper"] = np.transpose(
            by_scenario, (1, 3, 0, 2)
        ).reshape(2, -1)
    write_table(job, "OUTPUT", columns)
    if job.wants("ECDF"):
        write_table(job, "ECDF", _ecdf_columns(subdivisions.ids, assessed.scenarios))
    _write_summary(job, subdivisions.records, assessed)


def write_flows_left(job: Job, inputs: ShortageInputs, assessed: Assessed) -> None:
    """Writes simulated flows by year and period, and observed ones by date."""
    ids = np.array(inputs.river.stations, dtype=object)

    def chunks() -> Iterator[Columns]:
        for member, assessment in enumerate(assessed.members):
            left = np.asarray(assessment.flow_left)
            station, year, period = np.nonzero(np.isfinite(left.transpose(2, 0, 1)))
            time: Columns = {"year": inputs.years[year], "period": period + 1}
            if not inputs.simulated:
                time = {
                    "date": period_start(inputs.years[year] * left.shape[1] + period, inputs.step)
                }
            members = {"member": np.full(len(year), member + 1)} if assessed.has_members else {}
            yield {
                "station_id": ids[station],
                **members,
                **time,
                "flow_m3s": left[year, period, station],
                **{mark: np.ones(len(year), int) for mark in inputs.marks},
            }

    write_table(job, "OUTPUT_FLOWS", chunks())


def _flow_columns(inputs: SimulationInputs, progress: Progress) -> Iterator[Columns]:
    model, count = inputs.model, max(inputs.model.members, 1)
    ids = np.array(model.stations, dtype=object)
    for member in range(count):
        own, first_year = part(progress, member / count, (member + 1) / count), 1
        drawn: dict[str, Any] = {"seed": inputs.seed, "member": member if model.members else None}
        shares = model.simulate_low_shares(inputs.years, **drawn) if model.knows_days else None
        for flow in model.simulate(inputs.years, **drawn, progress=own):
            year, period, station = np.indices(flow.shape).reshape(3, -1)
            yield {
                "station_id": ids[station],
                **({"member": np.full(len(year), member + 1)} if model.members else {}),
                "year": year + first_year,
                "period": period + 1,
                "flow_m3s": flow.ravel(),
                **({LOW_SHARE: next(shares).ravel().round(4)} if shares else {}),
                **{mark: np.ones(len(year), int) for mark in inputs.marks},
            }
            first_year += len(flow)


def _period_columns(ids: Sequence[str], scenarios: Scenarios) -> dict[str, Any]:
    measures = {field: _in_row_order(scenarios, field) for field in _PERIOD_FIELDS}
    keys = _key_columns(ids, scenarios, measures["risk"].shape)
    return {**keys, **{field: values.ravel() for field, values in measures.items()}}


def _ecdf_columns(ids: Sequence[str], scenarios: Scenarios) -> Columns:
    ecdf = _in_row_order(scenarios, "ecdf")
    levels = scenarios["baseline"].ecdf_levels.round(2)
    return {
        **_key_columns(ids, scenarios, ecdf.shape),
        "shortage": np.resize(levels, ecdf.size),
        "probability": ecdf.ravel(),
    }


def _in_row_order(scenarios: Scenarios, measure: str) -> Array:
    """One measure of every scenario, by subdivision, scenario, period and any level."""
    return np.stack([getattr(measures, measure).T for measures in scenarios.values()], axis=1)


def _key_columns(ids: Sequence[str], scenarios: Scenarios, shape: tuple[int, ...]) -> Columns:
    """The columns that identify each value of an array from `_in_row_order`."""
    subdivision, scenario, period, *_ = np.indices(shape)
    return {
        "subdivision_id": np.array(ids, dtype=object)[subdivision.ravel()],
        "scenario": np.array(list(scenarios), dtype=object)[scenario.ravel()],
        "period": period.ravel() + 1,
    }


def _write_summary(job: Job, records: LayerRecords, assessed: Assessed) -> None:
    columns = {}
    for scenario, measures in assessed.scenarios.items():
        suffix = "" if scenario == "baseline" else f"_{scenario}"
        columns[f"risk{suffix}"] = measures.overall_risk
        columns[f"risk_se{suffix}"] = measures.overall_risk_se
        if assessed.has_members:
            columns[f"risk_lower{suffix}"], columns[f"risk_upper{suffix}"] = assessed.limits(
                scenario, "overall_risk"
            )
        columns[f"reliability{suffix}"] = measures.reliability
        columns[f"resilience{suffix}"] = measures.resilience
        columns[f"vulnerability{suffix}"] = measures.vulnerability
        job.give(**{f"RISK{suffix.upper()}": measures.overall_risk.mean()})
    write_records(job, "SUMMARY", records, columns, Style("risk", "risk"))
