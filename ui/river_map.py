"""A model's rivers on the map, and the tool that picks a river and draws its basin."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable

import numpy as np
import qgis.core as qgs
from qgis.gui import QgsMapCanvas, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ..algorithms.framework.about import tr
from ..algorithms.framework.styles import MODEL_PROPERTY, Style, apply_style
from ..algorithms.io.geometry import line_geometry, point_geometry
from ..algorithms.io.layers.write import attribute_rows, features_of, fields_of
from ..algorithms.io.rasters.river_models import PlacedModel
from ..algorithms.report.colours import RAMPS
from ..algorithms.rivers.sites import Site, clicked_node, donors_of
from ..core import InputError
from ..core.support.arrays import Array
from .proposals import Proposals
from .saved_dock import river_layers

_KINDS = qgs.QgsWkbTypes.GeometryType
_YELLOW, _BROWN = QColor(245, 197, 66), QColor("#9a3412")

_DRAWN = "basinwise/drawn"

CHANGES = (
    (-50, RAMPS["use"][0], "over 50"),
    (-25, RAMPS["use"][1], "25 to 50"),
    (-10, RAMPS["use"][2], "10 to 25"),
    (-1, "#f7dc6f", "1 to 10"),
    (1, "#9ca3af", "under 1"),
    (np.inf, RAMPS["use"][4], "a gain"),
)
"""Classes of the change in Q95: the per cent at which each ends, its colour and its name."""


class RiverTool(QgsMapTool):
    """Calls `clicked` with a node of the model `placed`, or else `missed` with the reason."""

    def __init__(
        self, canvas: QgsMapCanvas, clicked: Callable[[int], None], missed: Callable[[str], None]
    ) -> None:
        super().__init__(canvas)
        self._clicked, self._missed = clicked, missed
        self.placed: PlacedModel | None = None
        self._site: Site | None = None
        self._proposals: Proposals | None = None
        self._changes: Sequence[tuple[Array, float]] = ()
        self.changed = [_band(canvas, _KINDS.LineGeometry, QColor(x[1]), width=6) for x in CHANGES]
        self.works = _band(canvas, _KINDS.PointGeometry, QColor("white"), size=26)
        self.works.setIcon(QgsRubberBand.IconType.ICON_FULL_DIAMOND)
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

    def show_proposals(
        self, proposals: Proposals | None, changes: Sequence[tuple[Array, float]] = ()
    ) -> None:
        self._proposals, self._changes = proposals, changes
        self._redraw()

    def remove(self) -> None:
        self.canvas().destinationCrsChanged.disconnect(self._redraw)
        aimed = self.aimed_river, self._aimed_place
        for band in (self.basin, self.gauges, self._outlet, self.works, *self.changed, *aimed):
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
        _clear(self.basin, self.gauges, self._outlet, self.works, *self.changed)
        if self._proposals and self._proposals.nodes:
            self._draw_proposals(self._proposals)
        if (site := self._site) is None:
            return
        placed = site.placed
        _draw(self.basin, site.basin, placed)
        _draw(self._outlet, point_geometry(site.outlet), placed)
        if donors := [donor.gauge for donor in donors_of(site.flows, 0)]:
            points = map(point_geometry, placed.places(placed.rivers.gauge_nodes[donors]))
            _draw(self.gauges, qgs.QgsGeometry.collectGeometry(list(points)), placed)

    def _draw_proposals(self, proposals: Proposals) -> None:
        placed = proposals.placed
        points = map(point_geometry, placed.places(np.array(proposals.nodes)))
        _draw(self.works, qgs.QgsGeometry.collectGeometry(list(points)), placed)
        percents = [percent for _, percent in self._changes]
        classes = np.searchsorted([limit for limit, _, _ in CHANGES], percents)
        for number, band in enumerate(self.changed):
            if lines := [x for (x, _), own in zip(self._changes, classes) if own == number]:
                shape = qgs.QgsGeometry.collectGeometry(list(map(line_geometry, lines)))
                _draw(band, shape, placed)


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


def show_rivers(placed: PlacedModel, path: Path, canvas: QgsMapCanvas, *, zoom: bool) -> None:
    """Draws the rivers, unless a run's layer shows them. `zoom` brings them into view."""
    project = qgs.QgsProject.instance()
    own = [layer for layer in river_layers() if _is_of(layer, path)]
    outdated = [layer for layer in own if layer.customProperty(_DRAWN) or _is_emptied(layer)]
    layer = next((layer for layer in own if layer not in outdated and layer.isValid()), None)
    if layer is None:
        layer = project.addMapLayer(_drawn(placed, path), False)
        root = project.layerTreeRoot()
        old = root.findLayer(outdated[0]) if outdated else None
        group = old.parent() if old else root
        group.insertLayer(group.children().index(old) if old else 0, layer)
    project.removeMapLayers([layer.id() for layer in outdated])
    layer.setCustomProperty(MODEL_PROPERTY, str(path))
    if not project.crs().isValid():
        project.setCrs(layer.crs())
    extent, view = (
        canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()),
        canvas.extent(),
    )
    if zoom and not (extent.intersects(view) and view.width() < 4 * extent.width()):
        canvas.setExtent(extent.buffered(extent.width() / 40))
        canvas.refresh()


def mark_as_earlier(layer_ids: set[str], path: str) -> None:
    """A run's temporary layer keeps the flows of a model that has since been replaced."""
    for layer in river_layers():
        is_of_a_run = layer.providerType() == "memory" and not layer.customProperty(_DRAWN)
        if is_of_a_run and layer.id() in layer_ids and _is_of(layer, Path(path)):
            layer.setName(tr("{name} (earlier fit)").format(name=layer.name()))
            layer.removeCustomProperty(MODEL_PROPERTY)


def _is_of(layer: qgs.QgsMapLayer, model: Path) -> bool:
    """A project that was moved still names the model where it used to be."""
    named = Path(layer.customProperty(MODEL_PROPERTY).replace("\\", "/"))
    return named == model or (
        named.name == model.name and (_is_emptied(layer) or not named.exists())
    )


def _is_emptied(layer: qgs.QgsMapLayer) -> bool:
    """Whether it was temporary, and has lost its features in a restart."""
    return bool(layer.providerType() == "memory" and not layer.featureCount())


def _drawn(placed: PlacedModel, path: Path) -> qgs.QgsVectorLayer:
    rivers, ends = placed.rivers, placed.rivers.reaches.rivers
    columns = {"area_km2": rivers.land.area[ends], "mean_m3s": rivers.mean[ends]}
    fields, kind = fields_of(columns), qgs.QgsWkbTypes.Type.LineString
    layer = qgs.QgsMemoryProviderUtils.createMemoryLayer(tr("Rivers"), fields, kind, placed.crs)
    layer.dataProvider().addFeatures(
        features_of(fields, zip(placed.lines(ends), attribute_rows(columns)))
    )
    layer.updateExtents()
    apply_style(layer, Style("water", width_field="mean_m3s", model=str(path)))
    layer.setCustomProperty(_DRAWN, True)
    layer.setCustomProperty("skipMemoryLayersCheck", 1)
    return layer
