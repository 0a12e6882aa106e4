"""The flows of one table as rows of station, time, m³/s and flag, before repeats are merged."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....core import InputError
from ....core.flows import Days, step_of
from ....core.support import Array, Indices, Mask
from ..log import Log
from ..sentinels import find_sentinels
from ..settings import TableOptions
from ..tables.table import Column, Texts
from ..tables.units import units_stated, without_unit
from ..tables.values import clean_id, holds_numbers, read_numbers, refuse_spilt, whole_numbers
from . import vocabulary as words
from .columns import FlowColumns
from .evidence import Chosen, NoFlow, choose_flows
from .formats import GRDC, grdc_flows
from .labels import rank_of_rows, rows_of_day_means, rows_of_flow, rows_of_months
from .members import with_members
from .preamble import area_stated, missing_stated, station_stated
from .scale import factor_of, seconds_of, units_of
from .summary import ColumnUse, column_uses, describe
from .times import Times, read_times

_BEYOND_ANY_RIVER = 1e6  # m³/s; the Amazon's floods are a third of this.
_AMOUNTS = ("volume", "step depth")

WHOLE_DAY = -2
"""The minute of a day's mean among readings that have a time."""


@dataclass(frozen=True, eq=False)
class Readings:
    """Flows in m³/s. Of the readings for one station and time, those of highest `rank` count."""

    stations: Texts
    days: Days
    flow: Array
    flags: Texts
    rank: NDArray[np.float32] | float = 0.0
    minutes: NDArray[np.int16] | None = None
    step: str = ""
    simulated: bool = False
    area_km2: float = np.nan

    def where(self, kept: Mask) -> Readings:
        return replace(
            self,
            stations=(self.stations[0], self.stations[1][kept]),
            days=self.days[kept],
            flow=self.flow[kept],
            flags=(self.flags[0], self.flags[1][kept]),
            rank=self.rank[kept] if isinstance(self.rank, np.ndarray) else self.rank,
            minutes=None if self.minutes is None else self.minutes[kept],
        )


@dataclass(frozen=True, eq=False)
class _RowFacts:
    """What a table says of each row, whichever column holds the flow."""

    stations: Texts
    member: Column | None
    rank: NDArray[np.float32] | None
    is_monthly: Mask
    minutes: NDArray[np.int16] | None

    def stations_named_by(self, column: Column) -> Texts:
        """The stations of a column that has a station's name for its own."""
        name, codes = [clean_id(without_unit(column.name))], self.stations[1]
        if self.member is None:
            return name, codes
        return with_members((name, np.zeros(len(codes), "i4")), self.member)

    def minutes_of(self, column: Column, times: Times, rows: Indices) -> NDArray[np.int16] | None:
        if times.minute_across:
            return np.full(len(rows), times.minute_across[column], np.int16)
        return None if self.minutes is None else self.minutes[rows]


def read_readings(
    columns: FlowColumns, options: TableOptions, log: Log
) -> tuple[list[Readings], list[ColumnUse]]:
    """The readings of each column of flows, and what every column was taken for."""
    table, times = columns.table, _required_times(columns, options, log)
    if not units_stated(table.above):
        table.above += _unit_notes(times)
    station = _station_column(columns, options)
    chosen = choose_flows(columns, times, station, options, log)
    labelled = rows_of_flow(columns, chosen, ~np.isnat(times.days), log)
    values = _values(columns, chosen, times, labelled, options, log)
    has_flow = _rows_with_flow(values, table.rows)
    _check_dates(columns, times, has_flow, options, log)
    refuse_spilt(table, labelled)

    facts = _row_facts(columns, station, times, labelled & has_flow, log)
    parts, units = _read_columns(columns, chosen, values, labelled, times, facts, options, log)
    describe(columns, times, station, chosen, list(dict.fromkeys(chain(*units.values()))), log)
    return parts, column_uses(columns, times, station, units)


