"""Reads the subdivisions of a district: their ids, priorities, constant demands and intakes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import InputError
from ...core.support import Array, Indices
from ..io.layers.records import LayerRecords
from ..io.log import Log, listed
from ..io.names import match_ids, simplified
from ..io.settings import Setting


@dataclass(frozen=True, eq=False)
class Subdivisions:
    """A layer, and the values of its kept records.

    `constant_demand` is in `unit`, `mcm` a period or `m3/s`, and NaN where there is none.
    """

    records: LayerRecords
    ids: list[str]
    priority: Array
    constant_demand: Array
    unit: str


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
    if not has_demand_table:
        field = records.field(demand_field, *demand_names(unit))
        warn_of_unit(field, unit, log)
        demand = records.required_numbers(field)
    elif demand_field.value:
        demand = records.numbers(records.field(demand_field))
    else:
        demand = np.full(len(records), np.nan)
    refuse_negative_demand(records.name, [name for name, value in zip(ids, demand) if value < 0])
    records.require_some()
    kept = records.rows
    return Subdivisions(records, [ids[row] for row in kept], priority[kept], demand[kept], unit)


def demand_names(unit: str) -> tuple[str, ...]:
    """The usual names of a demand's field or column."""
    return ("demand_mcm", "demand") if unit == "mcm" else ("demand_m3s", "demand", "demand_mcm")


def warn_of_unit(name: str, unit: str, log: Log) -> None:
    if ("m3s" if unit == "mcm" else "mcm") in simplified(name):
        log.warn(f"'{name}' is read as {unit}, though its name says otherwise; check DEMAND_UNIT.")


def read_return_shares(subdivisions: Subdivisions, field: Setting, log: Log) -> Array:
    records, ids = subdivisions.records, subdivisions.ids
    shares = records.numbers(records.field(field))[records.rows]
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
    records: LayerRecords, intake_field: Setting, stations: Sequence[str], table_name: str
) -> Indices:
    """The index in `stations` of the station that each kept subdivision draws from."""
    all_names = records.ids(records.field(intake_field))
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
