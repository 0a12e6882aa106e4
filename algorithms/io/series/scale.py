"""The unit that a table states for its values, and for flows the way from there to m³/s."""

from __future__ import annotations

import re

import numpy as np

from ....core import InputError
from ....core.flows.records import Days, period_number, period_start, step_of
from ....core.support.arrays import Array, Indices
from ..headings import unit_in, unit_line, unknown_unit_in
from ..log import Log, listed
from ..sentinels import find_sentinels
from ..settings import Setting, TableOptions
from ..tables.cells import is_missing_word
from ..tables.table import Column, Table
from ..units import DAY, FLOW_UNITS, Unit, unit_named
from .columns import SeriesColumns
from .header import quantities_in
from .products import NOAA
from .quantities import PRECIPITATION, TEMPERATURE
from .times import Times
from .vocabulary import content_of, role_of
from .weather import temperature_unit_by_digits, temperature_unit_of

_METRIC_USGS_CODES = re.compile(r"(?<!\d)3020[89](?!\d)")
_CUBIC_METRES_PER_MM_KM2 = 1000.0


class NeedsArea(InputError):
    """Flows that are given as a depth. A download may hold the area of their basin."""


def rows_by_unit(
    columns: SeriesColumns, column: Column, rows: Indices, options: TableOptions, log: Log
) -> dict[Unit | None, Indices]:
    """Some rows of a column by their unit, which is None if nothing states it.

    The nearest statement counts: the row's own, the column's, the table's, then the user's.
    """
    if options.true_unit.value:
        return {_true_unit(columns, options): rows}
    quantity, labels = columns.quantity, _unit_column(columns, column)
    if labels is None:
        parameters = columns.having("parameter")
        if columns.description(column).role == "value":  # Its labels may be under any name.
            parameters += [
                own
                for own in columns.texts
                if any(content_of(cell, quantity) == quantity.noun for cell in own.sample(20))
            ]
        labels = next((c for c in parameters if any(map(unit_in, c.sample()))), None)
    if labels is None:
        return {_column_unit(columns, column, options, log): rows}
    texts, codes = labels.words_at(rows)
    stated = [_unit_of_label(columns, labels, text) for text in texts]
    if not all(stated):  # A unit is often written in the first row alone.
        known = set(filter(None, stated))
        usual = known.pop() if len(known) == 1 else _column_unit(columns, column, options, log)
        stated = [unit or usual for unit in stated]
    return {
        unit: rows[np.take([own == unit for own in stated], codes)]
        for unit in dict.fromkeys(stated)
    }


def _true_unit(columns: SeriesColumns, options: TableOptions) -> Unit | None:
    """The unit that the user puts in place of every statement."""
    asked = options.true_unit
    unit = unit_named(asked.value)
    if not columns.quantity.takes(unit):
        raise InputError(f"{asked.label} cannot be '{asked.value}'; use {_examples(columns)}, say.")
    return unit


def _examples(columns: SeriesColumns) -> str:
    return {"mm": "mm, 0.1 mm or in", "°C": "C, F or K"}.get(
        columns.quantity.unit, "m3/s, l/s or cfs"
    )


def _unit_column(columns: SeriesColumns, column: Column) -> Column | None:
    """The only column of units, or of several the one that follows the flows."""
    candidates, order = columns.having("unit"), columns.table.columns
    following = [c for c in candidates if order.index(c) > order.index(column)]
    return next(iter(following + candidates), None)


def _unit_of_label(columns: SeriesColumns, labels: Column, text: str) -> Unit | None:
    unit = unit_named(text) or unit_in(text)
    if unit is None and text and not is_missing_word(text):
        is_unit_column = columns.description(labels).role == "unit"
        _refuse_unknown(columns, text if is_unit_column else unknown_unit_in(text))
    return unit


