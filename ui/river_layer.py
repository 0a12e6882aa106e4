"""A model's rivers on the map. They are drawn from the model, so they need no file of their own."""

from __future__ import annotations

from pathlib import Path

import qgis.core as qgs
from qgis.gui import QgsMapCanvas

from ..algorithms.framework.about import tr
from ..algorithms.framework.styles import MODEL_PROPERTY, Style, apply_style
from ..algorithms.io.layers.write import attribute_rows, features_of, fields_of
from ..algorithms.io.rasters.river_models import PlacedModel
from .saved_dock import river_layers

_DRAWN = "basinwise/drawn"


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
