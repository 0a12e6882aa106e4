"""Which columns of a table hold flow. Nothing is taken for flow without evidence."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from ....core import InputError
from ..log import Log, listed
from ..names import header_key
from ..settings import TableOptions
from ..tables.table import Column
from ..tables.units import unit_line, unit_named, units_stated, without_unit
from ..tables.values import holds_numbers
from . import vocabulary as words
from .columns import Described, FlowColumns
from .counters import counts_or_locates
from .formats import GRDC, USGS
from .preamble import quantities_declared, quantities_in
from .times import Times

_PLAIN_NAMES = ("flowm3s", "flow", "discharge", "streamflow", "q", "value")
_NAMES_OF_STATIONS_TOO = ("x", "y", "upper", "lower", "se", "dan", "den", "luna", "nap", "source")


class NoFlow(InputError):
    """A table that holds something other than flow. Another table of its file may hold flow."""


@dataclass(frozen=True, eq=False)
class Chosen:
    """The columns of flow, the best first, and whether each is a station of its own."""

    columns: list[Column]
    are_stations: bool = False


def choose_flows(
    columns: FlowColumns, times: Times, station: Column | None, options: TableOptions, log: Log
) -> Chosen:
    _check_declared(columns)
    if times.across:
        chosen = Chosen(list(times.across))
    elif named := columns.chosen(options.flow_column):
        if (quantity := columns.description(named).quantity) not in ("", "flow"):
            log.warn(f"'{named.name}' is read as flow, though its name suggests {quantity}.")
        return Chosen([named])
    else:
        values = [
            described
            for described in columns.all
            if described.role in ("", "value") or _may_be_a_station(described, station)
            if described.column not in (station, *times.columns)
            if described.name and (described.is_flow or holds_numbers(described.column))
        ]
        measured = [
            d
            for d in values
            if d.quantity
            or d.unit
            or d.role == "value"
            or not counts_or_locates(d.column, times.days)
        ]
        chosen = _among_values(columns, measured or values, station, options, log)
        first = columns.description(chosen.columns[0])
        if first.statistic == "other" and not chosen.are_stations:
            log.warn(f"'{first.name}' is read as the river's whole flow, not as a sum over time.")
    if not all(columns.description(column).is_flow for column in chosen.columns):
        _check_context(columns, chosen, options, log)
    return chosen


def _check_declared(columns: FlowColumns) -> None:
    """The user's word settles a doubt, but does not turn what a file declares into flow."""
    table = columns.table
    declared = quantities_declared(table.above)
    names_flow = columns.having("parameter") or any(d.is_flow for d in columns.all)
    if declared and not names_flow and "flow" not in declared:
        raise NoFlow(
            f"'{table.name}' declares that it holds {listed(sorted(declared))}, and no flow. "
            "Download the flows, or correct its first lines."
        )


def _may_be_a_station(described: Described, station: Column | None) -> bool:
    return station is None and described.name.lower() in _NAMES_OF_STATIONS_TOO


