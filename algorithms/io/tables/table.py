"""A table of texts, compact enough for tens of millions of rows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Callable, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....core import InputError
from ....core.support import Array, Indices, Mask
from ..compat import plain
from ..names import header_key, id_text, simplified
from ..numbers import parse_numbers

MOST_CELLS = 200_000_000

Texts = tuple[list[str], Indices]
"""Distinct texts, and the number of each row's."""

_JOINT = "\x1f"
_CELLS_AT_ONCE = 600_000


class _Piece(NamedTuple):
    """Some rows of a column: a code for each row, into texts that are joined to save memory."""

    codes: NDArray[Any]
    joined: str


class Column:
    """The cells beneath one name, in pieces. `check` is called between pieces, and may cancel.

    `beneath` holds the column's cells in the rows between the header and the data.
    """

    def __init__(self, name: str, check: Callable[[], None], beneath: Sequence[str] = ()) -> None:
        self.name, self.beneath, self.check = name, [cell for cell in beneath if cell], check
        self._pieces: list[_Piece | Array] = []

    def extend(self, cells: pd.Series) -> None:
        if cells.dtype.kind in "fi" or _are_finite_floats(cells):
            self._pieces.append(cells.to_numpy(float))
        else:
            self._pieces.append(_as_texts(cells))

    def distinct(self) -> Iterator[str]:
        """Each text at least once."""
        for piece in self._pieces:
            if isinstance(piece, _Piece):
                yield from piece.joined.split(_JOINT)
            else:  # One at a time, as most callers look at a few.
                yield from (id_text(float(number)) for number in pd.unique(piece))

    def sample(self, most: int = 200) -> list[str]:
        """Some of the distinct texts that are not empty."""
        return list(dict.fromkeys(islice(filter(None, self.distinct()), most)))

    def mapped(self, convert: Callable[[list[str]], Any]) -> NDArray[Any]:
        """A value for each row, from a function of distinct texts."""
        parts = [np.asarray(convert(texts))[codes] for codes, texts in self._text_pieces()]
        return np.concatenate(parts or [np.asarray(convert([""]))[:0]])

    def each(self, convert: Callable[[str], Any]) -> NDArray[Any]:
        """A value for each row, from a function of one text."""
        return self.mapped(lambda texts: list(map(convert, texts)))

    def coded(self, clean: Callable[[str], str] = str) -> Texts:
        """The distinct texts in order of first use, and the number of each row's."""
        index: dict[str, int] = {}
        codes = self.mapped(
            lambda texts: np.array([index.setdefault(clean(t), len(index)) for t in texts], "i4")
        )
        return list(index), codes

    def numbers(self, mark: str) -> tuple[Array, Mask]:
        """Each row's number or NaN, and whether the cell holds a text that is no number."""
        numbers, worded = [np.empty(0)], [np.empty(0, bool)]
        for piece in self._pieces:
            self.check()
            if isinstance(piece, _Piece):
                texts = piece.joined.split(_JOINT)
                parsed = parse_numbers(texts, mark)
                numbers.append(parsed[piece.codes])
                worded.append((np.isnan(parsed) & [bool(text) for text in texts])[piece.codes])
            else:
                numbers.append(piece)
                worded.append(np.zeros(len(piece), bool))
        return np.concatenate(numbers), np.concatenate(worded)

    def words_at(self, rows: Indices) -> Texts:
        """The distinct texts of some rows, given in order, and the number of each row's."""
        index: dict[str, int] = {}
        numbers, start = [np.empty(0, "i4")], 0
        for piece in self._pieces:
            end = start + len(piece.codes if isinstance(piece, _Piece) else piece)
            within = rows[slice(*np.searchsorted(rows, [start, end]))] - start
            if len(within):
                is_text = isinstance(piece, _Piece)
                codes, joined = piece if is_text else _as_texts(pd.Series(piece[within]))
                used, which = np.unique(codes[within] if is_text else codes, return_inverse=True)
                texts = joined.split(_JOINT)
                known = [index.setdefault(texts[code], len(index)) for code in used]
                numbers.append(np.array(known, "i4")[which])
            start = end
        return list(index), np.concatenate(numbers)

    def at(self, row: int) -> str:
        return "".join(self.words_at(np.array([row]))[0])

    def _text_pieces(self) -> Iterator[tuple[NDArray[Any], list[str]]]:
        for piece in self._pieces:
            self.check()
            codes, joined = piece if isinstance(piece, _Piece) else _as_texts(pd.Series(piece))
            yield codes, joined.split(_JOINT)


