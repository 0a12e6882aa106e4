"""The river dock: choose a river model, click a river, read its flows and keep the site."""

from __future__ import annotations

import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from html import escape
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np
import qgis.core as qgs
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QFileDialog

from ..algorithms.framework.about import tr
from ..algorithms.framework.styles import MODEL_PROPERTY
from ..algorithms.io.documents import save_text
from ..algorithms.io.log import listed
from ..algorithms.io.rasters.river_models import PlacedModel, read_river_model
from ..algorithms.io.tables.write import csv_header, csv_rows
from ..algorithms.report.units import shown_in
from ..algorithms.rivers import MODEL_FILES
from ..algorithms.rivers.columns import estimated_series
from ..algorithms.rivers.site_report import site_html
from ..algorithms.rivers.sites import Site, node_of_site, site_at
from ..core import BasinwiseError
from .proposals import Proposals
from .river_map import RiverTool, mark_as_earlier, show_rivers
from .river_panel import RiverPanel
from .saved_dock import SavedDock, river_layers
from .saving import ask_where_to_save
from .site_keeping import KeptSites, SiteUses
from .tasks import Latest


class PlaceOnRiver(NamedTuple):
    """A point near a river, and the area of its basin, which is NaN if unknown."""

    x: float
    y: float
    crs: qgs.QgsCoordinateReferenceSystem
    area_km2: float


