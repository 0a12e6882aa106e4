"""What a project remembers of the dock. It is read at every start, so it imports no numpy."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsMapLayer, QgsProject

from ..algorithms.framework.styles import MODEL_PROPERTY

_TAG = "basinwise-dock"


class SavedDock(NamedTuple):
    model: str = ""
    is_open: bool = False
    units: str = "metric"


def river_layers() -> list[QgsMapLayer]:
    """The layers that show a model's rivers, from the top down."""
    layers = QgsProject.instance().layerTreeRoot().layerOrder()
    return [layer for layer in layers if layer and layer.customProperty(MODEL_PROPERTY, "")]


def write_dock(document: Any, dock: SavedDock) -> None:
    """The path is relative, so that the project and the model can be passed on together."""
    model = dock.model or next((x.customProperty(MODEL_PROPERTY) for x in river_layers()), "")
    if model:
        element = document.createElement(_TAG)
        element.setAttribute("model", QgsProject.instance().writePath(model))
        element.setAttribute("open", str(int(dock.is_open)))
        element.setAttribute("units", dock.units)
        document.documentElement().appendChild(element)


def read_dock(document: Any) -> SavedDock:
    element = document.documentElement().firstChildElement(_TAG)
    if element.isNull():
        return SavedDock()
    model = QgsProject.instance().readPath(element.attribute("model"))
    return SavedDock(model, element.attribute("open") == "1", element.attribute("units"))
