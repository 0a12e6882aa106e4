"""Writing long tables fast, in chunks.

CSV text is built by hand, as one array of bytes: that measures over five times as fast as pandas's
`to_csv`.
"""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core import InputError
from ....core.support.arrays import Array, spans
from ..databases import quoted
from ..log import Log
from ..names import defused
from .columns import Columns, Row

_CSV_TYPES = {"f": "Real", "i": "Integer", "b": "Integer", "M": "Date"}
_SHEET_ROWS = 1_048_575
Cells = NDArray[np.uint8]
"""A row of bytes for each cell. Zero bytes are padding."""

_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_MOST_PLACES = 12
_GROUP = 10_000


def in_batches(chunks: Iterable[Columns], log: Log) -> Iterator[Columns]:
    """The chunks cut to a size that is quick to write, and quick to cancel."""
    for chunk in chunks:
        count = len(next(iter(chunk.values())))
        for rows in spans(max(count, 1), 100_000):
            log.check()
            yield {name: values[rows] for name, values in chunk.items()}


def within_a_sheet(rows: Iterable[Row], name: str) -> Iterator[Row]:
    """The rows, with a refusal at the first that a spreadsheet could not hold."""
    for count, row in enumerate(rows, 1):
        if count > _SHEET_ROWS:
            raise InputError(
                f"{name} has more rows than a spreadsheet holds; write it as .gpkg or .csv."
            )
        yield row


def _cells(values: NDArray[Any]) -> list[Any]:
    """A column as values that SQLite takes."""
    if values.dtype.kind == "M":
        days, which = np.unique(values, return_inverse=True)
        return list(np.datetime_as_string(days, "D").astype(object)[which])
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        return list(np.where(np.isfinite(values), values.astype(object), np.array(None)))
    return list((values.astype(int) if values.dtype.kind == "b" else values).tolist())


def write_csv(path: Path, batches: Iterable[Columns]) -> None:
    pending = iter(batches)
    first = next(pending)
    with path.open("wb") as file:
        file.write(csv_header(first))
        file.writelines(map(csv_rows, chain([first], pending)))
    # QGIS takes the types from this file, and so keeps the leading zeros of ids.
    types = (_CSV_TYPES.get(values.dtype.kind, "String") for values in first.values())
    path.with_suffix(".csvt").write_text(",".join(types) + "\n", encoding="utf-8")


def fill_package(path: Path, layer: str, first: Columns, batches: Iterable[Columns]) -> None:
    """Fills an empty GeoPackage table through SQLite, ten times faster than through features."""
    names, marks = ",".join(map(quoted, first)), "(" + ",".join("?" * len(first)) + ")"
    insert, count = " ".join(["INSERT INTO", quoted(layer), f"({names})", "VALUES "]), 0
    try:
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA journal_mode = OFF")
            # GDAL's triggers count the rows one by one, which doubles the time.
            triggers = database.execute(
                "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?",
                [layer],
            ).fetchall()
            for trigger, _ in triggers:
                database.execute("DROP TRIGGER " + quoted(trigger))
            for batch in batches:
                cells = list(chain.from_iterable(zip(*(_cells(v) for v in batch.values()))))
                for some in spans(
                    len(cells), 990 // len(first) * len(first)
                ):  # Old SQLite takes 999.
                    rows = ",".join([marks] * ((some.stop - some.start) // len(first)))
                    database.execute(insert + rows, cells[some])
                count += len(cells) // len(first)
            database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [count])
            for _, definition in triggers:
                database.execute(definition)
            database.commit()
    except sqlite3.Error as error:
        raise OSError(str(error)) from None


def csv_header(columns: Columns) -> bytes:
    return (",".join(_quoted(defused(name)) for name in columns) + "\n").encode()


def csv_rows(columns: Columns) -> bytes:
    parts = []
    for values in columns.values():
        parts += [_csv_cells(values), np.full((len(values), 1), ord(","), dtype=np.uint8)]
    parts[-1][:] = ord("\n")
    return np.hstack(parts).tobytes().translate(None, b"\0")


def _csv_cells(values: NDArray[Any]) -> Cells:
    kind = values.dtype.kind
    if kind == "f" and (decimals := _short_decimals(values)) is not None:
        return decimals
    # Any other column has each distinct value formatted once.
    plain = values.astype("M8[D]").view(np.int64) if kind == "M" else values
    import pandas as pd  # Slow to load, and most runs write no CSV.

    codes, distinct = pd.factorize(plain.astype(object) if kind == "U" else plain)
    if kind == "M":
        texts = distinct.view("M8[D]").astype("S").tolist()
    elif kind == "f":
        codes[np.isinf(values)] = -1
        texts = list(map(repr, distinct.tolist()))
    elif kind in "iub":
        texts = list(map(str, distinct.astype(int).tolist()))
    else:
        texts = [_quoted(defused(str(text))).encode() for text in distinct]
    table = np.array([*texts, b""], dtype="S")
    return table[codes].view(np.uint8).reshape(len(values), table.itemsize)


def _short_decimals(values: Array) -> Cells | None:
    """The numbers as plain decimals, if a few places give every one back exactly."""
    known = np.isfinite(values)
    sizes = np.where(known, np.abs(values), 0)
    largest = sizes.max(initial=0)
    for places in range(4, _MOST_PLACES + 1, 4):
        if largest * 10**places >= 2**53:
            return None
        scaled = np.rint(sizes * 10**places)
        if (scaled / 10**places == sizes).all():
            break
    else:
        return None
    whole, fraction = np.divmod(scaled.astype(np.int64), 10**places)
    in_full, without_leading, without_trailing = _digit_tables()
    groups = [np.where(values < 0, _code("-"), 0)]
    for power in reversed(range(0, len(f"{largest:.0f}"), 4)):
        above, group = np.divmod(whole // 10**power, _GROUP)
        groups.append(np.where(above > 0, in_full[group], without_leading[group]))
    groups[-1] = np.where(whole == 0, _code("0"), groups[-1])
    groups.append(np.where(fraction == 0, _code(".0"), _code(".")))
    for power in reversed(range(0, places, 4)):
        group, fraction = np.divmod(fraction, 10**power)
        groups.append(np.where(fraction > 0, in_full[group], without_trailing[group]))
    return (np.column_stack(groups).astype(np.uint32) * known[:, None]).view(np.uint8)


@cache
def _digit_tables() -> list[NDArray[np.uint32]]:
    """The four bytes of each number below 10,000: whole, without leading or trailing zeros."""
    texts = [f"{number:04d}" for number in range(_GROUP)]
    forms = texts, [text.lstrip("0") for text in texts], [text.rstrip("0") for text in texts]
    return [np.array(form, "S4").view(np.uint32) for form in forms]


def _code(text: str) -> int:
    return int(np.array([text], "S4").view(np.uint32)[0])


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
