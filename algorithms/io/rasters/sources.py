"""What a user chose as a raster: a layer, or a NetCDF file or variable that QGIS cannot open."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Callable

from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsMapLayer, QgsRasterLayer, QgsVectorLayer

from ....core import InputError
from ..databases import is_database
from ..gdal_errors import gdal_checked
from ..log import Log, listed
from ..netcdf import NetCdf, NetCdfVariable
from ..sources import layer_name
from .bands import Hidden, Layout
from .netcdf_grids import gridded_variables, netcdf_layout

_VARIABLE = re.compile(r'NETCDF:"?(.+?)"?:([^:"\\]+)', re.I)


@dataclass(frozen=True, eq=False)
class RasterSource:
    """A raster's name for messages, its address for GDAL, and what its layer adds to the file."""

    name: str
    address: str
    crs: Crs = field(default_factory=Crs)
    hidden: Hidden = field(default_factory=dict)


def raster_source(layer: QgsMapLayer | None, value: object) -> RasterSource | None:
    """The raster in a parameter's value and the layer that QGIS made of it, if there is one."""
    address = layer.source() if layer is not None else str(value)
    path, variable = _netcdf_parts(address)
    name = Path(path).stem + (f" ({variable})" if variable else "")
    if isinstance(layer, QgsRasterLayer) and layer.isValid():
        if not layer.name().upper().startswith("NETCDF:"):
            name = layer_name(layer)
        if layer.providerType() != "gdal":
            raise InputError(f"Layer '{name}' is no raster file; export it to a GeoTIFF first.")
        ranges = map(layer.dataProvider().userNoDataValues, range(1, layer.bandCount() + 1))
        hidden = {band: [(r.min(), r.max()) for r in found] for band, found in enumerate(ranges)}
        return RasterSource(name, address, layer.crs(), hidden)
    has_features = isinstance(layer, QgsVectorLayer) and layer.isSpatial()
    return RasterSource(name, address) if path and not has_features else None


def variables_of(
    source: RasterSource, choose: Callable[[list[NetCdfVariable]], list[NetCdfVariable]]
) -> list[RasterSource]:
    """A NetCDF file of several variables as those that `choose` picks, if it picks any."""
    path, named = _netcdf_parts(source.address)
    if not path or named:
        return [source]
    with gdal_checked():
        file = NetCdf(path)
        variables = gridded_variables(file)
        chosen = choose(variables) if len(variables) > 1 else []
    return [
        replace(source, name=f"{source.name} ({own.name})", address=f'NETCDF:"{path}":{own.path}')
        for own in chosen
    ] or [source]


def open_layout(source: RasterSource, log: Log) -> Layout:
    path, variable = _netcdf_parts(source.address)
    with gdal_checked():
        if path:
            return netcdf_layout(NetCdf(path), variable, source.crs, source.name, log)
        dataset = gdal.Open(source.address)
        placement = dataset.GetGeoTransform(can_return_null=True)
    if not dataset.RasterCount:
        parts = listed([address for address, _ in dataset.GetSubDatasets()])
        raise InputError(f"'{source.name}' holds several rasters; give one of {parts}.")
    if not placement and (dataset.GetGCPCount() or dataset.GetMetadata("GEOLOCATION")):
        raise InputError(
            f"'{source.name}' is placed by control points and has no regular grid; give it one "
            "with Raster > Projections > Warp, or with gdalwarp."
        )
    return Layout(dataset, dataset.GetGeoTransform(), source.crs)


def _netcdf_parts(address: str) -> tuple[str, str]:
    """The file and the variable that an address names. Both are empty unless it is NetCDF."""
    named = _VARIABLE.fullmatch(address)
    path, variable = (named[1], named[2]) if named else (address.partition("|")[0], "")
    driver = (
        gdal.IdentifyDriver(path) if os.path.isfile(path) and not is_database(Path(path)) else None
    )
    # GDAL takes NetCDF-4 under an unusual extension for plain HDF5.
    drivers = ("netCDF", "HDF5", "HDF5Image") if named else ("netCDF",)
    return (path, variable) if driver and driver.ShortName in drivers else ("", "")
