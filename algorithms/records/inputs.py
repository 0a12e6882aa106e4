"""Reads where the stations of a record lie."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsGeometry

from ..framework.inputs import read_layer
from ..framework.job import Job
from ..io.layers.records import LayerRecords
from ..io.log import listed
from ..io.series.record import FlowRecord
from ..io.series.stations import station_ids, station_rows


def read_station_shapes(
    job: Job, record: FlowRecord
) -> tuple[LayerRecords, list[QgsGeometry]] | None:
    """The layer STATIONS if it is given, and each station's geometry in it, which may be empty."""
    if not job.given("STATIONS"):
        return None
    records, asked = read_layer(job, "STATIONS"), job.setting("ID_FIELD")
    field = replace(asked, value=records.field(asked, "station_id", "gauge_id", "id", "station"))
    rows = station_rows(records, station_ids(records, field), record.stations, record.name, field)
    if (rows < 0).any():
        job.log.warn(f"{listed(record.named(rows < 0))} have no position in '{records.name}'.")
    return records, [records.features[r].geometry() if r >= 0 else QgsGeometry() for r in rows]
