"""A layer's features in a form that a worker thread may read."""

from __future__ import annotations

import qgis.core as qgs

from ..algorithms.io.sources import layer_name


class LayerSnapshot:
    """A vector layer as it is now, unsaved edits included. Make it on the main thread.

    It answers what `LayerRecords` asks of a feature source, even once the layer is gone.
    """

    def __init__(self, layer: qgs.QgsVectorLayer, selected_only: bool) -> None:
        self.name = layer_name(layer)
        self._features = qgs.QgsVectorLayerFeatureSource(layer)
        self._fields, self._wkb_type, self._crs = layer.fields(), layer.wkbType(), layer.crs()
        self._selection = layer.selectedFeatureIds() if selected_only else None
        self._count = layer.selectedFeatureCount() if selected_only else layer.featureCount()

    def fields(self) -> qgs.QgsFields:
        return self._fields

    def wkbType(self) -> qgs.QgsWkbTypes.Type:
        return self._wkb_type

    def sourceCrs(self) -> qgs.QgsCoordinateReferenceSystem:
        return self._crs

    def featureCount(self) -> int:
        return int(self._count)

    def getFeatures(self, request: qgs.QgsFeatureRequest, flags: object) -> qgs.QgsFeatureIterator:
        if self._selection is not None:
            request.setFilterFids(self._selection)
        return self._features.getFeatures(request)
