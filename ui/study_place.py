"""The place of a study: clicked on the map or typed, with a base map for an empty project."""

from __future__ import annotations

from urllib.parse import quote

import qgis.core as qgs
from qgis.gui import QgsMapCanvas, QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt import QtWidgets as qt
from qgis.PyQt.QtCore import pyqtSignal

from ..algorithms.framework.about import tr
from ..algorithms.io.services.web import mirrored

DEGREES = qgs.QgsCoordinateReferenceSystem("EPSG:4326")

_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_CREDIT = "© OpenStreetMap contributors"


class PlaceChooser(qt.QGroupBox):
    changed = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(tr("Place"))
        self._canvas, self.tool = canvas, QgsMapToolEmitPoint(canvas)
        self._marker = QgsVertexMarker(canvas)
        self._marker.setPenWidth(3)
        self._marker.setIconSize(14)
        self.latitude, self.longitude = qt.QLineEdit(), qt.QLineEdit()
        self.pick = qt.QPushButton(tr("Click on the &map"))
        self.pick.setCheckable(True)
        self.base_map = qt.QPushButton(tr("Add &OpenStreetMap, whose server sees where you look"))
        row = qt.QHBoxLayout()
        for title, box in ((tr("Latitude"), self.latitude), (tr("Longitude"), self.longitude)):
            box.setAccessibleName(title)
            box.textChanged.connect(self._moved)
            row.addWidget(qt.QLabel(title))
            row.addWidget(box)
        row.addWidget(self.pick)
        column = qt.QVBoxLayout(self)
        column.addWidget(qt.QLabel(tr("Zoom in and click on a river, or type decimal degrees.")))
        column.addWidget(self.base_map)
        column.addLayout(row)
        self.tool.setButton(self.pick)
        self.tool.canvasClicked.connect(self._clicked)
        self.pick.clicked.connect(lambda: self.take_mouse())
        self.base_map.clicked.connect(lambda: self._add_base_map())
        canvas.destinationCrsChanged.connect(self._moved)
        canvas.layersChanged.connect(self._offer_base_map)
        self._marker.hide()

    def place(self) -> qgs.QgsPointXY | None:
        """The longitude and the latitude; None unless both are possible."""
        try:
            x, y = (float(box.text().replace(",", ".")) for box in (self.longitude, self.latitude))
        except ValueError:
            return None
        return qgs.QgsPointXY(x, y) if abs(x) <= 180 and abs(y) <= 90 else None

    def take_mouse(self) -> None:
        self._canvas.setMapTool(self.tool)
        self.pick.setChecked(True)
        self._offer_base_map()
        self._moved()

    def put_away(self) -> None:
        self._canvas.unsetMapTool(self.tool)
        self._marker.hide()

    def remove(self) -> None:
        self.put_away()
        self._canvas.destinationCrsChanged.disconnect(self._moved)
        self._canvas.layersChanged.disconnect(self._offer_base_map)
        self._canvas.scene().removeItem(self._marker)

    def _offer_base_map(self) -> None:
        self.base_map.setVisible(not self._canvas.layerCount())

    def _clicked(self, point: qgs.QgsPointXY) -> None:
        place = _transformed(point, self._canvas.mapSettings().destinationCrs(), DEGREES)
        if self.isEnabled():
            self.longitude.setText("" if place is None else f"{place.x():.5f}")
            self.latitude.setText("" if place is None else f"{place.y():.5f}")

    def _moved(self) -> None:
        place = _transformed(self.place(), DEGREES, self._canvas.mapSettings().destinationCrs())
        self._marker.setVisible(place is not None and self.isVisible())
        if place is not None:
            self._marker.setCenter(place)
        self.changed.emit()

    def _add_base_map(self) -> None:
        source = f"type=xyz&url={quote(mirrored(_TILES), safe=':/')}&zmax=19&zmin=0"
        layer, project = qgs.QgsRasterLayer(source, _CREDIT, "wms"), qgs.QgsProject.instance()
        about = layer.metadata()
        about.setRights([_CREDIT])
        layer.setMetadata(about)
        if not project.count():
            project.setCrs(layer.crs())
        project.layerTreeRoot().addLayer(project.addMapLayer(layer, False))
        self.take_mouse()


def _transformed(
    point: qgs.QgsPointXY | None,
    source: qgs.QgsCoordinateReferenceSystem,
    target: qgs.QgsCoordinateReferenceSystem,
) -> qgs.QgsPointXY | None:
    if point is None or not (source.isValid() and target.isValid()):
        return None
    try:
        return qgs.QgsCoordinateTransform(source, target, qgs.QgsProject.instance()).transform(
            point
        )
    except qgs.QgsCsException:
        return None