@dataclass
class Table:
    """Named columns, and what the file says around them.

    Attributes
    ----------
    overflow
        The cells to the right of the last name.
    above
        The lines over the header.
    kind
        What the log calls the table's form, such as "a spreadsheet".
    file_name, sheet
        The names of a sheet's workbook, and of the sheet itself.
    likely_mark
        The decimal mark that the separator suggests.
    has_header
        False if the columns are only numbered: field_1, field_2 and so on.
    serial_shift
        Days to add to a date that is given as a spreadsheet's serial number.
    """

    name: str
    columns: list[Column]
    overflow: Column
    above: list[str] = field(default_factory=list)
    kind: str = "a table"
    file_name: str = ""
    sheet: str = ""
    likely_mark: str = ""
    has_header: bool = True
    serial_shift: int = 0
    rows: int = 0

    def find(self, *names: str) -> Column | None:
        """The first name that is a header, whatever its case, spaces or bracketed unit."""
        for name in names:
            for key in (str, simplified, header_key):
                for column in self.columns:
                    if key(name) and key(column.name) == key(name):
                        return column
        return None

    def append(self, frame: pd.DataFrame) -> None:
        """Adds rows from a frame that has one column more than the table, for the overflow."""
        self.rows += len(frame)
        refuse_too_many_cells(self.name, self.rows * len(self.columns))
        for position, column in enumerate([*self.columns, self.overflow]):
            column.extend(frame.iloc[:, position])

    def append_rows(self, rows: Iterable[Sequence[Any]]) -> None:
        pending, width = iter(rows), len(self.columns) + 1
        while batch := list(islice(pending, _CELLS_AT_ONCE // width + 1)):
            self.overflow.check()
            frame = pd.DataFrame(batch, dtype=object)
            self.append(frame.reindex(columns=range(width)))


def empty_table(
    name: str, header: Sequence[str], check: Callable[[], None], beneath: Sequence[list[str]] = ()
) -> Table:
    columns = [
        Column(title.strip(), check, ["".join(row[n : n + 1]).strip() for row in beneath])
        for n, title in enumerate(header)
    ]
    return Table(name, columns, Column("", check))


def refuse_too_many_cells(name: str, cells: float) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"'{name}' has over {MOST_CELLS:,} cells, which is the limit; split it.")


def _are_finite_floats(cells: pd.Series) -> bool:
    """Whether the cells, from a database say, are numbers or NULL and need not pass as text."""
    if cells.dtype != object or pd.api.types.infer_dtype(cells) != "floating":
        return False
    return not np.isinf(cells.to_numpy(float)).any()


def _as_texts(cells: pd.Series) -> _Piece:
    codes, distinct = pd.factorize(cells.to_numpy() if cells.dtype == object else cells)
    values = distinct.tolist()
    try:
        joined = _JOINT.join(map(str.strip, values))
    except TypeError:  # A layer's cells need not be text.
        joined = _JOINT * len(values)
    if joined.count(_JOINT) >= len(values):
        joined = _JOINT.join(_text(value).replace(_JOINT, " ") for value in values)
    if (codes < 0).any():
        codes, joined = np.where(codes < 0, len(values), codes), joined + _JOINT * bool(values)
    return _Piece(codes.astype(np.min_scalar_type(len(values))), joined)


def _text(cell: Any) -> str:
    value = plain(cell)
    if hasattr(value, "toString"):  # A Qt date or time.
        has_date, has_time = hasattr(value, "addDays"), hasattr(value, "addSecs")
        text = str(value.toString(" ".join(["yyyy-MM-dd"] * has_date + ["HH:mm:ss"] * has_time)))
        return text + "Z" * (has_date and has_time and value.timeZoneAbbreviation() == "UTC")
    return id_text(value)
