"""The land that needs weather, and one variable over it, from rasters or from stations."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core import Grid, InputError, Outline
from ...core.flows.records import Days
from ...core.geometry.coverage import covered_window
from ...core.geometry.outline import areas, centroids
from ...core.support.arrays import Array, Indices
from ...core.support.progress import Progress
from ...core.weather.ensemble import LAPSE_RATE
from ...core.weather.runoff import usual_relief
from ...core.weather.stations import WeatherPlaces, from_stations
from ...core.weather.units import land_units
from ..framework.inputs import each_raster, read_layer, read_raster, source_of, table_options
from ..framework.job import Job
from ..io.crs import Frame, lonlat
from ..io.names import match_ids
from ..io.rasters.dem import Terrain
from ..io.series.gridded import read_gridded
from ..io.series.quantities import TEMPERATURE, Quantity
from ..io.series.reader import read_series
from ..io.series.readings import by_day_and_column
from ..io.series.station_series import StationSeries
from ..io.settings import Setting
from ..io.units import metres_in
from .traits import ELEVATION_FIELDS, land_map, on_terrain

_SAMPLES_ACROSS = 24
_BANDS = (0.1, 0.3, 0.5, 0.7, 0.9)

_NEAR_M, _FAR_M = 25_000.0, 150_000.0
"""A station's weather is that of the land within the first, and of none beyond the second."""


@dataclass(frozen=True, eq=False)
class WeatherLand:
    """Places with their ids, or "", and mean elevations, and the columns that the model runs for.

    Each column has the weather of its `place`, and `heights` by [column, band] above that place.
    """

    outlines: Sequence[Outline]
    frame: Frame
    ids: Sequence[str]
    elevation: Array
    place: Indices
    heights: Array


def basin_land(
    job: Job, outlines: list[Outline], frame: Frame, ids: list[str], elevation: Array
) -> WeatherLand:
    heights = usual_relief(elevation)
    if job.given("DEM"):
        dem, points = read_raster(job, "DEM"), [_points_in(outline) for outline in outlines]
        samples = dem.sample(np.concatenate(points), frame) * metres_in(dem.unit, dem.name)
        for row, own in enumerate(np.split(samples, np.cumsum(list(map(len, points)))[:-1])):
            if np.isfinite(own).any():
                heights[row] = np.nanquantile(own, _BANDS) - np.nanmean(own)
    return WeatherLand(outlines, frame, ids, elevation, np.arange(len(ids)), heights)


def terrain_land(job: Job, terrain: Terrain) -> tuple[WeatherLand, Indices]:
    """Also a map of the column that each cell has."""
    raster, on_land = terrain.raster, land_map(terrain)
    elevation = np.full(on_land.shape, np.nan)
    if job.given("DEM"):
        dem = read_raster(job, "DEM")
        elevation = on_terrain(dem, terrain, job.log) * metres_in(dem.unit, dem.name)
    else:
        job.log.note("Without a DEM, snow falls and melts at the weather's own height.")
    units = land_units(elevation, on_land)
    scale = np.divide(raster.shape, on_land.shape)[::-1]
    corners = raster.located(units.corners.reshape(-1, 2) * scale)
    blocks = raster.plane.into(corners, raster.crs, raster.name).reshape(-1, 4, 2)
    outlines, ids = [Outline([ring]) for ring in blocks], [""] * len(blocks)
    land = WeatherLand(
        outlines, raster.plane, ids, units.elevation, units.block, units.above[:, None]
    )
    return land, units.columns


def _points_in(outline: Outline) -> Array:
    west, south, east, north = outline.bounds
    size = max(east - west, north - south) / _SAMPLES_ACROSS
    grid = Grid(west, north, size, size, _SAMPLES_ACROSS, _SAMPLES_ACROSS)
    top, left, shares = covered_window(outline, grid)
    row, column = np.nonzero(shares >= shares.max() / 2)
    return grid.centres((row + top) * grid.columns + column + left)


class PlaceWeather(NamedTuple):
    """Values by [date, place], and how far each place lies outside the land that they are for."""

    dates: Days
    values: Array
    distance_km: Array

    def on(self, dates: Days) -> Array:
        rows = np.isin(self.dates, dates)
        return (self.values if rows.all() else self.values[rows]).astype(np.float32, copy=False)


