"""Finds the header and the first row of data among the first rows of a file or a sheet."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import accumulate
from statistics import median
from typing import Callable, Optional

from ..names import header_key
from .dates import is_date
from .table import Table, empty_table
from .units import unit_named
from .vocabulary import day_number, month_number, quantity_of, role_of, statistic_of

HEAD_ROWS = 300
"""The header is looked for in this many rows."""

Rows = Sequence[list[str]]

_NUMBER = re.compile(r"[+-]?[\d.,]*\d(?:[eE][+-]?\d+)?")
_MOST_HEADER_ROWS = 6
_SURELY_DATA = 10  # So many dated rows together are no part of a preamble.
_OF_TIME = ("date", "time", "year", "water year")
_OF_METADATA = ("unit", "parameter", "statistic", "flag", "series", "version")


@dataclass(frozen=True)
class Header:
    """The number of the row of names, or None if there is none, and of the first row of data."""

    row: int | None
    first_data: int


HeaderFinder = Callable[[Rows], Optional[Header]]


def header_of_names(rows: Rows, known: Collection[str]) -> Header | None:
    """The row with the most `known` names, or else the first as wide as the data."""
    widths = [_width(row) for row in rows]
    usual = median([width for width in widths if width > 1] or [1])

    def merit(index: int) -> tuple[int, bool, int]:
        cells = rows[index]
        names = sum(header_key(cell) in known and not cell.endswith(":") for cell in cells)
        return names, names > 1 or widths[index] >= usual - (not cells[0]), -index

    candidates = [
        n for n, row in enumerate(rows) if widths[n] >= min(2, usual) and not _has_plain_date(row)
    ]
    best = max(candidates, key=merit, default=None)
    return None if best is None else Header(best, best + 1)


def header_of_series(rows: Rows) -> Header | None:
    """The header of a table of values through time, which may have several rows or none."""
    return _named_by_time(rows) or _above_dates(rows) or _above_numbers(rows)


def _named_by_time(rows: Rows) -> Header | None:
    """A header that names its column of dates or years, with such values beneath."""
    for index, row in enumerate(rows):
        if _width(row) < 2 or _is_preamble(row):
            continue
        places = _places_of_time(row)
        if not places and len(set(map(month_number, row))) > 12:
            places = [0]
        for first in range(index + 1, min(index + _MOST_HEADER_ROWS + 1, len(rows))):
            if any(_is_moment(_cell(rows[first], place)) for place in places):
                rivals = [n for n in range(index + 1, first) if _places_of_time(rows[n])]
                best = max([index, *rivals], key=lambda n: _names_in(rows[n]))
                if not any(_cell(rows[n], 0).endswith(":") for n in range(best, first)):
                    return Header(best, _first_row_of_data(rows, best, first))
                break
    return None


def _places_of_time(row: list[str]) -> list[int]:
    return [place for place, cell in enumerate(row) if role_of(cell) in _OF_TIME]


def _first_row_of_data(rows: Rows, header: int, first_dated: int) -> int:
    """A row with a faulty date is data too, and must be reported as left out."""
    for index in range(header + 1, first_dated):
        corner = _cell(rows[index], 0)
        has_values = _has_number(rows[index]) and (not corner or corner[0].isdigit())
        if has_values or re.search(r"\d[-/.]\d+[-/.]\d", " ".join(rows[index])):
            return index
    return first_dated


def _above_dates(rows: Rows) -> Header | None:
    """The header, if any, over the main run of dated rows."""
    places = [next((n for n, cell in enumerate(row) if is_date(cell)), -1) for row in rows]
    with_values = [
        place
        for place, row in zip(places, rows)
        if place >= 0 and _has_number(row[:place] + row[place + 1 :])
    ]
    if not with_values:
        return None
    place = Counter(reversed(with_values)).most_common(1)[0][0]
    runs: list[list[int]] = [[]]
    for index, row in enumerate(rows):
        if is_date(_cell(row, place)):
            runs[-1].append(index)
        elif runs[-1] and (_names_in(row) or _is_preamble(row)):
            runs.append([])
    run = next((r for r in runs if len(r) >= _SURELY_DATA), max(reversed(runs), key=len))
    if len(run) < min(_SURELY_DATA, sum(map(_has_number, rows[run[-1] + 1 :]))):
        return None  # A date in the title of a table that has none.
    width = median(_width(rows[index]) for index in run)
    return Header(_row_of_names(rows, run[0], place, width), run[0])


def _row_of_names(rows: Rows, first_data: int, date_place: int, width: float) -> int | None:
    """The nearest row over the data that names columns, but a row of stations before any other."""
    nearest = None
    for index in range(first_data - 1, max(first_data - _MOST_HEADER_ROWS, 0) - 1, -1):
        row = rows[index]
        corner = _cell(row, date_place)
        if _is_preamble(row) or _width(row) + (not corner) < max(2, 0.6 * width):
            break
        if nearest is not None and _width(row) < _width(rows[nearest]):
            break
        if role_of(corner) == "station":
            return index
        others = [cell for n, cell in enumerate(row) if cell and n != date_place]
        describes = all(unit_named(cell) or role_of(cell) in ("value", "flag") for cell in others)
        if nearest is None and role_of(corner) not in _OF_METADATA:
            is_under_another = index > 0 and _width(rows[index - 1]) >= len(others) and not corner
            nearest = None if describes and is_under_another else index
    return nearest


def _above_numbers(rows: Rows) -> Header | None:
    """The header of a table whose dates, if any, only the user can point out."""
    known = {header_key(cell) for row in rows for cell in row if role_of(cell)}
    header = header_of_names(rows, known)
    if header is None or header.row is None:
        return None
    row = rows[header.row]
    is_data = not _names_in(row) and sum(map(_is_number, row)) > len(row) / 2
    return Header(None, header.row) if is_data and not row[0].isalpha() else header


def _names_in(row: list[str]) -> int:
    """How many cells of a row are words that a header uses."""
    if _is_preamble(row):
        return 0
    words = [cell for cell in row if cell and not _is_number(cell) and len(cell) < 100]
    return sum(
        bool(role_of(w) or quantity_of(w) or statistic_of(w) or month_number(w) or day_number(w))
        for w in words
    )


def _is_preamble(row: list[str]) -> bool:
    """Whether a row is a key and its value, such as "Unit: l/s" or "Exported, 2024-01-05"."""
    first = next(filter(None, row), "")
    return bool(re.search(r":(?:\s|$)", first)) or _has_plain_date(row)


def _has_plain_date(row: list[str]) -> bool:
    """Digits alone do not count, because a header may hold ids such as 201005."""
    return any(not cell.isdigit() and is_date(cell) for cell in row)


def _is_moment(cell: str) -> bool:
    """Whether a cell may be a date, a year, a span of years or a spreadsheet's serial number."""
    return is_date(cell) or bool(re.fullmatch(r"\d+(?:[-/.,]\d+)?", cell))


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _has_number(row: list[str]) -> bool:
    return any(map(_is_number, row))


