"""Tables of weather at stations or over basins, long or wide."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core import InputError
from ....core.support import Array, Mask
from ..log import Log
from ..sentinels import looks_like_code
from ..settings import TableOptions
from ..sources import Source
from ..tables.dates import days_of
from ..tables.sources import read_tables
from ..tables.table import Column
from ..tables.units import without_unit
from ..tables.values import clean_id, holds_numbers, read_numbers
from .columns import FlowColumns
from .header import header_of_series
from .times import Times, read_times
from .weather_values import PET, PRECIPITATION, TEMPERATURE, WeatherValues

_NAMES = {
    PRECIPITATION: [
        r"^(?!.*(hours|days|prob|flag|attrib))"
        r"(.*(pre?ci?p|prcp|niederschlag)|(p|pr|pp|ppt|rr|tp)(\W|_|$))",
        "rain|pluie|lluvia",
    ],
    TEMPERATURE: [
        r"^(?!.*(dew|soil|water|min|max))(.*temp|(t|ta|tas|tg|tm|t2m|tavg|tmean|tair)(\W|_|$))",
        r"^(?!.*(dew|soil|water))(.*temp.*(min|max)|(t|tas)_?(min|max)|t[nx]$)",
    ],
    PET: [r"penman", r"potential.?evap|^(pet|pe|pev|et0|eto|etp)(\W|_|$)", "evap"],
}
"""The names of a variable's column, the best first. A minimum and a maximum are averaged."""

_UNITS = {r"\bin(ch(es)?)?\b": "in", r"\b(deg ?)?f\b|°f": "°F", r"\bmm\b": "mm"}

_Series = tuple[str, NDArray[Any], Array]


def read_weather_table(
    source: Source, variable: str, options: TableOptions, log: Log
) -> tuple[list[str], WeatherValues]:
    """The stations, and their values. A table without stations gives its own name to its one."""
    tables = read_tables(source, header_of_series, options, log)
    name, units = source.path.name if source.path else tables[0].name, set[str]()
    series: list[_Series] = []
    refusals = []
    for table in tables:  # A download may also hold tables of other things.
        try:
            series += _series(FlowColumns(table), variable, options, units, log)
        except InputError as refusal:
            refusals.append(refusal)
    if refusals and not series:
        raise refusals[0]
    for skipped in refusals:
        log.warn(f"A part of '{name}' is skipped. {skipped}")
    if not series or len(units) > 1:
        raise InputError(
            f"'{name}' has no {variable} with a date, or has it in several units; check it."
        )
    stations = {station: None for station, _, _ in series}
    number = {station: place for place, station in enumerate(stations)}
    stamps = np.unique(np.concatenate([np.unique(own) for _, own, _ in series]))
    values = np.full((len(stamps), len(stations)), np.nan)
    for station, own, numbers in series:
        values[np.searchsorted(stamps, own), number[station]] = numbers
    return list(stations), WeatherValues(name, stamps, values, units.pop())


def _series(
    columns: FlowColumns, variable: str, options: TableOptions, units: set[str], log: Log
) -> Iterator[_Series]:
    table, times = columns.table, _camels_times(columns) or read_times(columns, options, log)
    if times is None or times.across:
        raise InputError(
            f"'{table.name}' needs a row for each date; its columns are {columns.names()}."
        )
    stamps = times.days.astype("M8[m]")
    if times.minutes is not None:
        stamps = stamps + np.maximum(times.minutes, 0).astype("m8[m]")
    station, dated = next(iter(columns.having("station")), None), ~np.isnat(stamps)
    numeric = [
        column
        for column in columns.having("", "value", "other")
        if column not in times.columns and column.name and holds_numbers(column)
    ]
    named = _named(numeric, variable)
    is_wide = station is None and not named
    if not named and (any(_named(numeric, other) for other in _NAMES) or not is_wide):
        named = columns.having("value") if len(numeric) > 1 else numeric
        if len(named) != 1 or any(_named(named, other) for other in _NAMES):
            raise InputError(
                f"'{table.name}' has no column of {variable} among {columns.names()}; name it "
                f"'{variable}', and check that the tables are not swapped."
            )
        is_wide = False
    if len(named) > 1 and station is None and all(re.search(r"\d{3}", c.name) for c in named):
        is_wide = True
    chosen = (named or numeric) if is_wide else _one_or_extremes(named)
    values = read_numbers(table, chosen, dated, options.decimal, log, _are_codes)
    title = (table.name if is_wide else chosen[0].name).lower().replace("_", " ")
    unit = next((unit for words, unit in _UNITS.items() if re.search(words, title)), "")
    units.add(unit or "in" * (variable != TEMPERATURE and _is_in_fahrenheit(numeric)))
    if is_wide:
        for column, numbers in zip(chosen, values):
            yield clean_id(without_unit(column.name)), stamps[dated], numbers[dated]
        return
    log.note(f"The {variable} is that of '{' and '.join(column.name for column in chosen)}'.")
    names, codes = (
        station.coded(clean_id) if station else ([Path(table.name).stem], np.zeros(table.rows, int))
    )
    mean, order = (
        np.mean(values, axis=0),
        np.flatnonzero(dated)[np.argsort(codes[dated], kind="stable")],
    )
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ():
        yield names[codes[rows[0]]], stamps[rows], mean[rows]


def _camels_times(columns: FlowColumns) -> Times | None:
    """The forcing files of CAMELS put spaces within the date, and tabs between the other cells."""
    first = columns.table.columns[0]
    if first.name.lower().split()[:3] != ["year", "mnth", "day"]:
        return None
    year, month, day = first.each(
        lambda text: [float(x) for x in (*re.findall(r"\d+", text), 0, 0, 0)[:3]]
    ).T
    return Times(days_of(year, month, day), [first])


def _are_codes(values: Array) -> Mask:
    return (values <= -99) | (looks_like_code(values) & (values >= 999))


def _is_in_fahrenheit(columns: list[Column]) -> bool:
    """Depths beside such temperatures are inches, as in NOAA's tables."""
    values = np.concatenate(
        [np.empty(0), *(c.numbers(".")[0] for c in _named(columns, TEMPERATURE))]
    )
    return bool(
        np.isfinite(values).any() and 38 < np.nanmedian(values) < 95 and np.nanmax(values) < 125
    )


def _named(columns: list[Column], variable: str) -> list[Column]:
    """The columns with the best name, unless those with another are far more complete."""
    found = [[c for c in columns if re.search(words, c.name.lower())] for words in _NAMES[variable]]
    filled = [np.isfinite(some[0].numbers(".")[0]).sum() if some else -1 for some in found]
    return next(
        some
        for some, count in zip(found, filled)
        if count >= max(filled) - max(max(filled), 0) / 10
    )


def _one_or_extremes(columns: list[Column]) -> list[Column]:
    is_extreme = [bool(re.search(r"min|max|^t[nx]$", column.name.lower())) for column in columns]
    return columns[:2] if all(is_extreme) else [columns[is_extreme.index(False)]]
