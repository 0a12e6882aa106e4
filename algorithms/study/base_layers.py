"""The base layers of the user's project, as a picture beneath a map."""

from __future__ import annotations

import numpy as np
import qgis.core as qgs
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QImage, QPainter

from ...core.support.arrays import Array
from ..io.crs import Crs

_PICTURES = ("multibandcolor", "singlebandcolordata", "paletted")
"""The renderers of aerial photographs, of tiles and of scanned maps."""
_PIXELS = 800


class BaseLayers:
    """Copies of the visible ones. Make it on the main thread, which alone may touch a project."""

    def __init__(self, project: qgs.QgsProject | None) -> None:
        root = project.layerTreeRoot() if project else None
        visible = [x for x in root.layerOrder() if x in root.checkedLayers()] if root else []
        self._layers = [layer.clone() for layer in visible if _is_base(layer)]
        self._credits = [_credit(layer) for layer in visible if _is_base(layer)]
        self._context = project.transformContext() if project else None
        self.credits: list[str] = []
        """Those of the layers that have shown on a picture."""

    def picture(self, corners: Array, crs: Crs) -> Array | None:
        """By [row, column, colour]; None if no layer shows there."""
        width, height = corners[1] - corners[0]
        settings = qgs.QgsMapSettings()
        settings.setDestinationCrs(crs)
        settings.setOutputSize(QSize(_PIXELS, round(_PIXELS * height / width)))
        settings.setExtent(qgs.QgsRectangle(*corners.ravel()))
        settings.setBackgroundColor(QColor(0, 0, 0, 0))
        whole = None
        for layer, credit in zip(self._layers, self._credits):
            settings.setTransformContext(self._context)
            settings.setLayers([layer])
            own = _rendered(settings)
            is_open = True if whole is None else whole[..., 3:] == 0
            if (own[..., 3:] * is_open).any():
                whole = own if whole is None else np.where(is_open, own, whole)
                self.credits = list(dict.fromkeys([*self.credits, credit]))
        return whole


def _rendered(settings: qgs.QgsMapSettings) -> Array:
    image = QImage(settings.outputSize(), QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    painter = QPainter(image)
    qgs.QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
    painter.end()
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return np.asarray(pixels.reshape(image.height(), image.width(), 4) / 255)


def _is_base(layer: qgs.QgsMapLayer) -> bool:
    if isinstance(layer, qgs.QgsRasterLayer) and layer.isValid():
        return bool(layer.renderer() and layer.renderer().type() in _PICTURES)
    return isinstance(layer, qgs.QgsVectorTileLayer)


def _credit(layer: qgs.QgsMapLayer) -> str:
    owner = layer.serverProperties() if qgs.Qgis.QGIS_VERSION_INT >= 33800 else layer
    rights = owner.attribution() or ", ".join(layer.metadata().rights())
    return f"{layer.name()} ({rights})" if rights else str(layer.name())
