"""The map tool: shows which river a click will take, and draws the basin and its gauges."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np
import qgis.core as qgs
from qgis.gui import QgsMapCanvas, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ..algorithms.io.geometry import line_geometry, point_geometry
from ..algorithms.io.rasters.river_models import PlacedModel
from ..algorithms.rivers.sites import Site, clicked_node, donors_of
from ..core import InputError

_KINDS = qgs.QgsWkbTypes.GeometryType
_YELLOW, _BROWN = QColor(245, 197, 66), QColor("#9a3412")


class RiverTool(QgsMapTool):
    """Calls `clicked` with a node of the model `placed`, or else `missed` with the reason."""

    def __init__(
        self, canvas: QgsMapCanvas, clicked: Callable[[int], None], missed: Callable[[str], None]
    ) -> None:
        super().__init__(canvas)
        self._clicked, self._missed = clicked, missed
        self.placed: PlacedModel | None = None
        self._site: Site | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.basin = _band(canvas, _KINDS.PolygonGeometry, QColor(245, 197, 66, 55))
        self.gauges = _band(canvas, _KINDS.PointGeometry, QColor(255, 140, 0, 150), size=22)
        self._outlet = _band(canvas, _KINDS.PointGeometry, _YELLOW)
        self.aimed_river = _band(canvas, _KINDS.LineGeometry, _YELLOW, width=4)
        self._aimed_place = _band(canvas, _KINDS.PointGeometry, QColor("white"), size=8)
        canvas.destinationCrsChanged.connect(self._redraw)

    def canvasMoveEvent(self, event: Any) -> None:
        try:
            self._aim_at(self._node_at(event))
        except InputError:
            self._aim_at(None)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        try:
            node = self._node_at(event)
        except InputError as error:
            self._missed(str(error))
            return
        if node is not None:
            self._clicked(node)

    def deactivate(self) -> None:
        self._aim_at(None)
        super().deactivate()

    def show_site(self, site: Site | None) -> None:
        self._site = site
        self._redraw()

    def remove(self) -> None:
        self.canvas().destinationCrsChanged.disconnect(self._redraw)
        for band in (self.basin, self.gauges, self._outlet, self.aimed_river, self._aimed_place):
            self.canvas().scene().removeItem(band)

    def _node_at(self, event: Any) -> int | None:
        if self.placed is None:
            return None
        settings, point = self.canvas().mapSettings(), event.mapPoint()
        return clicked_node(
            self.placed,
            np.array([point.x(), point.y()]),
            settings.destinationCrs(),
            settings.transformContext(),
            settings.scale() * 0.0254 / settings.outputDpi(),
        )

    def _aim_at(self, node: int | None) -> None:
        placed = self.placed
        if placed is None or node is None:
            _clear(self.aimed_river, self._aimed_place)
            return
        line = placed.places(placed.rivers.reaches.nodes_around(node, placed.rivers.network))
        _draw(self.aimed_river, line_geometry(line), placed)
        _draw(self._aimed_place, point_geometry(placed.places(np.array([node]))[0]), placed)

    def _redraw(self) -> None:
        self._aim_at(None)
        _clear(self.basin, self.gauges, self._outlet)
        if (site := self._site) is None:
            return
        placed = site.placed
        _draw(self.basin, site.basin, placed)
        _draw(self._outlet, point_geometry(site.outlet), placed)
        if donors := [donor.gauge for donor in donors_of(site.flows, 0)]:
            points = map(point_geometry, placed.places(placed.rivers.gauge_nodes[donors]))
            _draw(self.gauges, qgs.QgsGeometry.collectGeometry(list(points)), placed)


def _band(
    canvas: QgsMapCanvas, kind: Any, fill: QColor, size: int = 12, width: int = 2
) -> QgsRubberBand:
    band = QgsRubberBand(canvas, kind)
    band.setFillColor(fill)
    band.setStrokeColor(fill if kind == _KINDS.LineGeometry else _BROWN)
    band.setWidth(width)
    band.setIconSize(size)
    return band


def _draw(band: QgsRubberBand, shape: qgs.QgsGeometry, placed: PlacedModel) -> None:
    band.setToGeometry(shape, placed.crs)
    band.show()


def _clear(*bands: QgsRubberBand) -> None:
    for band in bands:
        band.reset()
        band.hide()
