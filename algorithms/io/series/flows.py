"""The one reader of flow tables, from a file or a layer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....core import InputError
from ....core.flows import (
    Flows,
    day_means,
    merge_repeats,
    monthly_rows,
    period_number,
    step_of,
    stray_dates,
)
from ....core.support import Indices, Mask
from ..databases import can_read_directly, is_database
from ..log import Log, counted, listed
from ..settings import TableOptions
from ..sources import Source
from ..tables.sources import read_tables
from ..tables.table import Table, Texts
from .columns import FlowColumns
from .evidence import NoFlow
from .formats import GRDC, StationSite, grdc_site
from .header import header_of_series
from .hydat import is_hydat, read_hydat
from .members import stations_in_words
from .readings import WHOLE_DAY, Readings, read_readings
from .summary import ColumnUse
from .usable import as_volumes, named_rows, net_flows, stations_of, warn_of_runoff

_STEP_NAMES = {"day": "daily", "ten-day": "ten-day", "month": "monthly"}


@dataclass(frozen=True, eq=False)
class FlowTable:
    """The flows, each one's quality flag, the stations that the file describes, and its columns."""

    name: str
    flows: Flows
    flags: Texts
    sites: list[StationSite] = field(default_factory=list)
    columns: list[ColumnUse] = field(default_factory=list)


def read_flow_table(source: Source, options: TableOptions, log: Log) -> FlowTable:
    """One flow in m³/s for each station and day, with a few lines in the log on how it was read."""
    path = source.path
    if path is not None and is_database(path) and can_read_directly(path) and is_hydat(path):
        rows, sites = read_hydat(options, log, path)
        log.note(f"'{path.name}' is read as a HYDAT database: daily flows in m³/s.")
        return _flow_table(path.name, [Readings(*rows)], sites, [], options, log)
    tables = read_tables(source, header_of_series, options, log)
    name = path.name if path is not None and len(tables) > 1 else tables[0].name
    contents = _read_tables(name, tables, options, log)
    del tables  # The cells take more memory than the flows.
    return _flow_table(name, *contents, options, log)


def flow_table_of(name: str, tables: Sequence[Table], options: TableOptions, log: Log) -> FlowTable:
    """The flows of tables that are parsed already. One that holds no flow is named and skipped."""
    return _flow_table(name, *_read_tables(name, tables, options, log), options, log)


def _flow_table(
    name: str,
    parts: list[Readings],
    sites: list[StationSite],
    uses: list[ColumnUse],
    options: TableOptions,
    log: Log,
) -> FlowTable:
    if not any(len(part.flow) for part in parts):
        raise InputError(
            f"'{name}' has no flow with a date; check its columns, or choose another table."
        )
    areas = {p.stations[0][0]: p.area_km2 for p in parts if p.area_km2 > 0}
    areas.update({site.station_id: site.area_km2 for site in sites})
    readings = _finest(parts, name, log)
    parts.clear()  # Ten million rows are held twice for as short a time as possible.
    for sifted in (_without_strays, _one_step_a_day, _preferred):
        readings = sifted(readings, name, log)
    flows, flags = _merged(readings, name, options, log)
    check_one_area(name, flows, options, "read one station at a time, or leave the area empty")
    period = f"from {flows.day.min()} to {flows.day.max()}"
    if flows.simulated:
        years = int(np.ptp(flows.day.astype("M8[Y]").astype(int))) + 1
        period = f"over {counted(years, 'simulated year')}"
    log.note(
        f"'{name}' gives {len(flows.flow):,} {_STEP_NAMES[flows.step]} flows {period}, at "
        f"{stations_in_words(flows.stations)}."
    )
    if (monthly := monthly_rows(flows)).any():
        log.warn(
            f"'{name}' has one flow a month for {listed(stations_of(flows, monthly))}, among daily "
            "flows. Each is taken for the mean of its month."
        )
    if options.flow_area.value:
        areas[flows.stations[0]] = float(options.flow_area.value)
    check_runoff(flows, areas, log)
    return FlowTable(name, flows, flags, sites, uses)


def without_negatives(table: FlowTable, log: Log) -> Flows:
    """The flows for work on volumes: none is negative, and all have one step."""
    return net_flows(table.name, as_volumes(table.name, table.flows, log), log)


