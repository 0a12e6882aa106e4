"""One table as rows of station, time, value and flag, and what each column was taken for."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core import InputError
from ....core.support.arrays import Array, Indices, Mask
from ..headings import units_stated, without_unit
from ..log import Log, listed
from ..settings import TableOptions
from ..tables.table import Column, Table, Texts
from ..tables.values import clean_id, holds_numbers, read_numbers, refuse_spilt, whole_numbers
from ..units import FLOW_UNITS, Unit
from . import vocabulary as words
from .columns import Described, NoValues, SeriesColumns, has_decimals
from .evidence import Chosen, bound_of, choose_values
from .header import area_stated, missing_stated
from .labels import (
    bounds_of_rows,
    flags_of,
    rank_of_rows,
    rows_of_day_means,
    rows_of_months,
    rows_of_quantity,
)
from .products import GRDC, grdc_flows
from .quantities import PEAK, PRECIPITATION, TEMPERATURE, Quantity
from .readings import WHOLE_DAY, Piece, Readings, rows_of
from .scale import in_m3s, rows_by_unit, temperature_unit_in
from .sites import (
    StationSite,
    grdc_site,
    sites_in_series,
    station_column,
    stations_of_rows,
    with_members,
)
from .times import Times, read_times

_MOST_NAMED = 40


@dataclass(frozen=True)
class ColumnUse:
    """What a column of a file was taken for.

    `role` is date, station, flag, unit, parameter, "not used", or flow for the values of any
    quantity. `unit` is the unit that a column of values states.
    """

    table: str
    name: str
    role: str
    unit: str = ""


@dataclass(eq=False)
class Contents:
    """What a table, a file or a download holds. `areas_km2` are those that a preamble mentions."""

    name: str
    parts: list[Readings]
    sites: list[StationSite] = field(default_factory=list)
    columns: list[ColumnUse] = field(default_factory=list)
    areas_km2: dict[str, float] = field(default_factory=dict)

    @property
    def stations(self) -> list[str]:
        return list(dict.fromkeys(name for part in self.parts for name in part.stations))

    def add(self, other: Contents) -> None:
        self.parts += other.parts
        self.sites += other.sites
        self.columns += other.columns
        self.areas_km2.update(other.areas_km2)


@dataclass(frozen=True, eq=False)
class _Layout:
    """Where a table has its values, and what it says of each row whichever column holds them."""

    columns: SeriesColumns
    times: Times
    chosen: Chosen
    stations: Texts
    is_monthly: Mask
    by_row: dict[str, NDArray[Any] | None]

    def stations_of(self, column: Column) -> Texts:
        """Each row's station, which is the column's name in a table with a column for each."""
        if not self.chosen.are_stations:
            return self.stations
        name, quantity = without_unit(column.name), self.columns.quantity
        if quantity.is_weather and self.columns.description(column).content:
            name = words.station_in(column.name, quantity) or name
        member = self.columns.first("member")
        return with_members(([clean_id(name)], np.zeros(self.columns.table.rows, "i4")), member)

    def more_about(self, column: Column, rows: Indices) -> dict[str, NDArray[Any]]:
        """The minute, rank and bound of some rows of a column, where the table gives them."""
        more = {name: own[rows] for name, own in self.by_row.items() if own is not None}
        if self.times.minute_across:
            more["minute"] = np.full(len(rows), self.times.minute_across[column], np.int16)
        if bound := bound_of(self.columns.description(column), self.columns):
            more["bound"] = np.full(len(rows), bound, np.int8)
        if len(self.chosen.columns) > 1 and not (self.times.across or self.chosen.are_stations):
            preference = np.full(len(rows), -self.chosen.columns.index(column) / 100, np.float32)
            more["rank"] = preference + more.get("rank", 0)
        return more


def read_table(table: Table, quantity: Quantity, options: TableOptions, log: Log) -> Contents:
    columns = SeriesColumns(table, quantity)
    times = _required_times(columns, options, log)
    if not units_stated(table.above):
        table.above += _unit_notes(times)
    station = station_column(columns, options)
    chosen = choose_values(columns, times, station, options, log)
    labelled = rows_of_quantity(columns, chosen, ~np.isnat(times.days), log)
    values = _values(columns, chosen, times, labelled, options, log)
    has_value = np.zeros(table.rows, bool)
    for numbers in values.values():
        has_value |= np.isfinite(numbers)
    _check_dates(columns, times, has_value, options, log)
    refuse_spilt(table, labelled)

    has_value &= labelled
    stations, sites = stations_of_rows(columns, station, times, has_value, log)
    layout = _layout(columns, times, chosen, stations, has_value)
    contents = Contents(table.name, [], [grdc_site(table)] if columns.product is GRDC else sites)
    contents.parts, units = _read_columns(layout, values, labelled, options, log)
    if quantity.is_weather and any(part.unit is None for part in contents.parts):
        beside = temperature_unit_in(table)
        contents.parts = [replace(part, temperature_unit=beside) for part in contents.parts]
    places = sites_in_series([table])
    if len(places) == len(contents.stations) == 1:
        places = [replace(places[0], station_id=contents.stations[0])]
    contents.sites += places
    if len(contents.stations) == 1 and (area_km2 := area_stated(table.above)) > 0:
        contents.areas_km2[contents.stations[0]] = area_km2
    _describe(layout, station, list(dict.fromkeys(chain(*units.values()))), log)
    contents.columns = _column_uses(layout, station, units)
    return contents


def read_flow_column(
    table: Table, column: Column, options: TableOptions, log: Log
) -> tuple[Array, Column | None]:
    """A column of flows in m³/s from a table that is no series, and its column of stations."""
    columns, everyone = SeriesColumns(table, PEAK), np.ones(table.rows, bool)
    (flows,) = read_numbers(table, [column], everyone, options.decimal, log)
    for unit, rows in rows_by_unit(columns, column, np.arange(table.rows), options, log).items():
        flows[rows] = in_m3s(columns, column, flows[rows], unit, options)
    return flows, station_column(columns, options)


def _required_times(columns: SeriesColumns, options: TableOptions, log: Log) -> Times:
    table, quantity = columns.table, columns.quantity
    if not table.rows:
        raise NoValues(
            f"'{table.name}' has column names and no rows; choose a table with {quantity.plural}."
        )
    times = read_times(columns, options, log)
    if times is None:
        usual = "water_year, year or date" if quantity.is_annual else "date, or year and month"
        asked = options.date_column.name
        raise NoValues(
            f"'{table.name}' has no dates: no column is called {usual}. Its columns are "
            f"{columns.names()}; {f'name one as {asked}, or ' * bool(asked)}add a column of dates."
        )
    return times


def _unit_notes(times: Times) -> list[str]:
    """The notes beneath a table that state its unit, which count like those above it."""
    notes, _ = times.columns[0].words_at(np.flatnonzero(np.isnat(times.days))[-10:])
    return [note for note in notes if not re.search(r"\d[.,]\d", note) and units_stated([note])]


def _values(
    columns: SeriesColumns,
    chosen: Chosen,
    times: Times,
    data: Mask,
    options: TableOptions,
    log: Log,
) -> dict[Column, Array]:
    table, quantity, product = columns.table, columns.quantity, columns.product
    if quantity is TEMPERATURE:
        _refuse_bookkeepers_negatives(table, chosen.columns)
    has_traces = quantity is PRECIPITATION and product.trace is not None
    numbers = read_numbers(
        table,
        chosen.columns,
        data,
        options.decimal,
        log,
        possible=(product.trace or 0, quantity.written[1]) if has_traces else quantity.written,
        words=quantity.words,
        declared=[*missing_stated(table.above), *product.missing],
    )
    if has_traces:
        numbers = [np.where(own == product.trace, 0, own) for own in numbers]
    if quantity is PRECIPITATION and product.unreported:
        numbers = _without_unreported(table, numbers, *product.unreported, log)
    values = dict(zip(chosen.columns, numbers))
    original, calculated, flag = map(table.find, ("original", "calculated", "flag"))
    if product is GRDC and flag and original in values and calculated in values:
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


def _without_unreported(
    table: Table, numbers: list[Array], column: str, mark: str, log: Log
) -> list[Array]:
    marks = table.find(column)
    if marks is None or not (is_marked := marks.each(lambda cell: cell == mark)).any():
        return numbers
    log.note(f"In '{table.name}', the 0 of a day that is marked {mark} is no report, and is a gap.")
    return [np.where(is_marked & (own == 0), np.nan, own) for own in numbers]


def _refuse_bookkeepers_negatives(table: Table, columns: list[Column]) -> None:
    """As gaps, they would take the frost out of a record. Brackets may also mark an estimate."""
    for column in columns:
        words_in_it, _ = column.words_at(
            np.flatnonzero(column.numbers(table.likely_mark or ".")[1])
        )
        for cell in words_in_it:
            if re.fullmatch(r"\([\d.,]+\)|[\d.,]+ ?-", cell):
                raise InputError(
                    f"Column '{column.name}' of '{table.name}' holds '{cell}'. If that is below "
                    "zero, write the minus in front; if not, write the number alone."
                )


def _check_dates(
    columns: SeriesColumns, times: Times, has_value: Mask, options: TableOptions, log: Log
) -> None:
    name, asked = columns.table.name, options.date_column.name
    undated = np.flatnonzero(np.isnat(times.days) & has_value)
    labels, which = times.columns[0].words_at(undated)
    is_summary = np.array([bool(words.statistic_of(label)) for label in labels], bool)[which]
    log.leave_out(name, [labels[n] for n in which[is_summary]], "the row sums up others")
    undated = undated[~is_summary]
    examples = [" ".join(c.at(row) for c in times.columns)[:40] for row in undated[:20]]
    if 2 * len(undated) > has_value.sum() - is_summary.sum():
        raise InputError(
            f"Column '{times.columns[0].name}' of '{name}' holds '{examples[0]}' where a date "
            "belongs; write dates as "
            f"2024-03-31{f', or name another column as {asked}' * bool(asked)}."
        )
    examples += [""] * (len(undated) - len(examples))
    log.leave_out(name, examples, "the row has no valid date")


def _layout(
    columns: SeriesColumns, times: Times, chosen: Chosen, stations: Texts, has_value: Mask
) -> _Layout:
    stations = with_members(stations, columns.first("member"))
    is_monthly = np.zeros(len(has_value), bool)
    if not columns.quantity.is_annual:
        is_monthly = rows_of_months(columns, stations[1], times.days, has_value)
    minutes = times.minutes
    if minutes is not None:
        is_mean = rows_of_day_means(columns, minutes, has_value)
        minutes = np.where(is_mean, WHOLE_DAY, minutes).astype(np.int16)
    by_row: dict[str, NDArray[Any] | None] = {
        "minute": minutes,
        "rank": rank_of_rows(columns),
        "bound": bounds_of_rows(columns),
    }
    return _Layout(columns, times, chosen, stations, is_monthly, by_row)


def _read_columns(
    layout: _Layout, values: dict[Column, Array], labelled: Mask, options: TableOptions, log: Log
) -> tuple[list[Readings], dict[Column, list[str]]]:
    """The readings of the wanted stations by unit and step, and each column's units."""
    columns, times, quantity = layout.columns, layout.times, layout.columns.quantity
    alike: dict[tuple[Unit | None, str, tuple[str, ...]], list[Piece]] = {}
    unit_names: dict[Column, list[str]] = {column: [] for column in values}
    for column, numbers in values.items():
        (names, codes), days = layout.stations_of(column), times.across.get(column, times.days)
        wanted = [bool(n) and n.upper().startswith(options.wanted_stations()) for n in names]
        is_used = labelled & np.isfinite(numbers) & ~np.isnat(days) & np.take(wanted, codes)
        if not is_used.any():
            if layout.chosen.are_stations and any(wanted):
                reason = f"the column has no {quantity.name}"
                log.leave_out(columns.table.name, [column.name], reason)
            continue
        for unit, used in rows_by_unit(
            columns, column, np.flatnonzero(is_used), options, log
        ).items():
            if unit or not quantity.is_weather:
                unit_names[column].append(unit.name if unit else quantity.unit)
            if not quantity.is_weather:
                when = times, days[used]
                numbers[used] = in_m3s(columns, column, numbers[used], unit, options, when)
                unit = unit and FLOW_UNITS["m3/s"]
            is_monthly = layout.is_monthly[used]
            for step, rows in (("month", used[is_monthly]), (times.step, used[~is_monthly])):
                if len(rows):
                    flags = flags_of(columns, column, layout.chosen, rows)
                    more = layout.more_about(column, rows)
                    piece = Piece((names, codes[rows]), days[rows], numbers[rows], flags, more)
                    alike.setdefault((unit, step, tuple(more)), []).append(piece)
    parts = [
        Readings(rows_of(pieces), unit, step, times.simulated)
        for (unit, step, _), pieces in alike.items()
    ]
    return parts, unit_names


