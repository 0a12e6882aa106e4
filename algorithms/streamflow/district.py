"""The subdivisions of a district: their demand, intakes and wells."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsGeometry

from ...core import InputError
from ...core.support import Array, Indices, Mask
from ..framework.inputs import read_layer, source_of, table_options, working_frame
from ..framework.job import Job
from ..io.geometry import distances, reprojected
from ..io.layers import Records
from ..io.log import listed
from ..io.names import match_ids
from ..io.tables.sources import read_tables
from ..io.tables.table import Column
from ..io.tables.values import clean_id, read_numbers, refuse_spilt, whole_numbers

_COLUMNS = {
    "subdivision_id": ("subdivision_id", "subdivision", "id"),
    "period": ("period", "month"),
    "demand_mcm": ("demand_mcm", "demand"),
}


def read_subdivisions(job: Job) -> tuple[Records, list[str], Array, Array]:
    """The layer, and the id, priority and constant demand (NaN without one) of those kept."""
    records = read_layer(job, "DEMAND")
    field = records.field(job.setting("ID_FIELD"))
    ids, demand = records.ids(field), np.full(len(records), np.nan)
    if repeated := [name for name, count in Counter(ids).items() if name and count > 1]:
        raise InputError(
            f"Layer '{records.name}' has several subdivisions called {listed(repeated)}; give each "
            f"its own '{field}'."
        )
    records.leave_out(np.array([not name for name in ids]), "it has no id")
    priority = records.required_numbers(records.field(job.setting("PRIORITY_FIELD")))
    if not job.given("DEMAND_TABLE"):
        demand = records.required_numbers(
            records.field(job.setting("DEMAND_FIELD"), "demand_mcm", "demand")
        )
    elif job.given("DEMAND_FIELD"):
        demand = records.numbers(records.field(job.setting("DEMAND_FIELD")))
    _refuse_negative(records.name, [name for name, value in zip(ids, demand) if value < 0])
    records.require_some()
    return records, [ids[row] for row in records.rows], priority[records.rows], demand[records.rows]


def read_demand_table(
    job: Job, records: Records, ids: Sequence[str]
) -> tuple[str, Indices, Indices, Array]:
    """The table's name, and each row's subdivision, period (from 1) and million m³."""
    known = {name.replace("_", "") for names in _COLUMNS.values() for name in names}
    table = read_tables(source_of(job, "DEMAND_TABLE"), known, table_options(job), job.log)[0]
    columns: list[Column] = []
    for name, usual in _COLUMNS.items():
        column = table.find(*usual, *[job.text("ID_FIELD")] * (not columns))
        if column is None:
            raise InputError(
                f"'{table.name}' has no column {name}; it needs {', '.join(_COLUMNS)}."
            )
        columns.append(column)
    (names, codes), period = columns[0].coded(clean_id), whole_numbers(columns[1])
    (demand,) = read_numbers(table_options(job), job.log, table, columns[2:], np.isfinite(period))
    rows = np.flatnonzero(np.isfinite(period) | np.isfinite(demand))
    refuse_spilt(table, np.isfinite(period))
    said = [
        f"{names[codes[row]]} in period {columns[1].at(row)}"
        for row in rows[np.isnan(period + demand)[rows]][:20]
    ]
    if said:
        raise InputError(
            f"'{table.name}' has no valid period or demand for {listed(said)}; give both, with 0 "
            "for no demand."
        )
    _refuse_negative(table.name, sorted({names[code] for code in codes[rows][demand[rows] < 0]}))
    subdivision = match_ids(names, ids)[codes[rows]]
    if (subdivision < 0).all():
        raise InputError(
            f"No subdivision_id of '{table.name}' is in layer '{records.name}'; check ID_FIELD."
        )
    job.log.leave_out(
        table.name,
        sorted({names[c] for c in codes[rows][subdivision < 0]}),
        f"it is no subdivision of '{records.name}'",
    )
    kept = subdivision >= 0
    return table.name, subdivision[kept], period[rows[kept]].astype(np.intp), demand[rows[kept]]


def read_intakes(job: Job, records: Records, stations: Sequence[str], table: str) -> Indices | None:
    if not job.given("INTAKE_FIELD"):
        return None
    names = np.array(records.ids(records.field(job.setting("INTAKE_FIELD"))), dtype=object)[
        records.rows
    ]
    intake = match_ids(list(names), stations)
    if (intake < 0).any():
        unknown = [
            f"'{name}' of {label}"
            for name, label in zip(names[intake < 0], records.labels(records.rows[intake < 0]))
        ]
        raise InputError(
            f"The intake {listed(unknown)} in layer '{records.name}' is no station of '{table}'; "
            f"use one of {listed(stations, 20)}."
        )
    return intake


def read_wells(job: Job, records: Records, ids: Sequence[str]) -> Array | None:
    """The million m³ a period that each subdivision's wells can add."""
    if not job.given("WELLS"):
        return None
    wells = read_layer(job, "WELLS")
    rate = wells.required_numbers(
        wells.field(job.setting("WELL_RATE_FIELD"), "rate_mcm", "rate"), least=0
    )
    names = (
        wells.ids(wells.field(job.setting("WELL_TARGET_FIELD")))
        if job.given("WELL_TARGET_FIELD")
        else [""] * len(wells)
    )
    target, named = match_ids(names, ids), np.array([bool(name) for name in names])
    if (wrong := named & (target < 0) & wells.kept).any():
        raise InputError(
            f"Layer '{wells.name}' names '{names[int(wrong.argmax())]}', which is no usable "
            f"subdivision of '{records.name}'; correct it."
        )
    if (~named & wells.kept).any():
        if not (len(records.corners) and len(wells.corners)):
            raise InputError(
                f"'{wells.name}' or '{records.name}' has no geometry to place the wells by; give "
                "WELL_TARGET_FIELD."
            )
        placed = np.isfinite(wells.own_points).all(axis=1)
        wells.leave_out(~named & ~placed, "it has no geometry")
        target[~named & placed] = _nearest(job, records, wells, ~named & placed)
    wells.require_some()
    return np.bincount(target[wells.kept], rate[wells.kept], len(ids)).astype(float)


def _nearest(job: Job, records: Records, wells: Records, chosen: Mask) -> Indices:
    frame = working_frame(job, records)
    points = frame.into(wells.own_points[chosen], wells.crs, wells.name)
    shapes = [QgsGeometry(records.features[row].geometry()) for row in records.rows]
    away = [
        np.full(len(points), np.inf)
        if shape.isEmpty()
        else distances(
            reprojected(shape, records.crs, frame.crs, frame.context), points / frame.metres
        )
        for shape in shapes
    ]
    return np.argmin(away, axis=0)


def _refuse_negative(layer: str, names: Sequence[str]) -> None:
    if names:
        raise InputError(
            f"The demand of {listed(names)} in '{layer}' is negative; give zero or more."
        )
