"""The lines above a table's data: its header, and what a preamble states of the table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate
from statistics import median

import numpy as np

from ..names import header_key
from ..tables.cells import folded, month_number
from ..tables.dates import is_date
from ..tables.header import Header, Rows, cell_at, filled_cells, has_plain_date, header_of_names
from ..units import unit_named
from .vocabulary import (
    day_number,
    quantities_named,
    quantity_of,
    role_of,
    station_rank,
    statistic_of,
)

_NUMBER = re.compile(r"[+-]?[\d.,]*\d(?:[eE][+-]?\d+)?")
_MOST_HEADER_ROWS = 6
_SURELY_DATA = 10  # So many dated rows together are no part of a preamble.
CAMELS_DATE = "Year Mnth Day Hr"
_OF_TIME = ("date", "time", "year", "water year")
_OF_METADATA = ("unit", "parameter", "statistic", "flag", "series", "version")

_ABOUT_THE_SITE = re.compile(
    r"gau?ge datum|datum of|altitude|elevation of|sea level|nullpunkt|gau?ge zero|zero of"
    r"|^\W*(?:elevation|height|hohe|altitud|altura|cota)\b[^:;]*[:;]\W*\d|^\W*usgs \d{8}"
    r"|(?:quality|approval|consistency|confidence) level|nivel ?(?:de )?consistencia"
)
_KEY_ENDS = re.compile(r"[:;=,\t]")
_NAME_KEYS = frozenset(["river", "gewasser", "riviere", "rio", "location", "catchment", "basin"])
_ID = r"[A-Za-z]{0,8}[-_]?\d[\w./-]*"
_STATED_ID = re.compile(rf"[\s:;=,\"']*({_ID})[\"']?(?:\s*$|\s*[;,\t(]|\s+\D)")
_FORMAT_ID = re.compile(rf"(?:\bSANR|Data provided for site\s+)({_ID})")
_COORDINATE = re.compile(
    r"(?i)^\W*location\W+\d+\.\d|\d\.\d+[\s,;\"']*(?:°|deg|[NSEW]\b|[,;]\s*-?\d+\.\d)"
)
_ID_IN_TITLE = re.compile(r"[^\W\d] \(([A-Z]{0,3}\d{5,}[A-Z]?|\d\d[A-Z]{2}\d{3})\)[\s\"',;]*$")
_MISSING_KEY = (
    r"rinval|missing|no[ _-]?data|fill[ _]?value|null value|invalid value|fehlwerte?|fehlende werte"
    r"|luckenwert|manquantes?|lacunes?|faltantes?|ausentes?|sin datos?|sem dados?|mancant[ei]"
    r"|ontbrekende?|brak danych"
)
_AREA = re.compile(r"(?<![\d.])(?<!\d[, '])(\d+(?:\.\d\d?)?)[\s,;\"]*km\^?[2²]")
_COUNT = re.compile(r"number of|no\. of|count\b|anzahl|nombre de|numero de")
_CODE = r"-?\d+(?:\.\d+)?(?:e[+-]?\d+)?"
_FILLER = r"values?|data|codes?|flag|are|is|indicated|marked|coded|given|shown|denoted|by|as|with"
_MISSING_CODES = (
    re.compile(
        rf"(?:{_MISSING_KEY})(?:[\s_:;=,\"']|{_FILLER})*"
        rf"({_CODE}(?:\s*(?:,\s|or|and)\s*{_CODE})*)(?![\d.]*\s*(?:%|days?|[-/]\d))"
    ),
    re.compile(
        rf"(?<![\w.])({_CODE})\s*(?:=|:|-|means|indicates|denotes|marks|for)\s*(?:{_MISSING_KEY})"
    ),
)


def header_of_series(rows: Rows) -> Header | None:
    """The header of a table of values through time, which may have several rows or none."""
    if forcing := _of_daymet(rows):
        return forcing
    header = _named_by_time(rows) or _above_dates(rows) or _above_numbers(rows)
    if header is None:
        return None
    names = _with_stations(rows[header.row], rows[header.row - 1]) if header.row else ()
    return replace(header, names=names, may_hold_values=_may_hold_values)


def _may_hold_values(name: str) -> bool:
    return role_of(name) in ("", "value", "bound")


def _of_daymet(rows: Rows) -> Header | None:
    """CAMELS's Daymet files have spaces between the names, but tabs between the date and values."""
    for index, (row, beneath) in enumerate(zip(rows, rows[1:_MOST_HEADER_ROWS])):
        if len(row) == 1 and row[0].startswith(CAMELS_DATE):
            names = [CAMELS_DATE, *row[0].removeprefix(CAMELS_DATE).split()]
            if len(names) == filled_cells(beneath):
                return Header(index, index + 1, names=names, may_hold_values=_may_hold_values)
    return None


