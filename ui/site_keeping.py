"""Keeping a clicked site: in a layer, as a series, or as a page."""

from __future__ import annotations

from pathlib import Path

import qgis.core as qgs

from ..algorithms.framework.about import tr
from ..algorithms.io.documents import save_text
from ..algorithms.io.geometry import reprojected
from ..algorithms.io.layers.write import attribute_rows, fields_of
from ..algorithms.io.tables.columns import texts
from ..algorithms.io.tables.csv_text import csv_header, csv_rows
from ..algorithms.rivers.columns import estimated_series
from ..algorithms.rivers.site_report import site_page
from ..algorithms.rivers.sites import Site

_SITES_PROPERTY = "basinwise/sites"


def keep_site(site: Site) -> str:
    """Adds the basin to the project's layer of sites, and returns what to tell the user."""
    project, columns = qgs.QgsProject.instance(), {"station_id": texts([site.id]), **site.columns}
    marked = (x for x in project.mapLayers().values() if x.customProperty(_SITES_PROPERTY))
    layer = next((x for x in marked if x.isValid()), None) or _new_layer(site, fields_of(columns))
    feature = qgs.QgsFeature(layer.fields())
    basin = qgs.QgsGeometry(site.basin)
    feature.setGeometry(
        reprojected(basin, site.placed.crs, layer.crs(), project.transformContext())
    )
    for name, value in zip(columns, next(attribute_rows(columns))):
        if layer.fields().lookupField(name) >= 0:
            feature[name] = value
    if site.id not in layer.uniqueValues(layer.fields().lookupField("station_id")):
        (layer if layer.isEditable() else layer.dataProvider()).addFeatures([feature])
    layer.updateExtents()
    layer.triggerRepaint()
    return tr("The site {id} is in the layer '{layer}'.").format(id=site.id, layer=layer.name())


def save_series(site: Site, path: Path) -> None:
    columns = estimated_series([site.id], site.flows)
    save_text(path, (csv_header(columns) + csv_rows(columns)).decode())


def save_report(site: Site, path: Path) -> None:
    save_text(path, site_page(site))


def _new_layer(site: Site, fields: qgs.QgsFields) -> qgs.QgsVectorLayer:
    kind = qgs.QgsWkbTypes.Type.MultiPolygon
    layer = qgs.QgsMemoryProviderUtils.createMemoryLayer(tr("Sites"), fields, kind, site.placed.crs)
    layer.setCustomProperty(_SITES_PROPERTY, True)
    outline = {"color": "245,197,66,50", "outline_color": "#9a3412", "outline_width": "0.4"}
    layer.renderer().setSymbol(qgs.QgsFillSymbol.createSimple(outline))
    project = qgs.QgsProject.instance()
    project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
    return layer
