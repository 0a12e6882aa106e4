"""Writing layers and tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import qgis.core as qgs
from numpy.typing import NDArray
from osgeo import gdal
from qgis.PyQt.QtCore import QDate, QDateTime, Qt

from ....core import Estimate, Validation
from ..compat import new_field
from ..crs import Crs
from ..gdal_errors import gdal_checked
from ..log import Log, listed
from ..names import defused
from ..tables.columns import Columns, Row
from .records import LayerRecords
from .whole_files import check_whole, is_written_to_disk, through_memory

_FIRST_EXCEL_DATE = "1900-03-01"
"""Excel counts a 29 February 1900 that never was, so programs disagree on earlier days."""
_MARKS_OF_FLOWS = {"reach_id", "mean_lower", "q95_upper", "extrapolated", "flow_type"}


@dataclass(frozen=True, eq=False)
class LayerContent:
    """All that makes a layer. The rows are gone through once, so they may be made on the way."""

    fields: qgs.QgsFields
    wkb_type: Any
    crs: Crs
    rows: Iterable[Row]


def estimate_columns(estimate: Estimate) -> dict[str, NDArray[Any]]:
    return dict(zip(("estimate", "se", "lower", "upper"), estimate))


def validation_columns(validation: Validation) -> dict[str, NDArray[Any]]:
    predicted = validation.predicted
    return {
        "observed": validation.observed,
        "predicted": predicted.value,
        "se": predicted.se,
        "error": validation.errors,
    }


def _earlier_results(records: LayerRecords, columns: Columns) -> set[int]:
    """The places of the fields that hold a river model's flows, which these columns bring anew."""
    names = [name.lower() for name in records.fields.names()]
    if not _MARKS_OF_FLOWS.issubset(names):
        return set()
    return {place for place, name in enumerate(names) if name in columns and name != "station_id"}


def with_new_fields(
    records: LayerRecords, columns: Columns, log: Log, *, keep_names: bool = False
) -> tuple[qgs.QgsFields, dict[str, str]]:
    """The records' fields and one for each column, and the name that each column was given."""
    fields, names, renamed = qgs.QgsFields(), {}, []
    replaced = _earlier_results(records, columns) if keep_names else ()
    for place, field in enumerate(map(qgs.QgsField, records.fields)):
        if place in replaced:
            continue
        if keep_names and (name := field.name()).lower() in columns:
            field.setName(_free_name(records.fields, f"{name}_input"))
            renamed.append(f"'{name}' as '{field.name()}'")
        fields.append(field)
    if renamed:
        log.note(f"The results take some names of '{records.name}', which keeps {listed(renamed)}.")
    for column, values in columns.items():
        names[column] = _free_name(fields, column)
        fields.append(new_field(names[column], _kind(values)))
        if names[column] != column:
            log.note(
                f"'{records.name}' has a field '{column}', so the new one is '{names[column]}'."
            )
    return fields, names


def record_rows(
    records: LayerRecords, columns: Columns, *, only_kept: bool, keep_names: bool = False
) -> Iterator[Row]:
    """Each record as it came, with the columns' values if it was kept, and else with NULLs."""
    added = dict(zip(records.rows.tolist(), attribute_rows(columns)))
    nulls = [None] * len(columns)
    replaced = _earlier_results(records, columns) if keep_names else ()
    for row in records.rows.tolist() if only_kept else range(len(records)):
        feature = records.features[row]
        own = (value for place, value in enumerate(feature.attributes()) if place not in replaced)
        yield feature.geometry(), [*own, *added.get(row, nulls)]


def write_file(
    path: Path,
    layer: str,
    content: LayerContent,
    metadata: dict[str, str],
    context: qgs.QgsCoordinateTransformContext,
    log: Log,
) -> None:
    """A new file of one layer, in the format that the path's ending names. OSError unless whole."""
    fields, wkb_type, crs, rows = content.fields, content.wkb_type, content.crs, content.rows
    suffix = path.suffix.lower()
    options = qgs.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = qgs.QgsVectorFileWriter.driverForExtension(suffix)
    options.layerName, options.fileEncoding = layer, "UTF-8"
    if suffix == ".gpkg":
        # The user's own 'fid' need not be unique or whole, so it must not become the key.
        options.layerOptions = [f"FID={_free_name(fields, 'fid')}"]
    elif suffix == ".sqlite":
        options.layerOptions = [f"FID={_free_name(fields, 'ogc_fid')}", "LAUNDER=NO"]
    elif suffix == ".xlsx":
        fields, rows = _with_early_dates_as_text(fields, list(rows))
    elif suffix == ".csv":
        options.layerOptions = ["CREATE_CSVT=YES"]
        wkb_type, crs = qgs.QgsWkbTypes.Type.NoGeometry, Crs()
    elif suffix == ".mif":  # The driver's other format, which QGIS knows by a name of its own.
        options.driverName = "MapInfo MIF"
    elif suffix == ".dbf":
        wkb_type, crs = qgs.QgsWkbTypes.Type.NoGeometry, Crs()
        path = path.with_suffix(".shp")  # Or QGIS adds a second ending.
    if suffix in (".csv", ".ods"):
        fields = _with_defused_names(fields)
        rows = (
            (shape, [defused(x) if isinstance(x, str) else x for x in row]) for shape, row in rows
        )
    content = LayerContent(fields, wkb_type, crs, rows)
    has_shapes = wkb_type != qgs.QgsWkbTypes.Type.NoGeometry
    if not is_written_to_disk(options.driverName, has_shapes=has_shapes):
        with through_memory(path) as address:
            _write_features(address, content, options, context, log)
        _restore_name(path)
        return
    count = _write_features(str(path), content, options, context, log)
    _restore_name(path)
    if suffix == ".gpkg":
        with gdal_checked():
            package = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
            package.GetLayer(0).SetMetadata(metadata)
            del package
    check_whole(path, options.driverName, layer, count)


