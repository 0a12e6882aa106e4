"""The steps of `fitstreamflow`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import InputError, StreamflowModel
from ...core.flows import period_means
from ...core.streamflow import (
    LEAST_YEARS,
    PooledModel,
    identical_pairs,
    inner_of,
    long_enough,
    negative_share,
)
from ...core.support import Array, Indices
from ..framework.inputs import read_flows, read_layer, working_frame
from ..framework.job import Job
from ..io.log import blaming, listed
from ..io.stations import station_ids, station_rows
from ..io.tables.flows import without_negatives


@dataclass(frozen=True, eq=False)
class Record:
    """M³/s by [year, period, station], and the stations' points in metres."""

    name: str
    stations: list[str]
    points: Array
    years: Indices
    flow: Array


def read_record(job: Job) -> Record:
    job.step("Reading", 15)
    stations, table = read_layer(job, "STATIONS"), read_flows(job)
    flows, points = without_negatives(table, job.log), stations.points(working_frame(job, stations))
    rows, names = (
        station_rows(
            stations,
            station_ids(stations, job.setting("ID_FIELD")),
            flows,
            table.name,
            job.setting("ID_FIELD"),
        ),
        np.array(flows.stations, dtype=object),
    )
    job.log.leave_out(table.name, list(names[rows < 0]), f"it has no position in '{stations.name}'")
    step = "month" if flows.step == "month" else job.choice("STEP")
    if step != job.choice("STEP"):
        job.log.warn(f"The flows of '{table.name}' are monthly, so the model's step is a month.")
    with blaming(table.name):
        years, flow, short = period_means(
            flows.where(rows[flows.station] >= 0), step, job.number("LEAST_SHARE")
        )
    if short:
        job.log.note(
            f"{short:,} period(s) have under {job.number('LEAST_SHARE'):.0%} of their days, and "
            "count as gaps."
        )
    kept = (rows >= 0) & long_enough(flow)
    if not kept.any():
        raise InputError(
            f"The record of {listed(list(names[rows >= 0]))} in '{table.name}' is too short to "
            f"fit; give {LEAST_YEARS} whole years or more."
        )
    job.log.leave_out(
        table.name,
        list(names[(rows >= 0) & ~kept]),
        f"its record is too short to fit, under {LEAST_YEARS} whole years",
    )
    some = np.flatnonzero(np.isfinite(flow[..., kept]).any(axis=(1, 2)))
    span = slice(some[0], some[-1] + 1)
    return Record(
        table.name, list(names[kept]), points[rows[kept]], years[span], flow[span][..., kept]
    )


def describe(job: Job, record: Record, model: StreamflowModel) -> None:
    """Says what was done about whatever is unusual in the record."""
    flow, names, inner = record.flow, np.array(record.stations, dtype=object), inner_of(model)
    counts = np.isfinite(flow).sum(axis=0)
    remarks = {
        "have gaps, part years or shorter records; each statistic uses what there is": (
            counts < len(flow)
        ).any(axis=0),
        "have periods that were hardly ever measured, which take after their neighbours": (
            counts < 2
        ).any(axis=0),
        "have periods that are always zero, and stay so": (
            (np.nansum(flow, axis=0) == 0) & (counts >= 2)
        ).any(axis=0),
    }
    for remark, where in remarks.items():
        if where.any():
            job.log.note(f"{listed(list(names[where]), 30)} {remark}.")
    for first, second in identical_pairs(flow):
        job.log.note(
            f"{names[first]} and {names[second]} have identical flows, and are modelled as "
            "perfectly correlated."
        )
    job.log.note(
        "29 February counts towards its period's mean flow; a simulated year has 365 days."
    )
    if len(names) > len(flow):
        job.log.note(
            "There are more stations than years, so each period's correlations lean on those of "
            "the whole year."
        )
    if len(flow) < 20:
        job.log.warn(
            f"A record of {len(flow)} years may well lack the worst droughts, and the model cannot "
            "know them."
        )
    if isinstance(inner, PooledModel):
        share = negative_share(model)
        job.give(NEGATIVE_SHARE=share)
        job.log.warn(
            f"The pooled model makes {share:.1%} of the flows negative, which are set to zero. It "
            "also understates long droughts."
        )
        change = inner.repaired[1]
        done = f"repaired, by at most {change:.2g}" if change > 1e-9 else "valid as they were"
        job.log.note(f"The converted correlations were {done}.")
