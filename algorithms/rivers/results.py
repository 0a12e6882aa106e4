"""Writes the outputs and the numbers of the family's algorithms."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core import BasinFlows, UngaugedFlows, flow_members
from ...core.flows.timeline import VALUES_AT_ONCE
from ...core.geometry.nesting import nesting_of
from ...core.rivers.available import Available, water_available
from ...core.support.arrays import Indices, spans
from ...core.support.progress import Progress, part, tracked
from ...core.ungauged.estimator import predicted_in_turn
from ...core.ungauged.grades import Verdict, verdict_of
from ..framework.job import Job
from ..framework.results import refuse_too_many_rows, write_in_chunks, write_records, write_table
from ..framework.styles import MEAN_FLOW, Q95_GONE, Style
from ..io.geometry import reprojected
from ..io.layers.records import LayerRecords
from ..io.log import counted
from ..io.rasters.river_models import PlacedModel
from ..io.series.written import rounded, series_columns
from ..io.tables.columns import Columns, texts
from . import columns as make
from .available import available_columns, read_terms
from .basins import FlowBasins
from .messages import SCENARIO, doubt_of, model_doubts, warn_of_extrapolation
from .sites import Donor, Sites, donors_of

_BATCHES_TO_A_CHUNK = 8


@dataclass(frozen=True, eq=False)
class Estimated:
    """What is kept of many basins once their series are written."""

    ids: list[str]
    columns: Columns
    donors: list[list[Donor]]
    verdicts: Sequence[Verdict] = ()


def write_targets(
    job: Job,
    model: UngaugedFlows,
    stations: list[str],
    targets: FlowBasins,
    executor: Executor | None,
    progress: Progress,
) -> Estimated:
    rows, steps = targets.records.rows, len(model.regional.timeline)
    refuse_too_many_rows(job, "OUTPUT", len(rows) * steps, "fewer basins or years")
    groups = (
        targets.described(rows[some]) for some in spans(len(rows), VALUES_AT_ONCE // (8 * steps))
    )
    is_doubted, verdicts = job.log.doubts_intervals, list[Verdict]()

    def graded() -> Iterator[BasinFlows]:
        for flows in predicted_in_turn(model, groups, executor, progress):
            verdicts.extend(
                verdict_of(model.regional, flows, basin, is_doubted=is_doubted)
                for basin in range(len(flows.area_km2) * job.wants("REPORT"))
            )
            yield flows

    estimated = _write_series(job, "OUTPUT", [targets.ids[row] for row in rows], stations, graded())
    if _wants_members(job, len(rows) * steps):
        below, _ = nesting_of([targets.outlines[row] for row in rows])
        flows = model.predict(**targets.described(rows))
        write_table(job, "OUTPUT_MEMBERS", _members(job, estimated.ids, flows, below))
    warn_of_extrapolation(Counter(estimated.columns["extrapolated"]), "basins", job.log)
    columns = {**_id_column(targets.records, estimated.ids), **estimated.columns}
    write_records(job, "STATISTICS", targets.records, columns, MEAN_FLOW, keep_names=True)
    return replace(estimated, verdicts=verdicts)


def write_rivers(
    job: Job, placed: PlacedModel, executor: Executor | None, progress: Progress
) -> None:
    """Writes the reaches as they are estimated."""
    rivers, ends = placed.rivers, placed.rivers.reaches.rivers
    batches = placed.rivers.flows_in_batches(
        ends, series=False, executor=executor, progress=progress
    )
    marks = Counter[str]()

    def chunks() -> Iterator[tuple[list[QgsGeometry], Columns]]:
        done = 0
        while statistics := [
            make.statistic_columns(flows, rivers.stations)
            for flows in islice(batches, _BATCHES_TO_A_CHUNK)
        ]:
            joined = make.joined(statistics)
            rows = slice(done, done := done + len(joined["extrapolated"]))
            columns = make.reach_columns(rivers, ends[rows], joined)
            marks.update(columns["extrapolated"])
            yield placed.lines(ends[rows]), columns

    path = job.outputs["MODEL"].path if job.wants("MODEL") else ""
    style = Style("certainty", "mean_error", width_field="mean_m3s", model=str(path))
    if len(rivers.works):
        style = replace(Q95_GONE, model=str(path))
    write_in_chunks(job, "OUTPUT", chunks(), placed.crs, QgsWkbTypes.Type.LineString, style)
    job.log.note(f"The network has {counted(len(ends), 'reach', 'reaches')}.")
    if set(marks) <= {None, "", "edge"} and marks["edge"]:  # Any grid has some land at its edge.
        job.log.note(
            f"The basins of {marks['edge']:,} of {len(ends):,} reaches touch the edge of the grid, "
            "and may go on beyond it. The field 'extrapolated' marks them."
        )
    else:
        warn_of_extrapolation(marks, "reaches", job.log)


def write_sites(job: Job, sites: Sites) -> None:
    records, terms, available = sites.records, read_terms(job), list[Available]()
    placed, natural = sites.models[0], job.flag("NATURAL")
    job.log.warn(SCENARIO * placed.rivers.is_changed)
    for doubt in model_doubts(placed):
        job.log.doubt(doubt)
    progress = job.step("Estimating", 70)

    def batches() -> Iterator[BasinFlows]:
        for rivers, rows in sites.by_model():
            own = part(progress, rows[0] / len(sites.ids), (rows[-1] + 1) / len(sites.ids))
            for flows in rivers.flows_in_batches(
                sites.nodes[rows], sites.stated_km2[rows], series=True, progress=own
            ):
                for basin, node in enumerate(sites.nodes[len(available) :][: len(flows.area_km2)]):
                    job.log.check()
                    available.append(water_available(rivers, node, flows, terms, basin))
                yield flows

    def members() -> Iterator[Columns]:
        for rivers, rows in sites.by_model():
            flows = rivers.flows(sites.nodes[rows], sites.stated_km2[rows], natural=natural)
            below = rivers.network.next_below(sites.nodes[rows])
            yield from _members(job, [sites.ids[row] for row in rows], flows, below)

    stations = placed.model.stations
    estimated = _write_series(job, "OUTPUT_FLOWS", sites.ids, stations, batches(), natural=natural)
    if _wants_members(job, len(sites.ids) * len(placed.rivers.regional.timeline)):
        write_table(job, "OUTPUT_MEMBERS", members())
    columns = make.node_columns(placed.rivers, sites.nodes, estimated.columns, sites.stated_km2)
    if sites.scenarios:
        columns = {"scenario": texts(sites.scenarios), **columns}
    if len(sites.ids) == 1:  # In the words of its report, which then says it once.
        job.log.doubt(doubt_of("flows", columns["extrapolated"][0]))
    else:
        warn_of_extrapolation(Counter(columns["extrapolated"]), "sites", job.log)
    context = job.context.transformContext()
    shapes = [
        reprojected(placed.basin(node), placed.crs, records.crs, context)
        for node in tracked(sites.nodes, job.step("Drawing the basins", 95))
    ]
    columns = {**_id_column(records, sites.ids), **columns, **available_columns(available)}
    write_records(
        job, "OUTPUT", records, columns, MEAN_FLOW, only_kept=True, shapes=shapes, keep_names=True
    )


def _write_series(
    job: Job,
    name: str,
    ids: list[str],
    stations: list[str],
    batches: Iterable[BasinFlows],
    *,
    natural: bool = False,
) -> Estimated:
    """Writes each batch's series as it comes, and keeps only its statistics."""
    statistics: list[Columns] = []
    donors: list[list[Donor]] = []

    def chunks() -> Iterator[Columns]:
        for flows in batches:
            count = len(flows.extrapolated)
            own_ids = ids[len(donors) : len(donors) + count]
            statistics.append(make.statistic_columns(flows, stations))
            donors.extend(donors_of(flows, basin) for basin in range(count))
            if job.wants(name):
                yield make.estimated_series(own_ids, (flows.natural or flows) if natural else flows)

    pending = chunks()
    write_table(job, name, pending)
    deque(pending, maxlen=0)  # The statistics are needed even if the series is not.
    return Estimated(ids, make.joined(statistics), donors)


def _wants_members(job: Job, values: int) -> bool:
    refuse_too_many_rows(
        job, "OUTPUT_MEMBERS", values * job.integer("MEMBERS"), "fewer sites or members"
    )
    return job.wants("OUTPUT_MEMBERS")


def _members(job: Job, ids: list[str], flows: BasinFlows, below: Indices) -> Iterator[Columns]:
    members = flow_members(
        flows, job.integer("MEMBERS"), downstream=below, seed=job.integer("SEED")
    )
    beside = make.beside_members(flows)
    return (
        series_columns(
            ids,
            flows.dates,
            member=np.full(flow.shape, number + 1),
            flow_m3s=rounded(flow),
            **beside,
        )
        for number, flow in enumerate(members)
    )


def _id_column(records: LayerRecords, ids: list[str]) -> Columns:
    """The field station_id, unless the layer has it with these very ids."""
    has_field = "station_id" in records.fields.names()
    own = records.ids("station_id") if has_field else []
    if has_field and [own[row] for row in records.rows] == ids:
        return {}
    return {"station_id": texts(ids)}
