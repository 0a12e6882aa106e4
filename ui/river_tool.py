"""The map tool: takes a click, and draws the basin and its outlet."""

from __future__ import annotations

from typing import Any, Callable

import qgis.core as qgs
from qgis.gui import QgsMapCanvas, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ..algorithms.io.geometry import point_geometry
from ..algorithms.rivers.sites import Site

_REACH_PIXELS = 12


class RiverTool(QgsMapTool):
    """Calls `clicked` with the point, the map's CRS, and the metres that a click may be off."""

    def __init__(
        self, canvas: QgsMapCanvas, clicked: Callable[[qgs.QgsPointXY, Any, float], None]
    ) -> None:
        super().__init__(canvas)
        self._clicked = clicked
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.basin = QgsRubberBand(canvas, qgs.QgsWkbTypes.GeometryType.PolygonGeometry)
        self.basin.setFillColor(QColor(245, 197, 66, 90))
        self._outlet = QgsRubberBand(canvas, qgs.QgsWkbTypes.GeometryType.PointGeometry)
        self._outlet.setFillColor(QColor(245, 197, 66))
        self._outlet.setIconSize(12)
        for band in (self.basin, self._outlet):
            band.setStrokeColor(QColor("#9a3412"))
            band.setWidth(2)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        canvas = self.canvas()
        metres_per_pixel = canvas.scale() * 0.0254 / canvas.mapSettings().outputDpi()
        crs = canvas.mapSettings().destinationCrs()
        self._clicked(event.mapPoint(), crs, _REACH_PIXELS * metres_per_pixel)

    def show_site(self, site: Site | None) -> None:
        if site is not None:
            self.basin.setToGeometry(site.basin, site.placed.crs)
            self._outlet.setToGeometry(point_geometry(site.outlet), site.placed.crs)
        for band in (self.basin, self._outlet):
            band.setVisible(site is not None)
            if site is None:
                band.reset()

    def remove(self) -> None:
        for band in (self.basin, self._outlet):
            self.canvas().scene().removeItem(band)
