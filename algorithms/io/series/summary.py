"""Says how a flow table was understood, in lines that the user can check against the file."""

from __future__ import annotations

from dataclasses import dataclass

from ..log import Log, listed
from ..tables.table import Column
from .columns import FlowColumns
from .evidence import Chosen
from .times import Times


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
        each = "station" if chosen.are_stations else times.step or "day or month"
        flows = f"a column for each {each} ({flows})"
    form = f"the format of {columns.format.name}" if columns.format.name else table.kind
    log.note(
        f"'{table.name}' is read as {form}: dates from {quoted(times.columns)}, "
        + (f"stations from '{station.name}', " if station else "")
        + f"and flows in {listed(units) or 'no unit'} from {flows}."
    )
    used = {station, *times.columns, *chosen.columns, *columns.having("flag", "unit", "parameter")}
    unused = [
        f"'{d.name[:40]}'" + (f" ({d.other_content})" if d.other_content and not d.role else "")
        for d in columns.all
        if d.column not in used and d.name
    ]
    if unused:
        say = log.warn if chosen.are_stations else log.note
        say(f"These columns of '{table.name}' are not read as flow: {listed(unused)}.")
