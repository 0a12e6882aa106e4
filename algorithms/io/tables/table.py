"""A table as it was read: pandas's columns, and what the file says around them.

A column is either floats or a categorical of text. So a table of tens of millions of rows stays
small, and each distinct text is looked at once.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype, union_categoricals

from ....core import InputError
from ....core.support.arrays import Array, Indices, Mask
from ..compat import plain
from ..names import header_key, id_text, simplified
from ..numbers import parse_numbers

MOST_CELLS = 200_000_000

Texts = tuple[list[str], Indices]
"""Distinct texts, and the number of each row's."""

_CELLS_AT_ONCE = 600_000
_TEXTS_AT_ONCE = 100_000
_SWAPPED_MARKS = str.maketrans(",.", ".,")


@dataclass(eq=False)
class Column:
    """The cells beneath one name.

    Attributes
    ----------
    cells
        Floats, or a categorical of stripped texts in order of first use; "" is an empty cell.
    beneath
        The column's cells in the rows between the header and the data.
    words, mark
        Among floats: the cells that hold no plain number, by row, and the file's decimal mark.
    """

    name: str
    cells: pd.Series
    beneath: list[str] = field(default_factory=list)
    words: pd.Series | None = None
    mark: str = "."

    @property
    def is_numeric(self) -> bool:
        return bool(self.cells.dtype == float)

    @property
    def texts(self) -> pd.Series:
        """The cells as a categorical of text, even if they were parsed as numbers."""
        return self._as_texts(self.cells)

    def distinct(self) -> Iterator[str]:
        """Each text at least once. Numbers are written out as needed, as most callers want few."""
        if not self.is_numeric:
            yield from self.cells.cat.categories
            return
        for start in range(0, len(self.cells), _TEXTS_AT_ONCE):
            yield from map(self._written, self.cells.iloc[start : start + _TEXTS_AT_ONCE].unique())
        if self.words is not None:
            yield from self.words.cat.categories

    def sample(self, most: int = 200) -> list[str]:
        """Some of the distinct texts that are not empty."""
        return list(dict.fromkeys(islice(filter(None, self.distinct()), most)))

    def mapped(self, convert: Callable[[list[str]], Any]) -> NDArray[Any]:
        """A value for each row, from a function of a list of distinct texts."""
        texts = self.texts.array
        distinct = texts.categories.tolist() or [""]
        starts = range(0, len(distinct), _TEXTS_AT_ONCE)
        values = [convert(distinct[start : start + _TEXTS_AT_ONCE]) for start in starts]
        return np.concatenate(values)[texts.codes]

    def each(self, convert: Callable[[str], Any]) -> NDArray[Any]:
        """A value for each row, from a function of one text."""
        return self.mapped(lambda texts: list(map(convert, texts)))

    def coded(self, clean: Callable[[str], str] = str) -> Texts:
        """The distinct texts in order of first use, and the number of each row's."""
        return _numbered(_categorical(self.texts, clean))

    def numbers(self, mark: str) -> tuple[Array, Mask]:
        """Each row's number or NaN, and whether the cell holds a text that is no number."""
        if not self.is_numeric:
            values = self.mapped(lambda texts: parse_numbers(texts, mark))
            return values, np.isnan(values) & (self.cells != "").to_numpy()
        values, worded = self.cells.to_numpy(copy=True), np.zeros(len(self.cells), bool)
        if self.words is not None:
            rows = self.words.index
            values[rows], worded[rows] = Column(self.name, self.words).numbers(mark)
        return values, worded

    def words_at(self, rows: Indices) -> Texts:
        """The distinct texts of some rows, and the number of each row's."""
        if not len(rows):
            return [], np.zeros(0, "i4")
        # Series.take would spell out and keep the index of the whole column.
        cells = pd.Series(self.cells.values.take(rows), rows)
        return _numbered(self._as_texts(cells).array.remove_unused_categories())

    def at(self, row: int) -> str:
        if row >= len(self.cells):
            return ""
        return self.words_at(np.array([row]))[0][0] if self.is_numeric else self.cells.array[row]

    def _as_texts(self, cells: pd.Series) -> pd.Series:
        if not self.is_numeric:
            return cells
        if self.words is not None:
            cells = self.words.reindex(cells.index).astype(object).where(cells.isna(), cells)
        return pd.Series(_categorical(cells, self._written))

    def _written(self, cell: float | str) -> str:
        return cell if isinstance(cell, str) else id_text(float(cell)).replace(".", self.mark)


@dataclass(frozen=True)
class Place:
    """A station's id and name, its position in degrees, and its basin's area. NaN is unknown."""

    station_id: str
    name: str = ""
    longitude: float = math.nan
    latitude: float = math.nan
    area_km2: float = math.nan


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
    places
        The stations that a document describes beside its series.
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
    places: list[Place] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return len(self.overflow.cells)

    def find(self, *names: str) -> Column | None:
        """The first name that is a header, whatever its case, spaces or bracketed unit."""
        for name in names:
            for key in (str, simplified, header_key):
                for column in self.columns:
                    if key(name) and key(column.name) == key(name):
                        return column
        return None


