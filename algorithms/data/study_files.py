"""Writes a study folder."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Grid
from ...core.support.arrays import Array
from ..framework.job import Job
from ..framework.results import open_raster_file, write_layer_file
from ..io import study as names
from ..io.crs import lonlat
from ..io.geometry import point_geometry
from ..io.layers.write import LayerContent, attribute_rows, fields_of
from ..io.log import counted
from ..io.rasters.write import placement
from ..io.services.catalog import HYDROSHEDS, Service
from ..io.services.weather import WEATHER, DailyWeather
from ..io.study import StudySource, study_text
from ..io.tables.columns import Columns, texts
from ..io.tables.write import write_csv
from .study_download import DownloadedStudy

_TYPES = [name.replace(".csv", ".csvt") for name in names.FILES if name.endswith(".csv")]
STUDY_FILES = (names.CONTENTS, *names.FILES, *_TYPES)


def write_study(job: Job, study: DownloadedStudy) -> None:
    folder = job.outputs.stage("OUTPUT")
    folder.mkdir()
    site, window = study.site, study.site.window
    codes = np.where(study.kept, window.codes, np.nan)
    _write_raster(job, folder / names.DIRECTIONS, window.grid, codes, "D8, ESRI", "")
    _write_raster(job, folder / names.HEIGHTS, *study.heights, "Elevation", "m")
    files: dict[Service, tuple[str, ...]] = {HYDROSHEDS: (names.DIRECTIONS, names.HEIGHTS)}
    if study.weather:
        files[WEATHER[job.choice("WEATHER")].service] = _write_weather(job, folder, study.weather)
    if study.gauges:
        written = _write_gauges(job, folder, study)
        files.update({gauge.service: written for gauge in study.gauges})
    sources = [
        StudySource(own.name, own.credit, own.licence, str(study.accessed[own]), files[own])
        for own in files
    ]
    (folder / names.CONTENTS).write_text(study_text(sources), encoding="utf-8")
    for source in sources:
        job.log.note(f"Source: {source}")
    longitude, latitude = site.outlet
    job.log.note(
        f"The river at longitude {longitude:.4f}, latitude {latitude:.4f} drains "
        f"{site.area_km2:,.1f} km². The study has cells of {3600 * window.grid.cell_width:.0f} s "
        f"and {counted(len(study.gauges), 'gauge')}."
    )
    job.give(OUTLET_X=longitude, OUTLET_Y=latitude, AREA_KM2=site.area_km2)


def _write_weather(job: Job, folder: Path, weather: DailyWeather) -> tuple[str, ...]:
    cells, table = weather.stations, weather.table
    columns = {"station_id": texts(cells.station_id), "elevation_m": cells.elevation_m.to_numpy()}
    _write_points(job, folder / names.CELLS, cells[["lon", "lat"]].to_numpy(), columns)
    days = {"station_id": texts(table.station_id), "date": table.date.to_numpy().astype("M8[D]")}
    tables = {names.PRECIPITATION: "precipitation_mm", names.TEMPERATURE: "temperature_c"}
    for name, column in tables.items():
        write_csv(folder / name, [{**days, column: table[column].to_numpy()}])
    return (names.CELLS, *tables)


def _write_gauges(job: Job, folder: Path, study: DownloadedStudy) -> tuple[str, ...]:
    gauges = study.gauges
    columns = {
        "station_id": texts([gauge.station_id for gauge in gauges]),
        "name": texts([gauge.name for gauge in gauges]),
        "area_km2": np.array([gauge.area_km2 for gauge in gauges]),
        "regulated": study.regulated,
        "source": texts([gauge.service.name for gauge in gauges]),
    }
    places = np.array([(gauge.longitude, gauge.latitude) for gauge in gauges])
    _write_points(job, folder / names.GAUGES, places, columns)
    write_csv(folder / names.FLOWS, [study.flows])
    if not study.peaks:
        return names.GAUGES, names.FLOWS
    write_csv(folder / names.PEAKS, [study.peaks])
    return names.GAUGES, names.FLOWS, names.PEAKS


def _write_points(job: Job, path: Path, places: Iterable[Array], columns: Columns) -> None:
    rows = zip(map(point_geometry, places), attribute_rows(columns))
    content = LayerContent(fields_of(columns), QgsWkbTypes.Type.Point, lonlat(), rows)
    write_layer_file(job, path, path.stem, content)


def _write_raster(job: Job, path: Path, grid: Grid, values: Array, title: str, unit: str) -> None:
    writer = open_raster_file(job, path, grid.shape, placement(grid), lonlat(), [title], unit)
    writer.write(0, values)
    writer.close()