def _read_tables(
    name: str, tables: Sequence[Table], options: TableOptions, log: Log
) -> tuple[list[Readings], list[StationSite], list[ColumnUse]]:
    """The readings of every sheet or section that holds flow."""
    parts, sites, uses, refusals = [], [], [], []
    for columns in map(FlowColumns, tables):
        try:
            readings, own_uses = read_readings(columns, options, log)
            parts += readings
            uses += own_uses
        except NoFlow as refusal:
            refusals.append(refusal)
        if columns.format is GRDC:
            sites.append(grdc_site(columns.table))
    if len(refusals) == len(tables):
        raise refusals[0]
    for skipped in refusals:
        log.warn(f"A part of '{name}' is skipped. {skipped}")
    return parts, sites, uses


def _joined_texts(parts: Sequence[Texts]) -> Texts:
    """One list of the texts that are in use, in order of first mention."""
    index: dict[str, int] = {}
    codes = []
    for names, own in parts:
        used = np.bincount(own, minlength=len(names)) > 0
        numbers = [index.setdefault(name, len(index)) if ok else 0 for name, ok in zip(names, used)]
        codes.append(np.array(numbers, "i4")[own])
    return list(index), np.concatenate(codes)


def _joined(parts: Sequence[Readings]) -> Readings:
    def for_each_row(values: Sequence[Any], dtype: type) -> NDArray[Any]:
        pieces = [np.broadcast_to(own, len(part.flow)) for own, part in zip(values, parts)]
        return np.concatenate(pieces).astype(dtype)

    ranks = [part.rank for part in parts]
    minutes = [WHOLE_DAY if part.minutes is None else part.minutes for part in parts]
    is_timed = any(part.minutes is not None for part in parts)
    return Readings(
        _joined_texts([part.stations for part in parts]),
        np.concatenate([part.days for part in parts]),
        np.concatenate([part.flow for part in parts]),
        _joined_texts([part.flags for part in parts]),
        for_each_row(ranks, np.float32) if any(map(np.any, ranks)) else 0.0,
        for_each_row(minutes, np.int16) if is_timed else None,
        parts[0].step if len({part.step for part in parts}) == 1 else "",
        parts[0].simulated,
    )


def _preferred(readings: Readings, name: str, log: Log) -> Readings:
    """Without the readings that a checked value or an earlier series replaces."""
    if not isinstance(readings.rank, np.ndarray):
        return readings
    moment = readings.days.astype(np.int64) * 2000 + (
        0 if readings.minutes is None else readings.minutes
    )
    key = (readings.stations[1].astype(np.int64) << 40) + moment
    if (np.diff(key) > 0).all():
        return readings
    kept = readings.rank == pd.Series(readings.rank).groupby(key).transform("max").to_numpy()
    if not kept.all():
        log.note(
            f"'{name}': {counted(int((~kept).sum()), 'value gives', 'values give')} way to a "
            "better checked value, or to the first series, for the same time."
        )
    return readings.where(kept)


def _finest(parts: list[Readings], name: str, log: Log) -> Readings:
    """All the readings, less the monthly means of months that have days."""
    readings = _joined(parts)
    if readings.step or not any(part.step == "month" for part in parts):
        return readings
    monthly = np.repeat([part.step == "month" for part in parts], [len(p.flow) for p in parts])
    month = period_number(readings.days, "month")
    return _without_spares(
        readings, monthly, month, "monthly mean", "the days of the month", name, log
    )


def _one_step_a_day(readings: Readings, name: str, log: Log) -> Readings:
    """Without the readings of days whose mean is given."""
    if readings.minutes is None or not (is_mean := readings.minutes == WHOLE_DAY).any():
        return readings
    day = readings.days.astype(np.int64)
    return _without_spares(readings, ~is_mean, day, "reading", "the mean of the day", name, log)


def _without_spares(
    readings: Readings, gives_way: Mask, period: Indices, what: str, to: str, name: str, log: Log
) -> Readings:
    """Without each reading that `gives_way`, if its station and period have one that does not."""
    key = (readings.stations[1].astype(np.int64) << 32) + period
    spare = gives_way & np.isin(key, key[~gives_way])
    if spare.any():
        log.note(f"'{name}': {counted(spare.sum(), f'{what} gives', f'{what}s give')} way to {to}.")
    return readings.where(~spare)


