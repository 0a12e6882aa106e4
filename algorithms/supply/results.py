"""Writes the outputs and the numbers of the family's algorithms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...core import RiskMeasures, ShortageAssessment, StreamflowModel
from ...core.flows import period_start
from ...core.streamflow import PooledModel, inner_of, structure_of
from ...core.support import Array
from ..framework.job import Job
from ..framework.results import write_document, write_records, write_table
from ..framework.styles import Style
from ..io.layers.records import LayerRecords
from ..io.tables.columns import Columns
from .shortage_inputs import ShortageInputs
from .subdivisions import Subdivisions

Scenarios = dict[str, RiskMeasures]

_PERIOD_FIELDS = ("mean_shortage", "risk", "p_exceed", "risk_se", "exceed_se")


def write_model(job: Job, model: StreamflowModel) -> None:
    """Writes a fitted model and its numbers, and warns of a pooled model's limits."""
    structure = structure_of(model)
    space_range_km = None if structure.space_range is None else structure.space_range / 1000
    job.give(SKEW=structure.skew, SPACE_RANGE_KM=space_range_km, TIME_RANGE=structure.time_range)
    inner = inner_of(model)
    if isinstance(inner, PooledModel):
        job.give(NEGATIVE_SHARE=inner.negative_share)
        job.log.warn(
            f"The pooled model makes {inner.negative_share:.1%} of the flows negative, which are "
            "set to zero. It also understates long droughts."
        )
        _, change = inner.repaired
        outcome = f"repaired, by at most {change:.2g}" if change > 1e-9 else "valid as they were"
        job.log.note(f"The converted correlations were {outcome}.")
    write_document(job, "OUTPUT", model.to_json())


def write_simulated_flows(job: Job, stations: Sequence[str], chunks: Iterable[Array]) -> None:
    """Writes consecutive chunks of flows by [year, period, station] as one long table."""
    write_table(job, "OUTPUT", _flow_columns(stations, chunks))


def write_risks(job: Job, subdivisions: Subdivisions, scenarios: Scenarios) -> None:
    """Writes the risk by period, the distribution of shortage and the risk map."""
    write_table(job, "OUTPUT", _period_columns(subdivisions.ids, scenarios))
    if job.wants("ECDF"):
        write_table(job, "ECDF", _ecdf_columns(subdivisions.ids, scenarios))
    _write_summary(job, subdivisions.records, scenarios)


def write_flows_left(job: Job, inputs: ShortageInputs, assessment: ShortageAssessment) -> None:
    """Writes simulated flows by year and period, and observed ones by date."""
    if assessment.flow_left is None or not job.wants("OUTPUT_FLOWS"):
        return
    left, ids = assessment.flow_left, np.array(inputs.river.stations, dtype=object)
    station, year, period = np.nonzero(np.isfinite(left.transpose(2, 0, 1)))
    time: Columns = {"year": inputs.years[year], "period": period + 1}
    if not inputs.simulated:
        time = {"date": period_start(inputs.years[year] * left.shape[1] + period, inputs.step)}
    columns = {"station_id": ids[station], **time, "flow_m3s": left[year, period, station]}
    write_table(job, "OUTPUT_FLOWS", columns)


def named_scenarios(assessment: ShortageAssessment) -> Scenarios:
    """The scenarios that were run, by their names in the tables and the report."""
    scenarios = {"baseline": assessment.baseline}
    if assessment.with_wells is not None:
        scenarios["wells"] = assessment.with_wells
    return scenarios


def _flow_columns(stations: Sequence[str], chunks: Iterable[Array]) -> Iterator[Columns]:
    ids = np.array(stations, dtype=object)
    first_year = 1
    for flow in chunks:
        year, period, station = np.indices(flow.shape).reshape(3, -1)
        yield {
            "station_id": ids[station],
            "year": year + first_year,
            "period": period + 1,
            "flow_m3s": flow.ravel(),
        }
        first_year += len(flow)


def _period_columns(ids: Sequence[str], scenarios: Scenarios) -> Columns:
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


def _write_summary(job: Job, records: LayerRecords, scenarios: Scenarios) -> None:
    columns = {}
    for scenario, measures in scenarios.items():
        suffix = "" if scenario == "baseline" else f"_{scenario}"
        columns[f"risk{suffix}"] = measures.overall_risk
        columns[f"risk_se{suffix}"] = measures.overall_risk_se
        columns[f"reliability{suffix}"] = measures.reliability
        columns[f"resilience{suffix}"] = measures.resilience
        columns[f"vulnerability{suffix}"] = measures.vulnerability
        job.give(**{f"RISK{suffix.upper()}": measures.overall_risk.mean()})
    write_records(job, "SUMMARY", records, columns, Style("risk", "risk"))
