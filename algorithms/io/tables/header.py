"""Finds the header and the first row of data among the first rows of a file or a sheet."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Callable, Optional

from ..names import header_key
from .dates import is_date
from .table import Table

HEAD_ROWS = 300
"""The header is looked for in this many rows."""

Rows = Sequence[list[str]]


@dataclass(frozen=True)
class Header:
    """Where a table's names and its data are, and what the parser should know of them.

    Attributes
    ----------
    row, first_data
        The number of the row of names, or None if there is none, and of the first row of data.
    names
        The columns' names, where they differ from the cells of that row.
    may_hold_values
        Whether the column of a name may be parsed as numbers, because no id can be in it.
    """

    row: int | None
    first_data: int
    names: Sequence[str] = ()
    may_hold_values: Callable[[str], bool] | None = None


HeaderFinder = Callable[[Rows], Optional[Header]]


def header_of_names(rows: Rows, known: Collection[str]) -> Header | None:
    """The row with the most `known` names, or else the first as wide as the data."""
    widths = [filled_cells(row) for row in rows]
    usual = median([width for width in widths if width > 1] or [1])

    def merit(index: int) -> tuple[int, bool, int]:
        cells = rows[index]
        names = sum(header_key(cell) in known and not cell.endswith(":") for cell in cells)
        return names, names > 1 or widths[index] >= usual - (not cells[0]), -index

    candidates = [
        n for n, row in enumerate(rows) if widths[n] >= min(2, usual) and not has_plain_date(row)
    ]
    best = max(candidates, key=merit, default=None)
    return None if best is None else Header(best, best + 1)


def has_plain_date(row: list[str]) -> bool:
    """Digits alone do not count, because a header may hold ids such as 201005."""
    return any(not cell.isdigit() and is_date(cell) for cell in row)


def filled_cells(row: list[str]) -> int:
    return sum(map(bool, row))


def cell_at(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def names_in(header: Header, rows: Rows) -> list[str]:
    """The names of the columns, which are numbered where there is no header."""
    if header.row is None:
        return [f"field_{n + 1}" for n in range(max(map(len, rows[header.first_data :])))]
    names = list(header.names or rows[header.row])
    beneath = rows[header.row + 1 : header.first_data]
    while len(names) > 2 and not any(cell_at(row, len(names) - 1) for row in [names, *beneath]):
        names.pop()
    return names


def add_header(table: Table, header: Header, rows: Rows) -> None:
    """Tells the columns what stands between their names and their data."""
    table.has_header = header.row is not None
    beneath = [] if header.row is None else rows[header.row + 1 : header.first_data]
    for place, column in enumerate(table.columns):
        column.beneath = [cell for row in beneath if (cell := cell_at(row, place).strip())]
