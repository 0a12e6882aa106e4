"""Says how a flow table was understood, in lines that the user can check against the file."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ..log import Log, listed
from ..tables.table import Column
from ..tables.values import holds_numbers
from .columns import Described, FlowColumns, has_decimals
from .evidence import Chosen
from .times import Times

_MOST_NAMED = 40


@dataclass(frozen=True)
class ColumnUse:
    """What a column of a file was taken for.

    `role` is date, station, flow, flag, unit, parameter or "not used". `unit` is the unit that a
    column of flows was read in.
    """

    table: str
    name: str
    role: str
    unit: str = ""


def column_uses(
    columns: FlowColumns, times: Times, station: Column | None, units: dict[Column, list[str]]
) -> list[ColumnUse]:
    """`units` has the names of the units of each column of flows."""
    roles = {d.column: d.role for d in columns.all if d.role in ("flag", "unit", "parameter")}
    roles.update(dict.fromkeys(times.columns, "date"))
    roles.update({station: "station"} if station else {})
    roles.update(dict.fromkeys(units, "flow"))
    return [
        ColumnUse(columns.table.name, c.name, roles.get(c, "not used"), ", ".join(units.get(c, [])))
        for c in columns.table.columns
    ]


def describe(
    columns: FlowColumns,
    times: Times,
    station: Column | None,
    chosen: Chosen,
    units: list[str],
    log: Log,
) -> None:
    def quoted(some: list[Column]) -> str:
        return listed([f"'{column.name[:40]}'" for column in some], 6)

    table, flows = columns.table, quoted(chosen.columns)
    if times.across or chosen.are_stations:
        each = "station" if chosen.are_stations else times.step or "hour, day or month"
        flows = f"a column for each {each} ({flows})"
    form = f"the format of {columns.format.name}" if columns.format.name else table.kind
    log.note(
        f"'{table.name}' is read as {form}: dates from {quoted(times.columns)}, "
        + (f"stations from '{station.name}', " if station else "")
        + f"and flows in {listed(units) or 'no unit'} from {flows}."
    )
    labels = [c for c in columns.having("flag", "unit", "parameter") if not has_decimals(c)]
    used = {station, *times.columns, *chosen.columns, *labels, *columns.having("member")[:1]}
    unused = [d for d in columns.all if d.column not in used]
    warned = [d for d in unused if (chosen.are_stations and d.name) or _may_be_measured(d)]
    noted = [d for d in unused if d.name and d not in warned]
    for say, some in ((log.warn, warned), (log.note, noted)):
        if some:
            names = listed([_named(columns, described) for described in some], _MOST_NAMED)
            say(f"These columns of '{table.name}' are not read as flow: {names}.")


def _may_be_measured(described: Described) -> bool:
    """Whether a column holds numbers, and is not known for something other than flow."""
    column = described.column
    if not described.role and described.other_content:
        return False
    if described.role in ("", "value"):
        return any(re.search(r"\d", cell) for cell in column.sample(20)) and holds_numbers(column)
    return described.role in ("flag", "unit", "parameter") and has_decimals(column)


def _named(columns: FlowColumns, described: Described) -> str:
    if not described.name:
        return f"number {columns.all.index(described) + 1}, which has no name"
    content = "" if described.role else described.other_content
    return f"'{described.name[:40]}'" + (f" ({content})" if content else "")
