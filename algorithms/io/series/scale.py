"""From the unit that a table states to m³/s."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ....core import InputError
from ....core.flows import Days, period_number, period_start
from ....core.support import Array, Indices
from ..log import Log, listed
from ..settings import TableOptions
from ..tables.cells import is_missing_word
from ..tables.table import Column
from ..tables.unit_words import DAY
from ..tables.units import (
    FLOW_UNITS,
    Unit,
    unit_in,
    unit_line,
    unit_named,
    units_stated,
    unknown_unit_in,
)
from .columns import FlowColumns
from .preamble import quantities_in
from .vocabulary import quantity_of, role_of

_METRIC_USGS_CODES = re.compile(r"(?<!\d)3020[89](?!\d)")
_CUBIC_METRES_PER_MM_KM2 = 1000.0


@dataclass(frozen=True, eq=False)
class RowUnits:
    """The units of some rows of a column, and the number of each row's unit."""

    units: list[Unit]
    codes: Indices | int = 0


def units_of(
    columns: FlowColumns, column: Column, rows: Indices, options: TableOptions, log: Log
) -> RowUnits:
    """The nearest statement counts: the row's own, the column's, the table's, then the user's."""
    if options.true_unit.value:
        return RowUnits([_true_unit(options)])
    labels = _unit_column(columns, column)
    if labels is None:
        parameters = columns.having("parameter")
        if columns.description(column).role == "value":  # Its labels may be under any name.
            parameters += [c for c in columns.texts if "flow" in map(quantity_of, c.sample(20))]
        labels = next((c for c in parameters if any(map(unit_in, c.sample()))), None)
    if labels is None:
        return RowUnits([_column_unit(columns, column, options, log)])
    texts, codes = labels.words_at(rows)
    stated = [_unit_of_label(columns, labels, text) for text in texts]
    known = set(filter(None, stated))
    if all(stated):
        return RowUnits([unit for unit in stated if unit], codes)
    # A unit is often written in the first row alone.
    usual = known.pop() if len(known) == 1 else _column_unit(columns, column, options, log)
    return RowUnits([unit or usual for unit in stated], codes)


def _true_unit(options: TableOptions) -> Unit:
    """The unit that the user puts in place of every statement."""
    asked = options.true_unit
    unit = unit_named(asked.value)
    if unit is None or unit.kind == "other":
        raise InputError(f"{asked.label} cannot be '{asked.value}'; use m3/s, l/s or cfs, say.")
    return unit


def _unit_column(columns: FlowColumns, column: Column) -> Column | None:
    """The only column of units, or of several the one that follows the flows."""
    candidates, order = columns.having("unit"), columns.table.columns
    following = [c for c in candidates if order.index(c) > order.index(column)]
    return next(iter(following + candidates), None)


def _unit_of_label(columns: FlowColumns, labels: Column, text: str) -> Unit | None:
    unit = unit_named(text) or unit_in(text)
    if unit is None and text and not is_missing_word(text):
        is_unit_column = columns.description(labels).role == "unit"
        _refuse_unknown(columns, text if is_unit_column else unknown_unit_in(text))
    return unit


def _column_unit(columns: FlowColumns, column: Column, options: TableOptions, log: Log) -> Unit:
    table, asked = columns.table, FLOW_UNITS[options.flow_unit.value or "m3/s"]
    stated = _stated_unit(columns, column)
    choice = options.flow_unit.name
    if stated and stated.name != asked.name and asked != FLOW_UNITS["m3/s"]:
        log.warn(
            f"'{table.name}' says that its flows are in {stated.name}, so "
            f"{choice}={options.flow_unit.value} is not used."
        )
    hinted = unit_in(table.name.rpartition(".")[0] or table.name)
    if not stated and hinted and hinted.kind != "other" and hinted.name != asked.name:
        log.warn(
            f"The name '{table.name}' suggests {hinted.name}, but its flows are read as "
            f"{asked.name}; set {choice}, or write the unit in the header, if that is wrong."
        )
    elif not stated:
        log.note(f"'{table.name}' states no unit, so {choice} gives it.")
    return stated or asked


def _stated_unit(columns: FlowColumns, column: Column) -> Unit | None:
    table, described = columns.table, columns.description(column)
    if described.unit:
        return described.unit
    for text in (column.name, *column.beneath):
        _refuse_unknown(columns, unknown_unit_in(text))
    if len(column.beneath) == 1 and re.search(r"[^\W\d_]{2}", column.beneath[0]):
        cell = column.beneath[0]
        others = [c.beneath for c in table.columns if c is not column]
        is_remark = role_of(cell) or quantities_in(cell) or described.statistic
        # Under a row of ids, a row of texts that all differ holds the stations' names.
        if not is_remark and (described.quantity or [cell] in others):
            _refuse_unknown(columns, cell)
    if declared := unit_line(table.above):
        unit = unit_named(declared) or unit_in(declared)
        if unit is None and not is_missing_word(declared):
            _refuse_unknown(columns, declared)
        if unit and (unit.kind != "other" or not described.is_flow):
            return unit
    if _METRIC_USGS_CODES.search(column.name):
        return FLOW_UNITS["m3/s"]
    return unit_named(columns.format.unit) if columns.format.unit else _unit_in_titles(columns)


def _unit_in_titles(columns: FlowColumns) -> Unit | None:
    table = columns.table
    units = units_stated(table.above)
    units = [unit for unit in units if unit.kind == "flow"] or units
    if len(units) > 1:
        raise InputError(
            f"The first lines of '{table.name}' name several units "
            f"({listed([unit.name for unit in units])}); write the right one in the header, as "
            "'flow (m3/s)'."
        )
    for title in [] if units else table.above:
        if len(title) < 120 and "flow" in quantities_in(title):
            _refuse_unknown(columns, unknown_unit_in(title))
    return next(iter(units), None)


def _refuse_unknown(columns: FlowColumns, unit: str) -> None:
    if unit:
        raise InputError(
            f"'{columns.table.name}' gives its flows in '{unit[:60]}', which is no unit that "
            "Basinwise knows. Convert them to m3/s, l/s or cfs, or write the unit in that way."
        )


def seconds_of(days: Days, step: str) -> Array | float:
    """The length of the step that each day stands for."""
    if step == "day":
        return DAY
    number = period_number(days, step)
    return (period_start(number + 1, step) - period_start(number, step)).astype(float) * DAY


def factor_of(unit: Unit, where: str, area_km2: float | None, options: TableOptions) -> float:
    """From a unit to m³/s, or to m³ where the unit is an amount in each step."""
    if unit.kind == "other":
        raise InputError(
            f"{where} is no flow in m³/s but a value in {unit.name}; name the column of flows as "
            f"{options.flow_column.name}."
        )
    if unit.kind in ("flow", "volume"):
        return unit.factor
    if not area_km2:
        raise InputError(
            f"{where} is no flow in m³/s but runoff in {unit.name}, which needs the basin's area; "
            f"give that as {options.flow_area.name}."
        )
    if unit.kind == "specific":
        return unit.factor * area_km2
    volume = unit.factor * area_km2 * _CUBIC_METRES_PER_MM_KM2
    return volume / DAY if unit.kind == "depth" else volume
