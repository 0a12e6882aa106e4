"""The statistics and the filling of records, as outputs and in the log."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import chain, compress
from typing import Any, TypeVar

import numpy as np
from qgis.core import QgsGeometry

from ...core import FilledFlows, FlowSkill, FlowStatistics
from ...core.flows.screening import Suspicion
from ...core.flows.statistics import STATISTICS
from ...core.flows.timeline import VALUES_AT_ONCE
from ...core.support.arrays import Indices, Mask, spans
from ...core.support.progress import Progress, tracked
from ..framework.job import Job
from ..framework.results import write_features, write_table
from ..framework.styles import MEAN_FLOW
from ..io.layers.records import LayerRecords
from ..io.log import Log, listed
from ..io.series.flows import FlowRecord
from ..io.series.written import field_of, rounded, series_columns
from ..io.tables.columns import Columns, texts

_ByStation = TypeVar("_ByStation", FlowStatistics, FlowSkill)


@dataclass(frozen=True, eq=False)
class Summarised:
    """Some stations of one step, their statistics, and what looks wrong at them."""

    record: FlowRecord
    statistics: FlowStatistics
    doubts: list[Suspicion]


@dataclass(frozen=True, eq=False)
class Completed:
    """Some stations of one step, their filled flows, the steps to write, and their donors' ids."""

    stations: list[str]
    filled: FilledFlows
    steps: Mask
    donors: list[list[str]]


def completed(record: FlowRecord, filled: FilledFlows, steps: Mask, own: Indices) -> Completed:
    """The part of a filled record that belongs to the `own` stations."""
    donors = [[record.stations[donor] for donor in filled.donors[station]] for station in own]
    if len(own) < len(record.stations):
        flow, lower, upper = (t[:, own] for t in (filled.flow, filled.lower, filled.upper))
        skill = FlowSkill(*(getattr(filled.skill, f.name)[own] for f in fields(FlowSkill)))
        filled = FilledFlows(filled.dates, flow, lower, upper, filled.filled[:, own], skill, [])
    return Completed([record.stations[station] for station in own], filled, steps, donors)


def side_by_side(parts: Sequence[_ByStation]) -> _ByStation:
    """One result with the stations of all the parts."""

    def joined(name: str) -> Any:
        values = [getattr(part, name) for part in parts]
        if name == "exceedance":
            return values[0]
        return list(chain(*values)) if isinstance(values[0], list) else np.hstack(values)

    return type(parts[0])(**{field.name: joined(field.name) for field in fields(parts[0])})


def in_words(doubt: Suspicion) -> str:
    period = f"from {doubt.first} to {doubt.last}"
    if doubt.kind == "constant":
        return f"The flow is constant at {doubt.size:.4g} m³/s {period}"
    return f"The flow {period} is {doubt.size:.3g} times the rest, which looks like a jump in level"


def describe_statistics(
    record: FlowRecord, statistics: FlowStatistics, doubts: Sequence[Suspicion], log: Log
) -> None:
    reasons = np.array(statistics.reasons)
    for reason in filter(None, dict.fromkeys(statistics.reasons)):
        log.note(
            f"Some statistics of {listed(record.named(reasons == reason))} are NULL: {reason}."
        )
    for kind in ("jump", "constant"):
        alike = [doubt for doubt in doubts if doubt.kind == kind]
        examples = [f"{record.stations[doubt.station]}: {in_words(doubt)}." for doubt in alike[:5]]
        more = [f"The report lists {len(alike) - 5:,} more."] * (len(alike) > 5)
        if alike:  # Ice and rounding hold some flow constant in nearly every region.
            (log.note if kind == "constant" else log.warn)(" ".join(examples + more))


def describe_filling(part: Completed, log: Log) -> None:
    filled, steps = part.filled, part.steps
    log.note(f"{filled.filled[steps].sum():,} of {filled.flow[steps].size:,} flows were filled.")
    left = np.isnan(filled.flow[steps])
    if left.any():
        stations = list(compress(part.stations, left.any(axis=0)))
        log.warn(
            f"{left.sum():,} flows of {listed(stations)} stay missing, and "
            "have no row: no correlated gauge has a flow then. Add gauges that do."
        )
    is_poor = (filled.skill.nse < 0.3) & filled.filled[steps].any(axis=0)
    if poor := list(compress(part.stations, is_poor)):
        log.warn(f"{listed(poor)} fit no other gauge well, so their filled flows are rough.")


def write_statistics(
    job: Job,
    stations: Sequence[str],
    statistics: FlowStatistics,
    shapes: tuple[LayerRecords, list[QgsGeometry]] | None,
) -> None:
    ids = texts(stations)
    columns = {
        "station_id": ids,
        "years": statistics.years,
        **{field_of(name): getattr(statistics, name) for name in STATISTICS},
        "year_start": statistics.year_start,
        "note": texts(statistics.reasons),
    }
    if shapes is None:
        write_table(job, "OUTPUT", columns)
    else:
        layer, geometries = shapes
        crs, kind = layer.declared_crs, layer.wkb_type
        write_features(job, "OUTPUT", geometries, crs, columns, kind, MEAN_FLOW)
    for output, key, levels, table in (
        ("DURATION", "exceedance", statistics.exceedance, statistics.duration),
        ("MONTHLY", "month", np.arange(1, 13), statistics.monthly),
    ):
        keys = {"station_id": np.repeat(ids, len(levels)), key: np.tile(levels, len(ids))}
        write_table(job, output, {**keys, "flow_m3s": table.T.ravel()})


def write_filled(job: Job, parts: Sequence[Completed], progress: Progress) -> None:
    def chunk(part: Completed, some: slice) -> Columns:
        stations, filled, steps = part.stations, part.filled, part.steps
        is_filled = filled.filled[steps, some]
        flow, lower, upper = (
            np.where(is_filled, rounded(table[steps, some]), table[steps, some])
            for table in (filled.flow, filled.lower, filled.upper)
        )
        dates = filled.dates[steps]
        return series_columns(
            stations[some], dates, flow_m3s=flow, lower=lower, upper=upper, filled=is_filled
        )

    batches = [
        (part, some)
        for part in parts
        for some in spans(len(part.stations), VALUES_AT_ONCE // len(part.steps))
    ]
    write_table(job, "OUTPUT", (chunk(*batch) for batch in tracked(batches, progress)))
