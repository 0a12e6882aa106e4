"""Writes arrays to the outputs that the user asked for. An output not asked for is skipped."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsGeometry, QgsProcessingUtils, QgsWkbTypes

from ...core import Grid, InputError
from ...core.support.arrays import Array
from ..io.crs import Crs, Frame
from ..io.documents import with_provenance
from ..io.layers.records import LayerRecords
from ..io.layers.write import (
    LayerContent,
    attribute_rows,
    fields_of,
    record_rows,
    with_new_fields,
    write_file,
)
from ..io.rasters.raster import Raster
from ..io.rasters.write import Placement, RasterWriter, placement
from ..io.tables.columns import Columns, Row
from ..io.tables.write import fill_package, in_batches, within_a_sheet, write_csv
from .about import version
from .job import Job
from .styles import Style

if TYPE_CHECKING:  # Reports need matplotlib, which a run without a report can do without.
    from ..report.page import Page

_MOST_IN_A_FILE = 200_000_000
_MOST_IN_MEMORY = 5_000_000


def write_report(job: Job, page: Page) -> None:
    """Writes the page to REPORT, closed with the run's log and settings."""
    footer = f"Basinwise {version()}, basinwise:{job.algorithm.name()}"
    html = page.html(job.log, _labelled_settings(job), footer)
    job.outputs.stage("REPORT").write_text(html, encoding="utf-8")


def write_papers(job: Job, page: Page, paper: str = "A4", unused: Sequence[str] = ()) -> None:
    """Writes the page to each of REPORT, PDF, DOCUMENT and WORKBOOK that was asked for.

    The settings that are `unused` had no part in the results, and are not listed.
    """
    from ..report import odt, pdf, web, workbook
    from ..report.paper import PAPERS

    settings = [own for own in _labelled_settings(job) if own[1] not in unused]
    document = page.for_print(job.log, settings, f"Basinwise {version()}")
    writers: dict[str, Callable[[], bytes]] = {
        "REPORT": lambda: web.as_html(document, job.log.check).encode(),
        "PDF": lambda: pdf.as_pdf(document, PAPERS[paper], job.log.check),
        "DOCUMENT": lambda: odt.as_odt(document, PAPERS[paper]),
        "WORKBOOK": lambda: workbook.as_workbook(document),
    }
    for name, written in writers.items():
        if job.wants(name):
            job.log.check()
            job.outputs.stage(name).write_bytes(written())


def _labelled_settings(job: Job) -> list[tuple[str, str, str]]:
    return [
        (job.algorithm.parameterDefinition(name).description(), name, value)
        for name, value in job.settings().items()
    ]


def write_document(job: Job, name: str, text: str) -> None:
    """Writes a JSON document, with a record of how it was made."""
    job.outputs.stage(name).write_text(with_provenance(text, job.provenance()), encoding="utf-8")


# Layers and tables


def write_records(
    job: Job,
    name: str,
    records: LayerRecords,
    columns: Columns,
    style: Style | None = None,
    *,
    only_kept: bool = False,
    shapes: Sequence[QgsGeometry] | None = None,
    keep_names: bool = False,
) -> None:
    """Writes an input's records as they came, with a new field for each column.

    The columns have a value for each kept record. The other records get NULL, or are dropped with
    `only_kept`. `shapes` are multipolygons that replace the geometries of the written records.
    Where a column and a field have one name the column is renamed, or with `keep_names` the field.
    """
    if not job.wants(name):
        return
    fields, field_names = with_new_fields(records, columns, job.log, keep_names=keep_names)
    if style is not None:
        style = replace(style, field=field_names.get(style.field, style.field))
    rows = record_rows(records, columns, only_kept=only_kept, keep_names=keep_names)
    wkb_type = records.wkb_type
    if shapes is not None:
        rows = ((shape, attributes) for shape, (_, attributes) in zip(shapes, rows))
        wkb_type = QgsWkbTypes.Type.MultiPolygon
    _write_layer(job, name, LayerContent(fields, wkb_type, records.declared_crs, rows), style)


def write_features(
    job: Job,
    name: str,
    geometries: Sequence[QgsGeometry],
    crs: Crs,
    columns: Columns,
    wkb_type: Any = QgsWkbTypes.Type.Point,
    style: Style | None = None,
) -> None:
    """Writes a new layer, with a feature for each geometry."""
    write_in_chunks(job, name, [(geometries, columns)], crs, wkb_type, style)


def write_in_chunks(
    job: Job,
    name: str,
    chunks: Iterable[tuple[Sequence[QgsGeometry], Columns]],
    crs: Crs,
    wkb_type: Any,
    style: Style | None = None,
) -> None:
    """As `write_features`, from one or more chunks with the same columns, made on the way."""
    if not job.wants(name):
        return
    pending = iter(chunks)
    first = next(pending)
    rows = (
        row
        for geometries, columns in chain([first], pending)
        for row in zip(geometries, attribute_rows(columns))
    )
    _write_layer(job, name, LayerContent(fields_of(first[1]), wkb_type, crs, rows), style)


