"""Writing long tables fast, in chunks."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....core import InputError
from ....core.support import spans
from ..databases import quoted
from ..log import Log
from ..names import defused
from ..write_layers import Columns, Row

_CSV_TYPES = {"f": "Real", "i": "Integer", "b": "Integer", "M": "Date"}
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_SHEET_ROWS = 1_048_575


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
        return _csv_cells(values)
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        return list(np.where(np.isfinite(values), values.astype(object), np.array(None)))
    return list((values.astype(int) if values.dtype.kind == "b" else values).tolist())


def _csv_cells(values: NDArray[Any]) -> list[str]:
    """A column as CSV text. Each distinct value is formatted once, which pandas does not do."""
    kind = values.dtype.kind
    plain = values.astype("M8[D]").view(np.int64) if kind == "M" else values
    codes, distinct = pd.factorize(plain.astype(object) if kind == "U" else plain)
    if kind == "M":
        texts = np.datetime_as_string(distinct.view("M8[D]")).tolist()
    elif kind == "f":
        codes[np.isinf(values)] = -1
        texts = list(map(repr, distinct.tolist()))
    elif kind in "iub":
        texts = list(map(str, distinct.astype(int).tolist()))
    else:
        texts = [_quoted(defused(str(text))) for text in distinct]
    return list(np.array([*texts, ""], dtype=object)[codes].tolist())


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def csv_text(columns: Columns, *, with_header: bool = True) -> str:
    lines = map(",".join, zip(*map(_csv_cells, columns.values())))
    header = [",".join(map(_quoted, columns))] * with_header
    return "\n".join([*header, *lines, ""])


def write_csv(path: Path, batches: Iterable[Columns]) -> None:
    pending = iter(batches)
    first = next(pending)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_text(first))
        file.writelines(csv_text(batch, with_header=False) for batch in pending)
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
