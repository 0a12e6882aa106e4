"""Rasters that the tests write and open."""

import numpy as np
from basinwise.algorithms.io.log import Log
from basinwise.algorithms.io.rasters.annual_depth import mean_annual_depth
from basinwise.algorithms.io.rasters.raster import Raster
from basinwise.algorithms.io.rasters.sources import raster_source
from files import box, read_layer, write_layer, write_netcdf, write_raster
from osgeo import gdal
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsProcessingFeedback,
    QgsRasterLayer,
)

DEGREES = (5, 1, 0, 50, 0, -1)
LON = (["lon"], np.arange(5.5, 11), {"units": "degrees_east"})
LAT = (["lat"], np.arange(45.5, 50), {"units": "degrees_north"})


def series(times, since, values, unit, name="rain", **more):
    """A NetCDF file whose maps are uniform, with one of `values` at each time."""
    maps = np.ones((len(times), 5, 6)) * np.reshape(values, (-1, 1, 1))
    time = (["time"], times, {"units": since, **({"bounds": "edges"} if more else {})})
    variable = {name: (["time", "lat", "lon"], maps, {"units": unit})}
    return write_netcdf("s.nc", lon=LON, lat=LAT, time=time, **variable, **more)


def tiff(here, values, unit="", scale=1, offset=0, **options):
    write_raster(here / "r.tif", values, DEGREES, 4326, **options)
    file = gdal.Open("r.tif", gdal.GA_Update)
    for number in range(1, file.RasterCount + 1):
        band = file.GetRasterBand(number)
        band.SetUnitType(unit), band.SetScale(scale), band.SetOffset(offset)
    return "r.tif"


def opened(source):
    layer = source if isinstance(source, QgsRasterLayer) else QgsRasterLayer(str(source), "r")
    log = Log(QgsProcessingFeedback())
    return Raster(raster_source(layer, source), QgsCoordinateTransformContext(), log), log


def annual(path, is_evaporation=False):
    return mean_annual_depth(*opened(path), is_evaporation=is_evaporation).read()[0, 0]


def over(qgis, here, source, bounds, **more):
    """The values of a raster over a box, by field, and the log."""
    target = write_layer(here / "box.gpkg", [box(*bounds)], 4326, id=["a"])
    run = qgis.run(
        "arealinterpolation", SOURCE=source, TARGET=target, OUTPUT_VECTOR="o.gpkg", **more
    )
    return read_layer("o.gpkg").iloc[0].drop(["key", "id", "shape"]), run.log