def _write_features(
    address: str,
    content: LayerContent,
    options: qgs.QgsVectorFileWriter.SaveVectorOptions,
    context: qgs.QgsCoordinateTransformContext,
    log: Log,
) -> int:
    with gdal_checked():
        writer = qgs.QgsVectorFileWriter.create(
            address, content.fields, content.wkb_type, content.crs, context, options
        )
        try:
            if writer.hasError() != qgs.QgsVectorFileWriter.WriterError.NoError:
                raise OSError(writer.errorMessage())
            return fill_sink(writer, content.fields, content.rows, log)
        finally:
            del writer  # Closes the file.


def _restore_name(path: Path) -> None:
    """Takes off the usual ending of a format, which QGIS adds to a rarer one such as .json."""
    if path.exists() or path.suffix == ".shp":
        return
    for file in list(path.parent.iterdir()):
        if file.stem != path.name:
            continue
        if (path.suffix.lower(), file.suffix) == (".kmz", ".kml"):
            with ZipFile(path, "w", ZIP_DEFLATED) as archive:
                archive.write(file, "doc.kml")
            file.unlink()
        elif "json" in file.suffix:
            file.rename(path)


def fields_of(columns: Columns) -> qgs.QgsFields:
    fields = qgs.QgsFields()
    for name, values in columns.items():
        fields.append(new_field(name, _kind(values)))
    return fields


def fill_sink(
    sink: qgs.QgsFeatureSink, fields: qgs.QgsFields, rows: Iterable[Row], log: Log
) -> int:
    """Adds the rows, and returns their number."""
    pending, count = iter(rows), 0
    while features := features_of(fields, islice(pending, 2000)):
        log.check()
        if not sink.addFeatures(features, qgs.QgsFeatureSink.Flag.FastInsert):
            raise OSError(sink.lastError())
        count += len(features)
    if not sink.flushBuffer():
        raise OSError(sink.lastError())
    return count


def features_of(fields: qgs.QgsFields, rows: Iterable[Row]) -> list[qgs.QgsFeature]:
    features = []
    for geometry, attributes in rows:
        feature = qgs.QgsFeature(fields)
        feature.setGeometry(geometry)
        feature.setAttributes(attributes)
        features.append(feature)
    return features


def _with_defused_names(fields: qgs.QgsFields) -> qgs.QgsFields:
    written = qgs.QgsFields()
    for field in map(qgs.QgsField, fields):
        field.setName(_free_name(written, defused(field.name())))
        written.append(field)
    return written


def _with_early_dates_as_text(
    fields: qgs.QgsFields, rows: list[Row]
) -> tuple[qgs.QgsFields, list[Row]]:
    """Excel has no dates before 1900, so a column that has one is written as ISO text."""
    written = qgs.QgsFields()
    for index, field in enumerate(fields):
        dated = [row for _, row in rows if isinstance(row[index], (QDate, QDateTime))]
        texts = [row[index].toString(Qt.DateFormat.ISODate) for row in dated]
        is_early = any("" < text < _FIRST_EXCEL_DATE for text in texts)
        written.append(new_field(field.name(), "text") if is_early else field)
        for row, text in zip(dated, texts) if is_early else ():
            row[index] = text or None
    return written, rows


def _kind(values: NDArray[Any]) -> str:
    return {"f": "number", "i": "integer", "b": "integer", "M": "date"}.get(
        values.dtype.kind, "text"
    )


def attribute_rows(columns: Columns) -> Iterator[list[Any]]:
    """The columns row by row, as values that QGIS can store."""
    lists = []
    for values in columns.values():
        if values.dtype.kind == "f":
            lists.append(
                np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
            )
        elif values.dtype.kind == "M":
            lists.append([QDate(d.year, d.month, d.day) for d in values.astype("M8[D]").tolist()])
        else:
            lists.append((values.astype(int) if values.dtype.kind == "b" else values).tolist())
    return map(list, zip(*lists))


def _free_name(fields: qgs.QgsFields, name: str) -> str:
    candidates = (name if count == 1 else f"{name}_{count}" for count in range(1, len(fields) + 2))
    return next(candidate for candidate in candidates if fields.lookupField(candidate) < 0)
