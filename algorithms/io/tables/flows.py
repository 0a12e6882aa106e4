"""The one reader of flow tables: long or wide, from a file or a layer."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ....core import InputError
from ....core.flows import Days, Flows, merge_repeats, step_of
from ....core.support import Array, Indices, Mask
from ..log import Log, listed
from ..settings import TableOptions
from ..sources import Source, is_database
from . import flow_columns as columns
from .agencies import Site, Texts, grdc_site, is_chosen, is_hydat, read_hydat
from .dates import month_number
from .sources import read_tables
from .table import Column, Table
from .values import clean_id, read_numbers, refuse_spilt


@dataclass(frozen=True, eq=False)
class FlowTable:
    """The flows, each one's quality flag, and the stations where the file describes them."""

    name: str
    flows: Flows
    flags: Texts
    sites: list[Site] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Rows:
    stations: Texts
    days: Days
    flow: Array
    flags: Texts
    times: columns.Times | None = None


def read_flow_table(source: Source, options: TableOptions, log: Log) -> FlowTable:
    path = source.path
    if path is not None and is_database(path) and is_hydat(path):
        found, sites = read_hydat(options, log, path)
        return replace(_merged(log, path.name, [_Rows(*found)]), sites=sites)
    tables = read_tables(source, columns.KNOWN, options, log)
    parts = [_rows(options, log, table) for table in tables]
    title = path.name if path is not None and len(tables) > 1 else tables[0].name
    if not any(parts) and tables[0].find("agency_cd"):
        raise InputError(f"'{title}' has no discharge; download parameter 00060.")
    if not any(parts):
        raise InputError(
            f"'{title}' has no dates: no column is called date, or year and month. Its columns are "
            f"{listed([c.name[:30] for c in tables[0].columns], 12)}; name one as FLOW_DATE_FIELD."
        )
    for table in (table for table, part in zip(tables, parts) if part is None):
        log.note(f"Part of '{title}' ({table.name}) has no dated flows, and is skipped.")
    sites = [site for site in map(grdc_site, tables) if site]
    return replace(_merged(log, title, [part for part in parts if part]), sites=sites)


def without_negatives(table: FlowTable, log: Log) -> Flows:
    flows = table.flows
    log.leave_out(table.name, _named(flows, flows.flow < 0), "the flow is negative")
    return flows.where(flows.flow >= 0)


def _rows(options: TableOptions, log: Log, table: Table) -> _Rows | None:
    if not table.rows:
        raise InputError(f"'{table.name}' has column names and no rows; choose a table with flows.")
    _refuse_months_across(table)
    times = columns.read_times(options, table)
    if times is None:
        return None
    station, flow = (
        columns.named_column(options, table, "STATION"),
        columns.flow_column(options, table),
    )
    if flow is None and table.find("agency_cd"):
        log.warn(
            f"A site in '{table.name}' has no mean discharge (parameter 00060), and is skipped."
        )
        return None
    data = ~np.isnat(times.days) & _is_discharge(log, table)
    sources = [flow] if flow else columns.station_columns(table, times.columns)
    if not sources or (station and len(sources) > 1):
        raise InputError(
            f"'{table.name}' has no column called flow. Its columns are "
            f"{listed([c.name[:30] for c in table.columns], 12)}; name one as FLOW_FIELD."
        )
    values = read_numbers(options, log, table, sources, data)
    if flow and flow is table.find("calculated") and (original := table.find("original")):
        # The GRDC's own monthly mean where it has one, and else the provider's.
        values = [
            np.where(
                np.isnan(values[0]),
                read_numbers(options, log, table, [original], data)[0],
                values[0],
            )
        ]
    _check_rows(log, table, times, np.any(np.isfinite(values), axis=0), data)
    flag = table.find(f"{sources[0].name}_cd") or columns.named_column(options, table, "FLAG")
    flags = flag.coded() if flag and len(sources) == 1 else ([""], np.zeros(table.rows, "i4"))
    if station:
        names, codes = station.coded(clean_id)
        nameless = (codes == names.index("")) if "" in names else np.zeros(table.rows, bool)
        lost = np.flatnonzero(nameless & data & np.isfinite(values[0]))
        log.leave_out(table.name, [str(day) for day in times.days[lost]], "the row has no station")
        data &= ~nameless
    else:
        names = (
            [_lone_station(table)]
            if flow
            else [clean_id(columns.without_unit(c.name)) for c in sources]
        )
    chosen = np.array([is_chosen(options, name) for name in names])
    if station:
        data &= chosen[codes]
    kept = [
        np.flatnonzero(data & np.isfinite(x) & (bool(station) or ok))
        for x, ok in zip(values, chosen)
    ]
    log.leave_out(
        table.name,
        [c.name for c, k in zip(sources, kept) if not len(k) and not options.only_stations.value],
        "the column has no flow",
    )
    rows = np.concatenate(kept)
    which = (
        codes[rows]
        if station
        else np.repeat(np.arange(len(kept), dtype="i4"), list(map(len, kept)))
    )
    scaled = [
        v[k] * _factor(options, log, table, c, data, k) for v, k, c in zip(values, kept, sources)
    ]
    return _Rows(
        (names, which), times.days[rows], np.concatenate(scaled), (flags[0], flags[1][rows]), times
    )


def _refuse_months_across(table: Table) -> None:
    """Refuses a column for each month, which would be misread as twelve stations."""
    if {month_number(column.name) for column in table.columns} >= set(range(1, 13)):
        raise InputError(
            f"'{table.name}' has a column for each month; give it a row for each month instead."
        )


