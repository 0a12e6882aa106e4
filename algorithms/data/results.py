"""The outputs of the data algorithms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qgis.core import QgsGeometry

from ...core import Grid
from ...core.flows.records import year_of
from ...core.support.arrays import Array, spans
from ...core.support.progress import Progress, tracked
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
from ..io.series.sites import StationSite
from ..io.series.station_series import StationSeries
from ..io.tables.columns import Columns
from ..io.tables.write import write_csv
from .delineation import DrawnBasins

_ROWS_AT_ONCE = 200_000


def write_basins(job: Job, outlets: LayerRecords, basins: DrawnBasins) -> None:
    """Writes each kept outlet's record, with the basin in place of the point."""
    columns = {"area_km2": basins.area_km2}
    style = Style("water", "area_km2", "km²")
    write_records(job, "OUTPUT", outlets, columns, style, only_kept=True, shapes=basins.shapes)


def write_series(job: Job, name: str, series: StationSeries, progress: Progress) -> None:
    """Writes a row for each value. The rows go in chunks, as a national archive has millions."""
    flag_texts, flag_of_row = series.flags
    station_ids = np.array(series.stations, dtype=object)
    flags = np.array([text or None for text in flag_texts], dtype=object)

    def columns(rows: slice) -> dict[str, np.ndarray]:
        ids, own_flags = station_ids[series.station[rows]], flags[flag_of_row[rows]]
        if series.quantity.is_annual:
            return {"station_id": ids, **_peak_columns(series, rows), "codes": own_flags}
        values = {"date": series.day[rows], series.quantity.column: series.value[rows]}
        return {"station_id": ids, **values, "flag": own_flags}

    write_table(job, name, map(columns, tracked(spans(len(series.value), _ROWS_AT_ONCE), progress)))


def _peak_columns(peaks: StationSeries, rows: slice) -> dict[str, np.ndarray]:
    """A peak that is known only as a range has bounds in place of a value; no top is NULL."""
    value, upper = peaks.value[rows], peaks.upper[rows]
    is_range = ~np.isnan(upper)
    columns = {
        "water_year": year_of(peaks.day[rows]),
        "peak_m3s": np.where(is_range, np.nan, value),
    }
    if not np.isnan(peaks.upper).all():
        columns["lower_m3s"] = np.where(is_range, value, np.nan)
        columns["upper_m3s"] = np.where(np.isinf(upper), np.nan, upper)
    return columns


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
    points = [point_geometry(position) for position in positions]
    write_features(job, name, points, lonlat(), columns)


class OutputFolder:
    """The folder OUTPUT while it is being filled. Its layers and rasters are all in one CRS."""

    def __init__(self, job: Job, crs: Crs) -> None:
        self._job, self.crs, self.path = job, crs, job.outputs.stage("OUTPUT")
        self.path.mkdir()

    def layer(self, file: str, geometries: Sequence[QgsGeometry], columns: Columns) -> None:
        """Writes a file of one layer, which is named after the file."""
        path, rows = self.path / file, zip(geometries, attribute_rows(columns))
        content = LayerContent(fields_of(columns), geometries[0].wkbType(), self.crs, rows)
        write_layer_file(self._job, path, path.stem, content)

    def raster(
        self, file: str, grid: Grid, bands: Iterable[Array], descriptions: Sequence[str], unit: str
    ) -> None:
        writer = open_raster_file(
            self._job, self.path / file, grid.shape, placement(grid), self.crs, descriptions, unit
        )
        writer.write_all(bands)

    def table(self, file: str, columns: Columns) -> None:
        write_csv(self.path / file, [columns])