def table_of(name: str, frame: pd.DataFrame, **facts: Any) -> Table:
    """A frame of numbers or texts as a table. `facts` are the other attributes of `Table`."""
    return table_of_blocks(name, list(map(str, frame.columns)), [frame], **facts)


def table_of_blocks(
    name: str,
    header: Sequence[str],
    blocks: Iterable[pd.DataFrame],
    numeric: Iterable[int] = (),
    mark: str = ".",
    **facts: Any,
) -> Table:
    """The rows of several frames, each made small before the next is read.

    A frame's columns go by their place, and one more than the `header` has is the overflow. Those
    at the `numeric` places are numbers with the decimal `mark`, even where a block has words.
    """
    titles, numeric, rows = [*header, ""], set(numeric), 0
    parts: list[list[Column]] = [[] for _ in titles]
    for block in blocks:
        rows += len(block)
        refuse_too_many_cells(name, rows * len(header))
        for place, own in enumerate(parts):
            cells = block.iloc[:, place] if place < block.shape[1] else _empty(len(block))
            own.append(_with_words_apart(cells, mark) if place in numeric else _part(cells))
    # The parts of a column are freed as soon as they are joined.
    *columns, overflow = (_joined(title.strip(), parts.pop(0), mark) for title in titles)
    return Table(name, columns, overflow, **facts)


def blocks_of_rows(
    rows: Iterable[Sequence[Any]], width: int, check: Callable[[], None]
) -> Iterator[pd.DataFrame]:
    """Rows of any values as frames. `check` is called for each frame, and may cancel."""
    pending = iter(rows)
    while batch := list(islice(pending, _CELLS_AT_ONCE // (width + 1) + 1)):
        check()
        yield pd.DataFrame(batch, dtype=object)


def refuse_too_many_cells(name: str, cells: float) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"'{name}' has over {MOST_CELLS:,} cells, which is the limit; split it.")


def _empty(rows: int) -> pd.Series:
    return pd.Series(pd.Categorical.from_codes(np.zeros(rows, "i1"), [""]))


def _part(cells: pd.Series) -> Column:
    """Floats stay numbers. Whole numbers of a database may be ids, and so become text."""
    if cells.dtype.kind in "fi" or (cells.dtype == object and infer_dtype(cells) == "floating"):
        return Column("", cells.astype(float))
    return Column("", pd.Series(_categorical(cells, _text)))


def _with_words_apart(cells: pd.Series, mark: str) -> Column:
    if cells.dtype.kind in "fi":
        return Column("", cells.astype(float))
    texts = _categorical(cells, _text)
    written = texts.categories.str.translate(_SWAPPED_MARKS) if mark == "," else texts.categories
    values = np.asarray(pd.to_numeric(written, errors="coerce"), float)[texts.codes]
    words = pd.Series(texts)[np.isnan(values) & (texts != "")]
    return Column("", pd.Series(values), words=words.cat.remove_unused_categories())


def _joined(name: str, parts: list[Column], mark: str) -> Column:
    if not any(part.is_numeric for part in parts):
        texts = [part.cells.array for part in parts] or [_empty(0).array]
        return Column(name, pd.Series(union_categoricals(texts) if len(texts) > 1 else texts[0]))
    parts = [part if part.is_numeric else _with_words_apart(part.cells, mark) for part in parts]
    cells = pd.Series(np.concatenate([part.cells.to_numpy() for part in parts]))
    starts = np.cumsum([0, *(len(part.cells) for part in parts)])
    worded = [(at, p.words) for at, p in zip(starts, parts) if p.words is not None and len(p.words)]
    if not worded:
        return Column(name, cells, mark=mark)
    rows = np.concatenate([start + words.index for start, words in worded])
    words = pd.Series(union_categoricals([words.array for _, words in worded]), rows)
    return Column(name, cells, words=words, mark=mark)


def _categorical(cells: pd.Series, as_text: Callable[[Any], str]) -> pd.Categorical:
    """The text of each cell, with the categories in order of first use. NULL is ""."""
    codes, distinct = pd.factorize(cells.to_numpy() if cells.dtype == object else cells)
    # NULL has the code -1, and so takes the last text.
    texts = [*map(as_text, distinct.tolist()), *[""] * bool((codes < 0).any())]
    merged, categories = pd.factorize(np.array(texts, dtype=object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(categories, dtype=object))


def _numbered(texts: pd.Categorical) -> Texts:
    return texts.categories.tolist(), texts.codes.astype("i4")


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    value = plain(cell)
    if hasattr(value, "toString"):  # A Qt date or time.
        has_date, has_time = hasattr(value, "addDays"), hasattr(value, "addSecs")
        text = str(value.toString(" ".join(["yyyy-MM-dd"] * has_date + ["HH:mm:ss"] * has_time)))
        return text + "Z" * (has_date and has_time and value.timeZoneAbbreviation() == "UTC")
    return id_text(value)
