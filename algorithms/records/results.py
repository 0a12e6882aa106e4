"""Writes the statistics of records, and filled records."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsGeometry

from ...core import FlowStatistics
from ...core.flows import STATISTICS, VALUES_AT_ONCE
from ...core.support import Progress, spans, tracked
from ..framework.job import Job
from ..framework.results import write_features, write_table
from ..framework.styles import MEAN_FLOW
from ..io.layers.records import LayerRecords
from ..io.series.written import field_of, rounded, series_columns
from ..io.tables.columns import Columns, texts
from .parts import Completed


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
