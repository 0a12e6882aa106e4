"""Reads the subdivisions of a district: their ids, priorities, demands, intakes and wells."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsGeometry

from ...core import InputError
from ...core.support.arrays import Array, Indices, Mask
from ..io.crs import Frame
from ..io.geometry import distances, reprojected
from ..io.headings import unit_in
from ..io.layers.records import LayerRecords
from ..io.log import Log, listed
from ..io.names import match_ids
from ..io.settings import Setting
from .amounts import AmountUnit, unit_of, usual_amount


@dataclass(frozen=True, eq=False)
class Subdivisions:
    """A layer, and the values of its kept records.

    `constant_demand` is in `unit`, and NaN where there is none. Beside a demand table, a field
    that the user did not name is a `fallback`, for the subdivisions that the table lacks.
    """

    records: LayerRecords
    ids: list[str]
    priority: Array
    constant_demand: Array
    unit: AmountUnit
    is_fallback: bool


def read_subdivisions(
    records: LayerRecords,
    *,
    id_field: Setting,
    priority_field: Setting,
    demand_field: Setting,
    has_demand_table: bool,
    unit: str,
    log: Log,
) -> Subdivisions:
    """The usable subdivisions. Each needs a demand, unless a demand table is given."""
    ids = _distinct_ids(records, records.field(id_field))
    records.leave_out(np.array([not name for name in ids]), "it has no id")
    priority = records.required_numbers(records.field(priority_field))
    field = (
        None
        if demand_field.value
        else usual_amount(records.fields.names(), "demand", unit, records.name)
    )
    demand, own_unit = np.full(len(records), np.nan), AmountUnit()
    if field or demand_field.value or not has_demand_table:
        field = field or records.field(demand_field, "demand_mcm")
        demand = (records.numbers if has_demand_table else records.required_numbers)(field)
        is_spare = has_demand_table and not demand_field.value
        own_unit = unit_of(
            field, records.name, "auto" if is_spare and unit_in(field) else unit, log
        )
    refuse_negative_demand(records.name, [name for name, value in zip(ids, demand) if value < 0])
    records.require_some()
    kept = records.rows
    return Subdivisions(
        records,
        [ids[row] for row in kept],
        priority[kept],
        demand[kept],
        own_unit,
        is_fallback=not demand_field.value,
    )


def read_return_shares(subdivisions: Subdivisions, field: str, log: Log) -> Array:
    records, ids = subdivisions.records, subdivisions.ids
    shares = records.numbers(field)[records.rows]
    if wrong := [
        f"{name} ({share:g})" for name, share in zip(ids, shares) if abs(share - 0.5) > 0.5
    ]:
        raise InputError(
            f"The return share of {listed(wrong)} in layer '{records.name}' is outside 0 to 1; "
            "give a share, and not a percentage."
        )
    if unknown := [name for name, share in zip(ids, shares) if np.isnan(share)]:
        log.warn(
            f"The return share of {listed(unknown)} is NULL. To be safe, no return is counted."
        )
    return np.nan_to_num(shares)


def read_intakes(
    records: LayerRecords, field: str, stations: Sequence[str], table_name: str
) -> Indices:
    """The index in `stations` of the station that each kept subdivision draws from."""
    all_names = records.ids(field)
    names = [all_names[row] for row in records.rows]
    intake = match_ids(names, stations)
    unmatched = np.flatnonzero(intake < 0)
    if len(unmatched):
        labels = records.labels(records.rows[unmatched])
        unknown = [f"'{names[index]}' of {label}" for index, label in zip(unmatched, labels)]
        raise InputError(
            f"The intake {listed(unknown)} in layer '{records.name}' is no station of "
            f"'{table_name}'; use one of {listed(stations, 20)}."
        )
    return intake


def refuse_negative_demand(layer: str, offenders: Sequence[str]) -> None:
    if offenders:
        raise InputError(
            f"The demand of {listed(offenders)} in '{layer}' is negative; give zero or more."
        )


def _distinct_ids(records: LayerRecords, field: str) -> list[str]:
    ids = records.ids(field)
    if repeated := [name for name, count in Counter(ids).items() if name and count > 1]:
        raise InputError(
            f"Layer '{records.name}' has several subdivisions called {listed(repeated)}; give each "
            f"its own '{field}'."
        )
    return ids


def read_well_rates(
    wells: LayerRecords,
    subdivisions: Subdivisions,
    *,
    rate_field: Setting,
    target_field: Setting,
    frame_of: Callable[[LayerRecords], Frame],
    days: Array,
    log: Log,
) -> Array:
    """By [period, subdivision], the million m³ that wells can add in periods of these `days`.

    A well serves the subdivision that its `target_field` names, or else the nearest. `frame_of`
    gives the plane to measure in, and is called only if some well must be placed by distance.
    """
    layer = subdivisions.records
    usual = "" if rate_field.value else usual_amount(wells.fields.names(), "rate", "", wells.name)
    field = usual or wells.field(rate_field, "rate_mcm")
    rate = wells.required_numbers(field, least=0)
    in_mcm = unit_of(field, wells.name, "auto", log).in_base("mcm", days)
    served = wells.optional_field(target_field, "subdivision_id", "subdivision")
    names = wells.ids(served) if served else [""] * len(wells)
    target = match_ids(names, subdivisions.ids)
    named = np.array([bool(name) for name in names])
    misnamed = named & (target < 0) & wells.kept
    if misnamed.any():
        raise InputError(
            f"Layer '{wells.name}' names '{names[int(misnamed.argmax())]}', which is no usable "
            f"subdivision of '{layer.name}'; correct it."
        )
    if (~named & wells.kept).any():
        if not (len(layer.corners) and len(wells.corners)):
            raise InputError(
                f"'{wells.name}' or '{layer.name}' has no geometry to place the wells by; give "
                "WELL_TARGET_FIELD."
            )
        has_point = np.isfinite(wells.own_points).all(axis=1)
        wells.leave_out(~named & ~has_point, "it has no geometry")
        by_distance = ~named & has_point
        target[by_distance] = _nearest(layer, wells, by_distance, frame_of(layer))
    wells.require_some()
    return np.outer(
        in_mcm, np.bincount(target[wells.kept], rate[wells.kept], len(subdivisions.ids))
    )


def _nearest(
    subdivisions: LayerRecords, wells: LayerRecords, chosen: Mask, frame: Frame
) -> Indices:
    """The kept subdivision that each chosen well lies in, or nearest to."""
    points = frame.into(wells.own_points[chosen], wells.crs, wells.name) / frame.metres
    distance = np.full((len(subdivisions.rows), len(points)), np.inf)
    for index, row in enumerate(subdivisions.rows):
        shape = QgsGeometry(subdivisions.features[row].geometry())
        if not shape.isEmpty():
            in_frame = reprojected(shape, subdivisions.crs, frame.crs, frame.context)
            distance[index] = distances(in_frame, points)
    return np.argmin(distance, axis=0)
