"""The sites that the user has kept: named points with their flows, in a file beside the model."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import qgis.core as qgs

from ..algorithms.framework.about import tr
from ..algorithms.io.compat import plain
from ..algorithms.io.geometry import point_geometry, point_of
from ..algorithms.io.layers.write import LayerContent, attribute_rows, fields_of, write_file
from ..algorithms.io.log import Log
from ..algorithms.io.rasters.river_models import PlacedModel
from ..algorithms.io.sources import file_and_layer
from ..algorithms.io.tables.columns import Columns, texts
from ..algorithms.rivers.columns import node_columns, statistic_columns
from ..algorithms.rivers.sites import Site, clicked_node
from ..core import InputError

_FOR_THE_USER = {
    "priority": np.array([1]),
    "demand_mcm": np.array([np.nan]),
    "returned": np.zeros(1),
}
"""The fields that the shortage model reads."""


class KeptSites:
    def __init__(self, placed: PlacedModel, model: Path) -> None:
        self._placed = placed
        self.path = model.with_name(f"{model.stem}_sites.gpkg")

    def layer(self) -> qgs.QgsVectorLayer | None:
        """The project's layer of this file, which is added if need be; None without a file."""
        project = qgs.QgsProject.instance()
        if not self.path.is_file():
            return None
        for layer in project.mapLayers().values():
            if layer.isValid() and file_and_layer(layer.source())[0] == self.path:
                return layer
        name = self.path.stem if project.mapLayersByName(tr("Sites")) else tr("Sites")
        layer = qgs.QgsVectorLayer(str(self.path), name)
        if layer.fields().lookupField("station_id") < 0:
            raise InputError(f"'{self.path}' is damaged, or holds no sites; rename that file.")
        _style(layer)
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
        return layer

    def keep(self, site: Site) -> None:
        """Adds the site, or renames the one that is kept at its place."""
        columns = {"station_id": texts([site.id]), **_FOR_THE_USER, **site.columns}
        layer = self.layer() or self._new_layer(columns)
        nodes = self._nodes(layer)
        here = next((key for key, node in nodes.items() if node == site.node), None)
        if any(own["station_id"] == site.id and own.id() != here for own in layer.getFeatures()):
            raise InputError(f"Another site is called '{site.id}'; give this one another name.")
        if here is not None:
            self._change(layer, [here], {"station_id": columns["station_id"], **site.columns})
            return
        feature = qgs.QgsFeature(layer.fields())
        feature.setGeometry(point_geometry(site.outlet))
        for name, value in zip(columns, next(attribute_rows(columns))):
            if layer.fields().lookupField(name) >= 0:
                feature[name] = value
        is_added = (
            layer.addFeature(feature)
            if layer.isEditable()
            else layer.dataProvider().addFeatures([feature])[0]
        )
        self._written(layer, is_added)

    def name_at(self, node: int) -> str:
        layer = self.layer()
        keys = [key for key, own in self._nodes(layer).items() if own == node] if layer else []
        return str(layer.getFeature(keys[0])["station_id"]) if layer and keys else ""

    def bring_up_to_date(self) -> bool:
        """Gives every site the flows of the model, and returns whether any changed.

        A site that no longer lies on a river gets NULL.
        """
        layer, rivers = self.layer(), self._placed.rivers
        if layer is None or not (found := self._nodes(layer)):
            return False
        nodes = np.array(list(found.values()))
        flows = rivers.flows(nodes.clip(0), with_series=False)
        columns = node_columns(rivers, nodes.clip(0), statistic_columns(flows, rivers.stations))
        for name in layer.fields().names():
            if name.startswith(("flood2_", "flood10_", "flood100_")) and name not in columns:
                columns[name] = np.full(len(nodes), np.nan)
        lost = [key for key, node in found.items() if node < 0]
        return self._change(layer, list(found), columns, lost)

    def _nodes(self, layer: qgs.QgsVectorLayer) -> dict[int, int]:
        """Each feature's node, or -1."""
        nodes, context = {}, qgs.QgsProject.instance().transformContext()
        for feature in layer.getFeatures():
            try:
                point = np.array(point_of(feature.geometry()))
                nodes[feature.id()] = clicked_node(self._placed, point, layer.crs(), context, 0)
            except InputError:
                nodes[feature.id()] = -1
        return nodes

    def _change(
        self, layer: qgs.QgsVectorLayer, keys: list[int], columns: Columns, lost: Sequence[int] = ()
    ) -> bool:
        if lacking := [x for x in fields_of(columns) if layer.fields().lookupField(x.name()) < 0]:
            is_added = (
                all(map(layer.addAttribute, lacking))
                if layer.isEditable()
                else layer.dataProvider().addAttributes(lacking)
            )
            self._written(layer, is_added)
            layer.updateFields()
        changes, places = {}, [layer.fields().lookupField(name) for name in columns]
        for key, row in zip(keys, attribute_rows(columns)):
            old, new = layer.getFeature(key), [None] * len(row) if key in lost else row
            if not all(_is_same(plain(old[place]), value) for place, value in zip(places, new)):
                changes[key] = dict(zip(places, new))
        if changes and layer.isEditable():
            self._written(layer, all(layer.changeAttributeValues(*x) for x in changes.items()))
        elif changes:
            self._written(layer, layer.dataProvider().changeAttributeValues(changes))
        return bool(changes)

    def _written(self, layer: qgs.QgsVectorLayer, succeeded: bool) -> None:
        if not succeeded:
            raise self._unwritable()
        layer.updateExtents()
        layer.triggerRepaint()

    def _new_layer(self, columns: Columns) -> qgs.QgsVectorLayer:
        content = LayerContent(fields_of(columns), qgs.QgsWkbTypes.Type.Point, self._placed.crs, [])
        context, log = qgs.QgsCoordinateTransformContext(), Log(qgs.QgsProcessingFeedback())
        try:
            write_file(self.path, "sites", content, {}, context, log)
        except OSError:
            raise self._unwritable() from None
        return self.layer()

    def _unwritable(self) -> InputError:
        return InputError(
            f"'{self.path}' cannot be written, so its sites lack this model's flows; copy the "
            "model to a folder where you may write."
        )


def _is_same(old: object, new: object) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return bool(np.isclose(old, new, rtol=1e-6, atol=0))
    return old == new or {old, new} == {None, ""}


def _style(layer: qgs.QgsVectorLayer) -> None:
    look = {"color": "#f5c542", "outline_color": "#9a3412", "size": "3"}
    layer.renderer().setSymbol(qgs.QgsMarkerSymbol.createSimple(look))
    labels, text, halo = qgs.QgsPalLayerSettings(), qgs.QgsTextFormat(), qgs.QgsTextBufferSettings()
    halo.setEnabled(True)
    text.setBuffer(halo)
    labels.setFormat(text)
    labels.fieldName, labels.dist = "station_id", 2
    layer.setLabeling(qgs.QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
