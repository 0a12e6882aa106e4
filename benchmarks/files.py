"""Plain GDAL readers and writers for tests and benchmarks. They share nothing with the plugin."""

import numpy as np
import pandas as pd
from osgeo import gdal, ogr, osr


def _reference(crs):
    if crs is None:
        return None
    reference = osr.SpatialReference()
    reference.SetFromUserInput(f"EPSG:{crs}" if isinstance(crs, int) else crs)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def box(west, south, east, north):
    return polygon([(west, south), (east, south), (east, north), (west, north)])


def polygon(*rings):
    closed = ([*map(tuple, ring), tuple(ring[0])] for ring in rings)
    return (
        "POLYGON (" + ",".join("(" + ",".join(f"{x} {y}" for x, y in r) + ")" for r in closed) + ")"
    )


def points(xy):
    return [f"POINT ({x} {y})" for x, y in np.asarray(xy).tolist()]


def write_layer(path, shapes, crs=32633, layer=None, **columns):
    """A layer of WKT shapes (None for a table), added to the file if `layer` is named."""
    driver = ogr.GetDriverByName({".gpkg": "GPKG", ".shp": "ESRI Shapefile"}[path.suffix])
    file = ogr.Open(str(path), 1) if layer and path.exists() else driver.CreateDataSource(str(path))
    columns = {name: np.asarray(values, dtype=object).tolist() for name, values in columns.items()}
    count = len(shapes if shapes is not None else next(iter(columns.values())))
    geometries = [s and ogr.CreateGeometryFromWkt(s) for s in shapes or [None] * count]
    first = next(filter(None, geometries), None)
    kind = ogr.wkbNone if shapes is None else first.GetGeometryType() if first else ogr.wkbPoint
    made = file.CreateLayer(
        layer or path.stem, _reference(crs), kind, ["FID=key"] * (path.suffix == ".gpkg")
    )
    for name, values in columns.items():
        example = next((value for value in values if value is not None), 0.0)
        types = {str: ogr.OFTString, int: ogr.OFTInteger}
        made.CreateField(ogr.FieldDefn(name, types.get(type(example), ogr.OFTReal)))
    made.StartTransaction()
    for row, geometry in enumerate(geometries):
        feature = ogr.Feature(made.GetLayerDefn())
        feature.SetGeometry(geometry or None)
        for index, values in enumerate(columns.values()):
            if values[row] is not None and values[row] == values[row]:
                feature.SetField(index, values[row])
        made.CreateFeature(feature)
    made.CommitTransaction()
    return f"{path}|layername={layer}" if layer else path


def read_layer(source):
    """The attributes, with each OGR geometry in the column `shape`."""
    path, _, name = str(source).partition("|layername=")
    file = ogr.Open(path)
    layer = file.GetLayer(name or 0)
    rows = [{**f.items(), "shape": f.geometry() and f.geometry().Clone()} for f in layer]
    return pd.DataFrame(rows, columns=[field.name for field in layer.schema] + ["shape"])


def coordinates(table):
    return np.array([shape.Centroid().GetPoint_2D() for shape in table["shape"]])


def write_raster(path, values, transform, crs=32633, nodata=None, dates=(), kind=gdal.GDT_Float64):
    bands = np.array(values, dtype=float, ndmin=3)
    file = gdal.GetDriverByName("GTiff").Create(str(path), *bands.shape[:0:-1], len(bands), kind)
    file.SetGeoTransform(transform)
    if crs is not None:
        file.SetSpatialRef(_reference(crs))
    for index, layer in enumerate(bands):
        band = file.GetRasterBand(index + 1)
        band.WriteArray(layer)
        if nodata is not None:
            band.SetNoDataValue(nodata)
        if len(dates):
            band.SetDescription(str(dates[index]))
    return path


class Image:
    """A raster's `values` (NaN for nodata; bands first if there are several) and its facts."""

    def __init__(self, path):
        self.file = gdal.Open(str(path))
        self.transform = self.file.GetGeoTransform()
        bands = [self.file.GetRasterBand(i + 1) for i in range(self.file.RasterCount)]
        self.descriptions, self.unit = [b.GetDescription() for b in bands], bands[0].GetUnitType()
        raw = self.file.ReadAsArray().astype(float)
        self.values = np.where(raw == bands[0].GetNoDataValue(), np.nan, raw)

    def at(self, xy):
        west, width, _, north, _, height = self.transform
        column, row = ((np.asarray(xy) - (west, north)) // (width, height)).astype(int).T
        return self.values[..., row, column]

    def mean_over(self, shape):
        """Over the cells whose centres lie in an OGR polygon."""
        canvas = gdal.GetDriverByName("MEM").Create("", *self.values.shape[::-1], 1)
        canvas.SetGeoTransform(self.transform)
        canvas.SetSpatialRef(shape.GetSpatialReference())
        store = ogr.GetDriverByName("Memory").CreateDataSource("")
        layer = store.CreateLayer("one", shape.GetSpatialReference())
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(shape)
        layer.CreateFeature(feature)
        gdal.RasterizeLayer(canvas, [1], layer, burn_values=[1])
        return self.values[canvas.ReadAsArray() == 1].mean()


def write_netcdf(path, about=None, **variables):
    """Each variable is (dimension names, values, attributes). `about` are the file's attributes."""
    file = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
    group, dimensions = file.GetRootGroup(), {}
    real, text = gdal.ExtendedDataType.Create(gdal.GDT_Float64), gdal.ExtendedDataType.CreateString
    for key, value in (about or {}).items():
        group.CreateAttribute(key, [], text()).Write(value)
    for name, (axes, values, attributes) in variables.items():
        values = np.asarray(values, dtype=float)
        for axis, size in zip(axes, values.shape):
            if axis not in dimensions:
                dimensions[axis] = group.CreateDimension(axis, None, None, size)
        array = group.CreateMDArray(name, [dimensions[axis] for axis in axes], real)
        for key, value in attributes.items():
            array.CreateAttribute(key, [], text() if isinstance(value, str) else real).Write(value)
        array.Write(values.tobytes())
    return path
