"""The outputs of the data algorithms."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from qgis.core import QgsGeometry

from ...core.support import Progress, spans, tracked
from ..framework.job import Job
from ..framework.results import (
    open_raster_file,
    write_features,
    write_layer_file,
    write_records,
    write_table,
)
from ..framework.styles import Style
from ..io.crs import Crs, lonlat
from ..io.geometry import point_geometry
from ..io.layers.records import LayerRecords
from ..io.layers.write import LayerContent, attribute_rows, fields_of
from ..io.rasters.write import placement
from ..io.series.reader import StationSeries
from ..io.series.sites import StationSite
from ..io.tables.write import write_csv
from .delineation import DrawnBasins
from .sample_files import SAMPLE_CRS, SampleFile, SampleLayer, SampleRaster, SampleTable

_ROWS_AT_ONCE = 200_000


def write_basins(job: Job, outlets: LayerRecords, basins: DrawnBasins) -> None:
    """Writes each kept outlet's record, with the basin in place of the point."""
    columns = {"area_km2": basins.area_km2}
    style = Style("water", "area_km2", "km²")
    write_records(job, "OUTPUT", outlets, columns, style, only_kept=True, shapes=basins.shapes)


def write_flows(job: Job, name: str, table: StationSeries, progress: Progress) -> None:
    """Writes a row for each flow. The rows go in chunks, as a national archive has millions."""
    flows = table.flows
    flag_texts, flag_of_row = table.flags
    station_ids = np.array(flows.stations, dtype=object)
    flags = np.array([text or None for text in flag_texts], dtype=object)
    chunks = (
        {
            "station_id": station_ids[flows.station[rows]],
            "date": flows.day[rows],
            "flow_m3s": flows.flow[rows],
            "flag": flags[flag_of_row[rows]],
        }
        for rows in tracked(spans(len(flows.flow), _ROWS_AT_ONCE), progress)
    )
    write_table(job, name, chunks)


def write_sites(job: Job, name: str, sites: list[StationSite]) -> None:
    if not sites:
        return
    columns = {
        "station_id": np.array([site.station_id for site in sites], dtype=object),
        "name": np.array([site.name or None for site in sites], dtype=object),
        "area_km2": np.array([site.area_km2 for site in sites]),
        "regulated": np.array([site.regulated for site in sites], dtype=float),
    }
    positions = np.array([[site.longitude, site.latitude] for site in sites])
    points = [point_geometry(xy) if np.isfinite(xy).all() else QgsGeometry() for xy in positions]
    write_features(job, name, points, lonlat(), columns)


def write_sample_folder(job: Job, name: str, files: Iterable[SampleFile]) -> None:
    """Writes the files into a new folder."""
    folder = job.outputs.stage(name)
    folder.mkdir()
    for file in files:
        if isinstance(file, SampleLayer):
            _write_sample_layer(job, folder, file)
        elif isinstance(file, SampleRaster):
            _write_sample_raster(job, folder, file)
        elif isinstance(file, SampleTable):
            write_csv(folder / f"{file.name}.csv", [file.columns])
        else:
            (folder / file.file_name).write_bytes(file.content)


def _write_sample_layer(job: Job, folder: Path, layer: SampleLayer) -> None:
    rows = zip(layer.geometries, attribute_rows(layer.columns))
    wkb_type = layer.geometries[0].wkbType()
    content = LayerContent(fields_of(layer.columns), wkb_type, Crs(SAMPLE_CRS), rows)
    write_layer_file(job, folder / f"{layer.name}.gpkg", layer.name, content)


def _write_sample_raster(job: Job, folder: Path, raster: SampleRaster) -> None:
    path, grid = folder / f"{raster.name}.tif", raster.grid
    writer = open_raster_file(
        job, path, grid.shape, placement(grid), Crs(SAMPLE_CRS), raster.descriptions, raster.unit
    )
    for index, band in enumerate(raster.bands):
        writer.write(index, band)
    writer.close()
