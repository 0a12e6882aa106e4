"""The flows that a decision rests on: their members, and any change by month."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core import InputError
from ...core.flows import Flows, period_number
from ...core.support import Array
from ..framework.inputs import read_by_month, read_flows, read_layer
from ..framework.job import Job
from ..io.layers.months import values_by_month
from ..io.log import listed
from ..io.names import match_ids
from ..io.series.flows import without_negatives
from ..io.series.members import by_member

ERROR_LEFT_OUT = "error_left_out"
"""The column by which simulated flows say that they come from estimates without members."""

_ENOUGH_MEMBERS = 20


@dataclass(frozen=True, eq=False)
class MemberFlows:
    """A table's name, and its members. Flows without members are the only one."""

    name: str
    members: list[Flows]
    leaves_error_out: bool

    @property
    def first(self) -> Flows:
        return self.members[0]


def read_members(job: Job) -> MemberFlows:
    table = read_flows(job)
    members = by_member(table.name, without_negatives(table, job.log))
    columns = {column.name.lower() for column in table.columns}
    is_estimate = {"lower", "upper"} <= columns and "filled" not in columns
    is_left_out = len(members) == 1 and (ERROR_LEFT_OUT in columns or is_estimate)
    if is_left_out:
        job.log.warn(
            f"The flows of '{table.name}' are estimates, and their error is left out: the truth "
            "may be far from this result. For 95 % limits, start from the members that 'Flows at "
            "sites' or 'Flows for basin polygons' gives."
        )
    if len(members) > 1:
        job.log.note(
            f"The flows have {len(members)} equally likely members, which give the 95 % limits."
        )
    if 1 < len(members) < _ENOUGH_MEMBERS:
        job.log.warn(f"The limits from only {len(members)} members are too narrow; use 40.")
    return MemberFlows(table.name, members, is_left_out)


def changed_by_month(job: Job, flows: MemberFlows) -> MemberFlows:
    if not job.given("FLOW_CHANGE"):
        return flows
    factor = amounts_by_month(job, "FLOW_CHANGE", "factor")[
        period_number(flows.first.day, "month") % 12
    ]
    return replace(flows, members=[replace(own, flow=own.flow * factor) for own in flows.members])


def amounts_by_month(job: Job, name: str, field: str) -> Array:
    """Twelve values from January; zero if the table is not given."""
    values = read_by_month(job, name, {field: None}).get(field, np.zeros(12))
    return _not_negative(values, field, job.label(name))


def reserved_by_month(job: Job, stations: list[str], usual: Array) -> Array:
    """The m³/s by [month, station]: those of ENVIRONMENTAL_TABLE, and else the `usual` ones."""
    reserved = np.tile(usual, (12, 1))
    if not job.given("ENVIRONMENTAL_TABLE"):
        return reserved
    records = read_layer(job, "ENVIRONMENTAL_TABLE")
    field = records.find("station_id")
    names = np.array(records.ids(field) if field else [""] * len(records), dtype=object)
    for name in sorted(set(names)):  # Rows without a station come first, and hold for all.
        station = match_ids([name], stations)[0] if name else slice(None)
        if name and station == -1:
            raise InputError(
                f"'{records.name}' names '{name}', which is no station of the flows; use "
                f"{listed(stations)}."
            )
        values = values_by_month(records, np.flatnonzero(names == name), {"flow_m3s": None})[
            "flow_m3s"
        ]
        reserved.T[station] = _not_negative(values, "flow_m3s", f"'{records.name}'")
    return reserved


def _not_negative(values: Array, field: str, table: str) -> Array:
    if (values < 0).any():
        raise InputError(
            f"In {table}, {field} is negative in month {values.argmin() + 1}; give 0 or more."
        )
    return values
