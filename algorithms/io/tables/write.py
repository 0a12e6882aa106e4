"""Writing long tables fast, in chunks."""

from __future__ import annotations

import csv
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qgis.core import QgsGeometry, QgsWkbTypes

from ....core import InputError
from ....core.support import spans
from ...framework.job import Job
from ..crs import Crs
from ..names import defused
from ..write_layers import Columns, attribute_rows, fields_of, write_rows
from .sources import quoted

_CSV_TYPES = {"f": "Real", "i": "Integer", "b": "Integer", "M": "Date"}
_SHEET_ROWS = 1_048_575


def write_table(job: Job, name: str, chunks: Columns | Iterable[Columns]) -> None:
    """A table without geometry, whole or in chunks that have the same columns."""
    if not job.wants(name):
        return
    pending = _batches(job, [chunks] if isinstance(chunks, dict) else chunks)  # type: ignore[arg-type]
    first = next(pending)
    where, batches, nothing = job.outputs[name], chain([first], pending), QgsGeometry()
    suffix = where.path.suffix.lower() if where.path else ""
    if suffix == ".csv":
        write_csv(job.outputs.stage(name), batches)
        return
    rows = ((nothing, row) for batch in batches for row in attribute_rows(batch))
    if suffix in (".xlsx", ".ods"):
        rows = (_within_a_sheet(name, count, row) for count, row in enumerate(rows, 1))
    write_rows(
        job,
        name,
        fields_of(first),
        QgsWkbTypes.Type.NoGeometry,
        Crs(),
        () if where.is_package else rows,
    )
    if where.is_package and where.staged:
        _fill_package(where.staged, where.layer_name, first, batches)


def _batches(job: Job, chunks: Iterable[Columns]) -> Iterator[Columns]:
    for chunk in chunks:
        for rows in spans(max(len(next(iter(chunk.values()))), 1), 100_000):
            job.check()
            yield {name: values[rows] for name, values in chunk.items()}


def _within_a_sheet(name: str, count: int, row: Any) -> Any:
    if count > _SHEET_ROWS:
        raise InputError(
            f"{name} has more rows than a spreadsheet holds; write it as .gpkg or .csv."
        )
    return row


def _cells(values: NDArray[Any], guard: bool) -> list[Any]:
    if values.dtype.kind == "M":
        days, which = np.unique(values, return_inverse=True)
        return list(np.datetime_as_string(days, "D").astype(object)[which])
    if values.dtype.kind in "OU" and guard:
        texts = values.tolist()
        return list(map({text: text and defused(text) for text in set(texts)}.__getitem__, texts))
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        return list(np.where(np.isfinite(values), values.astype(object), np.array(None)))
    return list((values.astype(int) if values.dtype.kind == "b" else values).tolist())


def write_csv(path: Path, batches: Iterable[Columns]) -> None:
    pending = iter(batches)
    first = next(pending)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(first)
        for batch in chain([first], pending):
            writer.writerows(zip(*(_cells(values, guard=True) for values in batch.values())))
    # QGIS takes the types from this file, and so keeps the leading zeros of ids.
    types = (_CSV_TYPES.get(values.dtype.kind, "String") for values in first.values())
    path.with_suffix(".csvt").write_text(",".join(types) + "\n", encoding="utf-8")


def _fill_package(path: Path, layer: str, first: Columns, batches: Iterable[Columns]) -> None:
    """Straight into SQLite, which is ten times faster than through features."""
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
                cells = list(
                    chain.from_iterable(zip(*(_cells(v, guard=False) for v in batch.values())))
                )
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