def _is_discharge(log: Log, table: Table) -> Mask:
    """Water Survey of Canada exports list levels (PARAM 2) among the flows (PARAM 1)."""
    kind = table.find("param", "parameterparametre")
    if kind is None:
        return np.ones(table.rows, dtype=bool)
    levels = kind.mapped(lambda texts: [t == "2" or "level" in t.lower() for t in texts])
    if levels.any():
        log.note(f"'{table.name}': {int(levels.sum()):,} rows are water levels, and are skipped.")
    return ~levels


def _check_rows(log: Log, table: Table, times: columns.Times, has_flow: Mask, data: Mask) -> None:
    undated = np.flatnonzero(np.isnat(times.days) & has_flow)
    examples = [
        " ".join(c.at(row) for c in dict.fromkeys(times.columns))[:40] for row in undated[:200]
    ]
    if len(undated) > (data & has_flow).sum():
        raise InputError(
            f"Column '{times.columns[0].name}' of '{table.name}' holds '{examples[0]}' where a "
            "date belongs; write dates as 2024-03-31, or name another column as FLOW_DATE_FIELD."
        )
    examples += [""] * (len(undated) - len(examples))
    log.leave_out(table.name, examples, "the row has no valid date")
    refuse_spilt(table, data)


def _factor(
    options: TableOptions, log: Log, table: Table, column: Column, data: Mask, rows: Indices
) -> Array | float:
    """From the file's unit to m³/s. The file's own word comes before FLOW_UNIT."""
    asked = options.flow_unit.value or "m3/s"
    if columns.names_another_unit(column.name):
        raise InputError(
            f"Column '{column.name}' of '{table.name}' is no flow in m³/s, l/s or cfs; convert it."
        )
    if each := table.find("unit", "units", "unitofmeasure"):
        own = each.mapped(
            lambda ts: [columns.UNITS.get(columns.stated_unit(t), np.nan) for t in ts]
        )[rows]
        if np.isfinite(own).all():
            return own
    beneath = " ".join(column.at(row) for row in range(min(int(data.argmax()), 3)))
    usgs = "cfs" if re.search(r"(?:^|_)00060(?:_|$)", column.name) else ""
    canadian = "m3/s" if table.find("param") and table.find("sym") else ""
    texts = (column.name, beneath, usgs, canadian, " ".join(table.above))
    stated = next(filter(None, map(columns.stated_unit, texts)), "")
    if stated and asked not in (stated, "m3/s"):
        log.warn(
            f"'{table.name}' says that its flows are in {stated}, so FLOW_UNIT={asked} is not used."
        )
    hinted = columns.stated_unit(table.name)
    if not stated and hinted not in ("", asked):
        log.warn(
            f"The name '{table.name}' suggests {hinted}, but its flows are read as {asked}; set "
            "FLOW_UNIT if that is wrong."
        )
    log.note(f"The flows of '{table.name}' are read as {stated or asked}.")
    return columns.UNITS[stated or asked]


def _lone_station(table: Table) -> str:
    site = grdc_site(table)
    return site.station_id if site else Path(table.name).stem


def _joined(parts: Sequence[Texts]) -> Texts:
    """One list of the texts that are in use, in order of first mention."""
    index: dict[str, int] = {}
    codes = []
    for names, own in parts:
        used = np.bincount(own, minlength=len(names)) > 0
        numbers = [index.setdefault(name, len(index)) if ok else 0 for name, ok in zip(names, used)]
        codes.append(np.array(numbers, "i4")[own])
    return list(index), np.concatenate(codes)


def _merged(log: Log, name: str, parts: Sequence[_Rows]) -> FlowTable:
    """Sorted, with one flow for each station and day."""
    (stations, station), (flags, flag) = (
        _joined([p.stations for p in parts]),
        _joined([p.flags for p in parts]),
    )
    if not len(station):
        raise InputError(
            f"'{name}' has no flow with a date; check its columns, or choose another table."
        )
    day, times = np.concatenate([part.days for part in parts]), parts[0].times
    log.check()
    order, starts, flow, differ = merge_repeats(
        station, day, np.concatenate([p.flow for p in parts])
    )
    first = order[starts]
    step = (times and times.step) or step_of(station[first], day[first])
    flows = Flows(stations, station[first], day[first], flow, step, bool(times and times.simulated))
    if len(starts) < len(order):
        flags, flag[first] = _all_flags(flags, flag[order], starts)
        if times and times.timed:
            log.note(f"'{name}' has several flows a day; each day takes their mean.")
        else:
            log.note(
                f"'{name}' has {len(order) - len(starts):,} duplicate row(s); each counts once."
            )
            if differ.any():
                log.warn(
                    f"'{name}' has different flows for {listed(_named(flows, differ))}; their mean "
                    "is used."
                )
    return FlowTable(name, flows, (flags, flag[first]))


def _all_flags(flags: list[str], flag: Indices, starts: Indices) -> Texts:
    """A day carries every flag of its rows."""
    index, merged, ends = (
        {text: n for n, text in enumerate(flags)},
        flag[starts],
        [*starts[1:], len(flag)],
    )
    for day in np.flatnonzero(
        np.maximum.reduceat(flag, starts) != np.minimum.reduceat(flag, starts)
    ):
        text = " ".join(sorted(flags[code] for code in set(flag[starts[day] : ends[day]]))).strip()
        merged[day] = index.setdefault(text, len(index))
    return list(index), merged


def _named(flows: Flows, where: Mask) -> list[str]:
    return [f"{flows.stations[s]} {day}" for s, day in zip(flows.station[where], flows.day[where])]