def write_table(job: Job, name: str, chunks: Columns | Iterable[Columns]) -> None:
    """Writes a table without geometry, given whole or in chunks that have the same columns."""
    if not job.wants(name):
        return
    pending = in_batches([chunks] if isinstance(chunks, Mapping) else chunks, job.log)
    first = next(pending)
    batches, destination = chain([first], pending), job.outputs[name]
    if destination.suffix == ".csv":
        write_csv(job.outputs.stage(name), batches)
        return
    is_package = destination.suffix == ".gpkg"
    rows: Iterable[Row] = ()
    if not is_package:  # A GeoPackage is made empty, and filled a faster way below.
        no_geometry = QgsGeometry()
        rows = ((no_geometry, row) for batch in batches for row in attribute_rows(batch))
    if destination.suffix in (".xlsx", ".ods"):
        rows = within_a_sheet(rows, name)
    _write_layer(
        job, name, LayerContent(fields_of(first), QgsWkbTypes.Type.NoGeometry, Crs(), rows)
    )
    if is_package and destination.staged:
        fill_package(destination.staged, destination.layer_name, first, batches)


def refuse_too_many_rows(job: Job, name: str, rows: int, remedy: str) -> None:
    """Refuses, before the work, a table that its destination could not hold.

    A temporary layer that is too large for memory becomes a temporary file.
    """
    if job.wants(name) and job.outputs[name].temporary and rows > _MOST_IN_MEMORY:
        job.outputs[name].path = Path(QgsProcessingUtils.generateTempFilename(f"{name}.gpkg"))
    if job.wants(name) and rows > (_MOST_IN_A_FILE if job.outputs[name].path else _MOST_IN_MEMORY):
        raise InputError(
            f"{name} would have {rows:,} rows, and the limit is {_MOST_IN_A_FILE:,} in a file and "
            f"{_MOST_IN_MEMORY:,} elsewhere; use {remedy}, or a file."
        )


def write_layer_file(job: Job, path: Path, layer: str, content: LayerContent) -> None:
    """Writes a layer to a path, with a record of how it was made."""
    write_file(path, layer, content, job.provenance(), job.context.transformContext(), job.log)


def _write_layer(job: Job, name: str, content: LayerContent, style: Style | None = None) -> None:
    destination = job.outputs[name]
    if destination.path is None:
        job.outputs.stage_layer(name, content, style, job.log)
    else:
        write_layer_file(job, job.outputs.stage(name, style), destination.layer_name, content)


# Rasters


def write_surface(
    job: Job,
    name: str,
    grid: Grid,
    frame: Frame,
    values: Array,
    description: str,
    unit: str = "",
    ramp: str = "water",
) -> None:
    """Writes one band on a grid of the working plane."""
    if job.wants(name):
        open_surface(job, name, grid, frame, [description], unit, ramp).write_all([values])


def write_like(
    job: Job, name: str, raster: Raster, values: Array, description: str, unit: str, ramp: str
) -> None:
    """Writes one band on the cells of another raster."""
    if job.wants(name):
        open_like(job, name, raster, [description], unit, ramp).write_all([values])


def open_surface(
    job: Job, name: str, grid: Grid, frame: Frame, descriptions: Sequence[str], unit: str, ramp: str
) -> RasterWriter:
    """Starts an output on a grid of the working plane, to be written band by band."""
    path, placed_at = job.outputs.stage(name, Style(ramp, unit=unit)), placement(grid, frame.metres)
    return open_raster_file(job, path, grid.shape, placed_at, frame.crs, descriptions, unit)


def open_like(
    job: Job,
    name: str,
    raster: Raster,
    descriptions: Sequence[str],
    unit: str,
    ramp: str,
    *,
    precise: bool = False,
) -> RasterWriter:
    """Starts an output on the cells of another raster, to be written band by band."""
    path = job.outputs.stage(name, Style(ramp, unit=unit))
    return open_raster_file(
        job, path, raster.shape, raster.placement, raster.crs, descriptions, unit, precise=precise
    )


def open_raster_file(
    job: Job,
    path: Path,
    shape: tuple[int, int],
    placed_at: Placement,
    crs: Crs,
    descriptions: Sequence[str],
    unit: str,
    *,
    precise: bool = False,
) -> RasterWriter:
    """Starts a GeoTIFF at a path. The job lets go of the file if the run fails."""
    writer = RasterWriter(
        path,
        shape,
        placed_at,
        crs,
        descriptions,
        unit,
        metadata=job.provenance(),
        log=job.log,
        precise=precise,
    )
    return job.cleanup.enter_context(writer)
