"""Writing long tables fast, in chunks."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core import InputError
from ....core.support import spans
from ..databases import quoted
from ..log import Log
from .columns import Columns, Row
from .csv_text import csv_header, csv_rows

_CSV_TYPES = {"f": "Real", "i": "Integer", "b": "Integer", "M": "Date"}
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