def _without_strays(readings: Readings, name: str, log: Log) -> Readings:
    stray = stray_dates(readings.days, np.datetime64("today"))
    if readings.simulated or not stray.any():
        return readings
    stations, station = readings.stations
    named = [f"{stations[s]} {day}" for s, day in zip(station[stray], readings.days[stray])]
    log.leave_out(name, named, "the date is far from all others, so it is likely mistyped")
    return _joined([readings.where(~stray)])


def check_one_area(name: str, flows: Flows, options: TableOptions, remedy: str) -> None:
    """Refuses one basin's area for the flows of several stations."""
    if options.flow_area.value and len(flows.stations) > 1:
        raise InputError(
            f"'{name}' has {len(flows.stations):,} stations, and {options.flow_area.name} is the "
            f"area of one; {remedy}."
        )


def check_runoff(flows: Flows, areas: dict[str, float], log: Log) -> None:
    area_km2 = np.array([areas.get(station, np.nan) for station in flows.stations])
    if np.isfinite(area_km2).any():
        count = np.bincount(flows.station, minlength=len(area_km2))
        mean = np.bincount(flows.station, flows.flow, len(area_km2)) / np.maximum(count, 1)
        days = count * {"day": 1.0, "ten-day": 10.0, "month": 30.0}[flows.step]
        warn_of_runoff(flows.stations, mean, days, area_km2, log)


def _merged(readings: Readings, name: str, options: TableOptions, log: Log) -> tuple[Flows, Texts]:
    """Sorted, with one flow for each station and day."""
    log.check()
    (stations, station), (flags, flag) = readings.stations, readings.flags
    order, starts, flow, differ = merge_repeats(station, readings.days, readings.flow)
    first = order[starts]
    station, day = station[first], readings.days[first]
    step = readings.step or step_of(station, day)
    flows = Flows(stations, station, day, flow, step, readings.simulated)
    if len(starts) == len(order):
        return flows, (flags, flag[first])
    if readings.minutes is not None:
        log.note(f"'{name}' has several flows a day; each counts for its time.")
        of_day = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
        minutes = np.maximum(readings.minutes[order], 0)
        means = day_means(of_day, minutes, readings.flow[order])
        flows = replace(flows, flow=np.where(differ, means, flow))
        differ = _clashing_times(readings, order, starts)
    else:
        log.note(
            f"'{name}' has {counted(len(order) - len(starts), 'duplicate row')}; each counts once."
        )
    if differ.sum() > max(2, len(differ) / 2):
        raise InputError(
            f"'{name}' has different flows for most of its dates, such as "
            f"{named_rows(flows, differ)[0]}, so it holds several series. Name the column that "
            f"tells them apart as {options.station_column.name}, or keep one series."
        )
    if differ.any():
        days = listed(named_rows(flows, differ))
        log.warn(f"'{name}' has different flows for {days}; their mean is used.")
    return flows, _all_flags(flags, flag[order], starts)


def _clashing_times(readings: Readings, order: Indices, starts: Indices) -> Mask:
    """For each day, whether two of its readings differ though they are for the same minute."""
    day = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
    minutes = np.asarray(readings.minutes)[order]
    by_minute, first, _, differ = merge_repeats(day, minutes, readings.flow[order])
    return np.bincount(day[by_minute[first[differ]]], minlength=len(starts)) > 0


def _all_flags(flags: list[str], flag: Indices, starts: Indices) -> Texts:
    """A day carries every flag of its rows."""
    index = {text: number for number, text in enumerate(flags)}
    merged, ends = flag[starts], np.append(starts[1:], len(flag))
    mixed = np.maximum.reduceat(flag, starts) != np.minimum.reduceat(flag, starts)
    for day in np.flatnonzero(mixed):
        text = " ".join(sorted(flags[code] for code in set(flag[starts[day] : ends[day]]))).strip()
        merged[day] = index.setdefault(text, len(index))
    return list(index), merged
