"""Delimited text with any line end, title and notes. pandas parses the rows, a block at a time."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, groupby, islice
from pathlib import Path
from typing import TextIO

import pandas as pd

from ....core import InputError
from ..log import Log
from ..settings import TableOptions
from .aligned import SPACES, aligned_cells, names_between_spaces
from .encoding import encoding_of, encoding_remedy
from .header import HEAD_ROWS, Header, HeaderFinder, Rows, table_under
from .table import Table, refuse_too_many_cells

_BLOCK = 2**24  # characters
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}
_COMMENT = re.compile(r"^#.*\n?", re.M)
# USGS, ZRXP and GRDC files may hold several stations, each under comments and a header of its own.
_HEADING = re.compile(r"^(?:#.*\n)+(?:agency_cd.*\n)?|^agency_cd.*\n", re.M)
_NEW_STATION = re.compile(r"SANR|GRDC-No|^agency_cd", re.M)
_SPACED_WITH_COMMAS = re.compile(r"\s*[^\s,]+(?: +[^\s,]+)*(?: +-?\d+,\d+)+(?: +[^\s,]+)*\s*")
_WRAPPED = re.compile(r'^"([^"\n]*(?:""[^"\n]*)*)"$', re.M)
_SURELY_A_POINT = re.compile(r"-?(?:0\.\d+|\d+\.(?:\d\d?|\d{4,}))")


def read_text(
    path: Path, find_header: HeaderFinder, options: TableOptions, log: Log
) -> list[Table]:
    """The file's table, or a table for each station that has its own heading."""
    encoding = encoding_of(path, options.encoding, log)
    tables = []
    try:
        with path.open(encoding=encoding, newline=None) as file:
            for _, section in groupby(_sections(_blocks(file)), lambda numbered: numbered[0]):
                blocks = (block for _, block in section)
                tables.append(_read_section(path, blocks, find_header, options, log))
    except UnicodeError:
        raise InputError(
            f"'{path.name}' is not in {encoding}; {encoding_remedy(options.encoding)}."
        ) from None
    except (csv.Error, pd.errors.ParserError):
        raise InputError(f"'{path.name}' has an unclosed quote; remove it.") from None
    if not any(tables):
        raise InputError(f"'{path.name}' has no row of column names; add one above the values.")
    return [table for table in tables if table]


def _blocks(file: TextIO) -> Iterator[str]:
    """Whole lines, never cut within a quoted cell or a run of comments."""
    while block := file.read(_BLOCK) + (line := file.readline()):
        more: list[str] = []
        is_open = block.count('"') % 2
        while line and len(more) < 10_000 and (is_open or line.startswith("#")):
            more.append(line := file.readline())
            is_open ^= line.count('"') % 2
        # Old programs pad a file with zeros, and mark its end.
        yield "".join([block, *more]).replace("\0", "").replace("\x1a", "")


def _sections(blocks: Iterator[str]) -> Iterator[tuple[int, str]]:
    """The blocks, cut where another station's heading starts, with the number of their section."""
    headings = 0
    for block in blocks:
        start = 0
        if "SANR" in block or "GRDC-No" in block or "agency_cd" in block:
            for heading in _HEADING.finditer(block):
                if _NEW_STATION.search(heading[0]):
                    if headings:
                        yield headings, block[start : heading.start()]
                        start = heading.start()
                    headings += 1
        yield max(headings, 1), block[start:]


def _read_section(
    path: Path, blocks: Iterator[str], find_header: HeaderFinder, options: TableOptions, log: Log
) -> Table | None:
    first = next(blocks)
    if len(first) < _BLOCK // 16:
        first += next(blocks, "")
    comments, lines, head_end = _head(first)
    if sum(map(_is_wrapped, lines)) > len(lines) / 2:
        first, blocks = _unwrapped(first), map(_unwrapped, blocks)
        comments, lines, head_end = _head(first)
    separator = _separator(lines)
    # The last comment may be the header itself, as in "# date,flow".
    lines = [line.lstrip("# ") for line in comments[-1:]] + lines
    rows = [_cells(line, separator) for line in lines]
    if separator == SPACES:
        rows = names_between_spaces(lines, rows)
    header = find_header(rows) if len(lines) > bool(comments) else None
    if header is None or max(map(len, rows[header.row or 0 :])) < 2:
        return None
    table = table_under(path.name, header, rows, log.check)
    over = lines[: header.first_data if header.row is None else header.row]
    table.above = comments[:-1] + over
    table.kind = f"text with {_SEPARATORS.get(separator, separator)} between the cells"
    table.likely_mark = {";": ",", ",": "."}.get(separator, "")
    if len(first) >= _BLOCK:
        refuse_too_many_cells(path.name, 0.9 * _lines_in(path) * len(table.columns))
    numeric = _numeric_columns(table, rows, header, options)
    for block in chain(["".join(lines[header.first_data :]) + first[head_end:]], blocks):
        log.check()
        table.append(_parsed(block, separator, table, numeric))
    return table


