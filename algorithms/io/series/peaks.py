"""The reader of annual peaks, from a table, an agency's file, or a folder or archive of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ....core import InputError
from ....core.support import Array, Mask
from ..log import Log, listed
from ..settings import TableOptions
from ..sources import Source
from ..tables.containers import unpacked
from ..tables.dates import read_dates
from ..tables.header import header_of_names
from ..tables.kinds import ARCHIVES
from ..tables.sources import file_kind, read_tables
from ..tables.table import Column, Table
from ..tables.units import FLOW_UNITS, Unit, unit_in, unit_named, units_stated, without_unit
from ..tables.values import clean_id, holds_numbers, read_numbers, refuse_spilt, whole_numbers
from .peak_files import agency_peaks
from .peak_rows import PeakRow
from .vocabulary import quantity_of, role_of

_KNOWN = {
    "stationid",
    "station",
    "siteno",
    "date",
    "year",
    "wateryear",
    "peak",
    "peakm3s",
    "peakva",
    "peakdt",
}
_PEAK = re.compile(r"peak|amax|\b(q?max(imum|q|flow)?|floods?|hq)\b")
_NO_PEAK = re.compile(r" (dt|tm|cd)$|\b(date|time|codes?|flags?|year|stage|level|height|gage)\b")
_RANGE = re.compile(r"(lower|upper)( (bound|limit|peak|flow))?")
_PARTIAL_DATE = re.compile(r"(\d{4})(?:[-/](\d\d?)(?:[-/]\d\d?)?)?")


def read_peak_rows(source: Source, options: TableOptions, log: Log) -> list[PeakRow]:
    if source.path is not None and file_kind(source) in ARCHIVES:
        rows: list[PeakRow] = []
        with unpacked(source.path, log) as members:
            for member in members:
                try:
                    rows += read_peak_rows(member.source(), options, log)
                except InputError as refusal:
                    log.warn(f"A file of '{source.path.name}' is skipped. {refusal}")
        return rows
    found = None if source.path is None else agency_peaks(source.path, options, log)
    if found is not None:
        return found
    tables = read_tables(source, partial(header_of_names, known=_KNOWN), options, log)
    return [row for table in tables for row in _table_rows(table, options, log)]


def flows_in(table: Table, column: Column, rows: Mask, options: TableOptions, log: Log) -> Array:
    """A column in m³/s, by the unit of its rows, its name, the table, or else the user's."""
    (values,) = read_numbers(table, [column], rows, options.decimal, log)
    asked = FLOW_UNITS[options.flow_unit.value or "m3/s"]
    stated = FLOW_UNITS["cfs"] if column.name == "peak_va" else unit_in(column.name)
    unit: Unit = stated or [*units_stated(table.above), asked][0]
    labels = next((other for other in table.columns if role_of(other.name) == "unit"), None)
    texts, codes = labels.coded() if labels else ([""], np.zeros(table.rows, int))
    units = [unit_named(text) if text else unit for text in texts]
    if any(own is None or own.kind != "flow" for own in units):
        raise InputError(
            f"'{column.name}' of '{table.name}' is in {listed([t or unit.name for t in texts])}; "
            "give m3/s, l/s or cfs."
        )
    log.note(f"'{table.name}' is read in {listed(sorted({own.name for own in units if own}))}.")
    return np.asarray(values * np.array([own.factor for own in units if own])[codes])


def station_column(table: Table) -> Column | None:
    """The column that is named for stations, or else a first one of words."""
    named = (
        c for role in ("station", "station name") for c in table.columns if role_of(c.name) == role
    )
    first = table.columns[0]
    is_words = not holds_numbers(first) and not re.search(r"\d[-/. ]", "".join(first.sample(3)))
    return next(named, first if is_words else None)


def _table_rows(table: Table, options: TableOptions, log: Log) -> list[PeakRow]:
    year, month, times = _years(table, options)
    dated, coded = np.isfinite(year), table.find("peak_cd", "codes")
    station = station_column(table) or _column_of_names(table, year, (*times, coded))
    refuse_spilt(table, dated)
    chosen, ends, is_named = _peak_columns(table, station, times, log)
    lower, top = (
        flows_in(table, ends[end], dated, options, log)
        if end in ends
        else np.full(table.rows, np.nan)
        for end in ("lower", "upper")
    )
    # A word is no code, though some of its letters would be.
    codes = (
        coded.each(lambda text: re.sub("[A-Za-z]{2,}", "", text)) if coded else [""] * table.rows
    )
    rows = []
    for column in chosen:
        own = (
            Path(table.name).stem
            if is_named or (len(chosen) == 1 and role_of(column.name))
            else without_unit(column.name)
        )
        ids = (
            station.each(lambda text: clean_id(text).removeprefix("USGS-"))
            if station
            else [clean_id(own)] * table.rows
        )
        peaks = flows_in(table, column, dated, options, log)
        is_range = (np.isnan(peaks) | (column in ends.values())) & np.isfinite(np.fmax(lower, top))
        peaks = np.where(is_range, np.nan_to_num(lower), peaks)
        upper = np.where(is_range, np.where(np.isnan(top), np.inf, top), np.nan)
        lost = np.flatnonzero(np.isfinite(peaks) & ~dated)
        log.leave_out(
            table.name, [f"{ids[row]} ({peaks[row]:.4g})" for row in lost], "the row has no year"
        )
        rows += [
            PeakRow(
                str(ids[row]),
                int(year[row]),
                int(month[row]),
                peaks[row],
                str(codes[row]) + "1" * (is_named and _is_of_daily_means(column)),
                upper[row],
            )
            for row in np.flatnonzero(np.isfinite(peaks) & dated)
        ]
    return rows