def _column_uses(
    layout: _Layout, station: Column | None, units: dict[Column, list[str]]
) -> list[ColumnUse]:
    described, name = layout.columns.all, layout.columns.table.name
    roles = {d.column: d.role for d in described if d.role in ("flag", "unit", "parameter")}
    roles.update(dict.fromkeys(layout.times.columns, "date"))
    roles.update({station: "station"} if station else {})
    roles.update(dict.fromkeys(units, "flow"))
    return [
        ColumnUse(name, d.name, roles.get(d.column, "not used"), ", ".join(units.get(d.column, [])))
        for d in described
    ]


def _describe(layout: _Layout, station: Column | None, units: list[str], log: Log) -> None:
    """Says how the table was understood, in lines that the user can check against the file."""
    columns, times, chosen = layout.columns, layout.times, layout.chosen
    table, quantity = columns.table, columns.quantity

    def quoted(some: list[Column]) -> str:
        names = [
            column.name if table.has_header else columns.description(column).name for column in some
        ]
        return listed([f"'{name[:40]}'" for name in names], 6)

    values = quoted(chosen.columns)
    if times.across or chosen.are_stations:
        each = "station" if chosen.are_stations else times.step or "hour, day or month"
        values = f"a column for each {each} ({values})"
    form = f"the format of {columns.product.name}" if columns.product.name else table.kind
    log.note(
        f"'{table.name}' is read as {form}: dates from {quoted(times.columns)}, "
        + (f"stations from {quoted([station])}, " if station else "")
        + f"and {quantity.plural} in {listed(units) or 'no stated unit'} from {values}."
    )
    labels = [c for c in columns.having("flag", "unit", "parameter") if not has_decimals(c)]
    used = {station, *times.columns, *chosen.columns, *labels, columns.first("member")}
    unused = [d for d in columns.all if d.column not in used]
    warned = [d for d in unused if (chosen.are_stations and d.name) or _may_be_measured(d)]
    noted = [d for d in unused if d.name and d not in warned]
    for say, some in ((log.warn, warned), (log.note, noted)):
        if some:
            names = listed([_named(columns, described) for described in some], _MOST_NAMED)
            say(f"These columns of '{table.name}' are not read as {quantity.name}: {names}.")


def _may_be_measured(described: Described) -> bool:
    """Whether a column holds numbers, and is not known for something other than the quantity."""
    column, quantity = described.column, described.wanted
    if quantity.is_weather or (not described.role and described.other_content):
        return False  # A weather station measures many things.
    if described.role in ("", "value"):
        return any(re.search(r"\d", cell) for cell in column.sample(20)) and holds_numbers(column)
    return (
        described.role in ("flag", "unit", "parameter")
        and has_decimals(column)
        and not quantity.is_annual
    )


def _named(columns: SeriesColumns, described: Described) -> str:
    if not described.name:
        return f"number {columns.all.index(described) + 1}, which has no name"
    content = "" if described.role else described.other_content
    return f"'{described.name[:40]}'" + (f" ({content})" if content else "")