def _among_values(
    columns: FlowColumns,
    values: list[Described],
    station: Column | None,
    options: TableOptions,
    log: Log,
) -> Chosen:
    if station is None and _are_all_stations(values):
        return Chosen([described.column for described in values], True)
    flows = [described for described in values if described.is_flow]
    others = [described for described in values if described.other_content]
    unknown = [d for d in values if d not in flows and d not in others]
    if station is None and flows and all(words.station_in(d.name) for d in flows):
        if not others and _are_peers(flows, unknown):
            log.warn(
                f"{listed([d.name for d in unknown])} of '{columns.table.name}' are taken for "
                f"stations, like '{flows[0].name}'. If not, set {options.flow_column.name}."
            )
            return Chosen([described.column for described in values], True)
        if len(flows) > 1 and not _are_versions(flows):
            best = _without_twins(flows)
            beside = [d for d in unknown if not others and not d.quantity and _is_id(d.name)]
            return Chosen([d.column for d in values if d in best or d in beside], True)
        if not others and not flows[0].quantity:  # Only its unit marks it, as "Thames (m3/s)".
            return Chosen([d.column for d in values], True)
    totals = [d for d in others if d.quantity == "flow" and re.match(r"(?i)total[ _]", d.name)]
    candidates = flows or [d for d in unknown if d.role == "value"] or totals
    if candidates:
        return _one_station(columns, _best(candidates), station, options)
    quantities = [d for d in others if d.quantity or d.unit]
    is_plain = not quantities or len(unknown) >= 3 * len(quantities)
    if unknown and station is None and (is_plain or all(_is_id(d.name) for d in unknown)):
        return Chosen([described.column for described in unknown], True)
    if len(unknown) == 1 and not others and _context_says_flow(columns, options):
        return Chosen([unknown[0].column])
    held = listed([f"{d.other_content} ('{d.name[:30]}')" for d in others])
    cause = f"holds {held}, and no flow" if held else "has no column called flow"
    remedy = "Download the discharge (parameter 00060)"
    if columns.format is not USGS:
        remedy = f"Its columns are {columns.names()}. Choose a table of mean flows"
    raise NoFlow(
        f"'{columns.table.name}' {cause}. {remedy}, or name the column of flows as "
        f"{options.flow_column.name}."
    )


def _are_all_stations(values: list[Described]) -> bool:
    """Whether the few names that look like a quantity are stations, to judge by the others."""
    names = [described.name for described in values]
    known = [d.name for d in values if d.is_flow or d.other_content]
    if {"A", "B"} <= set(names) and all(len(name) <= 2 for name in names):
        return True  # H and Q among them.
    if any(d.role == "value" for d in values) or len(names) - len(known) < max(2, len(known)):
        return False
    are_numbers = all(name.isdigit() and not name.startswith("000") for name in names)
    return are_numbers or all(map(words.may_be_a_place, known))


def _are_peers(flows: list[Described], unknown: list[Described]) -> bool:
    """Whether a few headers have a word for flow only as part of a name, among other names."""
    are_names = all(not d.role and not d.quantity and not d.name.islower() for d in unknown)
    alike = len({described.unit for described in flows + unknown}) == 1
    whole_names = all(words.station_in(d.name) == without_unit(d.name) for d in flows)
    enough = len(unknown) > (0 if whole_names else len(flows))
    return are_names and alike and enough and all(d.quantity for d in flows)


def _is_id(name: str) -> bool:
    return sum(map(str.isdigit, without_unit(name))) >= 3


def _version(described: Described) -> int:
    """How well checked a column's name says that its flows are."""
    return max(map(words.version_rank, re.findall(r"[^\W\d_]{3,}", described.name)), default=0)


def _are_versions(flows: list[Described]) -> bool:
    return all(map(_version, flows)) and len(set(map(_version, flows))) == len(flows)


def _is_rate(described: Described) -> bool:
    return described.unit is None or described.unit.kind == "flow"


def _without_twins(flows: list[Described]) -> list[Described]:
    """The columns, less those that give a station's flow again as a depth or a volume."""
    as_rates = {words.station_in(d.name) for d in flows if _is_rate(d)}
    return [d for d in flows if _is_rate(d) or words.station_in(d.name) not in as_rates]


def _best(candidates: list[Described]) -> list[Described]:
    """Of several columns for one station: rates before depths, means first, and no model's."""
    for is_better in (
        _is_rate,
        lambda d: d.statistic == "mean",
        lambda d: not re.search(r"(?i)sim|model|natural", d.name),
    ):
        candidates = list(filter(is_better, candidates)) or candidates
    units, names = {d.unit for d in candidates}, {without_unit(d.name) for d in candidates}
    if len(names) == 1 and len(units - {None}) == len(candidates):
        return candidates[:1]  # The same flow in several units.
    return candidates