def _peak_columns(
    table: Table, station: Column | None, times: list[Column], log: Log
) -> tuple[list[Column], dict[str, Column], bool]:
    """The columns of peaks, those of a range's ends, and whether a header says "peak" or "flow"."""
    numeric = [
        c for c in table.columns if c not in (station, *times) and c.sample(1) and holds_numbers(c)
    ]
    ends = {end[1]: c for c in numeric if (end := _RANGE.fullmatch(_words(c)))}
    others = [
        c
        for c in numeric
        if not (_NO_PEAK.search(_words(c)) or c in ends.values())
        and role_of(c.name) in ("", "value", "bound")
    ]
    named = [c for c in others if _PEAK.search(_words(c)) and quantity_of(c.name) in ("", "flow")]
    named = named or [
        c for c in others if quantity_of(c.name) == "flow" or role_of(c.name) == "value"
    ]
    named = named or [*ends.values()][:1]
    chosen = sorted(named, key=_is_of_daily_means)[:1] or others
    if not chosen or (station and len(chosen) > 1):
        raise InputError(
            f"'{table.name}' has no column of peaks among "
            f"{listed([c.name for c in table.columns], 12)}; name it peak_m3s."
        )
    if unused := [
        c.name
        for c in (named if station else others)
        if c not in chosen and not _is_of_daily_means(c)
    ]:
        log.warn(
            f"The peaks of '{table.name}' are those of '{chosen[0].name}', and not of "
            f"{listed(unused)}."
        )
    return chosen, ends, bool(named)


def _is_of_daily_means(column: Column) -> bool:
    return "daily" in _words(column).split()


def _words(column: Column) -> str:
    """A column's name less its unit, in small letters, with a space between its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_\d]+", " ", without_unit(column.name))
    return spaced.lower().strip()


def _column_of_names(table: Table, year: Array, taken: Sequence[Column | None]) -> Column | None:
    """Where most years repeat, a column of words that tells them apart."""
    dated = np.isfinite(year)
    if len(np.unique(year[dated])) > 0.75 * dated.sum():
        return None
    for column in table.columns:
        if column not in taken and column.sample(1) and not holds_numbers(column):
            names, codes = column.coded()
            pairs = set(zip(codes[dated].tolist(), year[dated].tolist()))
            if len(pairs) > 0.9 * dated.sum() > 2 * len(names):
                return column
    return None


def _years(table: Table, options: TableOptions) -> tuple[Array, Array, list[Column]]:
    """Each row's year and its month or 0, and the columns that may say so."""
    by_role = {
        role: [c for c in table.columns if role_of(c.name) == role]
        for role in ("water year", "year", "date", "month", "day")
    }
    times = [column for columns in by_role.values() for column in columns]
    dates = table.find("peak_dt") or next(iter(by_role["date"]), None)
    years = table.find("water_year", "wy") or next(iter(by_role["water year"]), None)
    if years is None and dates is None:
        years = next(iter(by_role["year"]), None)
    if years is not None:
        first = years.each(
            lambda text: float(text[:4]) + 1
            if re.fullmatch(r"\d{4} ?[-/–] ?(\d\d){1,2}", text)
            else np.nan
        )
        return np.fmax(whole_numbers(years), first), np.zeros(table.rows), [*times, years]
    if dates is None:
        raise InputError(
            f"'{table.name}' has no column water_year, year or date among "
            f"{listed([c.name for c in table.columns], 12)}; add one."
        )
    parts = dates.each(_partial_date).reshape(-1, 2)
    is_dated = dates.each(lambda text: bool(re.search(r"\d", text))).astype(bool)
    if (np.isnan(parts[:, 0]) & is_dated).any():
        days = read_dates(dates, table, options.date_order).days
        months = np.where(np.isnat(days), np.nan, days.astype("M8[M]").astype(float))
        parts = np.where(
            np.isnan(parts), np.column_stack([months // 12 + 1970, months % 12 + 1]), parts
        )
    return parts[:, 0], parts[:, 1], [*times, dates]


def _partial_date(text: str) -> tuple[float, float]:
    """An old peak may lack its day or its month, as 1913-03-00 does."""
    found = _PARTIAL_DATE.fullmatch(text)
    return (
        (float(found[1]), float(found[2] or 0))
        if found and int(found[2] or 0) <= 12
        else (np.nan, np.nan)
    )
