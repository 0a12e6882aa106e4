"""Writes a study folder."""

from __future__ import annotations

import numpy as np

from ..framework.job import Job
from ..io import study as names
from ..io.crs import lonlat
from ..io.geometry import point_geometry
from ..io.log import counted
from ..io.services.catalog import HYDROSHEDS, Service
from ..io.services.weather import WEATHER, DailyWeather
from ..io.study import StudySource, study_text
from ..io.tables.columns import texts
from .results import OutputFolder
from .study_download import DownloadedStudy

_TYPES = [name.replace(".csv", ".csvt") for name in names.FILES if name.endswith(".csv")]
STUDY_FILES = (names.CONTENTS, *names.FILES, *_TYPES)


def write_study(job: Job, study: DownloadedStudy) -> None:
    folder = OutputFolder(job, lonlat())
    site, window = study.site, study.site.window
    codes = np.where(study.kept, window.codes, np.nan)
    folder.raster(names.DIRECTIONS, window.grid, [codes], ["D8, ESRI"], "")
    grid_of_heights, heights = study.heights
    folder.raster(names.HEIGHTS, grid_of_heights, [heights], ["Elevation"], "m")
    files: dict[Service, tuple[str, ...]] = {HYDROSHEDS: (names.DIRECTIONS, names.HEIGHTS)}
    if study.weather:
        files[WEATHER[job.choice("WEATHER")].service] = _write_weather(folder, study.weather)
    if study.gauges:
        written = _write_gauges(folder, study)
        files.update({gauge.service: written for gauge in study.gauges})
    sources = [
        StudySource(own.name, own.credit, own.licence, str(study.accessed[own]), files[own])
        for own in files
    ]
    (folder.path / names.CONTENTS).write_text(study_text(sources), encoding="utf-8")
    for source in sources:
        job.log.note(f"Source: {source}")
    longitude, latitude = site.outlet
    job.log.note(
        f"The river at longitude {longitude:.4f}, latitude {latitude:.4f} drains "
        f"{site.area_km2:,.1f} km². The study has cells of {3600 * window.grid.cell_width:.0f} s "
        f"and {counted(len(study.gauges), 'gauge')}."
    )
    job.give(OUTLET_X=longitude, OUTLET_Y=latitude, AREA_KM2=site.area_km2)


def _write_weather(folder: OutputFolder, weather: DailyWeather) -> tuple[str, ...]:
    cells, table = weather.stations, weather.table
    columns = {"station_id": texts(cells.station_id), "elevation_m": cells.elevation_m.to_numpy()}
    folder.layer(names.CELLS, list(map(point_geometry, cells[["lon", "lat"]].to_numpy())), columns)
    days = {"station_id": texts(table.station_id), "date": table.date.to_numpy().astype("M8[D]")}
    tables = {names.PRECIPITATION: "precipitation_mm", names.TEMPERATURE: "temperature_c"}
    for name, column in tables.items():
        folder.table(name, {**days, column: table[column].to_numpy()})
    return (names.CELLS, *tables)


def _write_gauges(folder: OutputFolder, study: DownloadedStudy) -> tuple[str, ...]:
    gauges = study.gauges
    columns = {
        "station_id": texts([gauge.station_id for gauge in gauges]),
        "name": texts([gauge.name for gauge in gauges]),
        "area_km2": np.array([gauge.area_km2 for gauge in gauges]),
        "regulated": study.regulated,
        "source": texts([gauge.service.name for gauge in gauges]),
    }
    places = np.array([(gauge.longitude, gauge.latitude) for gauge in gauges])
    folder.layer(names.GAUGES, list(map(point_geometry, places)), columns)
    folder.table(names.FLOWS, study.flows)
    if not study.peaks:
        return names.GAUGES, names.FLOWS
    folder.table(names.PEAKS, study.peaks)
    return names.GAUGES, names.FLOWS, names.PEAKS
