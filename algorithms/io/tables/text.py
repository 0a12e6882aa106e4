"""Delimited text with any line end, title and notes. pandas parses the rows, a block at a time."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, groupby, islice
from pathlib import Path
from typing import Any, TextIO

import charset_normalizer
import pandas as pd

from ....core import InputError
from ..log import Log
from ..numbers import MARKS
from ..settings import Setting, TableOptions
from .cells import is_missing_word
from .dates import is_date
from .header import HEAD_ROWS, Header, HeaderFinder, Rows, add_header, cell_at, names_in
from .table import Table, refuse_too_many_cells, table_of_blocks

MOST_LINE_LENGTH = 2_000_000  # characters

_BLOCK = 2**24  # characters
_ENCODINGS = ["utf_32", "utf_16", "utf_8", "cp1252"]  # The first two need their mark.
# The library judges text as prose, which is slow and rejects some tables for their signs.
_UNJUDGED: dict[str, Any] = {"threshold": 100.0, "steps": 1, "chunk_size": 16}
_SPACES = " "
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", _SPACES: "spaces"}
_COMMENT = re.compile(r"^#.*\n?", re.M)
# USGS, ZRXP and GRDC files may hold several stations, each under comments and a header of its own.
_HEADING = re.compile(r"^(?:#.*\n)+(?:agency_cd.*\n)?|^agency_cd.*\n", re.M)
_NEW_STATION = re.compile(r"SANR|GRDC-No|^agency_cd", re.M)
_SPACED_WITH_COMMAS = re.compile(r"\s*[^\s,]+(?: +[^\s,]+)*(?: +-?\d+,\d+)+(?: +[^\s,]+)*\s*")
_WRAPPED = re.compile(r'^"([^"\n]*(?:""[^"\n]*)*)"$', re.M)
_NO_THOUSANDS = re.compile(r"-?(?:0(?=[.,])|\d+(?![.,]\d{3}$))([.,])\d+")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_NAME = re.compile(r"[^\s(\[]+(?:\s*(?:\([^)]*\)|\[[^\]]*\]))*")
_NUMBER = re.compile(r"-?[\d.,]+")
_DATA_LINE = re.compile(r"\s*\S*\d")


def read_text(
    path: Path, find_header: HeaderFinder, options: TableOptions, log: Log
) -> list[Table]:
    """The file's table, or a table for each station that has its own heading."""
    tables = []
    try:
        with opened_text(path, options.encoding, log) as file:
            sections = _sections(_blocks(file, path.name, log))
            for _, section in groupby(sections, lambda numbered: numbered[0]):
                blocks = (block for _, block in section)
                tables.append(_read_section(path, blocks, find_header, options))
    except (csv.Error, pd.errors.ParserError):
        raise InputError(f"'{path.name}' has an unclosed quote; remove it.") from None
    if not any(tables):
        raise InputError(f"'{path.name}' has no row of column names; add one above the values.")
    return [table for table in tables if table]


@contextmanager
def opened_text(path: Path, asked: Setting, log: Log) -> Iterator[TextIO]:
    """A file in the encoding that it marks, else in the user's, else in Unicode or cp1252."""
    remedy = f"give its {asked.name}, or save it as UTF-8" if asked.name else "save it as UTF-8"
    fitting = charset_normalizer.from_bytes(
        _telling_bytes(path, log), cp_isolation=_ENCODINGS, **_UNJUDGED
    )
    # Its own `best` takes some UTF-8 for cp1252, such as a table of the station 淮河.
    match = min(fitting, key=lambda own: _ENCODINGS.index(own.encoding), default=None)
    if asked.value and not (match and match.bom):
        encoding = _known_encoding(asked)
    elif match is None:
        raise InputError(f"'{path.name}' is no text file in Unicode or cp1252; {remedy}.")
    elif (encoding := match.encoding) == "cp1252":
        log.warn(
            f"'{path.name}' is not UTF-8, and is read as Western European (cp1252). "
            f"If names look wrong, {remedy}."
        )
    try:
        with path.open(encoding=encoding, newline=None) as file:
            yield file
    except UnicodeError:
        raise InputError(f"'{path.name}' is not in {encoding}; {remedy}.") from None