def _is_wrapped(line: str) -> bool:
    """Whether a whole row is one quoted cell, as a spreadsheet saves rows that it did not split."""
    return bool(_WRAPPED.match(line) and re.search(r"[,;\t|]", line))


def _unwrapped(block: str) -> str:
    return _WRAPPED.sub(lambda row: row[1].replace('""', '"'), block)


def _lines_in(path: Path) -> float:
    """About how many lines a large file has, from its start, its middle and its end."""
    size, length = path.stat().st_size, _BLOCK // 16
    with path.open("rb") as file:
        samples = []
        for start in (0, size // 2, size - length):
            file.seek(start)
            samples.append(file.read(length))
    return min(max(sample.count(b"\n"), sample.count(b"\r")) for sample in samples) * size / length


def _head(text: str) -> tuple[list[str], list[str], int]:
    """The first comments, the first other lines that hold a cell, and where the last one ends."""
    comments: list[str] = []
    lines: list[str] = []
    for line in re.finditer(r".*\n|.+", text):
        if line[0].startswith("#"):  # Agencies' preambles can run to thousands of lines.
            comments.append(line[0])
        elif line[0].strip():
            lines.append(line[0])
            if len(lines) == HEAD_ROWS:
                return comments, lines, line.end()
    return comments, lines, len(text)


def _separator(lines: list[str]) -> str:
    stated = re.fullmatch(r'"?sep=(.)"?\n', lines[0], re.I) if lines else None
    if stated:
        return stated[1]
    data = [line for line in lines if sum(map(str.isdigit, line)) > 3] or lines
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in data]
    counts = {mark: sum(mark in line for line in unquoted) for mark in "\t;|,"}
    # A comma may be a decimal mark, so any other separator that most lines have comes first.
    best = next(mark for mark, count in counts.items() if count >= 0.6 * max(counts.values()))
    if best == "," and all(map(_SPACED_WITH_COMMAS.fullmatch, data[-5:])) and "," not in lines[0]:
        return SPACES
    return best if counts[best] > len(data) / 4 else SPACES


def _cells(line: str, separator: str) -> list[str]:
    text = line.strip() if separator == SPACES else line
    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells] or [""]


def _numeric_columns(table: Table, rows: Rows, header: Header, options: TableOptions) -> list[int]:
    """The columns of a long file that pandas may parse as numbers, which is far faster."""
    keys = {options.station_column.value, options.date_column.value}
    if len(rows) < HEAD_ROWS or not table.has_header:
        return []
    if header.may_hold_values is None or options.decimal.value == "comma":
        return []
    return [
        place
        for place, column in enumerate(table.columns)
        if column.name and column.name not in keys and header.may_hold_values(column.name)
        if any(
            _SURELY_A_POINT.fullmatch(row[place])
            for row in rows[header.first_data :]
            if place < len(row)
        )
    ]


def _parsed(block: str, separator: str, table: Table, numeric: list[int]) -> pd.DataFrame:
    places = range(len(table.columns) + 1)
    if "\n#" in block or block.startswith("#"):
        block = _COMMENT.sub("", block)
    if separator == SPACES:
        aligned = aligned_cells(block, table)
        if aligned is not None:
            return aligned.reindex(columns=places)
    # A header of our own lets rows be shorter or longer than the file's header.
    own_header = separator.join(map(str, places)) + "\n"
    frame = pd.read_csv(
        io.BytesIO((own_header + block).encode()),
        sep=r"\s+" if separator == SPACES else separator,
        usecols=places,
        index_col=False,
        dtype={str(place): "category" for place in places if place not in numeric},
        keep_default_na=False,
        na_values={str(place): [""] for place in numeric},
        skipinitialspace=True,
        low_memory=False,
    )
    if '"' in block and len(frame) < block.count("\n"):
        _refuse_swallowed_rows(frame, separator, table.name)
    return frame


def _refuse_swallowed_rows(frame: pd.DataFrame, separator: str, name: str) -> None:
    """An unclosed quote runs on to the next quote, over the rows between the two."""
    row = re.compile(rf"\n[^\n]*\d\s*{re.escape(separator)}\s*-?\d")
    for _, cells in frame.select_dtypes(exclude="number").items():
        swallowed = (t for t in map(str, cells.unique()) if "\n" in t and row.search(t))
        for text in islice(swallowed, 1):
            raise InputError(
                f"'{name}' has an unclosed quote at '{text[:30].splitlines()[0]}'; remove it."
            )