def _one_station(
    columns: FlowColumns, flows: list[Described], station: Column | None, options: TableOptions
) -> Chosen:
    """Several series are joined only where they plainly continue or replace each other."""
    if len(flows) == 1 or columns.format in (USGS, GRDC):
        return Chosen([described.column for described in flows])
    if any(map(_version, flows)):  # A name without such a word ranks between raw and checked.
        return Chosen([d.column for d in sorted(flows, key=lambda d: -(_version(d) or 2.5))])
    filled = [described.column.each(bool) for described in flows]
    if not any((one & another).any() for one, another in combinations(filled, 2)):
        return Chosen([described.column for described in flows])
    plain = [d for d in flows if header_key(without_unit(d.name)) in _PLAIN_NAMES]
    if len(plain) == 1:
        return Chosen([plain[0].column])
    distinct = len({described.name for described in flows}) == len(flows)
    if station is None and distinct and columns.table.has_header and all(d.is_flow for d in flows):
        return Chosen([described.column for described in flows], True)
    raise InputError(
        f"'{columns.table.name}' has several columns that may hold the flow: "
        f"{listed([d.name for d in flows])}. Name one as {options.flow_column.name}."
    )


def _stated_quantities(columns: FlowColumns) -> set[str]:
    """What the preamble says that the table holds, or else what the file's name says."""
    table = columns.table
    contexts = ("\n".join(table.above), table.sheet, Path(table.file_name or table.name).stem)
    return next(filter(None, map(quantities_in, contexts)), set())


def _context_says_flow(columns: FlowColumns, options: TableOptions) -> bool:
    table = columns.table
    units = [*units_stated(table.above), *(c for c in [unit_named(columns.format.unit)] if c)]
    return (
        "flow" in _stated_quantities(columns)
        or any(unit.kind == "flow" for unit in units)
        or options.flow_unit.value not in ("", "m3/s")
        or bool(columns.having("parameter", "unit"))
    )


def _check_context(columns: FlowColumns, chosen: Chosen, options: TableOptions, log: Log) -> None:
    """Columns whose names do not say flow are read only if nothing else says otherwise."""
    table = columns.table
    if columns.having("parameter", "unit"):
        return  # Each row says what it is.
    stated = _stated_quantities(columns)
    unit = unit_named(unit_line(table.above))
    units = [unit] if unit else units_stated(table.above)
    in_flow_units = any(unit.kind == "flow" for unit in units)
    others = listed(sorted(stated)) if "flow" not in stated and not in_flow_units else ""
    if unit and unit.kind == "other":
        others = others or f"values in {unit.name}"
    remedy = f"name the column of flows as {options.flow_column.name}"
    if others:
        raise NoFlow(
            f"By its name or its first lines, '{table.name}' holds {others}, and no flow. Choose "
            f"a table of flows, write 'Flow (m3/s)' above the header, or {remedy}."
        )
    extreme = next(filter(None, map(_extreme_in, [Path(table.name).stem, *table.above])), "")
    if extreme and not options.flow_column.value:
        raise NoFlow(
            f"By its name or its first lines, '{table.name}' holds the {extreme} flows. Choose a "
            f"table of mean flows, or {remedy}."
        )
    if _context_says_flow(columns, options):
        return
    first = chosen.columns[0].name
    if not table.has_header and not columns.format.means_flow:
        raise NoFlow(
            f"'{table.name}' has no row of column names, and does not say what it holds. Add a "
            f"header, or {remedy}, such as {first}."
        )
    if len(chosen.columns) == 1 and not _is_id(first):
        log.warn(f"'{table.name}' does not say what '{first}' holds; it is taken for flow.")


def _extreme_in(title: str) -> str:
    """The extreme that a title such as "Daily maximum discharge" names, if it names one."""
    is_title = not re.search(r"\d[.,]\d|[:=]\s*\d", title) and len(title) < 120
    names_mean = any(words.statistic_of(word) == "mean" for word in title.split())
    statistic = words.statistic_of(title) if is_title and not names_mean else ""
    return statistic if statistic in ("maximum", "minimum") and quantities_in(title) else ""
