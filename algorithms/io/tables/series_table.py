"""A table made from a format that is no table, with the stations that the format describes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..log import Log
from .table import Column, Table


@dataclass(frozen=True)
class Place:
    """A station's id and name, its position in degrees, and its basin's area. NaN is unknown."""

    station_id: str
    name: str = ""
    longitude: float = math.nan
    latitude: float = math.nan
    area_km2: float = math.nan


@dataclass
class SeriesTable(Table):
    places: list[Place] = field(default_factory=list)


def series_table(name: str, kind: str, header: Sequence[str], log: Log) -> SeriesTable:
    columns = [Column(title, log.check) for title in header]
    return SeriesTable(name, columns, Column("", log.check), kind=kind, likely_mark=".")


def table_of_records(
    name: str, kind: str, records: Sequence[Mapping[str, Any]], log: Log
) -> SeriesTable:
    """A column for each key that any record has."""
    header = list(dict.fromkeys(key for record in records for key in record))
    table = series_table(name, kind, header, log)
    table.append_rows([record.get(key) for key in header] for record in records)
    return table


def number_or_nan(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
