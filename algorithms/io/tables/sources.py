"""Finds the table behind a parameter: a file that is read here, or the rows of a layer."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import qgis.core as qgs
from osgeo import gdal

from ....core import InputError
from ..compat import plain
from ..databases import can_read_directly, is_database, quoted, read_only
from ..gdal_errors import gdal_checked
from ..log import Log
from ..settings import TableOptions
from ..sources import TEXT, Source, layer_name
from .containers import ARCHIVES, kind_of, unpacked
from .header import HeaderFinder
from .nested_records import record_tables
from .netcdf_series import read_netcdf_series
from .pages import incomplete_answers, pages_in
from .sheets import read_sheets
from .table import Table, blocks_of_rows, table_of_blocks
from .text import read_text
from .trees import json_tree, too_deep, xml_tree
from .waterml import waterml_tables

_SHOWN_ROWS, _SHOWN_COLUMNS = 30, 400


def read_tables(
    source: Source, find_header: HeaderFinder, options: TableOptions, log: Log
) -> list[Table]:
    """One table, or one for each sheet of a spreadsheet, series of a document or packed file."""
    path, layer = source.path, source.layer
    kind = file_kind(source)
    if path is not None and kind in ARCHIVES:
        return _packed_tables(path, find_header, options, log)
    if path is not None and kind == "sheets":
        return read_sheets(path, source.layer_in_file, find_header, log)
    if path is not None and kind == "netcdf":
        return read_netcdf_series(path)
    if path is not None and kind:
        return _document_tables(path, kind, source.is_member, options, log)
    if path is not None and path.suffix.lower() == ".geojson" and not source.is_member:
        _refuse_lone_page(path.name, json_tree(path, options.encoding, log))
    if path is not None and is_database(path):
        if path.suffix.lower() == ".gpkg" and can_read_directly(path):
            return [_package_table(log, path, source.layer_in_file)]
    elif path is not None and (
        path.suffix.lower() in TEXT or (layer is None and not _is_layer(path))
    ):
        return read_text(path, find_header, options, log)
    if source.features is not None:
        features = source.features
        name = features.sourceName() if layer is None else layer_name(layer)
    elif path is not None:
        features, name = qgs.QgsVectorLayer(str(path), path.name), path.name
    else:
        raise InputError(f"{source.label} could not be opened; choose a table or a file.")
    request = qgs.QgsFeatureRequest().setFlags(qgs.QgsFeatureRequest.Flag.NoGeometry)
    header = features.fields().names()
    if not header:
        raise InputError(f"'{name}' has no table that QGIS can open; export the table as CSV.")
    rows = (_hashable(feature.attributes()) for feature in features.getFeatures(request))
    return [table_of_blocks(name, header, blocks_of_rows(rows, len(header), log.check))]


def file_kind(source: Source) -> str:
    """The kind of a file that is read here whatever QGIS makes of it; else empty."""
    path, layer = source.path, source.layer
    if path is None or (_is_layer(path) and path.suffix.lower() != ".geojson"):
        return ""
    kind = "zip" if path.is_dir() else kind_of(path)
    is_map = layer is not None and path.suffix.lower() in (".geojson", ".gml", ".kml", ".kmz")
    return "" if is_map or (kind in ARCHIVES and source.layer_in_file) else kind


def _document_tables(
    path: Path, kind: str, is_member: bool, options: TableOptions, log: Log
) -> list[Table]:
    try:
        if kind == "json":
            tree = json_tree(path, options.encoding, log)
            if not is_member:
                _refuse_lone_page(path.name, tree)
            return record_tables(path.name, "JSON", tree, options.date_column, log)
        tree = xml_tree(path, log)
        return waterml_tables(path.name, tree, log) or record_tables(
            path.name, "XML", tree, options.date_column, log
        )
    except RecursionError:
        raise too_deep(path.name) from None


def _refuse_lone_page(name: str, tree: Any) -> None:
    if refusals := incomplete_answers({name: pages_in(tree)}):
        raise InputError(refusals[name])


def _packed_tables(
    path: Path, find_header: HeaderFinder, options: TableOptions, log: Log
) -> list[Table]:
    tables, refusals = [], []
    with unpacked(path, log) as members:
        for member in members:
            try:
                tables += read_tables(member.source(), find_header, options, log)
            except InputError as error:
                refusals.append(error)
    if not tables:
        raise refusals[0]
    for refusal in refusals:
        log.warn(f"A file of '{path.name}' is skipped. {refusal}")
    return tables


def _hashable(cells: list[Any]) -> list[Any]:
    """A field may hold lists or maps, which pandas cannot tell apart."""
    return [str(cell) if isinstance(cell, (list, dict)) else plain(cell) for cell in cells]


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
        blocks = blocks_of_rows(database.execute(query), len(header), log.check)
        return table_of_blocks(name, header, blocks, likely_mark=".")


@dataclass(frozen=True)
class FirstRows:
    """The name of a table, the lines above it, and the names and first cells of its columns."""

    table: str
    above: list[str]
    names: list[str]
    cells: list[list[str]]


def first_rows(
    source: Source, file: str, find_header: HeaderFinder, options: TableOptions, log: Log
) -> list[FirstRows]:
    """Of each table of a file; none if it cannot be parsed, or is a database of many tables.

    Of a folder or an archive, `file` is shown, or else the first file that can be parsed.
    """
    try:
        if source.path is not None and file_kind(source) in ARCHIVES:
            with unpacked(source.path, log) as members:
                chosen = (m.source() for m in members if m.path and file in ("", m.name))
                heads = (first_rows(own, "", find_header, options, log) for own in chosen)
                return next(filter(None, heads), [])
        if source.path and is_database(source.path) and source.path.suffix.lower() != ".gpkg":
            return []
        return [_head(table) for table in read_tables(source, find_header, options, log)]
    except InputError:
        return []


def _head(table: Table) -> FirstRows:
    columns, rows = table.columns[:_SHOWN_COLUMNS], np.arange(min(table.rows, _SHOWN_ROWS))
    cells = [
        [texts[code] for code in codes] for texts, codes in (c.words_at(rows) for c in columns)
    ]
    return FirstRows(table.name, table.above, [column.name for column in columns], cells)
