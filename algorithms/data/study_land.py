"""The land of a study: a window that holds the site's whole basin, and those of its gauges."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...core import InputError
from ...core.geometry.grid import Bounds, bounds_of
from ...core.support.arrays import Array, Indices, Mask
from ...core.terrain.drainage import downstream_of, upstream_of
from ...core.terrain.outlets import on_wrong_river
from ...core.terrain.window import TerrainWindow, degree_grid, sides_touched, widened
from ..io.rasters.grids import MOST_CELLS
from ..io.services.gauges import Gauge
from ..io.services.hydrosheds import COARSE, FINE, HydroSheds

# These sizes are judged. Margins are in degrees.
SMALL_BASIN_KM2 = 100.0
_MOST_FINE_CELLS = 20_000_000
_FIRST_MARGIN, MARGIN = 0.25, 0.5
GAUGE_MARGIN, _SMALL_GAUGE_MARGIN = 2.0, 1.5
_LEAST_MARGIN = 0.1  # The two grids draw a divide differently.
_MOST_CELLS_FOR_NEIGHBOURS = (5 * COARSE) ** 2


@dataclass(frozen=True)
class StudyPlace:
    """A box of longitudes and latitudes. A point's has no size."""

    bounds: Bounds

    @property
    def is_point(self) -> bool:
        return self.bounds[:2] == self.bounds[2:]

    @property
    def centre(self) -> Array:
        return np.reshape(self.bounds, (2, 2)).mean(axis=0)

    def cells(self, window: TerrainWindow) -> Mask:
        """The point's cell on its river, or the box's land."""
        if not self.is_point:
            return window.within(self.bounds)
        if not window.has_land_at(self.centre):
            return np.zeros_like(window.land)
        return window.marked(window.outlets(self.centre[None], np.array([np.nan])))

    def __str__(self) -> str:
        longitude, latitude = self.centre
        kind = "The point at" if self.is_point else "The extent around"
        return f"{kind} longitude {longitude:.4f}, latitude {latitude:.4f}"


@dataclass(frozen=True, eq=False)
class StudySite:
    """A place on a window. `basin` is all that drains to its `cells`."""

    window: TerrainWindow
    cells: Mask
    basin: Mask

    @classmethod
    def of(cls, window: TerrainWindow, cells: Mask) -> StudySite:
        return cls(window, cells, upstream_of(window.drainage, cells))

    @property
    def bounds(self) -> Bounds:
        return self.window.bounds_of(self.basin)

    @property
    def outlet(self) -> Array:
        """The longitude and latitude of the largest river's cell."""
        km2 = np.where(self.cells, self.window.drainage.upstream_area(), 0)
        return self.window.grid.centres(np.array([km2.argmax()]))[0]

    @property
    def area_km2(self) -> float:
        return float(self.window.drainage.upstream_area()[self.cells].max())


def trace(sheds: HydroSheds, place: StudyPlace) -> tuple[StudySite, Bounds]:
    """The place's whole basin at 15 s, and the box that the study must hold."""

    def own_cells(window: TerrainWindow) -> Mask:
        cells = place.cells(window)
        if not cells.any() and window.unknown.any():
            raise next(iter(sheds.missing.values()))
        if not cells.any():
            raise InputError(
                f"{place} lies at sea, or where HydroSHEDS has no rivers; choose a place on land. "
                "A point is typed as x,y, so its longitude comes first."
            )
        return cells

    site = _grown(sheds, place.bounds, own_cells, MOST_CELLS)
    if site is None:
        raise InputError(
            f"{place} drains more land than fits in {MOST_CELLS:,} cells of 15 s; choose a point "
            "farther upstream, or on a tributary."
        )
    if (site.basin & site.window.beside_unknown).any():
        raise next(iter(sheds.missing.values()))
    if not place.is_point:
        return site, _around(site.bounds, place.bounds)
    # The click may have been meant for a larger river beside it, which must then be on the map.
    with_neighbours = _grown(
        sheds,
        site.bounds,
        lambda window: window.marked(window.near(place.centre)),
        _MOST_CELLS_FOR_NEIGHBOURS,
    )
    return site, _around((with_neighbours or site).bounds, site.bounds, place.bounds)