def _width(row: list[str]) -> int:
    return sum(map(bool, row))


def _cell(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def table_under(name: str, header: Header, rows: Rows, check: Callable[[], None]) -> Table:
    """A table without rows, whose columns are those of the header, or else are numbered."""
    if header.row is None:
        width = max(map(len, rows[header.first_data :]))
        table = empty_table(name, [f"field_{n + 1}" for n in range(width)], check)
        table.has_header = False
        return table
    names, beneath = list(rows[header.row]), rows[header.row + 1 : header.first_data]
    while len(names) > 2 and not any(_cell(row, len(names) - 1) for row in [names, *beneath]):
        names.pop()
    if header.row:
        names = _with_stations(names, rows[header.row - 1])
    return empty_table(name, names, check, beneath)


def _with_stations(names: list[str], above: list[str]) -> list[str]:
    """Columns of flow that share a name are told apart by the row above, as merged cells do."""
    repeated = {name for name, count in Counter(names).items() if count > 1 and name}
    if not any(quantity_of(name) == "flow" for name in repeated) or _width(above) < 2:
        return names
    cells = [_cell(above, place) for place in range(len(names))]
    stations: list[str] = list(accumulate(cells, _own_or_left))
    return [
        f"{station} {name}".strip() if name in repeated else name
        for station, name in zip(stations, names)
    ]


def _own_or_left(left: str, own: str) -> str:
    return own or left