def _telling_bytes(path: Path, log: Log) -> bytes:
    """The first part of a file that is not ASCII, or else its end: the whole may be gigabytes."""
    part = b""
    with path.open("rb") as file:
        while part.isascii() and (following := file.read(_BLOCK // 16)):
            log.check()
            part = following
        # Up to the end of a character, in pairs for the sake of UTF-16.
        pairs = islice(iter(lambda: file.read(2), b""), 1000)
        while not part[-1:].isascii() and (pair := next(pairs, b"")):
            part += pair
    return part


def _known_encoding(asked: Setting) -> str:
    try:
        "".encode(asked.value)
    except (LookupError, ValueError):
        raise InputError(
            f"'{asked.value}' is no {asked.name}; use a name such as cp1250, cp1251 or gbk."
        ) from None
    return asked.value


def _blocks(file: TextIO, name: str, log: Log) -> Iterator[str]:
    """Whole lines, never cut within a quoted cell or a run of comments."""

    def next_line() -> str:
        return _of_bearable_length(file.readline(MOST_LINE_LENGTH + 1), name)

    while block := file.read(_BLOCK) + (line := next_line()):
        log.check()
        if len(_CONTROL.findall(block[:4096])) > 8:
            raise InputError(f"'{name}' is no text file; save it as CSV, xlsx or ods.")
        more: list[str] = []
        is_open = block.count('"') % 2
        while line and len(more) < 10_000 and (is_open or line.startswith("#")):
            more.append(line := next_line())
            is_open ^= line.count('"') % 2
        # Old programs pad a file with zeros, and mark its end.
        yield "".join([block, *more]).replace("\0", "").replace("\x1a", "").replace("\ufeff", "")


def _of_bearable_length(line: str, name: str) -> str:
    if len(line) > MOST_LINE_LENGTH:
        raise InputError(
            f"'{name}' has a line of over {MOST_LINE_LENGTH:,} characters, which is the limit; "
            "save it with a row on each line."
        )
    return line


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
    path: Path, blocks: Iterator[str], find_header: HeaderFinder, options: TableOptions
) -> Table | None:
    first = next(blocks)
    if len(first) < _BLOCK // 16:
        first += next(blocks, "")
    comments, lines, head_end = _head(first, path.name)
    if sum(map(_is_wrapped, lines)) > len(lines) / 2:
        first, blocks = _unwrapped(first), map(_unwrapped, blocks)
        comments, lines, head_end = _head(first, path.name)
    separator = _separator(lines)
    # The last comment may be the header itself, as in "# date,flow".
    lines = [line.lstrip("# ") for line in comments[-1:]] + lines
    rows = [_cells(line, separator) for line in lines]
    if separator == _SPACES:
        rows = _names_between_spaces(lines, rows)
    header = find_header(rows) if len(lines) > bool(comments) else None
    if header is None or max(map(len, rows[header.row or 0 :])) < 2:
        return None
    names = names_in(header, rows)
    if len(first) >= _BLOCK:
        refuse_too_many_cells(path.name, 0.9 * _lines_in(path) * len(names))
    numeric, mark = _numeric_columns(names, rows, header, options)
    texts = chain(["".join(lines[header.first_data :]) + first[head_end:]], blocks)
    frames = (_parsed(text, separator, len(names), numeric, mark, path.name) for text in texts)
    table = table_of_blocks(path.name, names, frames, numeric, mark)
    add_header(table, header, rows)
    table.above = comments[:-1] + lines[: header.first_data if header.row is None else header.row]
    table.kind = f"text with {_SEPARATORS.get(separator, separator)} between the cells"
    table.likely_mark = {";": ",", ",": "."}.get(separator, "")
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


def _head(text: str, name: str) -> tuple[list[str], list[str], int]:
    """The first comments, the first other lines that hold a cell, and where the last one ends."""
    comments: list[str] = []
    lines: list[str] = []
    for line in re.finditer(r".*\n|.+", text):
        _of_bearable_length(line[0], name)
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
        return _SPACES
    if best != "," and counts[","] > len(data) / 2 and _is_within_cells(best, lines):
        return ","
    return best if counts[best] > len(data) / 4 else _SPACES


def _is_within_cells(mark: str, lines: list[str]) -> bool:
    """Whether commas cut a header without the mark and its rows alike, and spoil no dates."""
    runs = groupby(lines, lambda line: len(_cells(line, ",")))
    header, *rows = max((list(run) for width, run in runs if width > 1), key=len, default=[mark])

    def dates(separator: str) -> int:
        return sum(any(map(is_date, _cells(row, separator))) for row in rows[:20])

    return mark not in header and len(rows) >= len(lines) // 3 and dates(",") >= dates(mark)


def _cells(line: str, separator: str) -> list[str]:
    text = line.strip() if separator == _SPACES else line
    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells] or [""]


