"""Writing layers and tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import qgis.core as qgs
from numpy.typing import NDArray
from osgeo import gdal
from qgis.PyQt.QtCore import QDate

from ...core import Estimate, Validation
from ...core.scores import parts_of
from ...core.support import Indices
from ..framework.job import Job
from ..framework.styles import Style
from .compat import new_field
from .crs import Crs
from .gdal_errors import gdal_checked
from .layers import Records
from .names import defused

Columns = Mapping[str, NDArray[Any]]
"""Arrays of floats (NaN is NULL), integers, dates or text, by field name."""

Row = tuple[qgs.QgsGeometry, list[Any]]


def estimate_columns(estimate: Estimate) -> dict[str, NDArray[Any]]:
    return dict(zip(("estimate", "se", "lower", "upper"), parts_of(estimate)))


def validation_columns(validation: Validation) -> dict[str, NDArray[Any]]:
    predicted = validation.predicted
    return {
        "observed": validation.observed,
        "predicted": predicted.value,
        "se": predicted.se,
        "error": validation.errors,
    }


def write_records(
    job: Job,
    name: str,
    records: Records,
    columns: Columns,
    style: Style | None = None,
    *,
    only_kept: bool = False,
    shapes: Sequence[qgs.QgsGeometry] | None = None,
) -> None:
    """The records as they came, with new fields for the kept ones and NULL for the others.

    `shapes` are multipolygons that replace the geometries of the kept ones.
    """
    if not job.wants(name):
        return
    fields, renamed = qgs.QgsFields(records.fields), {}
    for column, values in columns.items():
        renamed[column] = _free_name(fields, column)
        fields.append(new_field(renamed[column], _kind(values)))
        if renamed[column] != column:
            job.note(
                f"'{records.name}' has a field '{column}', so the new one is '{renamed[column]}'."
            )
    if style is not None:
        style = Style(style.ramp, renamed.get(style.field, style.field))
    added = dict(zip(records.rows.tolist(), attribute_rows(columns)))
    shown: Indices = records.rows if only_kept else np.arange(len(records))
    rows = (
        (feature.geometry(), [*feature.attributes(), *added.get(row, [None] * len(columns))])
        for row, feature in ((row, records.features[row]) for row in shown)
    )
    kind = records.wkb_type
    if shapes is not None:
        rows, kind = (
            ((shape, row[1]) for shape, row in zip(shapes, rows)),
            qgs.QgsWkbTypes.Type.MultiPolygon,
        )
    write_rows(job, name, fields, kind, records.declared_crs, rows, style)


def write_features(
    job: Job,
    name: str,
    geometries: Sequence[qgs.QgsGeometry],
    crs: Crs,
    columns: Columns,
    wkb_type: Any = qgs.QgsWkbTypes.Type.Point,
    style: Style | None = None,
) -> None:
    if job.wants(name):
        rows = zip(geometries, attribute_rows(columns))
        write_rows(job, name, fields_of(columns), wkb_type, crs, rows, style)


def write_rows(
    job: Job,
    name: str,
    fields: qgs.QgsFields,
    wkb_type: Any,
    crs: Crs,
    rows: Iterable[Row],
    style: Style | None = None,
) -> None:
    where = job.outputs[name]
    if where.path is not None:
        path = job.outputs.stage(name, style)
        write_file(job, path, where.layer_name, fields, wkb_type, crs, rows)
        return
    sink, where.uri = job.algorithm.parameterAsSink(
        job.parameters, name, job.context, fields, wkb_type, crs
    )
    where.style = style
    _fill(job, sink, fields, rows)


def write_file(
    job: Job,
    path: Path,
    layer: str,
    fields: qgs.QgsFields,
    wkb_type: Any,
    crs: Crs,
    rows: Iterable[Row],
) -> None:
    suffix = path.suffix.lower()
    options = qgs.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = qgs.QgsVectorFileWriter.driverForExtension(suffix)
    options.layerName, options.fileEncoding = layer, "UTF-8"
    if suffix == ".gpkg":
        # The user's own 'fid' need not be unique or whole, so it must not become the key.
        options.layerOptions = [f"FID={_free_name(fields, 'fid')}"]
    elif suffix == ".csv":
        options.layerOptions = ["CREATE_CSVT=YES"]
        wkb_type, crs = qgs.QgsWkbTypes.Type.NoGeometry, Crs()
    if suffix in (".csv", ".ods"):
        rows = (
            (shape, [defused(x) if isinstance(x, str) else x for x in row]) for shape, row in rows
        )
    with gdal_checked():
        writer = qgs.QgsVectorFileWriter.create(
            str(path), fields, wkb_type, crs, job.context.transformContext(), options
        )
        try:
            if writer.hasError() != qgs.QgsVectorFileWriter.WriterError.NoError:
                raise OSError(writer.errorMessage())
            _fill(job, writer, fields, rows)
        finally:
            del writer  # Closes the file.
        if suffix == ".gpkg":
            package = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
            package.GetLayer(0).SetMetadata(job.provenance())
            del package


def fields_of(columns: Columns) -> qgs.QgsFields:
    fields = qgs.QgsFields()
    for name, values in columns.items():
        fields.append(new_field(name, _kind(values)))
    return fields


def _fill(job: Job, sink: qgs.QgsFeatureSink, fields: qgs.QgsFields, rows: Iterable[Row]) -> None:
    pending = iter(rows)
    while batch := list(islice(pending, 2000)):
        job.check()
        features = [qgs.QgsFeature(fields) for _ in batch]
        for feature, (geometry, attributes) in zip(features, batch):
            feature.setGeometry(geometry)
            feature.setAttributes(attributes)
        if not sink.addFeatures(features, qgs.QgsFeatureSink.Flag.FastInsert):
            raise OSError(sink.lastError())
    sink.flushBuffer()


def _kind(values: NDArray[Any]) -> str:
    return {"f": "number", "i": "integer", "b": "integer", "M": "date"}.get(
        values.dtype.kind, "text"
    )


def attribute_rows(columns: Columns) -> Iterator[list[Any]]:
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
