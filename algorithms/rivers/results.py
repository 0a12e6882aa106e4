"""Writes the outputs and the numbers of the family's algorithms."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core import BasinFlows, FilledFlows, FlowSkill, FlowStatistics, UngaugedFlows
from ...core.rivers import STATISTICS, VALUES_AT_ONCE, parts_of
from ...core.support import Mask, Progress, spans, tracked
from ..framework.job import Job
from ..framework.results import write_features, write_records, write_table
from ..framework.styles import Style
from ..framework.workers import threads
from ..io.geometry import reprojected
from ..io.layers import Records
from ..io.river_models import PlacedModel
from ..io.write_layers import Columns
from . import columns as make
from .basins import Basins
from .inputs import Record
from .messages import warn_of_extrapolation
from .sites import Donor, Sites, donors_of

_MEAN_FLOW = Style("water", "mean_m3s", "m³/s")


@dataclass(frozen=True, eq=False)
class Estimated:
    """What is kept of many basins once their series are written."""

    ids: list[str]
    columns: Columns
    donors: list[list[Donor]]


def write_skill(job: Job, stations: Sequence[str], skill: FlowSkill) -> None:
    nse, kge, coverage = skill.overall()
    job.give(NSE=nse, KGE=kge, COVERAGE=coverage)
    if np.isfinite(nse):
        job.log.note(
            f"On withheld flows, the median NSE is {nse:.3f} and the median KGE {kge:.3f}; "
            f"{coverage:.1%} of them lie inside the 95 % band."
        )
    scores = {"nse": skill.nse, "kge": skill.kge, "coverage": skill.coverage}
    write_table(job, "VALIDATION", {"station_id": make.texts(stations), **scores})


def write_statistics(
    job: Job,
    record: Record,
    statistics: FlowStatistics,
    shapes: tuple[Records, list[QgsGeometry]] | None,
) -> None:
    ids = make.texts(record.stations)
    columns = {
        "station_id": ids,
        "years": statistics.years,
        **{make.field_of(name): getattr(statistics, name) for name in STATISTICS},
        "year_start": statistics.year_start,
        "note": make.texts(statistics.reasons),
    }
    if shapes is None:
        write_table(job, "OUTPUT", columns)
    else:
        layer, geometries = shapes
        crs, kind = layer.declared_crs, layer.wkb_type
        write_features(job, "OUTPUT", geometries, crs, columns, kind, _MEAN_FLOW)
    for output, key, levels, table in (
        ("DURATION", "exceedance", statistics.exceedance, statistics.duration),
        ("MONTHLY", "month", np.arange(1, 13), statistics.monthly),
    ):
        keys = {"station_id": np.repeat(ids, len(levels)), key: np.tile(levels, len(ids))}
        write_table(job, output, {**keys, "flow_m3s": table.T.ravel()})


def write_filled(
    job: Job, stations: Sequence[str], filled: FilledFlows, steps: Mask, progress: Progress
) -> None:
    def chunk(some: slice) -> Columns:
        is_filled = filled.filled[steps, some]
        flow, lower, upper = (
            np.where(is_filled, make.rounded(table[steps, some]), table[steps, some])
            for table in (filled.flow, filled.lower, filled.upper)
        )
        dates = filled.dates[steps]
        return make.series_columns(
            stations[some], dates, flow_m3s=flow, lower=lower, upper=upper, filled=is_filled
        )

    batches = spans(len(stations), VALUES_AT_ONCE // len(steps))
    write_table(job, "OUTPUT", map(chunk, tracked(batches, progress)))


def write_targets(job: Job, model: UngaugedFlows, targets: Basins, progress: Progress) -> Estimated:
    rows, steps = targets.records.rows, len(parts_of(model)[0].timeline)
    batches = (
        model.predict(
            [targets.outlines[row] for row in rows[some]],
            area_km2=targets.area_km2[rows[some]],
            climate=targets.climate[rows[some]],
        )
        for some in tracked(spans(len(rows), VALUES_AT_ONCE // (2 * steps)), progress)
    )
    estimated = _write_series(job, "OUTPUT", [targets.ids[row] for row in rows], batches)
    warn_of_extrapolation(estimated.columns["extrapolated"], "basins", job.log)
    columns = {**_id_column(targets.records, estimated.ids), **estimated.columns}
    write_records(job, "STATISTICS", targets.records, columns, _MEAN_FLOW, keep_names=True)
    return estimated


def write_rivers(job: Job, placed: PlacedModel, progress: Progress) -> Columns:
    model, nodes = placed.model, placed.model.reaches.rivers
    batches = model.in_batches(nodes, with_series=False, executor=threads(job), progress=progress)
    columns = make.reach_columns(model, make.joined([make.statistic_columns(b) for b in batches]))
    job.log.note(f"The network has {len(nodes):,} reaches.")
    warn_of_extrapolation(columns["extrapolated"], "reaches", job.log)
    path = job.outputs["MODEL"].path if job.wants("MODEL") else ""
    style = Style("certainty", "mean_error", width_field="mean_m3s", model=str(path))
    lines, kind = placed.lines(), QgsWkbTypes.Type.LineString
    write_features(job, "OUTPUT", lines, placed.crs, columns, kind, style)
    return columns


def write_sites(job: Job, placed: PlacedModel, sites: Sites) -> None:
    model, records, with_series = placed.model, sites.records, job.wants("OUTPUT_FLOWS")
    progress = job.step("Estimating", 70)
    batches = model.in_batches(sites.nodes, with_series=with_series, progress=progress)
    estimated = _write_series(job, "OUTPUT_FLOWS", sites.ids, batches)
    columns = make.node_columns(model, sites.nodes, estimated.columns)
    warn_of_extrapolation(columns["extrapolated"], "sites", job.log)
    context = job.context.transformContext()
    shapes = [
        reprojected(placed.basin(node), placed.crs, records.crs, context)
        for node in tracked(sites.nodes, job.step("Drawing the basins", 95))
    ]
    columns = {**_id_column(records, sites.ids), **columns}
    write_records(
        job, "OUTPUT", records, columns, _MEAN_FLOW, only_kept=True, shapes=shapes, keep_names=True
    )


def _write_series(job: Job, name: str, ids: list[str], batches: Iterable[BasinFlows]) -> Estimated:
    """Writes each batch's series as it comes, and keeps only its statistics."""
    statistics: list[Columns] = []
    donors: list[list[Donor]] = []

    def chunks() -> Iterator[Columns]:
        for flows in batches:
            count = len(flows.extrapolated)
            own_ids = ids[len(donors) : len(donors) + count]
            statistics.append(make.statistic_columns(flows))
            donors.extend(donors_of(flows, basin) for basin in range(count))
            if job.wants(name):
                yield make.estimated_series(own_ids, flows)

    pending = chunks()
    write_table(job, name, pending)
    deque(pending, maxlen=0)  # The statistics are needed even if the series is not.
    return Estimated(ids, make.joined(statistics), donors)


def _id_column(records: Records, ids: list[str]) -> Columns:
    """The field station_id, unless the layer has it with these very ids."""
    has_field = "station_id" in records.fields.names()
    own = records.ids("station_id") if has_field else []
    if has_field and [own[row] for row in records.rows] == ids:
        return {}
    return {"station_id": make.texts(ids)}
