"""The stations that a download describes, in its series or in a list of their own."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import astuple, replace

import numpy as np

from ....core.support import Array
from ..names import header_key
from ..tables.table import Column, Table
from ..tables.values import clean_id
from .formats import StationSite
from .vocabulary import role_of, station_rank

_LONGITUDE = r"(?:gauge|station|dec)?lon(?:g|gitude)?(?:va)?"
_LATITUDE = r"(?:gauge|station|dec)?lat(?:itude)?(?:va)?"
_AREA = r"(?:catchment|drainage|basin)?[ _]?area(?:[ _(\[]+km\^?[2²][)\]]?)?"


def sites_in_series(tables: Iterable[Table]) -> list[StationSite]:
    places = (p for table in tables for p in table.places)
    return [StationSite(*astuple(p)) for p in places if np.isfinite([p.latitude, p.area_km2]).any()]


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

    def numbers(columns: Iterable[Column], most: float) -> Array:
        for column in columns:
            values = column.numbers(table.likely_mark or ".")[0]
            return np.where(np.abs(values) <= most, values, np.nan)
        return np.full(table.rows, np.nan)

    longitude = numbers((c for c in roles if re.fullmatch(_LONGITUDE, header_key(c.name))), 360)
    latitude = numbers((c for c in roles if re.fullmatch(_LATITUDE, header_key(c.name))), 90)
    area = numbers((c for c in roles if re.fullmatch(_AREA, c.name, re.I)), 1e7)
    if not np.isfinite([latitude, area]).any():
        return []
    names = texts(next((c for c in roles if roles[c] == "station name"), None))
    rows = zip(texts(ids[0]), names, longitude, latitude, np.where(area > 0, area, np.nan))
    return [StationSite(*row) for row in rows]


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
