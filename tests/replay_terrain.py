"""Terrain in the layout of HydroSHEDS. The archives are made up from its documents."""

import io
import uuid
import zipfile
from functools import cache

import numpy as np
import pandas as pd
from basinwise.algorithms.io.services.catalog import HYDROSHEDS, POWER
from osgeo import gdal, osr

FREMONT = (-83.1589, 41.3078)
"""The gauge 04198000, on the Sandusky."""

SEA, NO_HEIGHT = 255, 32767


def directions_url(region):
    return f"{HYDROSHEDS.base}hydrosheds-v1-dir/hyd_{region}_dir_15s.zip"


def heights_url(region):
    return f"{HYDROSHEDS.base}hydrosheds-v1-dem/hyd_{region}_dem_15s.zip"


def archive(url, values, west, north, per_degree=240):
    """A zip with the GeoTIFF of its own name, and a document beside it."""
    name, path = url.rpartition("/")[2].replace(".zip", ".tif"), f"/vsimem/{uuid.uuid4()}.tif"
    kind, nodata = (gdal.GDT_Byte, SEA) if "_dir" in name else (gdal.GDT_Int16, NO_HEIGHT)
    file = gdal.GetDriverByName("GTiff").Create(path, *values.shape[::-1], 1, kind)
    file.SetGeoTransform((west, 1 / per_degree, 0, north, 0, -1 / per_degree))
    file.SetProjection(osr.GetUserInputAsWKT("EPSG:4326"))
    file.GetRasterBand(1).SetNoDataValue(nodata)
    file.WriteRaster(
        0, 0, *values.shape[::-1], values.astype("i2").tobytes(), buf_type=gdal.GDT_Int16
    )
    del file
    handle, content = gdal.VSIFOpenL(path, "rb"), io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped:
        zipped.writestr("HydroSHEDS_TechDoc.pdf", "%PDF")
        zipped.writestr(name, bytes(gdal.VSIFReadL(1, gdal.VSIStatL(path).size, handle)))
    gdal.VSIFCloseL(handle)
    gdal.Unlink(path)
    return content.getvalue()


def serve_region(replay, region, codes, heights, west, north):
    for url, values in ((directions_url(region), codes), (heights_url(region), heights)):
        replay.route(url, archive(url, values, west, north))


def serve_tile(replay, region, name, codes, west, north):
    url = f"{HYDROSHEDS.base}hydrosheds-v1-dir/{region}_dir_3s/{name}_dir.zip"
    replay.route(url, archive(url, codes, west, north, 1200))


@cache
def erie_terrain(data):
    """The codes, the heights, and their western and northern edge."""
    codes, heights = (
        gdal.Open(str(data / "great-lakes" / f"erie_{name}_15s.tif")) for name in ("d8", "dem")
    )
    west, _, _, north, _, _ = codes.GetGeoTransform()
    codes, heights = codes.ReadAsArray(), heights.ReadAsArray()
    return np.where(codes < 0, SEA, codes), np.where(codes < 0, NO_HEIGHT, heights), west, north


def serve_erie_terrain(replay, data, shift=(0.0, 0.0), region="na"):
    """`shift` is how far east and north the region is moved, in degrees."""
    codes, heights, west, north = erie_terrain(data)
    serve_region(replay, region, codes, heights, west + shift[0], north + shift[1])


def valley(rows, columns):
    """The codes and heights of two slopes, and a river between them that runs south."""
    row, column = np.indices((rows, columns))
    codes = np.select([column < columns // 2, column > columns // 2], [1, 16], 4)
    codes[-1, columns // 2] = 0
    return codes, 500 + (rows - row) // 4 + np.abs(column - columns // 2)


def serve_made_up_weather(replay, height=550.0):
    """The same showers and warmth at every place."""

    def answer(request):
        from replay_weather import power_answer

        days = pd.date_range(request.query["start"], request.query["end"])
        rain = pd.Series(np.random.default_rng(1).gamma(0.3, 12, len(days)).round(1), days)
        warmth = pd.Series(20 + 4 * np.sin(days.dayofyear / 58), days).round(1)
        place = (float(request.query[name]) for name in ("longitude", "latitude"))
        return power_answer(*place, height, rain, warmth)

    replay.route(f"{POWER.base}point?", answer)


def serve_island(replay):
    """A valley of 0.25° by 0.25°, whose river ends at longitude 20, latitude -10.125."""
    serve_region(replay, "af", *valley(60, 61), 19.875, -9.875)
    serve_made_up_weather(replay)
