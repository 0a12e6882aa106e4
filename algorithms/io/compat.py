"""What differs between QGIS 3.22 and 4.x, and between Qt 5 and 6."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsField, QgsMapLayerProxyModel
from qgis.PyQt.QtCore import QMetaType, QVariant


def new_field(name: str, kind: str) -> QgsField:
    """A field of the kind `number`, `integer`, `date` or `text`."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        types, date, text = QMetaType.Type, QMetaType.Type.QDate, QMetaType.Type.QString
    else:
        types, date, text = QVariant, QVariant.Date, QVariant.String
    known = {"number": types.Double, "integer": types.Int, "date": date, "text": text}
    return QgsField(name, known[kind])


def point_and_polygon_layers() -> Any:
    """The filter for a list of layers."""
    if Qgis.QGIS_VERSION_INT >= 33400:
        return Qgis.LayerFilters(Qgis.LayerFilter.PointLayer | Qgis.LayerFilter.PolygonLayer)
    return QgsMapLayerProxyModel.Filter.PointLayer | QgsMapLayerProxyModel.Filter.PolygonLayer


def plain(value: Any) -> Any:
    """The attribute with None for NULL, which is a `QVariant` on Qt 5."""
    if isinstance(value, QVariant):
        return None if value.isNull() else value.value()
    return value
