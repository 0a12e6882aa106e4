"""A table of texts, compact enough for tens of millions of rows."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, count, islice, repeat, zip_longest
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

from ....core import InputError
from ....core.support import Indices
from ..compat import plain
from ..names import header_key, id_text, simplified

MOST_CELLS = 200_000_000
HEAD_ROWS = 300
"""The header is looked for in this many rows."""

_JOINT = "\x1f"
_DATE_LIKE = re.compile(r"\d+[-/.]\d+[-/.]\d+")


class Column:
    """Texts in pieces, each of which keeps its distinct texts once. `check` may cancel."""

    def __init__(self, name: str, check: Callable[[], None]) -> None:
        self.name, self._check = name, check
        self._pieces: list[tuple[NDArray[Any], str]] = []

    def extend(self, cells: Sequence[Any]) -> None:
        index = dict(zip(dict.fromkeys(cells), count()))
        codes = np.fromiter(
            map(index.__getitem__, cells), np.min_scalar_type(len(index)), len(cells)
        )
        try:
            joined = _JOINT.join(map(str.strip, index))
        except TypeError:  # A layer's cells need not be text.
            joined = _JOINT.join(map(_text, index))
        if joined.count(_JOINT) >= len(index):
            joined = _JOINT.join(_text(cell).replace(_JOINT, " ") for cell in index)
        self._pieces.append((codes, joined))

    def distinct(self) -> Iterator[str]:
        """Each text at least once, in order of first use."""
        return chain.from_iterable(texts.split(_JOINT) for _, texts in self._pieces)

    def mapped(self, convert: Callable[[list[str]], Any]) -> NDArray[Any]:
        """A value for each row, from a function of distinct texts."""
        parts = []
        for codes, texts in self._pieces or [(np.arange(0), "")]:
            self._check()
            parts.append(np.asarray(convert(texts.split(_JOINT)))[codes])
        return np.concatenate(parts)

    def coded(self, clean: Callable[[str], str] = str) -> tuple[list[str], Indices]:
        """The distinct texts, and the number of each row's."""
        index: dict[str, int] = {}
        codes = self.mapped(
            lambda texts: np.array([index.setdefault(clean(t), len(index)) for t in texts], "i4")
        )
        return list(index), codes

    def at(self, row: int) -> str:
        for codes, texts in self._pieces:
            if row < len(codes):
                return texts.split(_JOINT)[codes[row]]
            row -= len(codes)
        return ""


@dataclass
class Table:
    """`above` is the text over the header. `overflow` holds cells to the right of its last name."""

    name: str
    columns: list[Column]
    overflow: Column
    above: list[str] = field(default_factory=list)
    likely_mark: str = ""
    rows: int = 0

    def find(self, *names: str) -> Column | None:
        """The first name that is a header, whatever its case, spaces or bracketed unit."""
        for name in names:
            for key in (str, simplified, header_key):
                for column in self.columns:
                    if key(name) and key(column.name) == key(name):
                        return column
        return None


def table_of(
    name: str, header: Sequence[str], rows: Iterable[Sequence[Any]], check: Callable[[], None]
) -> Table:
    table = Table(name, [Column(title.strip(), check) for title in header], Column("", check))
    pending, columns = iter(rows), [*table.columns, table.overflow]
    while True:
        check()
        piece = _by_column(islice(pending, 600_000 // len(columns) + 1), len(columns))
        if not piece[0]:
            return table
        table.rows += len(piece[0])
        if table.rows * len(header) > MOST_CELLS:
            raise InputError(
                f"'{name}' has over {MOST_CELLS:,} cells, which is the limit; split it."
            )
        for column, cells in zip(columns, piece):
            column.extend(cells)


def _by_column(rows: Iterator[Sequence[Any]], width: int) -> list[list[Any]]:
    """A few hundred rows at a time, so that the garbage collector never has many to walk."""
    columns: list[list[Any]] = [[] for _ in range(width)]
    while batch := list(islice(rows, 256)):
        turned = chain(zip_longest(*batch, fillvalue=""), repeat([""] * len(batch)))
        for column, cells in zip(columns, turned):
            column += cells
    return columns


def header_row(rows: Sequence[Sequence[str]], known: Collection[str]) -> int:
    """The row with the most known names, or else the first as wide as the data. -1 if none."""
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = float(np.median([width for width in widths if width > 1] or [1]))

    def merit(index: int) -> tuple[int, bool, int]:
        cells = [cell.strip() for cell in rows[index]]
        if widths[index] < min(2, usual) or any(_DATE_LIKE.match(cell) for cell in cells):
            return -1, False, 0
        names = sum(header_key(cell) in known and not cell.endswith(":") for cell in cells)
        return names, names > 1 or widths[index] >= usual - (not cells[0]), -index

    best = max(range(len(rows)), key=merit, default=-1)
    return best if best >= 0 and merit(best)[0] >= 0 else -1


def _text(cell: Any) -> str:
    value = plain(cell)
    if hasattr(value, "toString"):  # A Qt date.
        return str(
            value.toString("yyyy-MM-dd HH:mm:ss" if hasattr(value, "time") else "yyyy-MM-dd")
        )
    return id_text(value)
