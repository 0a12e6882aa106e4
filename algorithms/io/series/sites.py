"""Which station each row and each file belongs to, and what a download says of its stations."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ....core.flows.records import year_of
from ....core.support.arrays import Array, Mask
from ..log import Log
from ..names import header_key
from ..numbers import parse_numbers
from ..settings import TableOptions
from ..tables.table import Column, Table, Texts
from ..tables.values import clean_id, holds_numbers
from .columns import SeriesColumns
from .header import station_stated
from .times import Times
from .vocabulary import names_rivers, role_of, station_rank

_LONGITUDE = r"(?:gauge|station|dec)?lon(?:g|gitude)?(?:va)?"
_LATITUDE = r"(?:gauge|station|dec)?lat(?:itude)?(?:va)?"
_AREA = r"(?:catchment|drainage|basin)?[ _]?area(?:[ _(\[]+km\^?[2²][)\]]?)?"


@dataclass(frozen=True)
class StationSite:
    """A station as its file describes it."""

    station_id: str
    name: str
    longitude: float
    latitude: float
    area_km2: float
    regulated: int | None = None


def station_column(columns: SeriesColumns, options: TableOptions) -> Column | None:
    if options.station_column.value:
        return columns.chosen(options.station_column)
    table = columns.table
    ids = sorted(columns.having("station"), key=lambda c: station_rank(columns.description(c).name))
    candidates = [c for c in ids + columns.having("station name") if c.sample(1)]
    if any(described.is_wanted or described.role == "value" for described in columns.all):
        rivers = [column for column in table.columns if names_rivers(column.name)]
        candidates += [c for c in rivers if len(c.sample()) > 1 and not holds_numbers(c)]
    if columns.quantity.is_annual:
        candidates += [column for column in columns.texts if _tells_years_apart(column, columns)]
    # An id that differs in every row, and counts them or is a bare "id", only numbers the rows.
    for column in candidates:
        counts_rows = column.sample(3) in (["0", "1", "2"], ["1", "2", "3"])
        is_bare = column.name.lower() == "id" and (counts_rows or table.rows > 30)
        is_bare |= counts_rows and table.rows > 30
        if not is_bare or len(set(column.distinct())) < table.rows or _one_date(columns):
            return column
    return None


def _one_date(columns: SeriesColumns) -> bool:
    return all(len(column.sample()) == 1 for column in columns.having("date", "year"))


def _tells_years_apart(column: Column, columns: SeriesColumns) -> bool:
    """Whether a column of words is the first, or with the year sets nearly every row apart."""
    if column is columns.table.columns[0]:
        return not re.search(r"\d[-/. ]", "".join(column.sample(3)))
    years = columns.first("water year", "year")
    if years is None:
        return False
    (names, name), (distinct, year), rows = column.coded(), years.coded(), columns.table.rows
    pairs = len(set(zip(name.tolist(), year.tolist())))
    return len(distinct) <= 0.75 * rows and pairs > 0.9 * rows > 2 * len(names)


def stations_of_rows(
    columns: SeriesColumns, station: Column | None, times: Times, has_value: Mask, log: Log
) -> tuple[Texts, list[StationSite]]:
    """Each row's station, and the stations that are known by their position alone."""
    table = columns.table
    if station is not None:
        names, codes = station.coded(lambda text: clean_id(text).removeprefix("USGS-"))
        if "" in names:
            lost = times.days[has_value & (codes == names.index(""))]
            log.leave_out(table.name, [str(day) for day in lost], "the row has no station")
        return (names, codes), []
    if by_position := _by_position(table, times):
        log.note(f"The places of '{table.name}' have no ids, and are named after their positions.")
        return by_position
    pattern = columns.product.station
    in_product = re.search(pattern, columns.outline, re.M) if pattern else None
    if in_product and pattern.startswith("^row:"):  # Each row may name another station.
        return table.columns[0].coded(partial(_id_in_cell, pattern, in_product[1])), []
    name = in_product[1] if in_product else station_stated(table.above)
    own_name = table.file_name if _is_part_of_a_record(table.sheet, times) else table.name
    own_name = own_name if own_name == table.sheet else Path(own_name).stem
    return ([name or own_name], np.zeros(table.rows, "i4")), []