def _required_times(columns: FlowColumns, options: TableOptions, log: Log) -> Times:
    table = columns.table
    if not table.rows:
        raise NoFlow(f"'{table.name}' has column names and no rows; choose a table with flows.")
    times = read_times(columns, options, log)
    if times is None:
        raise NoFlow(
            f"'{table.name}' has no dates: no column is called date, or year and month. Its "
            f"columns are {columns.names()}; name one as {options.date_column.name}, or add a "
            "column of dates."
        )
    return times


def _rows_with_flow(values: dict[Column, Array], count: int) -> Mask:
    has_flow = np.zeros(count, bool)
    for flows in values.values():
        has_flow |= np.isfinite(flows)
    return has_flow


def _row_facts(
    columns: FlowColumns, station: Column | None, times: Times, has_flow: Mask, log: Log
) -> _RowFacts:
    member = next(iter(columns.having("member")), None)
    stations = with_members(_stations(columns, station, times, has_flow, log), member)
    rank = rank_of_rows(columns)
    is_monthly = rows_of_months(columns, stations[1], times.days, has_flow)
    minutes = times.minutes
    if minutes is not None:
        is_mean = rows_of_day_means(columns, minutes, has_flow)
        minutes = np.where(is_mean, WHOLE_DAY, minutes).astype(np.int16)
    return _RowFacts(stations, member, rank, is_monthly, minutes)


def _read_columns(
    columns: FlowColumns,
    chosen: Chosen,
    values: dict[Column, Array],
    labelled: Mask,
    times: Times,
    facts: _RowFacts,
    options: TableOptions,
    log: Log,
) -> tuple[list[Readings], dict[Column, list[str]]]:
    """The readings of the wanted stations, and the names of each column's units."""
    table, parts = columns.table, list[Readings]()
    units: dict[Column, list[str]] = {column: [] for column in values}
    is_one_station = len(facts.stations[0]) == 1 and not (chosen.are_stations and len(values) > 1)
    area_km2 = area_stated(table.above) if is_one_station else np.nan
    for position, (column, numbers) in enumerate(values.items()):
        names, codes = facts.stations_named_by(column) if chosen.are_stations else facts.stations
        wanted = [bool(n) and n.upper().startswith(options.wanted_stations()) for n in names]
        days = times.across.get(column, times.days)
        rows = np.flatnonzero(
            labelled & np.isfinite(numbers) & ~np.isnat(days) & np.take(wanted, codes)
        )
        if not len(rows):
            if chosen.are_stations and any(wanted):
                log.leave_out(table.name, [column.name], "the column has no flow")
            continue
        flows, units[column] = _in_m3s(
            columns, column, numbers[rows], rows, days, times, options, log
        )
        _warn_beyond_any_river(flows, column, table.name, log)
        preference = 0 if times.across or chosen.are_stations else -position / 100
        readings = Readings(
            stations=(names, codes[rows]),
            days=days[rows],
            flow=flows,
            flags=_flags(columns, column, chosen, rows),
            rank=preference + (0 if facts.rank is None else facts.rank[rows]),
            minutes=facts.minutes_of(column, times, rows),
            step=times.step,
            simulated=times.simulated,
            area_km2=area_km2,
        )
        parts += _months_apart(readings, facts.is_monthly[rows])
    return parts, units


def _warn_beyond_any_river(flows: Array, column: Column, table_name: str, log: Log) -> None:
    if flows.max() > _BEYOND_ANY_RIVER:
        log.warn(
            f"Column '{column.name}' of '{table_name}' gives up to {flows.max():,.0f} m³/s, "
            "more than any river carries; check its unit."
        )


def _months_apart(readings: Readings, is_monthly: Mask) -> list[Readings]:
    """The monthly means, if there are any, and the other readings."""
    if not is_monthly.any():
        return [readings]
    return [replace(readings.where(is_monthly), step="month"), readings.where(~is_monthly)]


def _unit_notes(times: Times) -> list[str]:
    """The notes beneath a table that state its unit, which count like those above it."""
    notes, _ = times.columns[0].words_at(np.flatnonzero(np.isnat(times.days))[-10:])
    return [note for note in notes if not re.search(r"\d[.,]\d", note) and units_stated([note])]


