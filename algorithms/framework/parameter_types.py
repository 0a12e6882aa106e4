"""QGIS's kinds of parameter, made to accept the files that the plugin reads itself."""

from __future__ import annotations

import os
from typing import Any

import qgis.core as qgs

from . import dependencies

TABLE = qgs.QgsProcessing.SourceType.TypeVector


class _TakesRasterFiles:
    """Accepts a raster file unopened: QGIS would leave an .aux.xml, or refuse a NetCDF file."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        if value and context is not None and not dependencies.missing(["numpy", "scipy"]):
            from ..io.raster_files import is_raster_file

            entries = value if isinstance(value, list) else [value]
            others = [entry for entry in entries if not is_raster_file(entry, context)]
            if not others:
                return True
            value = others if isinstance(value, list) else value
        return bool(super().checkValueIsAcceptable(value, context))  # type: ignore[misc]


class RasterParameter(_TakesRasterFiles, qgs.QgsProcessingParameterRasterLayer):
    pass


class RastersParameter(_TakesRasterFiles, qgs.QgsProcessingParameterMultipleLayers):
    pass


class MapLayerParameter(_TakesRasterFiles, qgs.QgsProcessingParameterMapLayer):
    pass


class ExtentParameter(_TakesRasterFiles, qgs.QgsProcessingParameterExtent):
    pass


class FeaturesParameter(qgs.QgsProcessingParameterFeatureSource):
    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        """Accepts any file as a table, which the plugin reads itself."""
        is_table = TABLE in self.dataTypes() and isinstance(value, str) and os.path.isfile(value)
        return is_table or bool(super().checkValueIsAcceptable(value, context))
