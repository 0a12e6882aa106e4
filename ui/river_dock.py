"""The dock of the map tool: choose a river model, click a river, and read its flows."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

import numpy as np
import qgis.core as qgs
from qgis.gui import QgsDockWidget, QgsFileWidget
from qgis.PyQt import QtWidgets as qt
from qgis.PyQt.QtCore import Qt

from ..algorithms.framework.about import tr
from ..algorithms.framework.styles import MODEL_PROPERTY
from ..algorithms.io.rasters.river_models import PlacedModel, read_river_model
from ..algorithms.rivers import MODEL_FILES
from ..algorithms.rivers.sites import Site, clicked_site
from ..core import BasinwiseError
from .river_tool import RiverTool
from .site_keeping import keep_site, save_report, save_series
from .site_view import SiteView
from .tasks import Latest


class RiverDock(QgsDockWidget):
    """Reading a model and answering a click both run in the background."""

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("River flows"), iface.mainWindow())
        self.setObjectName("BasinwiseRiverDock")
        self._iface = iface
        self.placed: PlacedModel | None = None
        self.site: Site | None = None
        self._loading = Latest(tr("Reading the river model"), self._say)
        self._answering = Latest(tr("Estimating the flows"), self._say)
        self.tool = RiverTool(iface.mapCanvas(), self._answer)
        self.chooser = QgsFileWidget()
        self.chooser.setFilter(MODEL_FILES)
        self.chooser.fileChanged.connect(self._load)
        self.status, self.view = qt.QLabel(), SiteView()
        self.status.setWordWrap(True)
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.buttons = [
            _button(tr("Keep site"), tr("Adds the basin to a layer of sites."), self._keep),
            _button(tr("Save series…"), tr("Every date's flow and its band."), self._save_series),
            _button(tr("Save report…"), tr("One page of HTML."), self._save_report),
        ]
        self.setWidget(self._panel())
        self._load("")
        self.closed.connect(self._put_away)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)

    @property
    def busy(self) -> bool:
        return self._loading.busy or self._answering.busy

    def start(self) -> None:
        """Shows the dock and takes the mouse, with the model of a river layer if there is one."""
        layers = [self._iface.activeLayer()]
        if self.placed is None:
            layers += qgs.QgsProject.instance().layerTreeRoot().layerOrder()
        paths = (layer.customProperty(MODEL_PROPERTY, "") for layer in layers if layer)
        if path := next((path for path in paths if path and Path(path).is_file()), ""):
            self.chooser.blockSignals(True)
            self.chooser.setFilePath(path)
            self.chooser.blockSignals(False)
            self._load(path)  # Even if it is open, as a new run may have replaced the file.
        self.setUserVisible(True)
        self._iface.mapCanvas().setMapTool(self.tool)

    def remove(self) -> None:
        self._loading.cancel()
        self._put_away()
        self.tool.remove()
        self._iface.removeDockWidget(self)
        self.deleteLater()

    def _panel(self) -> qt.QWidget:
        top, bottom, panel = qt.QHBoxLayout(), qt.QHBoxLayout(), qt.QWidget()
        top.addWidget(qt.QLabel(tr("Model")))
        top.addWidget(self.chooser, 1)
        for button in self.buttons:
            bottom.addWidget(button)
        column = qt.QVBoxLayout(panel)
        column.addLayout(top)
        column.addWidget(self.status)
        column.addWidget(self.view, 1)
        column.addLayout(bottom)
        return panel

    def _load(self, path: str) -> None:
        self._loading.cancel()
        self._answering.cancel()
        self.placed = None
        if not path:
            self._say(tr("Choose a model that 'Flows on every river' has saved."))
            return
        self._say(tr("Reading the model…"))
        self._loading.start(lambda _: read_river_model(Path(path)), self._loaded)

    def _loaded(self, placed: PlacedModel) -> None:
        self.placed = placed
        self._say(tr("Click near a river on the map."))

    def _answer(self, point: qgs.QgsPointXY, crs: Any, radius: float) -> None:
        placed, context = self.placed, qgs.QgsProject.instance().transformContext()
        if placed is None:
            return
        position = np.array([point.x(), point.y()])
        self.status.setText(tr("Estimating…"))
        self._answering.start(
            lambda _: clicked_site(placed, position, crs, context, radius), self._show
        )

    def _say(self, message: str) -> None:
        """Shows a message in place of an answer."""
        self._show(None)
        self.status.setText(message)

    def _show(self, site: Site | None) -> None:
        self.site = site
        self.status.setText(self.view.show_site(site))
        self.tool.show_site(site)
        for button in self.buttons:
            button.setEnabled(site is not None)

    def _put_away(self) -> None:
        self._answering.cancel()
        self.tool.show_site(None)
        self._iface.mapCanvas().unsetMapTool(self.tool)

    def _keep(self) -> None:
        if self.site is not None:
            self._iface.messageBar().pushSuccess("Basinwise", keep_site(self.site))

    def _save_series(self) -> None:
        self._save(save_series, tr("CSV files (*.csv)"), ".csv")

    def _save_report(self) -> None:
        self._save(save_report, tr("HTML files (*.html)"), ".html")

    def _save(self, write: Callable[[Site, Path], None], kinds: str, ending: str) -> None:
        site, dialog = self.site, qt.QFileDialog(self, "", "", kinds)
        dialog.setAcceptMode(qt.QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(ending)
        if site is None or not dialog.exec():
            return
        path = Path(dialog.selectedFiles()[0])
        try:
            write(site, path)
        except BasinwiseError as error:
            self._iface.messageBar().pushWarning("Basinwise", str(error))
        else:
            self._iface.messageBar().pushSuccess(
                "Basinwise", tr("Saved {name}.").format(name=path.name)
            )


def _button(text: str, tip: str, pressed: Callable[[], None]) -> qt.QPushButton:
    button = qt.QPushButton(text)
    button.setToolTip(tip)
    button.clicked.connect(lambda: pressed())
    return button