def _column_unit(
    columns: SeriesColumns, column: Column, options: TableOptions, log: Log
) -> Unit | None:
    table, quantity = columns.table, columns.quantity
    stated, asked = stated_unit(columns, column), quantity.asked(options)
    if not stated and not asked.value and (hinted := _unit_in_file_name(columns, asked)):
        log.note(f"The name '{table.name}' says that its {quantity.plural} are in {hinted.name}.")
        return hinted
    if quantity.is_weather:  # Its unit is settled once the whole climate is known.
        return stated
    chosen = FLOW_UNITS.get(asked.value)
    if stated and chosen and stated.name != chosen.name and asked.value != "m3/s":
        log.warn(
            f"'{table.name}' says that its {quantity.plural} are in {stated.name}, so "
            f"{asked.name}={asked.value} is not used."
        )
    elif not stated:
        how = f"{asked.name} gives it" if chosen else "m³/s stands while nothing speaks against it"
        log.note(f"'{table.name}' states no unit, so {how}.")
    return stated or chosen


def _unit_in_file_name(columns: SeriesColumns, asked: Setting) -> Unit | None:
    """As in flow_cfs.csv. The "ml" or "af" of a name may be no unit, and "in a" is none."""
    name, quantity = columns.table.name, columns.quantity
    unit = unit_in(name.rpartition(".")[0] or name)
    if unit is None or not quantity.takes(unit) or (unit.days or 0) > 1:
        return None
    if quantity.is_weather:
        return unit if unit.kind not in ("length", "speed") else None
    if unit.kind != "flow":
        raise InputError(
            f"The name '{name}' suggests {unit.name}, and its header states no unit. Write the "
            f"unit there, as 'flow ({unit.name})', or set {asked.name}."
        )
    return unit


def stated_unit(columns: SeriesColumns, column: Column) -> Unit | None:
    """The unit that a column's header, the lines above it or its product give."""
    table, quantity, described = columns.table, columns.quantity, columns.description(column)
    if described.unit:
        return described.unit
    for text in (column.name, *column.beneath):
        _refuse_unknown(columns, unknown_unit_in(text))
    if len(column.beneath) == 1 and re.search(r"[^\W\d_]{2}", column.beneath[0]):
        cell = column.beneath[0]
        others = [c.beneath for c in table.columns if c is not column]
        is_remark = role_of(cell) or quantities_in(cell) or described.statistic
        # Under a row of ids, a row of texts that all differ holds the stations' names.
        if not is_remark and (described.content or [cell] in others):
            _refuse_unknown(columns, cell)
    if quantity.is_weather and described.content and (unit := _unit_in_legend(columns, column)):
        return unit
    if declared := unit_line(table.above):
        unit = unit_named(declared) or unit_in(declared)
        if unit is None and not is_missing_word(declared):
            _refuse_unknown(columns, declared)
        if unit and (quantity.takes(unit) or not described.is_wanted):
            return unit
    if _METRIC_USGS_CODES.search(column.name):
        return FLOW_UNITS["m3/s"]
    usual = columns.product.units.get(quantity.noun)
    return unit_named(usual) if usual else _unit_in_titles(columns)


def _unit_in_legend(columns: SeriesColumns, column: Column) -> Unit | None:
    """The unit in a line above that explains the column, as "T2M  Temperature (C)" does."""
    explains = re.compile(rf"[\W\d]*{re.escape(column.name)}\b")
    for line in filter(explains.match, columns.table.above):
        for unit in (*map(unit_named, re.findall(r"\((?:in )?([^()]*)\)", line)), unit_in(line)):
            if columns.quantity.takes(unit):
                return unit
    return None


def _unit_in_titles(columns: SeriesColumns) -> Unit | None:
    table, quantity, units = columns.table, columns.quantity, columns.units_above()
    units = [unit for unit in units if unit.kind == "flow"] or units
    if len(units) > 1:
        raise InputError(
            f"The first lines of '{table.name}' name several units "
            f"({listed([unit.name for unit in units])}); write the right one in the header, as "
            f"'{quantity.name} ({quantity.unit.replace('³', '3')})'."
        )
    for title in [] if units else table.above:
        if len(title) < 120 and quantity.noun in quantities_in(title):
            _refuse_unknown(columns, unknown_unit_in(title))
    return next(iter(units), None)


def _refuse_unknown(columns: SeriesColumns, unit: str) -> None:
    if unit:
        raise InputError(
            f"'{columns.table.name}' gives its {columns.quantity.plural} in '{unit[:60]}', which "
            f"is no unit that Basinwise knows. Convert them to {_examples(columns)}, or write the "
            "unit in that way."
        )


