"""Says how a flow table was understood, in lines that the user can check against the file."""

from __future__ import annotations

from ..log import Log, listed
from ..tables.table import Column
from .columns import FlowColumns
from .evidence import Chosen
from .times import Times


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
