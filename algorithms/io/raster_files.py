"""Rasters that are given by their path, opened so that nothing is left beside them.

QGIS computes statistics for every raster layer that it makes, and GDAL saves those in an .aux.xml.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingUtils,
)

from .databases import is_database
from .gdal_errors import gdal_checked, gdal_option


def is_raster_file(value: object, context: QgsProcessingContext) -> bool:
    """Whether a parameter's value is the path of a raster that is not open as a layer."""
    if not isinstance(value, str) or QgsProcessingUtils.mapLayerFromString(value, context, False):
        return False
    if value.upper().startswith("NETCDF:"):
        return True
    if not os.path.isfile(value) or is_database(Path(value)):
        return False
    driver = gdal.IdentifyDriverEx(value, gdal.OF_RASTER)
    if driver is None or driver.ShortName == "XYZ":  # That one takes tables of points too.
        return False
    return driver.ShortName == "netCDF" or not driver.GetMetadataItem(gdal.DCAP_VECTOR)


class RasterFiles:
    """The layers of one run. They know no .aux.xml, so no other algorithm may come by them."""

    def __init__(self) -> None:
        self._context = QgsProcessingContext()

    def opened(self, value: Any, context: QgsProcessingContext) -> Any:
        """A parameter's value, with a layer for each raster file that QGIS can open as one."""
        if isinstance(value, list):
            return [self.opened(entry, context) for entry in value]
        if not is_raster_file(value, context):
            return value
        hint = QgsProcessingUtils.LayerHint.Raster
        with gdal_option("GDAL_PAM_ENABLED", "NO"):
            layer = QgsProcessingUtils.mapLayerFromString(value, self._context, True, hint)
        if layer is not None and os.path.isfile(f"{value}.aux.xml"):
            with gdal_checked():
                layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(gdal.Open(value).GetProjection()))
        return value if layer is None else layer