class RiverDock(QgsDockWidget):
    """Reading a model and answering a click both run in the background."""

    def __init__(
        self, iface: Any, start_study: Callable[[], None], open_sample: Callable[[], None]
    ) -> None:
        super().__init__(tr("River flows"), iface.mainWindow())
        self.setObjectName("BasinwiseRiverDock")
        self._iface = iface
        self.placed: PlacedModel | None = None
        self.site: Site | None = None
        self.proposals: Proposals | None = None
        self._path, self._read_as = "", (0, 0)
        self._known_layers: set[str] = set()
        self._followed: set[str] = set()
        self._loading = Latest(tr("Reading the river model"), self._say)
        self._answering = Latest(tr("Estimating the flows"), self._say)
        self._mapping = Latest(tr("Following the proposals downstream"), self._warn)
        self.tool = RiverTool(iface.mapCanvas(), self._answer, self._say)
        self.panel, self.uses = RiverPanel(), SiteUses(self._warn)
        self.setWidget(self.panel)
        self._connect(start_study, open_sample)
        self._watch = QTimer(self)
        self._watch.timeout.connect(self._reload_if_replaced)
        self._watch.start(1000)
        self._forget()
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)

    @property
    def busy(self) -> bool:
        return self._loading.busy or self._answering.busy or self._mapping.busy

    def start(self) -> None:
        """Shows the dock and takes the mouse. Only a new river layer replaces the chosen model."""
        layers = sorted(river_layers(), key=lambda layer: layer != self._iface.activeLayer())
        fresh = (
            x.customProperty(MODEL_PROPERTY) for x in layers if x.id() not in self._known_layers
        )
        if path := next((path for path in fresh if Path(path).is_file()), ""):
            self.open_model(path)
        self._reload_if_replaced()
        self.setUserVisible(True)
        self._iface.mapCanvas().setMapTool(self.tool)
        self.tool.show_site(self.site)
        self._map_proposals()

    def open_model(self, path: str, *, zoom: bool = True, at: PlaceOnRiver | None = None) -> None:
        """Reads a model, draws its rivers, and answers `at` a place."""
        self._loading.cancel()
        self.placed = self.tool.placed = self.proposals = None
        self._map_proposals()
        self._path, self._read_as = path, _stamp(path)
        self._known_layers = {layer.id() for layer in river_layers()}
        self.panel.show_model(path)
        if path:
            self._loading.start(lambda _: _ready_model(path), partial(self._loaded, zoom, at))
        self._say(
            tr("Reading the model…")
            if path
            else tr("A river model gives the flows of any river that you click.")
        )

    def saved(self) -> SavedDock:
        if self._is_temporary:
            self._warn(
                tr("The river model is temporary. Keep a site, which asks where to save it.")
            )
        return SavedDock(self._path, self.isVisible(), self._units)

    def restore(self, saved: SavedDock) -> None:
        self.panel.units.setCurrentIndex(max(self.panel.units.findData(saved.units), 0))
        self.open_model(saved.model, zoom=False)
        if saved.is_open:
            self.start()
        else:
            self.close()

    def remove(self) -> None:
        qgs.QgsProject.instance().cleared.disconnect(self._forget)
        self._watch.stop()
        self._loading.cancel()
        self._put_away()
        self.tool.remove()
        self._iface.removeDockWidget(self)
        self.deleteLater()

    def _connect(self, start_study: Callable[[], None], open_sample: Callable[[], None]) -> None:
        panel = self.panel
        qgs.QgsProject.instance().cleared.connect(self._forget)
        self.closed.connect(self._put_away)
        panel.chooser.fileChanged.connect(self.open_model)
        panel.units.currentIndexChanged.connect(lambda _: self._show_again())
        panel.what_if.proposed.connect(self._propose)
        panel.what_if.cleared.connect(self._clear_proposals)
        panel.what_if.terms_changed.connect(self._answer_again)
        panel.name.returnPressed.connect(self._keep)
        for button, act in (
            (panel.study, start_study),
            (panel.sample, open_sample),
            (panel.open, self._ask_for_model),
            (panel.make, self._make_model),
            (panel.keep, self._keep),
            (panel.write_study, self._write_study),
            (panel.series, partial(self._save, _series_text, tr("CSV files (*.csv)"))),
            (panel.report, partial(self._save, site_html, tr("HTML files (*.html)"))),
        ):
            button.clicked.connect(lambda _, act=act: act())
        for title, use in (
            (tr("Study…"), self.uses.study),
            (tr("Flows and report…"), self.uses.flows),
            (tr("Abstraction licence and hydropower…"), self.uses.abstraction),
            (tr("Risk of shortage…"), self.uses.shortage),
        ):
            panel.use.menu().addAction(title, partial(self._use, use))

    @property
    def _units(self) -> str:
        return str(self.panel.units.currentData())

    @property
    def _kept(self) -> KeptSites | None:
        return KeptSites(self.placed, Path(self._path)) if self.placed else None

    @property
    def _is_temporary(self) -> bool:
        return Path(qgs.QgsProcessingUtils.tempFolder()) in Path(self._path).parents

    def _forget(self) -> None:
        self._followed.clear()
        self.open_model("")
        self._known_layers.clear()  # No model was chosen over theirs.

    def _ask_for_model(self) -> None:
        self.open_model(QFileDialog.getOpenFileName(self, "", "", MODEL_FILES)[0])

    def _make_model(self) -> None:
        def finished(succeeded: bool, results: dict[str, Any]) -> None:
            if succeeded and (path := results.get("MODEL")):
                QTimer.singleShot(0, partial(self.open_model, path))  # Once its layer is loaded.

        self.uses.new_model()
        self.uses.form.algorithmFinished.connect(finished)

    def _reload_if_replaced(self) -> bool:
        is_replaced = _stamp(self._path) not in (self._read_as, (0, 0))
        if is_replaced:
            mark_as_earlier(self._known_layers, self._path)
            self.open_model(self._path, zoom=False, at=_place_of(self.site) if self.site else None)
        return is_replaced

    def _loaded(self, zoom: bool, at: PlaceOnRiver | None, placed: PlacedModel) -> None:
        self.placed = self.tool.placed = placed
        self.proposals = Proposals(placed, placed)
        show_rivers(placed, Path(self._path), self._iface.mapCanvas(), zoom=zoom)
        self._known_layers = {layer.id() for layer in river_layers()}
        self._renew_sites()
        self._say(tr("Click near a river on the map."))
        if self.isVisible():
            self._iface.mapCanvas().setMapTool(self.tool)
        if at is not None:
            context, point = qgs.QgsProject.instance().transformContext(), np.array([at.x, at.y])
            if (node := node_of_site(placed, point, at.crs, context, at.area_km2)) >= 0:
                self._answer(node, zoom=zoom)
            else:
                self._say(tr("This model has no river at that place. Click near one on the map."))

    def _renew_sites(self, moved: Collection[int] = ()) -> None:
        with self._warning_of_errors():
            if not (kept := self._kept) or (layer := kept.layer()) is None:
                return
            self._follow_moves_in(layer)
            changed, displaced = kept.renew(moved)
            if displaced:
                message = tr("The river of {sites} is not in this model; move each to its river.")
                self._warn(message.format(sites=listed(displaced)))
            elif changed:
                self._tell(tr("The kept sites now have the flows of this model."))

    def _follow_moves_in(self, sites: qgs.QgsVectorLayer) -> None:
        if sites.id() not in self._followed:
            self._followed.add(sites.id())
            sites.committedGeometriesChanges.connect(self._sites_moved)

    def _sites_moved(self, _: str, shapes: dict[int, Any]) -> None:
        QTimer.singleShot(0, partial(self._renew_sites, list(shapes)))  # Once the edits are saved.

    def _answer(self, node: int, *, zoom: bool = False) -> None:
        if self.proposals is not None:
            self.panel.status.setText(tr("Estimating…"))
            answer = partial(site_at, self.proposals.placed, node, terms=self.panel.what_if.terms())
            self._answering.start(lambda _: answer(), partial(self._answered, zoom))

    def _answer_again(self) -> None:
        if self.site:
            self._answer(self.site.node)
        else:
            self._show(None)

    def _propose(self) -> None:
        with self._warning_of_errors():
            if self.site and self.proposals:
                work = self.panel.what_if.work_at(self.site, len(self.proposals.nodes) + 1)
                self.proposals = self.proposals.with_work(work, self.site.node)
                self._answer_again()
                self._map_proposals()

    def _clear_proposals(self) -> None:
        self.proposals = Proposals(self.placed, self.placed) if self.placed else None
        self._answer_again()
        self._map_proposals()

    def _map_proposals(self) -> None:
        self._mapping.cancel()
        self.tool.show_proposals(proposals := self.proposals)
        if proposals and proposals.nodes:
            self._mapping.start(proposals.changes, partial(self.tool.show_proposals, proposals))

    def _answered(self, zoom: bool, site: Site) -> None:
        with suppress(BasinwiseError):
            site = replace(site, id=(self._kept and self._kept.name_at(site.node)) or site.id)
        self._show(site)
        if zoom:
            basin, canvas = site.basin.boundingBox(), self._iface.mapCanvas()
            basin.scale(1.5)
            canvas.setReferencedExtent(qgs.QgsReferencedRectangle(basin, site.placed.crs))
            canvas.refresh()

    def _say(self, message: str) -> None:
        """Shows a message in place of an answer."""
        self._answering.cancel()
        self._show(None)
        self.panel.status.setText(message)

    def _show(self, site: Site | None) -> None:
        self.site = site
        with shown_in(self._units):
            self.panel.status.setText(self.panel.view.show_site(site))
            has_proposals = bool(self.proposals and self.proposals.nodes)
            self.panel.what_if.show_site(site, has_proposals=has_proposals)
        self.panel.name.setText(site.id if site else "")
        self.tool.show_site(site if self.isVisible() else None)
        self.panel.offer(
            ways_to_start=self.placed is None and not self._loading.busy,
            site=site is not None,
            kept_sites=bool(self._kept and self._kept.path.is_file()),
        )

    def _show_again(self) -> None:
        self._show(self.site and self._named(self.site))

    def _put_away(self) -> None:
        self._answering.cancel()
        self._mapping.cancel()
        self.tool.show_site(None)
        self.tool.show_proposals(None)
        self._iface.mapCanvas().unsetMapTool(self.tool)

    def _named(self, site: Site) -> Site:
        return replace(site, id=self.panel.name.text().strip() or site.id)

    def _keep(self) -> None:
        if self._reload_if_replaced():
            self._warn(tr("The model has changed. Look at the new flows, and keep the site again."))
            return
        with self._warning_of_errors():
            if self.site and self.placed and self._has_lasting_model() and (kept := self._kept):
                site = self._named(self.site)
                # The file holds the flows of the saved model, without any proposal.
                kept.keep(replace(site_at(self.placed, site.node), id=site.id))
                self._renew_sites()
                self._show(site)
                self._tell(
                    tr("{site} is kept in {file}.").format(site=site.id, file=kept.path.name)
                )

    def _has_lasting_model(self) -> bool:
        """Asks for a place for a temporary model, as its sites would vanish with it."""
        if not self._is_temporary:
            return True
        self._tell(tr("This model is temporary. Save it, and the sites are kept beside it."))
        if not (path := ask_where_to_save(self, MODEL_FILES)):
            return False
        shutil.copyfile(self._path, path)
        for layer in river_layers():
            if layer.customProperty(MODEL_PROPERTY) == self._path:
                layer.setCustomProperty(MODEL_PROPERTY, path)
        self._path, self._read_as = path, _stamp(path)
        self.panel.show_model(path)
        return True

    def _use(self, use: Callable[[Path, Any, str], None]) -> None:
        with self._warning_of_errors():
            if self._kept and (layer := self._kept.layer()):
                use(Path(self._path), layer, self._units)

    def _write_study(self) -> None:
        with self._warning_of_errors():
            if self.site:
                self.uses.study_of(Path(self._path), self._named(self.site), self._units)

    def _save(self, text_of: Callable[[Site], str], kinds: str) -> None:
        site = self.site and self._named(self.site)
        if site and (path := ask_where_to_save(self, kinds)):
            with self._warning_of_errors(), shown_in(self._units):
                save_text(Path(path), text_of(site))
                self._tell(tr("Saved {name}.").format(name=Path(path).name))

    @contextmanager
    def _warning_of_errors(self) -> Iterator[None]:
        try:
            yield
        except (BasinwiseError, OSError) as error:
            self._warn(str(error))

    def _tell(self, message: str) -> None:
        self._iface.messageBar().pushSuccess("Basinwise", escape(message, quote=False))

    def _warn(self, message: str) -> None:
        self._iface.messageBar().pushWarning("Basinwise", escape(message, quote=False))


def _ready_model(path: str) -> PlacedModel:
    """Its works are passed at once, so that no click waits for them."""
    placed = read_river_model(Path(path))
    placed.rivers.passed(range(len(placed.rivers.works)))
    return placed


def _place_of(site: Site) -> PlaceOnRiver:
    return PlaceOnRiver(site.outlet[0], site.outlet[1], site.placed.crs, site.flows.area_km2[0])


def _stamp(path: str) -> tuple[int, int]:
    """What changes when a file is replaced."""
    try:
        found = Path(path).stat() if path else None
    except OSError:
        found = None
    return (found.st_mtime_ns, found.st_size) if found else (0, 0)


def _series_text(site: Site) -> str:
    columns = estimated_series([site.id], site.flows)
    return (csv_header(columns) + csv_rows(columns)).decode()
