"""The sites that the user has kept, in a file beside the model, and their way to the algorithms."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import compress
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np
import qgis.core as qgs

from ..algorithms.framework.about import RESOURCES, tr
from ..algorithms.io.compat import plain
from ..algorithms.io.geometry import point_geometry, point_of, reprojected
from ..algorithms.io.layers.write import LayerContent, attribute_rows, fields_of, write_file
from ..algorithms.io.log import Log
from ..algorithms.io.rasters.river_models import PlacedModel
from ..algorithms.io.sources import file_and_layer
from ..algorithms.io.tables.columns import Columns, texts
from ..algorithms.rivers.columns import node_columns, statistic_columns
from ..algorithms.rivers.sites import Site, node_of_site
from ..core import InputError
from ..core.terrain.outlets import on_wrong_river
from .examples import model_form

_FOR_THE_USER = {
    "priority": np.array([1]),
    "demand_mcm": np.array([np.nan]),
    "returned": np.zeros(1),
}
"""The fields that the shortage model reads."""
_OF_A_WORK = ("kind", "flow_m3s", "hands_off_m3s", "capacity_mcm", "release_m3s")


class Renewal(NamedTuple):
    """Whether any kept site changed, and the names of those whose river the model lacks."""

    changed: bool
    displaced: list[str]


class KeptSites:
    """It reads and writes the file itself, so the layer's filter and open edits do not matter."""

    def __init__(self, placed: PlacedModel, model: Path) -> None:
        self._placed = placed
        self.path = model.with_name(f"{model.stem}_sites.gpkg")

    def layer(self) -> qgs.QgsVectorLayer | None:
        """The project's layer of this file, which is added if need be; None without a file."""
        project = qgs.QgsProject.instance()
        if loaded := self._loaded_layers():
            return loaded[0]
        if (layer := self._opened()) is not None:
            layer.setName(self.path.stem if project.mapLayersByName(tr("Sites")) else tr("Sites"))
            _style(layer)
            project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
        return layer

    def keep(self, site: Site) -> None:
        """Adds the site, or renames the one that is kept at its place."""
        columns = {"station_id": texts([site.id]), **_FOR_THE_USER, **site.columns}
        file: qgs.QgsVectorLayer = (
            self._opened() if self.path.is_file() else self._new_file(columns)
        )
        here = self._kept_at(file, site.node)
        if any(
            own["station_id"] == site.id and (here is None or own.id() != here.id())
            for own in file.getFeatures()
        ):
            raise InputError(f"Another site is called '{site.id}'; give this one another name.")
        if here is not None:
            self._change(file, [here], {"station_id": columns["station_id"], **site.columns})
        else:
            feature = qgs.QgsFeature(file.fields())
            feature.setGeometry(point_geometry(site.outlet))
            for name, value in zip(columns, next(attribute_rows(columns))):
                if file.fields().lookupField(name) >= 0:
                    feature[name] = value
            self._check(file.dataProvider().addFeatures([feature])[0])
        self._show_changes()

    def name_at(self, node: int) -> str:
        file = self._opened()
        here = None if file is None else self._kept_at(file, node)
        return "" if here is None else str(plain(here["station_id"]) or "")

    def renew(self, moved: Collection[int] = ()) -> Renewal:
        """Puts every site on its river and gives it the model's flows, or NULL if it has no river.

        A site keeps to the river of its area, unless it is among those that the user has `moved`.
        """
        file, rivers = self._opened(), self._placed.rivers
        if file is None or not (sites := list(file.getFeatures())):
            return Renewal(False, [])
        km2 = np.array([np.nan if own.id() in moved else _area_of(own) for own in sites])
        nodes = np.array([self._node(file, own, area) for own, area in zip(sites, km2)])
        nodes[on_wrong_river(rivers.land.area[nodes], km2)] = -1
        flows = rivers.flows(nodes.clip(0), with_series=False)
        columns = node_columns(rivers, nodes.clip(0), statistic_columns(flows, rivers.stations))
        for name in file.fields().names():
            if name.startswith(("flood2_", "flood10_", "flood100_")) and name not in columns:
                columns[name] = np.full(len(nodes), np.nan)
        lost = {
            int(row): {"area_km2": None if np.isnan(km2[row]) else float(km2[row])}
            for row in np.flatnonzero(nodes < 0)
        }
        changed = self._change(file, sites, columns, lost)
        if changed:
            context, places = (
                qgs.QgsProject.instance().transformContext(),
                self._placed.places(nodes),
            )
            points = {
                own.id(): reprojected(point_geometry(place), self._placed.crs, file.crs(), context)
                for own, place, node in zip(sites, places, nodes)
                if node >= 0
            }
            self._check(file.dataProvider().changeGeometryValues(points))
            self._show_changes()
        return Renewal(changed, [str(own["station_id"]) for own in compress(sites, nodes < 0)])

    def _opened(self) -> qgs.QgsVectorLayer | None:
        if not self.path.is_file():
            return None
        file = qgs.QgsVectorLayer(str(self.path))
        if file.fields().lookupField("station_id") < 0:
            raise InputError(
                f"'{self.path}' has no field station_id; give it back, or rename that file."
            )
        return file

    def _loaded_layers(self) -> list[qgs.QgsVectorLayer]:
        layers = qgs.QgsProject.instance().mapLayers().values()
        return [x for x in layers if x.isValid() and file_and_layer(x.source())[0] == self.path]

    def _show_changes(self) -> None:
        self.layer()
        for layer in self._loaded_layers():
            layer.reload()
            layer.updateFields()
            layer.updateExtents()
            layer.triggerRepaint()

    def _kept_at(self, file: qgs.QgsVectorLayer, node: int) -> qgs.QgsFeature | None:
        return next((x for x in file.getFeatures() if self._node(file, x, np.nan) == node), None)

    def _node(self, file: qgs.QgsVectorLayer, site: qgs.QgsFeature, km2: float) -> int:
        point, context = (
            np.array(point_of(site.geometry())),
            qgs.QgsProject.instance().transformContext(),
        )
        return node_of_site(self._placed, point, file.crs(), context, km2)

    def _change(
        self,
        file: qgs.QgsVectorLayer,
        sites: list[qgs.QgsFeature],
        columns: Columns,
        lost: Mapping[int, dict[str, Any]] | None = None,
    ) -> bool:
        """Writes a row of the columns to each site, or to a `lost` one its own values and NULLs."""
        if lacking := [x for x in fields_of(columns) if file.fields().lookupField(x.name()) < 0]:
            self._check(file.dataProvider().addAttributes(lacking))
            file.updateFields()
        changes, places = {}, [file.fields().lookupField(name) for name in columns]
        for number, (site, row) in enumerate(zip(sites, attribute_rows(columns))):
            new = [lost[number].get(name) for name in columns] if lost and number in lost else row
            old = file.getFeature(site.id())
            if not all(_is_same(plain(old[place]), value) for place, value in zip(places, new)):
                changes[site.id()] = dict(zip(places, new))
        self._check(not changes or file.dataProvider().changeAttributeValues(changes))
        return bool(changes)

    def _new_file(self, columns: Columns) -> qgs.QgsVectorLayer:
        content = LayerContent(fields_of(columns), qgs.QgsWkbTypes.Type.Point, self._placed.crs, [])
        context, log = qgs.QgsCoordinateTransformContext(), Log(qgs.QgsProcessingFeedback())
        try:
            write_file(self.path, "sites", content, {}, context, log)
        except OSError:
            self._check(False)
        return self._opened()

    def _check(self, is_written: bool) -> None:
        if not is_written:
            raise InputError(
                f"'{self.path}' cannot be written, so its sites lack this model's flows; copy the "
                "model to a folder where you may write."
            )


