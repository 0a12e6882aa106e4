"""Reads where the stations of a record lie."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np
from qgis.core import QgsGeometry

from ..framework.inputs import read_layer
from ..framework.job import Job
from ..io.layers.records import LayerRecords
from ..io.layers.stated_areas import field_km2, field_of_areas
from ..io.log import listed
from ..io.series.flows import FlowRecord
from ..io.series.stations import station_ids, station_rows


def read_station_shapes(
    job: Job, flows: Sequence[FlowRecord]
) -> tuple[LayerRecords, list[QgsGeometry]] | None:
    """The layer STATIONS if it is given, and each station's geometry in it, which may be empty."""
    if not job.given("STATIONS"):
        return None
    records, asked = read_layer(job, "STATIONS"), job.setting("ID_FIELD")
    stations = [station for record in flows for station in record.stations]
    rows = station_rows(records, station_ids(records, asked), stations, flows[0].name, asked)
    if (rows < 0).any():
        job.log.warn(
            f"{listed(list(compress(stations, rows < 0)))} have no position in '{records.name}'."
        )
    if area_field := field_of_areas(records):
        area_km2 = np.where(
            rows >= 0, field_km2(records, area_field, job.log, is_chosen=False)[rows], np.nan
        )
        ends = np.cumsum([len(record.stations) for record in flows])
        for record, own_km2 in zip(flows, np.split(area_km2, ends)):
            record.check_runoff(own_km2, job.log)
    return records, [records.features[r].geometry() if r >= 0 else QgsGeometry() for r in rows]