def in_m3s(
    columns: SeriesColumns,
    column: Column,
    values: Array,
    unit: Unit | None,
    options: TableOptions,
    when: tuple[Times, Days] | None = None,
) -> Array:
    """Flows in m³/s. `when` is the table's times, and the day of each value."""
    where = f"Column '{column.name}' of '{columns.table.name}'"
    if unit is None:
        flows = values
    elif not unit.is_water or (columns.quantity.is_annual and unit.kind != "flow"):
        raise InputError(
            f"{where} is no flow in m³/s but a value in {unit.name}; "
            f"{columns.naming_remedy(options)}."
        )
    else:
        flows = values * _factor(unit, where, options)
        if when and unit.kind in ("volume", "step depth"):
            times, days = when
            flows = flows / _seconds_of(days, _step(times, where))
    if np.abs(flows).max() > columns.quantity.possible[1]:
        asked = columns.quantity.asked(options).name or "the unit in the header"
        remedy = f"correct its unit, {unit.name}" if unit else f"set {asked} to cfs or l/s"
        raise InputError(
            f"{where} gives up to {np.abs(flows).max():,.0f} m³/s, which no river carries; "
            f"{remedy}, or empty that cell if it is a code for a gap."
        )
    return flows


def _factor(unit: Unit, where: str, options: TableOptions) -> float:
    """From a unit to m³/s, or to m³ where the unit is an amount in each step."""
    if unit.kind in ("flow", "volume"):
        return unit.factor
    if not (area_km2 := float(options.flow_area.value or 0)):
        raise NeedsArea(
            f"{where} is no flow in m³/s but runoff in {unit.name}, which needs the basin's area; "
            f"give that as {options.flow_area.name}."
        )
    if unit.kind == "specific":
        return unit.factor * area_km2
    volume = unit.factor * area_km2 * _CUBIC_METRES_PER_MM_KM2
    return volume / DAY if unit.kind == "depth" else volume


def _step(times: Times, where: str) -> str:
    """The step of a series of volumes or depths, which must be a day, ten days or a month."""
    if times.minute_across:
        raise InputError(f"{where} gives an amount for each hour; convert it to m3/s.")
    if times.step or times.across:
        return times.step or "day"
    days = np.unique(times.days[~np.isnat(times.days)])
    step = step_of(np.zeros(len(days), np.intp), days)
    lengths = {"day": range(1, 2), "ten-day": range(8, 12), "month": range(28, 32)}[step]
    if times.minutes is not None or np.diff(days).astype(int).min(initial=999) not in lengths:
        raise InputError(
            f"{where} gives an amount for each step, and the steps are no days or months; convert "
            "it to m3/s."
        )
    return step


def _seconds_of(days: Days, step: str) -> Array | float:
    """The length of the step that each day stands for."""
    if step == "day":
        return DAY
    number = period_number(days, step)
    return (period_start(number + 1, step) - period_start(number, step)).astype(float) * DAY


def temperature_unit_in(table: Table) -> str:
    """Evidence of a table's units: what its temperatures are in, with its rain beside them."""
    rain, _ = _columns_of(SeriesColumns(table, PRECIPITATION))
    columns = SeriesColumns(table, TEMPERATURE)
    temperature, stated = _columns_of(columns)
    by_digits = temperature_unit_by_digits(rain) if columns.product is NOAA else ""
    return by_digits or temperature_unit_of(temperature, stated, rain if rain.size else None)


def _columns_of(columns: SeriesColumns) -> tuple[Array, Unit | None]:
    """By [row, column], the numbers of the first columns that name the quantity; and their unit."""
    named = [d.column for d in columns.all if d.is_wanted and not d.role][:3]
    table = np.full((columns.table.rows, len(named)), np.nan)
    for place, column in enumerate(named):
        values = column.numbers(columns.table.likely_mark or ".")[0]
        is_code = find_sentinels(values, columns.quantity.written).unmistakable
        table[:, place] = np.where(is_code, np.nan, values)
    return table, stated_unit(columns, named[0]) if named else None
