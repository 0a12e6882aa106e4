"""Finds the table behind a parameter: a file that is read here, or the rows of a layer."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import qgis.core as qgs
from osgeo import gdal

from ....core import InputError
from ..compat import plain
from ..databases import can_read_directly, is_database, quoted, read_only
from ..gdal_errors import gdal_checked
from ..log import Log
from ..settings import TableOptions
from ..sources import SHEETS, TEXT, Source, layer_name
from .header import HeaderFinder
from .sheets import read_sheets
from .table import Table, empty_table
from .text import read_text


def read_tables(
    source: Source, find_header: HeaderFinder, options: TableOptions, log: Log
) -> list[Table]:
    """One table, or one for each sheet of a spreadsheet."""
    path, layer = source.path, source.layer
    if path is not None and path.suffix.lower() in SHEETS:
        return read_sheets(path, source.layer_in_file, find_header, log)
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
    table = empty_table(name, features.fields().names(), log.check)
    table.append_rows(_hashable(feature.attributes()) for feature in features.getFeatures(request))
    return [table]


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
        table = empty_table(name, header, log.check)
        table.append_rows(database.execute(query))
    table.likely_mark = "."
    return table