def _grown(
    sheds: HydroSheds, bounds: Bounds, cells_of: Callable[[TerrainWindow], Mask], most_cells: int
) -> StudySite | None:
    """Widens a window until the basin of some cells is clear of its edge; None at the limit."""
    margins = np.full(4, _FIRST_MARGIN)
    while True:
        while _cell_count(widened(bounds, margins)) > most_cells:
            if margins.max() <= _FIRST_MARGIN:
                return None
            margins = np.maximum(margins / 2, _FIRST_MARGIN)
        window = sheds.directions(widened(bounds, margins))
        site = StudySite.of(window, cells_of(window))
        is_cut = sides_touched(site.basin)
        if not is_cut.any():
            return site
        west, south, east, north = bounds = _around(bounds, site.bounds)
        size = max(east - west, north - south)
        margins = np.maximum(np.where(is_cut, size, size / 4), _FIRST_MARGIN)


def gauge_bounds(site: StudySite, held: Bounds) -> Bounds:
    """Where gauges are sought. Their basins must lie within it too."""
    return _with_margin(held, _SMALL_GAUGE_MARGIN if is_small(site) else GAUGE_MARGIN)


def is_small(site: StudySite) -> bool:
    return site.area_km2 < SMALL_BASIN_KM2


def whole_gauges(window: TerrainWindow, gauges: Sequence[Gauge]) -> dict[Gauge, Indices]:
    """The cell of each gauge that finds its river in a window, and has its whole basin there."""
    if not gauges:
        return {}
    stated_km2 = np.array([gauge.area_km2 for gauge in gauges])
    cells = window.outlets(np.array([(g.longitude, g.latitude) for g in gauges]), stated_km2)
    at = tuple(cells.T)
    is_wrong = on_wrong_river(window.drainage.upstream_area()[at], stated_km2)
    is_whole = (cells[:, 0] >= 0) & window.whole[at] & ~is_wrong
    return {gauge: cell for gauge, cell, whole in zip(gauges, cells, is_whole) if whole}


def on_river(site: StudySite, cells: dict[Gauge, Indices]) -> set[str]:
    """The ids of the gauges above or below the site."""
    river = site.basin | downstream_of(site.window.drainage, site.cells)
    return {gauge.station_id for gauge, cell in cells.items() if river[tuple(cell)]}


def basins_of(site: StudySite, gauges: Sequence[Gauge]) -> Mask:
    """The site's basin, and those of some gauges."""
    cells = np.array(list(whole_gauges(site.window, gauges).values()), dtype=np.intp)
    return site.basin | upstream_of(site.window.drainage, site.window.marked(cells))


def kept_land(site: StudySite, gauges: Sequence[Gauge], with_others: bool) -> Mask:
    basins = basins_of(site, gauges)
    return basins | site.window.clear if with_others else basins


def study_bounds(site: StudySite, held: Bounds, gauges: Sequence[Gauge]) -> Bounds:
    basins = site.window.bounds_of(basins_of(site, gauges))
    return _around(_with_margin(held, MARGIN), widened(basins, _LEAST_MARGIN))


def finer(
    sheds: HydroSheds, site: StudySite, place: StudyPlace, gauges: Sequence[Gauge]
) -> StudySite | None:
    """The site at 3 s; None if that is too large, is not served, or would cut a basin."""
    if site.window.grid.size * (FINE // COARSE) ** 2 > _MOST_FINE_CELLS:
        return None
    window = sheds.fine_directions(site.window)
    if window is None:
        return None
    cells = place.cells(window)
    if not (cells.any() and window.whole[cells].all()):
        return None
    return StudySite.of(window, cells) if len(whole_gauges(window, gauges)) == len(gauges) else None


def _with_margin(bounds: Bounds, degrees: float) -> Bounds:
    """The margin shrinks to stay within the limit of cells."""
    while degrees > _LEAST_MARGIN and _cell_count(widened(bounds, degrees)) > MOST_CELLS:
        degrees /= 2
    return widened(bounds, degrees)


def _around(*boxes: Bounds) -> Bounds:
    return bounds_of(np.reshape(boxes, (-1, 2)))


def _cell_count(bounds: Bounds) -> int:
    return degree_grid(bounds, COARSE).size