def _area_of(site: qgs.QgsFeature) -> float:
    km2 = plain(site["area_km2"]) if site.fields().lookupField("area_km2") >= 0 else None
    return km2 if isinstance(km2, float) and km2 > 0 else np.nan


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


class SiteUses:
    """`form` is the last form that was opened."""

    def __init__(self, failed: Callable[[str], None]) -> None:
        self._failed = failed
        self.form: Any = None
        self._task: Any = None

    def flows(self, model: Path, sites: qgs.QgsVectorLayer, units: str) -> None:
        self._show("basinwise:siteflows", {**_site_inputs(model, sites), "REPORT_UNITS": units})

    def study(self, model: Path, sites: qgs.QgsVectorLayer, units: str) -> None:
        self._show("basinwise:sitestudy", {**_site_inputs(model, sites), "REPORT_UNITS": units})

    def study_of(self, model: Path, site: Site, units: str) -> None:
        """Of a site that need not be kept, with the works that are proposed in the panel."""
        placed, works = site.placed, site.placed.rivers.proposed
        given = _site_inputs(model, _points("site", placed, [site.node], station_id=[site.id]))
        if works:
            given["INFLUENCES"] = _points(
                "proposed_works",
                placed,
                [placed.rivers.network.labels[work.place] for work in works],
                influence_id=[work.id for work in works],
                **{field: [getattr(work, field) for work in works] for field in _OF_A_WORK},
            )
        pdf = qgs.QgsProcessing.TEMPORARY_OUTPUT
        self._show("basinwise:sitestudy", {**given, "REPORT_UNITS": units, "PDF": pdf})

    def shortage(self, model: Path, sites: qgs.QgsVectorLayer, units: str) -> None:
        given = {"MODEL": str(model), "USERS": sites, "USER_ID": "station_id", "UNITS": units}
        fields = {"PRIORITY": "priority", "DEMAND": "demand_mcm", "RETURNED": "returned"}
        self.form = model_form(RESOURCES / "models" / "shortage_at_sites.model3", given | fields)

    def abstraction(self, model: Path, sites: qgs.QgsVectorLayer, units: str) -> None:
        """First makes the members of the sites' flows, so that the results have limits."""
        if self._task is not None:
            return
        members = qgs.QgsProcessingUtils.generateTempFilename("members_of_sites.gpkg")
        given = {**_site_inputs(model, sites), "OUTPUT": "memory:", "OUTPUT_MEMBERS": members}
        context, feedback = qgs.QgsProcessingContext(), qgs.QgsProcessingFeedback()
        context.setProject(qgs.QgsProject.instance())
        algorithm = qgs.QgsApplication.processingRegistry().algorithmById("basinwise:siteflows")

        def finish(succeeded: bool, _: Any) -> None:
            self._task = None
            if succeeded:
                self._show("basinwise:abstraction", {"FLOWS": members, "REPORT_UNITS": units})
            else:
                self._failed(feedback.textLog().strip().rpartition("\n")[2])

        self._task = qgs.QgsProcessingAlgRunnerTask(algorithm, given, context, feedback)
        self._in_use = context, feedback
        self._task.executed.connect(finish)
        qgs.QgsApplication.taskManager().addTask(self._task)

    def new_model(self) -> None:
        self._show("basinwise:riverflows", {})

    def _show(self, algorithm: str, given: dict[str, Any]) -> None:
        import processing  # It is on the path only once QGIS has loaded its plugins.

        self.form = processing.createAlgorithmDialog(algorithm, given)
        if self.form is not None:  # The plugin may have been disabled meanwhile.
            self.form.show()


def _points(name: str, placed: PlacedModel, nodes: list[int], **fields: list[Any]) -> str:
    """The path of a temporary layer with a point on each node."""
    columns = {
        field: texts(values) if isinstance(values[0], str) else np.array(values, float)
        for field, values in fields.items()
    }
    rows = zip(map(point_geometry, placed.places(np.array(nodes))), attribute_rows(columns))
    content = LayerContent(fields_of(columns), qgs.QgsWkbTypes.Type.Point, placed.crs, rows)
    path = str(qgs.QgsProcessingUtils.generateTempFilename(f"{name}.gpkg"))
    context, log = qgs.QgsCoordinateTransformContext(), Log(qgs.QgsProcessingFeedback())
    write_file(Path(path), name, content, {}, context, log)
    return path


def _site_inputs(model: Path, sites: qgs.QgsVectorLayer | str) -> dict[str, Any]:
    return {"MODEL": str(model), "SITES": sites, "ID_FIELD": "station_id"}