def _named_by_time(rows: Rows) -> Header | None:
    """A header that names its column of dates or years, with such values beneath."""
    for index, row in enumerate(rows):
        if filled_cells(row) < 2 or _is_preamble(row):
            continue
        places = _places_of_time(row)
        if not places and len(set(map(month_number, row))) > 12:
            places = [0]
        for first in range(index + 1, min(index + _MOST_HEADER_ROWS + 1, len(rows))):
            if any(_is_moment(cell_at(rows[first], place)) for place in places):
                rivals = [n for n in range(index + 1, first) if _places_of_time(rows[n])]
                best = max([index, *rivals], key=lambda n: _names_in(rows[n]))
                if not any(cell_at(rows[n], 0).endswith(":") for n in range(best, first)):
                    return Header(best, _first_row_of_data(rows, best, first))
                break
    return None


def _places_of_time(row: list[str]) -> list[int]:
    return [place for place, cell in enumerate(row) if role_of(cell) in _OF_TIME]


def _first_row_of_data(rows: Rows, header: int, first_dated: int) -> int:
    """A row with a faulty date is data too, and must be reported as left out."""
    for index in range(header + 1, first_dated):
        corner = cell_at(rows[index], 0)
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
        if is_date(cell_at(row, place)):
            runs[-1].append(index)
        elif runs[-1] and (_names_in(row) or _is_preamble(row)):
            runs.append([])
    run = next((r for r in runs if len(r) >= _SURELY_DATA), max(reversed(runs), key=len))
    if len(run) < min(_SURELY_DATA, sum(map(_has_number, rows[run[-1] + 1 :]))):
        return None  # A date in the title of a table that has none.
    width = median(filled_cells(rows[index]) for index in run)
    return Header(_row_of_names(rows, run[0], place, width), run[0])


def _row_of_names(rows: Rows, first_data: int, date_place: int, width: float) -> int | None:
    """The nearest row over the data that names columns, but a row of stations before any other."""
    nearest = None
    for index in range(first_data - 1, max(first_data - _MOST_HEADER_ROWS, 0) - 1, -1):
        row = rows[index]
        corner = cell_at(row, date_place)
        if _is_preamble(row) or filled_cells(row) + (not corner) < max(2, 0.6 * width):
            break
        if nearest is not None and filled_cells(row) < filled_cells(rows[nearest]):
            break
        if role_of(corner) == "station":
            return index
        others = [cell for n, cell in enumerate(row) if cell and n != date_place]
        describes = all(unit_named(cell) or role_of(cell) in ("value", "flag") for cell in others)
        if nearest is None and role_of(corner) not in _OF_METADATA:
            is_under_another = (
                index > 0 and filled_cells(rows[index - 1]) >= len(others) and not corner
            )
            nearest = None if describes and is_under_another else index
    return nearest


def _above_numbers(rows: Rows) -> Header | None:
    """The header of a table whose dates, if any, only the user can point out."""
    known = {header_key(cell) for row in rows for cell in row if role_of(cell)}
    header = header_of_names(rows, known)
    if header is None or header.row is None:
        return None
    row = rows[header.row]
    # A word that the next row repeats is a cell, such as a river's name, and no column's name.
    beneath = rows[header.row + 1] if header.row + 1 < len(rows) else []
    own = [cell for place, cell in enumerate(row) if cell != cell_at(beneath, place)]
    is_data = not _names_in(own) and sum(map(_is_number, row)) > len(row) / 2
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
    return bool(re.search(r":(?:\s|$)", first)) or has_plain_date(row)


