"""Lake Erie's weather in the layouts of NASA POWER and Open-Meteo.

The layouts follow the recorded answers. The values are made up: a cell gets the weather
of 2010 to 2014 of the gauged basin whose centre is nearest, and gaps in other years.
"""

from functools import cache

import numpy as np
import pandas as pd
from basinwise.algorithms.io.services.catalog import OPEN_METEO, POWER
from osgeo import gdal, ogr


def serve_weather(replay, data, shift=(0.0, 0.0), repeated=False):
    """`shift` moves the region east and north, in degrees. `repeated` fills the other years."""

    def cell(request, first, last):
        lon, lat = float(request.query["longitude"]), float(request.query["latitude"])
        days = pd.date_range(request.query[first], request.query[last])
        return lon, lat, *erie_cell(data, lon - shift[0], lat - shift[1], days, repeated)

    replay.route(f"{POWER.base}point?", lambda asked: power_answer(*cell(asked, "start", "end")))
    for host in ("archive-api.open-meteo.com", OPEN_METEO.key_host):
        replay.route(
            f"https://{host}/v1/archive?",
            lambda asked: open_meteo_answer(*cell(asked, "start_date", "end_date")),
        )


def erie_cell(data, lon, lat, days, repeated=False):
    """The height, the precipitation and the temperature."""
    centres, rain, temperature = _erie(data)
    name = np.hypot((centres.lon - lon) * np.cos(np.radians(lat)), centres.lat - lat).idxmin()
    taken = rain.index[(days - rain.index[0]).days % len(rain)] if repeated else days
    series = (table[name].reindex(taken).set_axis(days) for table in (rain, temperature))
    return centres.height[name], *series


def power_answer(lon, lat, height, rain, temperature):
    days = rain.index.strftime("%Y%m%d")
    both = {"T2M": temperature, "PRECTOTCORR": rain}
    values = {name: dict(zip(days, own.fillna(-999.0))) for name, own in both.items()}
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [lon, lat, height]},
        "properties": {"parameter": values},
        "header": {"fill_value": -999.0, "time_standard": "LST", "start": days[0], "end": days[-1]},
        "messages": [],
        "parameters": {
            "T2M": {"units": "C", "longname": "Temperature at 2 Meters"},
            "PRECTOTCORR": {"units": "mm/day", "longname": "Precipitation Corrected"},
        },
    }


def open_meteo_answer(lon, lat, height, rain, temperature):
    both = {"precipitation_sum": rain, "temperature_2m_mean": temperature}
    values = {name: [None if np.isnan(v) else v for v in own] for name, own in both.items()}
    return {
        "latitude": lat,
        "longitude": lon,
        "utc_offset_seconds": -18000,
        "timezone": "America/New_York",
        "elevation": height,
        "daily_units": {"time": "iso8601", "precipitation_sum": "mm", "temperature_2m_mean": "°C"},
        "daily": {"time": list(rain.index.strftime("%Y-%m-%d")), **values},
    }


@cache
def _erie(data):
    folder = data / "great-lakes"
    rain, temperature = (
        pd.read_csv(folder / f"erie_{name}.csv.gz", index_col="date", parse_dates=True)
        for name in ("precipitation_mm", "temperature_c")
    )
    dem = gdal.Open(str(folder / "erie_dem_15s.tif"))
    to_cell, centres = gdal.InvGeoTransform(dem.GetGeoTransform()), {}
    basins = ogr.Open(str(folder / "basins.gpkg"))
    for basin in basins.GetLayer():
        if basin["station_id"] in rain:
            lon, lat = basin.GetGeometryRef().Centroid().GetPoint_2D()
            column, row = map(int, gdal.ApplyGeoTransform(to_cell, lon, lat))
            height = float(dem.ReadAsArray(column, row, 1, 1)[0, 0])
            centres[basin["station_id"]] = {"lon": lon, "lat": lat, "height": height}
    return pd.DataFrame(centres).T, rain, temperature
