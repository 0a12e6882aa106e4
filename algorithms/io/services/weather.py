"""Daily precipitation and temperature of the cells over some basins, from either service."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from qgis.core import QgsProcessingFeedback

from ....core import InputError
from ....core.support.arrays import Array
from ....core.support.progress import part
from ..log import Log, counted
from ..series.quantities import PRECIPITATION, TEMPERATURE
from ..series.reader import read_series
from ..settings import Setting, TableOptions
from ..sources import Source
from . import open_meteo, power
from .catalog import OPEN_METEO, POWER, Service
from .web import ServiceError, Web

Cell = tuple[float, float]  # The longitude and latitude of its centre.
Years = tuple[int, int]  # The first and the last.

_MOST_CELLS = 500  # About 1.5 million km² of POWER's, and 180 MB for 30 years.
_FREE_CELLS_AN_HOUR = 31  # Of Open-Meteo's, for 30 years.
_DAYS_BEHIND = 7
_IN_MM = TableOptions(p_unit=Setting("mm"))  # Or a desert's rain would put the unit in doubt.


@dataclass(frozen=True)
class WeatherSource:
    """A service's grid in degrees, and how to ask for a cell of it and judge the answer."""

    service: Service
    step: tuple[float, float]
    first_year: int
    bytes_a_day: int
    url: Callable[[float, float, date, date], str]
    days_in: Callable[[Any], int]
    elevation_m: Callable[[Any], float]
    most_free_cells: Callable[[int], int] | None = None

    def cells(self, longitude: Array, latitude: Array) -> list[Cell]:
        """The cells that hold the points; every other one, if a free quota would take hours."""
        cells = _centres(longitude, latitude, *self.step)
        if self.most_free_cells and not self.service.key() and len(cells) > _FREE_CELLS_AN_HOUR:
            return _centres(longitude, latitude, 2 * self.step[0], 2 * self.step[1])
        return cells

    def cost(self, cells: Sequence[Cell], years: Years) -> tuple[int, int]:
        """The requests and the bytes, without asking."""
        return len(cells), len(cells) * _day_count(years) * self.bytes_a_day

    def check(self, web: Web, cells: Sequence[Cell], years: Years) -> None:
        """Refuses what the service cannot give, before any request."""
        name = self.service.name
        if years[0] < self.first_year or _day_count(years) < 1:
            raise InputError(
                f"{name} has weather from {self.first_year} until last week, and {years[0]} to "
                f"{years[1]} are asked for; choose years within that span."
            )
        if len(cells) > _MOST_CELLS:
            raise InputError(
                f"The basins cover {len(cells):,} cells of {name}, and the limit is {_MOST_CELLS}; "
                "choose a smaller basin, or use your own weather."
            )
        if self.most_free_cells and not self.service.key():
            most = self.most_free_cells(_day_count(years))
            needed = sum(not web.has(self.service, self.url(*c, *_span(years))) for c in cells)
            if needed > most:
                raise InputError(
                    f"The basins need {needed} cells of {name}, whose free quota gives {most} a "
                    f"day for these years; choose {POWER.name} or fewer years, or enter a key."
                )


WEATHER = {
    POWER.id: WeatherSource(
        POWER, (0.625, 0.5), 1981, 33, power.url, power.days_in, power.elevation_m
    ),
    OPEN_METEO.id: WeatherSource(
        OPEN_METEO,
        (0.25, 0.25),
        1940,
        23,
        open_meteo.url,
        open_meteo.days_in,
        open_meteo.elevation_m,
        open_meteo.most_free_cells,
    ),
}


@dataclass(frozen=True, eq=False)
class DailyWeather:
    """Each cell as a station.

    Attributes
    ----------
    stations
        station_id, lon, lat and elevation_m.
    table
        station_id, date, precipitation_mm and temperature_c. A gap is NaN, or has no row.
    """

    stations: pd.DataFrame
    table: pd.DataFrame


def daily_weather(
    web: Web, source: WeatherSource, cells: Sequence[Cell], years: Years
) -> DailyWeather:
    source.check(web, cells, years)
    service, stations, tables = source.service, [], {}

    def is_whole(answer: Any) -> bool:
        has_height = bool(np.isfinite(source.elevation_m(answer)))
        return has_height and source.days_in(answer) >= _day_count(years)

    for done, (lon, lat) in enumerate(cells):
        url, name = source.url(lon, lat, *_span(years)), _station_id(lon, lat)
        step = web.during(part(web.progress, done / len(cells), (done + 1) / len(cells)))
        stations.append((name, lon, lat, source.elevation_m(step.json(service, url, is_whole))))
        try:
            tables[name] = _values(web.file_of(service, url), f"{service.name} {name}", web.log)
        except InputError as error:
            web.forget(service, url)
            raise ServiceError(service, str(error).partition(";")[0].rstrip(".")) from None
        step.progress(1.0)
    web.log.note(
        f"{service.name} gives the daily weather of {years[0]} to {years[1]} "
        f"in {counted(len(cells), 'cell')}."
    )
    return DailyWeather(
        pd.DataFrame(stations, columns=["station_id", "lon", "lat", "elevation_m"]),
        pd.concat(tables, names=["station_id", "date"]).reset_index(),
    )


def _values(path: Path, name: str, log: Log) -> pd.DataFrame:
    """A cell's days. The reader's notes would be the same for each cell, and are left out."""
    quiet = Log(QgsProcessingFeedback(False), lambda text: text.replace(path.name, name))
    columns = {}
    for column, quantity in (("precipitation_mm", PRECIPITATION), ("temperature_c", TEMPERATURE)):
        try:
            series = read_series(Source(name, path=path), quantity, _IN_MM, quiet)
        except InputError as error:
            raise InputError(quiet.reword(str(error))) from None
        columns[column] = pd.Series(series.value, series.day.astype("M8[ns]"))
    for warning in quiet.warnings:
        log.warn(warning)
    return pd.DataFrame(columns)


def _centres(longitude: Array, latitude: Array, width: float, height: float) -> list[Cell]:
    around = round(360 / width)
    column = (np.rint(np.ravel(longitude) / width).astype(int) + around // 2) % around
    row = np.rint(np.ravel(latitude) / height).astype(int)
    rows, columns = np.divmod(np.unique(row * around + column), around)
    return list(zip((columns * width - 180).tolist(), (rows * height).tolist()))


def _station_id(lon: float, lat: float) -> str:
    return f"{'NS'[lat < 0]}{abs(lat):.3f}{'EW'[lon < 0]}{abs(lon):.3f}"


def _span(years: Years) -> tuple[date, date]:
    return date(years[0], 1, 1), min(date(years[1], 12, 31), date.today() - timedelta(_DAYS_BEHIND))


def _day_count(years: Years) -> int:
    first, last = _span(years)
    return (last - first).days + 1