def _numeric_columns(
    names: list[str], rows: Rows, header: Header, options: TableOptions
) -> tuple[set[int], str]:
    """The columns of a long file that pandas may parse as numbers, and their decimal mark.

    Numbers take far less time and memory than text, but would lose an id's leading zeros.
    """
    if len(rows) < HEAD_ROWS or header.row is None or header.may_hold_values is None:
        return set(), "."
    keys = {options.station_column.value, options.date_column.value} - {""}
    data = rows[header.first_data :]
    counts = [[str(start + n) for n in range(len(data))] for start in (0, 1)]
    counters, blank = set(), set()
    showing: dict[str, set[int]] = {".": set(), ",": set()}
    for place, name in enumerate(names):
        if name in keys or not header.may_hold_values(name):
            continue
        cells = [cell_at(row, place) for row in data]
        if cells in counts:
            counters.add(place)
        elif name and (shown := next(filter(None, map(_NO_THOUSANDS.fullmatch, cells)), None)):
            showing[shown[1]].add(place)
        elif name and all(not cell or is_missing_word(cell) for cell in cells):
            blank.add(place)
    mark = MARKS.get(options.decimal.value) or max(showing, key=lambda own: len(showing[own]))
    # Beside several stations, a column that starts blank is a station that starts late.
    return showing[mark] | counters | (blank if len(showing[mark]) > 1 else set()), mark


def _parsed(
    block: str, separator: str, width: int, numeric: set[int], mark: str, name: str
) -> pd.DataFrame:
    """The cells of some lines, in `width` columns and one for the overflow."""
    places = range(width + 1)
    if "\n#" in block or block.startswith("#"):
        block = _COMMENT.sub("", block)
    if separator == _SPACES and (aligned := _aligned_cells(block, width, name)) is not None:
        return aligned
    # A header of our own lets rows be shorter or longer than the file's header.
    own_header = separator.join(map(str, places)) + "\n"
    frame = pd.read_csv(
        io.BytesIO((own_header + block).encode()),
        sep=r"\s+" if separator == _SPACES else separator,
        decimal=mark,
        usecols=places,
        index_col=False,
        dtype={str(place): "category" for place in places if place not in numeric},
        keep_default_na=False,
        na_values={str(place): [""] for place in numeric},
        skipinitialspace=True,
        low_memory=False,
    )
    if '"' in block and len(frame) < block.count("\n"):
        _refuse_swallowed_rows(frame, separator, name)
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


def _names_between_spaces(lines: list[str], rows: list[list[str]]) -> list[list[str]]:
    """The rows, with names such as "Flow (l/s)" or "Mean flow" kept whole where that fits."""
    widths = Counter(len(row) for line, row in zip(lines, rows) if _DATA_LINE.match(line))
    widest = max((w for w, n in widths.items() if n >= 0.1 * max(widths.values())), default=0)

    def regrouped(line: str, row: list[str]) -> list[str]:
        if _DATA_LINE.match(line) or '"' in line:
            return row
        bracketed, widely_spaced = _NAME.findall(line), re.split(r"\s{2,}", line.strip())
        return widely_spaced if len(bracketed) > len(widely_spaced) >= widest else bracketed or row

    return list(map(regrouped, lines, rows))


def _aligned_cells(block: str, width: int, name: str) -> pd.DataFrame | None:
    """The cells by their place in the line, if an empty cell would else shift a number left."""
    if '"' in block:
        return None
    lines = [line for line in block.splitlines() if _DATA_LINE.match(line)]
    counts = [len(line.split()) for line in lines]
    full = next((line.split() for line, n in zip(lines, counts) if n == width), None)
    if full is None:
        return None
    numeric = [place for place, cell in enumerate(full) if _NUMBER.fullmatch(cell)]
    doubtful = [
        line
        for line, count in zip(lines, counts)
        if len(numeric) > 1 and numeric[0] < count <= numeric[-1] and count > 1
    ]
    if not doubtful:
        return None
    text = io.StringIO("\n".join(lines))
    frame = pd.read_fwf(text, header=None, infer_nrows=len(lines), dtype=str, keep_default_na=False)
    if len(frame.columns) != len(full):
        raise InputError(
            f"In '{name}' the row '{doubtful[0][:60]}' lacks a cell, and spaces do not show "
            "which; write NA for a missing value, or save the file as CSV."
        )
    return frame
