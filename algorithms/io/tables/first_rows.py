"""The first rows of a file as they are parsed, for a person to look at."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core import InputError
from ..databases import is_database
from ..log import Log
from ..settings import TableOptions
from ..sources import Source
from .containers import unpacked
from .header import HeaderFinder
from .kinds import ARCHIVES
from .sources import file_kind, read_tables
from .table import Table

_ROWS, _COLUMNS = 30, 400


@dataclass(frozen=True)
class FirstRows:
    """The name of a table, the lines above it, and the names and first cells of its columns."""

    table: str
    above: list[str]
    names: list[str]
    cells: list[list[str]]


def first_rows(
    source: Source, file: str, find_header: HeaderFinder, options: TableOptions, log: Log
) -> list[FirstRows]:
    """Of each table of a file; none if it cannot be parsed, or is a database of many tables.

    Of a folder or an archive, `file` is shown, or else the first file that can be parsed.
    """
    try:
        if source.path is not None and file_kind(source) in ARCHIVES:
            with unpacked(source.path, log) as members:
                chosen = (m.source() for m in members if m.path and file in ("", m.name))
                heads = (first_rows(own, "", find_header, options, log) for own in chosen)
                return next(filter(None, heads), [])
        if source.path and is_database(source.path) and source.path.suffix.lower() != ".gpkg":
            return []
        return [_head(table) for table in read_tables(source, find_header, options, log)]
    except InputError:
        return []


def _head(table: Table) -> FirstRows:
    columns, rows = table.columns[:_COLUMNS], np.arange(min(table.rows, _ROWS))
    cells = [
        [texts[code] for code in codes] for texts, codes in (c.words_at(rows) for c in columns)
    ]
    return FirstRows(table.name, table.above, [column.name for column in columns], cells)