def _station_column(columns: FlowColumns, options: TableOptions) -> Column | None:
    if options.station_column.value:
        return columns.chosen(options.station_column)
    ids = sorted(columns.having("station"), key=lambda column: words.station_rank(column.name))
    candidates = [c for c in ids + columns.having("station name") if c.sample(1)]
    if any(described.is_flow or described.role == "value" for described in columns.all):
        rivers = [c for c in columns.table.columns if words.names_rivers(c.name)]
        candidates += [c for c in rivers if len(c.sample()) > 1 and not holds_numbers(c)]
    # An id that differs in every row, and counts them or is a bare "id", only numbers the rows.
    for column in candidates:
        counts_rows = column.sample(3) in (["0", "1", "2"], ["1", "2", "3"])
        is_bare = column.name.lower() == "id" and (counts_rows or columns.table.rows > 30)
        is_bare |= counts_rows and columns.table.rows > 30
        if not is_bare or len(set(column.distinct())) < columns.table.rows or _one_date(columns):
            return column
    return None


def _one_date(columns: FlowColumns) -> bool:
    return all(len(column.sample()) == 1 for column in columns.having("date", "year"))


def _values(
    columns: FlowColumns, chosen: Chosen, times: Times, data: Mask, options: TableOptions, log: Log
) -> dict[Column, Array]:
    table, declared = columns.table, missing_stated(columns.table.above)

    def find_codes(values: Array) -> Mask:
        sentinels = find_sentinels(values)
        # Doubt is for fields that may be negative, or hold any large number.
        doubtful = sentinels.doubtful & ((values <= -9) | (values >= 9999))
        if sentinels.doubtful.any():
            usual = np.nanmax(values[~sentinels.doubtful], initial=0)
            doubtful |= sentinels.doubtful & (values >= max(999, 20 * usual))
        return np.isin(values, declared) | sentinels.unmistakable | doubtful | _huge(values)

    numbers = read_numbers(table, chosen.columns, data, options.decimal, log, find_codes)
    values = dict(zip(chosen.columns, numbers))
    original, calculated, flag = map(table.find, ("original", "calculated", "flag"))
    if columns.format is GRDC and flag and original in values and calculated in values:
        days = times.days[data]
        monthly = "MONTHLY" in columns.outline or (
            "DAILY" not in columns.outline and (days == days.astype("M8[M]")).all()
        )
        flows = grdc_flows(values[original], values[calculated], whole_numbers(flag), monthly)
        lost = np.isnan(flows) & np.isfinite(np.fmax(values[original], values[calculated]))
        reason = "the mean rests on few days" if monthly else "the provider advises against it"
        log.leave_out(table.name, [str(day) for day in times.days[lost]], reason)
        return {calculated: flows}
    return values


def _huge(values: Array) -> Mask:
    """Values of ten digits or more that dwarf all the others, whatever their digits are."""
    huge = np.abs(values) >= 1e9
    if huge.any():
        huge &= np.abs(values) > 1000 * np.abs(values[np.isfinite(values) & ~huge]).max(initial=0)
        huge &= (np.isfinite(values) & ~huge).any()
    return huge


def _check_dates(
    columns: FlowColumns, times: Times, has_flow: Mask, options: TableOptions, log: Log
) -> None:
    undated = np.flatnonzero(np.isnat(times.days) & has_flow)
    labels, which = times.columns[0].words_at(undated)
    is_summary = np.array([bool(words.statistic_of(label)) for label in labels], bool)[which]
    log.leave_out(
        columns.table.name, [labels[n] for n in which[is_summary]], "the row sums up others"
    )
    undated = undated[~is_summary]
    examples = [" ".join(c.at(row) for c in times.columns)[:40] for row in undated[:20]]
    if 2 * len(undated) > has_flow.sum() - is_summary.sum():
        raise InputError(
            f"Column '{times.columns[0].name}' of '{columns.table.name}' holds '{examples[0]}' "
            "where a date belongs; write dates as 2024-03-31, or name another column as "
            f"{options.date_column.name}."
        )
    examples += [""] * (len(undated) - len(examples))
    log.leave_out(columns.table.name, examples, "the row has no valid date")


