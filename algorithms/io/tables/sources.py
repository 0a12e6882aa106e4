"""Finds the table behind a parameter: a file that is read here, or the rows of a layer."""

from __future__ import annotations

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import qgis.core as qgs
from osgeo import gdal

from ....core import InputError
from ..gdal_errors import gdal_checked
from ..log import Log
from ..settings import TableOptions
from ..sources import Source, is_database, layer_name
from .table import HEAD_ROWS, Table, header_row, table_of
from .text import read_text

TEXT = (".csv", ".tsv", ".txt", ".rdb", ".dat", ".tab", ".psv", ".day", ".mon")
SHEETS = (".xlsx", ".xlsm", ".ods", ".xls")


def read_tables(
    source: Source, known: Collection[str], options: TableOptions, log: Log
) -> list[Table]:
    """One table, or one for each sheet of a spreadsheet. `known` are keys of likely headers."""
    path, layer = source.path, source.layer
    if path is not None and path.suffix.lower() in SHEETS:
        return _sheets(log, path, source.layer_in_file, known)
    if path is not None and is_database(path) and path.suffix.lower() == ".gpkg":
        return [_package_table(log, path, source.layer_in_file)]
    if path is not None and (
        path.suffix.lower() in TEXT or (layer is None and not _is_layer(path))
    ):
        return read_text(options, log, path, known)
    if source.features is not None:
        features = source.features
        name = features.sourceName() if layer is None else layer_name(layer)
    elif path is not None:
        features, name = qgs.QgsVectorLayer(str(path), path.name), path.name
    else:
        raise InputError(f"{source.label} could not be opened; choose a table or a file.")
    request = qgs.QgsFeatureRequest().setFlags(qgs.QgsFeatureRequest.Flag.NoGeometry)
    rows = (feature.attributes() for feature in features.getFeatures(request))
    return [table_of(name, features.fields().names(), rows, log.check)]


@contextmanager
def read_only(path: Path) -> Iterator[sqlite3.Connection]:
    """An SQLite file that cannot be changed, and beside which nothing is written."""
    pending = path.with_name(path.name + "-wal").exists()
    address = f"{path.absolute().as_uri()}?mode=ro{'' if pending else '&immutable=1'}"
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.text_factory = lambda raw: raw.decode(errors="replace")
            yield database
    except sqlite3.Error as error:
        raise InputError(
            f"'{path.name}' cannot be read ({error}); get a whole copy of it."
        ) from None


def quoted(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'


def _is_layer(path: Path) -> bool:
    return path.suffix.lower() in (".shp", ".dbf", ".geojson", ".sqlite", ".fgb", ".parquet")


def _package_table(log: Log, path: Path, name: str) -> Table:
    """Straight from SQLite, which is several times faster than through features."""
    with gdal_checked():
        package = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        layer = package.GetLayerByName(name) if name else package.GetLayer(0)
        if layer is None:
            raise InputError(f"'{path.name}' has no table {name}; choose another.")
        name, header = (
            layer.GetName(),
            [field.name for field in layer.schema] or [layer.GetFIDColumn()],
        )
        del layer, package
    with read_only(path) as database:
        query = " ".join(["SELECT", ",".join(map(quoted, header)), "FROM", quoted(name)])
        table = table_of(name, header, database.execute(query), log.check)
    table.likely_mark = "."
    return table


def _sheets(log: Log, path: Path, only: str, known: Collection[str]) -> list[Table]:
    options = {
        f"OGR_{kind}_{key}": value
        for kind in ("XLSX", "ODS", "XLS")
        for key, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
    }
    try:
        for option, value in options.items():
            gdal.SetThreadLocalConfigOption(option, value)
        with gdal_checked():
            book = gdal.OpenEx(str(path), gdal.OF_VECTOR)
            layers = [book.GetLayer(index) for index in range(book.GetLayerCount())]
            sheets = {
                sheet.GetName(): [
                    [row.GetFieldAsString(i) for i in range(row.GetFieldCount())] for row in sheet
                ]
                for sheet in layers
                if only.casefold() in ("", sheet.GetName().casefold())
            }
    except OSError:
        raise InputError(
            f"'{path.name}' cannot be read as a spreadsheet; save it again as xlsx or CSV."
        ) from None
    finally:
        for option in options:
            gdal.SetThreadLocalConfigOption(option, None)
    tables = []
    for name, rows in sheets.items():
        start = header_row(rows[:HEAD_ROWS], known)
        if start >= 0:
            title = name if len(sheets) > 1 else path.name
            tables.append(table_of(title, rows[start], rows[start + 1 :], log.check))
            tables[-1].above = [" ".join(row) for row in rows[:start]]
    if not tables:
        raise InputError(f"'{path.name}' has no sheet with a row of column names; add one.")
    return tables
