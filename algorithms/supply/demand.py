"""Reads a table of demand by period, and merges the table with the constant demands."""

from __future__ import annotations

import calendar
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core import InputError
from ...core.flows.records import months_of_periods, period_days
from ...core.support.arrays import Array, Indices, Mask
from ..io.log import Log, listed
from ..io.names import match_ids
from ..io.settings import TableOptions
from ..io.sources import Source
from ..io.tables.header import header_of_names
from ..io.tables.sources import read_tables
from ..io.tables.table import Column, Table
from ..io.tables.values import clean_id, read_numbers, refuse_spilt, whole_numbers
from .amounts import AmountUnit, unit_of, usual_amount
from .subdivisions import Subdivisions, refuse_negative_demand

_HEADERS = {
    "subdivision_id": ("subdivision_id", "subdivision", "id"),
    "period": ("period", "month"),
    "demand_mcm": ("demand_mcm", "demand"),
}
_HEADER_KEYS = {header.replace("_", "") for headers in _HEADERS.values() for header in headers} | {
    "demandm3s"
}


@dataclass(frozen=True, eq=False)
class DemandTable:
    """A table's name, and each row's subdivision (an index), period (from 1) and demand."""

    name: str
    subdivision: Indices
    period: Indices
    demand: Array
    is_monthly: bool
    unit: AmountUnit


def read_demand_table(
    source: Source,
    subdivisions: Subdivisions,
    id_field: str,
    unit: str,
    options: TableOptions,
    log: Log,
) -> DemandTable:
    """The rows of known subdivisions. The id column may also be named as the layer's `id_field`."""
    table = read_tables(source, partial(header_of_names, known=_HEADER_KEYS), options, log)[0]
    id_column = _column(table, "subdivision_id", id_field)
    period_column = _column(table, "period")
    header = usual_amount([column.name for column in table.columns], "demand", unit, table.name)
    demand_column = table.find(header or "") or _column(table, "demand_mcm")
    own_unit = unit_of(demand_column.name, table.name, unit, log)
    names, name_of_row = id_column.coded(clean_id)
    period = whole_numbers(period_column)
    has_period = np.isfinite(period)
    (demand,) = read_numbers(table, [demand_column], has_period, options.decimal, log)
    refuse_spilt(table, has_period)

    def names_in(rows: Mask) -> list[str]:
        return sorted({names[code] for code in name_of_row[rows]})

    filled = has_period | np.isfinite(demand)
    incomplete = np.flatnonzero(filled & np.isnan(period + demand))
    if len(incomplete):
        places = [
            f"{names[name_of_row[row]]} in period {period_column.at(row)}"
            for row in incomplete[:20]
        ]
        raise InputError(
            f"'{table.name}' has no valid period or demand for {listed(places)}; give both, with 0 "
            "for no demand."
        )
    refuse_negative_demand(table.name, names_in(filled & (demand < 0)))

    layer = subdivisions.records.name
    subdivision = match_ids(names, subdivisions.ids)[name_of_row]
    kept = filled & (subdivision >= 0)
    if not kept.any():
        raise InputError(
            f"No subdivision_id of '{table.name}' is in layer '{layer}'; check ID_FIELD."
        )
    log.leave_out(table.name, names_in(filled & ~kept), f"it is no subdivision of '{layer}'")
    is_monthly = period_column is table.find("month") or set(period[kept]) == set(range(1, 13))
    return DemandTable(
        table.name,
        subdivision[kept],
        period[kept].astype(np.intp),
        demand[kept],
        is_monthly,
        own_unit,
    )


def demand_by_period(
    subdivisions: Subdivisions, table: DemandTable | None, step: str, log: Log
) -> tuple[Array, str]:
    """The demand by [period, subdivision]: the table's, else the constant demand, else zero.

    Also its unit, `mcm` a period or `m3/s`.
    """
    base = (subdivisions if table is None else table).unit.base
    days = period_days(np.array([1]), step)[0][:, None]
    periods = len(days)
    demand = subdivisions.constant_demand * subdivisions.unit.in_base(base, days)
    if table is not None:
        given = np.full((12 if table.is_monthly else periods, demand.shape[1]), np.nan)
        _enter_rows(given, table, subdivisions.ids)
        if len(given) < periods:
            log.note(
                f"'{table.name}' is by month, and each month is spread over its three periods."
            )
            month, of_month = months_of_periods(periods)
            given = given[month] * (of_month[:, None] if base == "mcm" else 1)
        if subdivisions.is_fallback:
            demand[:, np.isfinite(given).any(axis=0)] = np.nan
        demand = np.where(np.isnan(given), demand, given * table.unit.factor)
        _describe_gaps(demand, table, subdivisions.ids, log)
    return np.nan_to_num(demand), base


def _column(table: Table, name: str, *other_headers: str) -> Column:
    column = table.find(*_HEADERS[name], *other_headers)
    if column is None:
        raise InputError(f"'{table.name}' has no column {name}; it needs {', '.join(_HEADERS)}.")
    return column


def _enter_rows(demand: Array, table: DemandTable, ids: list[str]) -> None:
    """Writes the table's rows into `demand`, and refuses rows that do not fit or that clash."""

    def first_of(rows: Mask) -> str:
        row = rows.argmax()
        return f"{ids[table.subdivision[row]]} in period {table.period[row]}"

    periods = len(demand)
    outside_year = (table.period < 1) | (table.period > periods)
    if outside_year.any():
        raise InputError(
            f"'{table.name}' has demand for {first_of(outside_year)}, and the year has periods 1 "
            f"to {periods}; use the same step in both."
        )
    demand[table.period - 1, table.subdivision] = table.demand
    overwritten = demand[table.period - 1, table.subdivision] != table.demand
    if overwritten.any():
        raise InputError(f"'{table.name}' has two demands for {first_of(overwritten)}; keep one.")


def _describe_gaps(demand: Array, table: DemandTable, ids: list[str], log: Log) -> None:
    if len(demand) == 36 and table.period.max() <= 12 and not table.is_monthly:
        log.warn(
            f"The periods of '{table.name}' end by April, as a year has 36; if they are months, "
            "name their column month."
        )
    missing = np.isnan(demand)
    if absent := [ids[index] for index in np.flatnonzero(missing.all(axis=0))]:
        log.warn(
            f"'{table.name}' has no row for {listed(absent)}, which so have no demand and no risk."
        )
    elif missing.any() and table.is_monthly:
        months = np.unique(np.flatnonzero(missing.any(axis=1)) * 12 // len(demand))
        named = listed([calendar.month_name[month + 1] for month in months], 12)
        log.warn(f"'{table.name}' lacks a row for {named}, which so has no demand and no risk.")
    elif missing.any():
        log.note(f"Periods without a row in '{table.name}' have no demand.")