def _by_position(table: Table, times: Times) -> tuple[Texts, list[StationSite]] | None:
    """The cells of a grid, which share their dates and differ in latitude or longitude."""
    latitude, longitude = (_column_like(table, pattern) for pattern in (_LATITUDE, _LONGITUDE))
    if latitude is None or longitude is None:
        return None
    positions = np.column_stack([_numbers(table, latitude, 90), _numbers(table, longitude, 360)])
    is_placed = np.isfinite(positions).all(axis=1)
    places, place = np.unique(positions[is_placed], axis=0, return_inverse=True)
    days = times.days[is_placed].astype(np.int64)
    if len(np.unique(days * len(places) + place.ravel())) < 1.2 * len(np.unique(days)) or not len(
        days
    ):
        return None
    sites = [StationSite(f"{lat:.7g} {lon:.7g}", "", lon, lat, np.nan) for lat, lon in places]
    codes = np.full(table.rows, len(sites))
    codes[is_placed] = place.ravel()
    return ([*(site.station_id for site in sites), "no position"], codes), sites


def _id_in_cell(pattern: str, otherwise: str, cell: str) -> str:
    found = re.search(pattern, f"row:{cell}")
    return found[1] if found else otherwise


def _is_part_of_a_record(sheet: str, times: Times) -> bool:
    """Whether a sheet is named after the year that it holds, and not after a station."""
    if not re.fullmatch(r"\d{4}", sheet):
        return False
    years = year_of(times.days[~np.isnat(times.days)])
    return bool(int(sheet) in years and np.ptp(years) <= 1)


def with_members(stations: Texts, member: Column | None) -> Texts:
    """Each row's station, named as in "Weir (member 3)" if the table has members."""
    if member is None or len(member.sample(2)) < 2:
        return stations
    (names, station), (members, code) = stations, member.coded(clean_id)
    pairs, codes = np.unique(station * len(members) + code, return_inverse=True)
    named = [divmod(pair, len(members)) for pair in pairs.tolist()]
    return [names[s] and f"{names[s]} (member {members[m] or 'none'})" for s, m in named], codes


def sites_in_series(tables: Iterable[Table]) -> list[StationSite]:
    places = (place for table in tables for place in table.places)
    return [StationSite(*astuple(p)) for p in places if np.isfinite([p.latitude, p.area_km2]).any()]


def grdc_site(table: Table) -> StationSite:
    """The station that the comments of a GRDC file describe."""
    above = "\n".join(table.above)

    def stated(key: str) -> str:
        found = re.search(rf"^\W*{key}[^:\n]*:[ \t]*(.*)$", above, re.M | re.I)
        return found[1].strip(' \t;,"') if found else ""

    longitude, latitude, area = parse_numbers(
        [stated(key) for key in ("Longitude", "Latitude", "Catchment area")], "."
    )
    name = " at ".join(filter(None, [stated("River"), stated("Station")]))
    return StationSite(stated("GRDC-No"), name, longitude, latitude, area if area > 0 else np.nan)


def sites_in_list(table: Table) -> list[StationSite]:
    """The rows of a table that has one for each station, with its position or its area in km²."""
    roles = {column: role_of(column.name) for column in table.columns}
    ids = sorted((c for c in roles if roles[c] == "station"), key=lambda c: station_rank(c.name))
    if not ids or "date" in roles.values() or len(set(ids[0].distinct())) < table.rows:
        return []

    def texts(column: Column | None) -> list[str]:
        if column is None:
            return [""] * table.rows
        distinct, codes = column.coded(clean_id)
        return [distinct[code] for code in codes]

    longitude = _numbers(table, _column_like(table, _LONGITUDE), 360)
    latitude = _numbers(table, _column_like(table, _LATITUDE), 90)
    area = _numbers(table, next((c for c in roles if re.fullmatch(_AREA, c.name, re.I)), None), 1e7)
    if not np.isfinite([latitude, area]).any():
        return []
    names = texts(next((c for c in roles if roles[c] == "station name"), None))
    rows = zip(texts(ids[0]), names, longitude, latitude, np.where(area > 0, area, np.nan))
    return [StationSite(*row) for row in rows]


def _column_like(table: Table, pattern: str) -> Column | None:
    return next((c for c in table.columns if re.fullmatch(pattern, header_key(c.name))), None)


def _numbers(table: Table, column: Column | None, most: float) -> Array:
    if column is None:
        return np.full(table.rows, np.nan)
    values = column.numbers(table.likely_mark or ".")[0]
    return np.where(np.abs(values) <= most, values, np.nan)


def merged_sites(sites: Sequence[StationSite]) -> dict[str, StationSite]:
    """Each station once, by id. The first description counts, and later ones fill its gaps."""
    merged: dict[str, StationSite] = {}
    for site in sites:
        known = merged.setdefault(site.station_id, site)
        gaps = {
            key: getattr(site, key)
            for key, value in vars(known).items()
            if value in ("", None) or value != value
        }
        merged[site.station_id] = replace(known, **gaps)
    return merged
