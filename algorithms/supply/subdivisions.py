"""Reads the subdivisions of a district: their ids, priorities, constant demands and intakes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import InputError
from ...core.support import Array, Indices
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