def from_rasters(
    job: Job, name: str, quantity: Quantity, land: WeatherLand, progress: Progress
) -> PlaceWeather:
    count, rasters = each_raster(job, name)
    asked = quantity.asked(table_options(job))
    dates, values, covered, cover = read_gridded(
        rasters, count, land.outlines, land.frame, quantity, asked, job.log, progress
    )
    if quantity is TEMPERATURE and job.given("DEM"):
        dem = read_raster(job, "DEM")
        above = land.elevation - cover.heights(dem) * metres_in(dem.unit, dem.name)
        values -= LAPSE_RATE * np.nan_to_num(above)
    # A raster's edge that cuts a square leaves the land beyond it so far away, on average.
    distance_km = (1 - covered) ** 2 * np.sqrt(areas(land.outlines)) / 2000
    return PlaceWeather(dates, values, distance_km)


def from_table(job: Job, name: str, quantity: Quantity, land: WeatherLand) -> PlaceWeather:
    """A place that is far from every station gets NaN."""
    read = read_series(source_of(job, name), quantity, table_options(job).beside_flows(), job.log)
    dates, values = by_day_and_column(read.name, read.day, read.station, read.value)
    places = WeatherPlaces(centroids(land.outlines), areas(land.outlines), land.elevation)
    ids, stations = (
        _stations(job, land) if job.given("WEATHER_STATIONS") else (list(land.ids), places)
    )
    names, rows = read.stations, _rows(read.stations, ids)
    if (rows < 0).all() and read.sites:
        ids, stations = _own_stations(read, land)
        rows = match_ids(names, ids)
    if (rows < 0).all():
        raise InputError(
            f"No station of '{read.name}' (such as '{names[0]}') has a place; give "
            f"{job.label('WEATHER_STATIONS')}, with a field station_id that matches the table."
        )
    if job.given("WEATHER_STATIONS"):
        job.log.leave_out(
            read.name, [n for n, row in zip(names, rows) if row < 0], "it has no place"
        )
    used = (rows >= 0) & np.isfinite(values).any(axis=0)
    rows = rows[used]
    stations = WeatherPlaces(stations.centre[rows], stations.area[rows], stations.elevation[rows])
    own = match_ids(land.ids, [ids[row] for row in rows])
    own = np.where(stations.area[own] > 0, own, -1)
    carried = from_stations(
        values[:, used], stations, places, own, is_temperature=quantity is TEMPERATURE
    )
    if (own < 0).any():
        heights = {"their elevation_m": stations.elevation, "a DEM": places.elevation}
        lacking = " and ".join(what for what, known in heights.items() if np.isnan(known).all())
        job.log.note(
            "Weather is carried from the stations by inverse distance"
            + (f"; {lacking} would allow for height." if lacking else ", allowing for height.")
        )
    distance = np.where(own < 0, stations.distance_to(places), 0)
    carried[:, distance > _FAR_M] = np.nan
    return PlaceWeather(dates, carried, np.maximum(distance - _NEAR_M, 0) / 1000)


def _rows(names: list[str], ids: list[str]) -> Indices:
    """A file of one basin, as in Caravan and CAMELS, has the id somewhere in its name."""
    rows = match_ids(names, ids)
    for place in np.flatnonzero(rows < 0):
        rows[place] = next((r for r in match_ids(names[place].split("_"), ids) if r >= 0), -1)
    is_the_only = len(names) == len(ids) == 1 and not re.search(r"\d{5}", names[0])
    return np.zeros(1, np.intp) if is_the_only else rows


def _stations(job: Job, land: WeatherLand) -> tuple[list[str], WeatherPlaces]:
    records = read_layer(job, "WEATHER_STATIONS")
    field = records.field(
        Setting(), "station_id", job.text("ID_FIELD") or "gauge_id", "gauge_id", "id", "name"
    )
    centre, area = np.full((len(records), 2), np.nan), np.zeros(len(records))
    if not records.has_polygons:
        centre = records.points(land.frame)
    elif outlines := records.outlines(land.frame):
        rows, shapes = list(outlines), list(outlines.values())
        centre[rows], area[rows] = centroids(shapes), areas(shapes)
    height = records.find(*ELEVATION_FIELDS, "elevation", "altitude", "height")
    elevation = records.numbers(height) if height else np.full(len(records), np.nan)
    ids = [name if kept else "" for name, kept in zip(records.ids(field), records.kept)]
    return ids, WeatherPlaces(centre, area, elevation)


def _own_stations(read: StationSeries, land: WeatherLand) -> tuple[list[str], WeatherPlaces]:
    """The stations whose positions the table itself gives, as the cells of a grid."""
    sites = [site for site in read.sites if np.isfinite([site.longitude, site.latitude]).all()]
    degrees = np.array([[site.longitude, site.latitude] for site in sites]).reshape(-1, 2)
    centre = land.frame.into(degrees, lonlat(), read.name)
    places = WeatherPlaces(centre, np.zeros(len(sites)), np.full(len(sites), np.nan))
    return [site.station_id for site in sites], places