def _stations(
    columns: FlowColumns, station: Column | None, times: Times, has_flow: Mask, log: Log
) -> Texts:
    table = columns.table
    if station is None:
        pattern = columns.format.station
        in_format = re.search(pattern, columns.outline, re.M) if pattern else None
        if in_format and pattern.startswith("^row:"):  # Each row may name another station.
            return table.columns[0].coded(partial(_id_in_cell, pattern, in_format[1]))
        name = in_format[1] if in_format else station_stated(table.above)
        own_name = table.file_name if _is_part_of_a_record(table.sheet, times) else table.name
        own_name = own_name if own_name == table.sheet else Path(own_name).stem
        return [name or own_name], np.zeros(table.rows, "i4")
    names, codes = station.coded(lambda text: clean_id(text).removeprefix("USGS-"))
    if "" in names:
        lost = times.days[has_flow & (codes == names.index(""))]
        log.leave_out(table.name, [str(day) for day in lost], "the row has no station")
    return names, codes


def _id_in_cell(pattern: str, otherwise: str, cell: str) -> str:
    found = re.search(pattern, f"row:{cell}")
    return found[1] if found else otherwise


def _is_part_of_a_record(sheet: str, times: Times) -> bool:
    """Whether a sheet is named after the year that it holds, and not after a station."""
    if not re.fullmatch(r"\d{4}", sheet):
        return False
    years = times.days[~np.isnat(times.days)].astype("M8[Y]").astype(int) + 1970
    return bool(int(sheet) in years and np.ptp(years) <= 1)


def _in_m3s(
    columns: FlowColumns,
    column: Column,
    values: Array,
    rows: Indices,
    days: Days,
    times: Times,
    options: TableOptions,
    log: Log,
) -> tuple[Array, list[str]]:
    """The flows of some rows in m³/s, and the names of their units."""
    stated = units_of(columns, column, rows, options, log)
    where = f"Column '{column.name}' of '{columns.table.name}'"
    area_km2 = float(options.flow_area.value or 0)
    factors = [factor_of(unit, where, area_km2, options) for unit in stated.units]
    flows = values * np.take(factors, stated.codes)
    is_amount = np.take([unit.kind in _AMOUNTS for unit in stated.units], stated.codes)
    if is_amount.any() and times.minute_across:
        raise InputError(f"{where} gives an amount for each hour; convert it to m3/s.")
    if is_amount.any():
        step = "day" if times.across and not times.step else times.step or _step(times, where)
        flows = np.where(is_amount, flows / seconds_of(days[rows], step), flows)
    return flows, list(dict.fromkeys(unit.name for unit in stated.units))


def _step(times: Times, where: str) -> str:
    """The step of a series of volumes or depths, which must be a day, ten days or a month."""
    days = np.unique(times.days[~np.isnat(times.days)])
    step = step_of(np.zeros(len(days), np.intp), days)
    shortest = np.diff(days).astype(int).min(initial=999)
    if times.minutes is not None or shortest not in {"day": [1], "ten-day": range(8, 12)}.get(
        step, range(28, 32)
    ):
        raise InputError(
            f"{where} gives an amount for each step, and the steps are no days or months; convert "
            "it to m3/s."
        )
    return step


def _flags(columns: FlowColumns, column: Column, chosen: Chosen, rows: Indices) -> Texts:
    """The flags in the column named after the flows, or next to them, or the table's only ones."""
    table, flags = columns.table, columns.having("flag")
    own = [flag for flag in flags if flag.name.startswith(column.name) and column.name]
    following = table.columns[table.columns.index(column) + 1 :][:1]
    general = [flag for flag in flags if not words.quantity_of(flag.name)]
    candidates = own + [c for c in following if c in flags] + general * (len(chosen.columns) == 1)
    return candidates[0].words_at(rows) if candidates else ([""], np.zeros(len(rows), "i4"))
