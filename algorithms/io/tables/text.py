"""Delimited text in any encoding, with any line end, title and notes."""

from __future__ import annotations

import codecs
import csv
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, groupby
from pathlib import Path

from ....core import InputError
from ..log import Log
from ..settings import TableOptions
from .table import HEAD_ROWS, Table, header_row, table_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = " "


def read_text(options: TableOptions, log: Log, path: Path, known: Collection[str]) -> list[Table]:
    encoding = _encoding(options, log, path)
    try:
        with path.open(encoding=encoding, newline=None) as file:
            lines = chain.from_iterable(map(_cleaned, iter(lambda: file.readlines(2**20), [])))
            return _parse(log, path.name, lines, known)
    except UnicodeError:
        raise InputError(
            f"'{path.name}' is not in {encoding}; give its ENCODING, or save it as UTF-8."
        ) from None
    except csv.Error as error:
        raise InputError(
            f"'{path.name}' is no table ({error}); check it for an unclosed quote."
        ) from None


def _cleaned(lines: list[str]) -> list[str]:
    """Without the padding and the end-of-file mark of old programs."""
    whole = "".join(lines)
    if "\0" not in whole and "\x1a" not in whole:
        return lines
    return [line.replace("\0", "").replace("\x1a", "") for line in lines]


def _parse(log: Log, name: str, lines: Iterator[str], known: Collection[str]) -> list[Table]:
    comments, head = [], []
    for line in lines:
        if line.startswith("#"):  # Agencies' preambles can run to thousands of lines.
            comments.append(line)
        elif line.strip():
            head.append(line)
            if len(head) == HEAD_ROWS:
                break
    delimiter = _delimiter(head)
    # A commented line may be the header itself, as in "# date,flow".
    candidates = [line.lstrip("# ") for line in comments[-1:]] + head
    rows = [next(_split([line], delimiter), []) for line in candidates]
    start = header_row(rows, known)
    if not head or start < 0 or len(rows[start]) < 2:
        raise InputError(f"'{name}' has no row of column names; add one above the values.")
    header = rows[start]
    while len(header) > 2 and not header[-1].strip():
        header.pop()
    body = _split(chain(candidates[start + 1 :], lines), delimiter)
    blocks = _sites(header, body) if header[0] == "agency_cd" else iter([(header, body)])
    tables = [table_of(name, own, cells, log.check) for own, cells in blocks]
    for table in tables:
        table.above = comments + candidates[:start]
        table.likely_mark = {";": ",", ",": "."}.get(delimiter, "")
        _refuse_unclosed_quote(table, delimiter)
    return tables


def _sites(
    header: list[str], rows: Iterator[list[str]]
) -> Iterator[tuple[list[str], Iterator[list[str]]]]:
    """A USGS file of several sites repeats its header for each, and the columns may differ."""
    for is_header, run in groupby(rows, lambda row: row[:1] == ["agency_cd"]):
        if is_header:
            header = list(run)[-1]
        else:
            yield header, run


def _refuse_unclosed_quote(table: Table, delimiter: str) -> None:
    """It would swallow the rows after it."""
    row = re.compile(rf"\n[^\n]*\d\s*{re.escape(delimiter)}\s*-?\d")
    for column in (*table.columns, table.overflow):
        for text in column.distinct():
            if "\n" in text and row.search(text):
                raise InputError(
                    f"'{table.name}' has an unclosed quote at '{text[:30].splitlines()[0]}'; "
                    "remove it."
                )


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == _SPACES:
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _delimiter(head: list[str]) -> str:
    stated = re.fullmatch(r'"?sep=(.)"?\n', head[0], re.I) if head else None
    if stated:
        return stated[1]
    data = [line for line in head if sum(map(str.isdigit, line)) > 3] or head
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in data]
    counts = {mark: sum(mark in line for line in unquoted) for mark in "\t;|,"}
    # A comma may be a decimal mark, so any other separator that most lines have comes first.
    best = next(mark for mark, count in counts.items() if count >= 0.6 * max(counts.values()))
    return best if counts[best] > len(data) / 4 else _SPACES


def _encoding(options: TableOptions, log: Log, path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
        for mark, encoding in _MARKS:
            if start.startswith(mark):
                return encoding
        if options.encoding.value:
            return _known_encoding(options.encoding.value)
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
            return "utf-16-le" if odd > even else "utf-16-be"
        if start.count(0) > 8:
            raise InputError(f"'{path.name}' is no text file; save it as CSV, xlsx or ods.")
        blocks = chain([start], iter(lambda: file.read(2**22), b""))
        try:
            for _ in codecs.iterdecode(blocks, "utf-8"):
                log.check()
        except UnicodeError:
            log.warn(
                f"'{path.name}' is not UTF-8, and is read as Western European (cp1252). "
                "If names look wrong, give its ENCODING."
            )
            return "cp1252"
    return "utf-8"


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"'{name}' is no ENCODING; use a name such as cp1250, cp1251 or gbk."
        ) from None
    return name
