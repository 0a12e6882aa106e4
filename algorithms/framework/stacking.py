"""Where a result goes in the layer tree, so that it hides no river and no point."""

from __future__ import annotations

import qgis.core as qgs
from qgis.PyQt.QtCore import Qt

_POLYGON = qgs.QgsWkbTypes.GeometryType.PolygonGeometry
_POLYGON_OPACITY = 0.7


class ResultStack:
    """The layers that one run adds to the map."""

    def __init__(self) -> None:
        self._layer_ids: set[str] = set()

    def add(self, layer: qgs.QgsMapLayer, root: qgs.QgsLayerTree) -> None:
        """Settles them all anew, lowest first, as each may have been held up by the next."""
        self._layer_ids.add(layer.id())
        for layer_id in reversed(root.findLayerIds()):
            if layer_id in self._layer_ids:
                _sink(root.findLayer(layer_id), root)


def _sink(node: qgs.QgsLayerTreeLayer, root: qgs.QgsLayerTree) -> None:
    """Moves a raster or polygons beneath the lines and points, but beneath nothing that covers."""
    layer = node.layer()
    if not _covers(layer):
        return
    if isinstance(layer, qgs.QgsVectorLayer):
        layer.setOpacity(_POLYGON_OPACITY)
    nodes, lowest = root.findLayers(), None
    for below in nodes[nodes.index(node) + 1 :]:
        if below.isVisible() and below.layer() is not None and below.layer().isSpatial():
            if _covers(below.layer()):
                break
            lowest = below
    if lowest is not None:
        group = lowest.parent()
        group.insertChildNode(group.children().index(lowest) + 1, node.clone())
        node.parent().removeChildNode(node)


def _covers(layer: qgs.QgsMapLayer) -> bool:
    if not isinstance(layer, qgs.QgsVectorLayer):
        return True
    if layer.geometryType() != _POLYGON or layer.renderer() is None:
        return False
    symbols = layer.renderer().symbols(qgs.QgsRenderContext())
    return any(_is_filled(part) for symbol in symbols for part in symbol.symbolLayers())


def _is_filled(part: qgs.QgsSymbolLayer) -> bool:
    if isinstance(part, qgs.QgsSimpleFillSymbolLayer):
        return bool(part.brushStyle() != Qt.BrushStyle.NoBrush and part.fillColor().alpha())
    return isinstance(part, qgs.QgsFillSymbolLayer)