def _is_moment(cell: str) -> bool:
    """Whether a cell may be a date, a year, a span of years or a spreadsheet's serial number."""
    return is_date(cell) or bool(re.fullmatch(r"\d+(?:[-/.,]\d+)?", cell))


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _has_number(row: list[str]) -> bool:
    return any(map(_is_number, row))


def _with_stations(names: list[str], above: list[str]) -> list[str]:
    """Columns of flow that share a name are told apart by the row above, as merged cells do."""
    repeated = {name for name, count in Counter(names).items() if count > 1 and name}
    if not any(quantity_of(name) == "flow" for name in repeated) or filled_cells(above) < 2:
        return names
    cells = [cell_at(above, place) for place in range(len(names))]
    stations: list[str] = list(accumulate(cells, _own_or_left))
    return [
        f"{station} {name}".strip() if name in repeated else name
        for station, name in zip(stations, names)
    ]


def _own_or_left(left: str, own: str) -> str:
    return own or left


def _key_of(line: str) -> str:
    return _KEY_ENDS.split(line, maxsplit=1)[0].strip("#\"' ")


def quantities_in(prose: str) -> set[str]:
    """The quantities that title lines, a preamble or a file's name mention."""
    quantities: set[str] = set()
    for line in prose.splitlines():
        key = _key_of(line)
        names_a_place = _KEY_ENDS.search(line) and (
            role_of(key) in ("station", "station name") or folded(key) in _NAME_KEYS
        )
        if not names_a_place and not _ABOUT_THE_SITE.search(folded(line)):
            quantities |= quantities_named(re.sub(r"\bC(?:NAME|TYPE)", " ", line))
    return quantities


def _ids_in(line: str) -> Iterable[tuple[int, str]]:
    """Each id that follows a key for the station, with the rank of that key."""
    in_format = _FORMAT_ID.search(line)
    if in_format:
        yield -1, in_format.group(1)
    if (in_title := _ID_IN_TITLE.search(line)) and not quantities_named(line):
        yield 1000, in_title[1]
    for gap in re.finditer(r"[\s:;=,]+", line[:60]):
        key = line[: gap.start()]
        stated = _STATED_ID.match(line, gap.start())
        if (
            stated
            and role_of(key) == "station"
            and not _COORDINATE.search(line, 0, stated.end() + 12)
        ):
            yield station_rank(key), stated.group(1).rstrip(".")


def station_stated(lines: Iterable[str]) -> str:
    """The id of the one station that a preamble states; nothing if it states none or several."""
    stated = [ranked for line in lines for ranked in _ids_in(line)]
    best = min((rank for rank, _ in stated), default=0)
    ids = {station for rank, station in stated if rank == best}
    return ids.pop() if len(ids) == 1 else ""


def quantities_declared(lines: Iterable[str]) -> set[str]:
    """The quantities that lines such as "Parameter: Rainfall" declare the table to hold."""
    keyed = [line for line in lines if "parameter" in map(role_of, _KEY_ENDS.split(line)[:-1])]
    return quantities_in("\n".join(keyed))


def area_stated(lines: Iterable[str]) -> float:
    """The basin's km² if a preamble gives one number in that unit, and else NaN."""
    areas = {area for line in lines for area in _AREA.findall(line)}
    return float(areas.pop()) if len(areas) == 1 else np.nan


def missing_stated(lines: Iterable[str]) -> list[float]:
    """The codes that a preamble declares for a missing value."""
    codes = [
        float(number)
        for line in lines
        if not _COUNT.search(folded(line))
        for pattern in _MISSING_CODES
        for numbers in pattern.findall(folded(line))
        for number in re.findall(_CODE, numbers)
    ]
    # "Missing values: 12" counts the gaps: a code is negative, huge or one digit repeated.
    plausible = [
        c
        for c in codes
        if c < 0 or c >= 32767 or re.fullmatch(r"9{2,}(?:\.9+)?|(\d)\1{3,}", f"{c:g}")
    ]
    return list(dict.fromkeys(plausible))
