"""Rasters as arrays: whole, at points, on a grid, or as means over polygons."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from qgis.core import QgsCoordinateTransformContext

from ....core import Grid, InputError, Outline
from ....core.geometry.coverage import covered_window
from ....core.geometry.grid import bilinear
from ....core.geometry.outline import mapped, with_vertices
from ....core.geometry.sphere import band_area, metres_per_degree
from ....core.support.arrays import Array, Indices, spans
from ..crs import Frame, assumed_crs, own_plane
from ..log import Log
from .bands import ReadWindow, StoredBands
from .sources import RasterSource, open_layout

_WINDOW = 4_000_000
"""The most cells to hold at once when only part of a raster is needed."""


class Raster:
    """A raster in true values: scale and offset applied, NaN for nodata.

    Positions go through the raster's pixel space, so rotation and the order of rows need no care.
    """

    def __init__(
        self, source: RasterSource, context: QgsCoordinateTransformContext, log: Log
    ) -> None:
        self.name, self._context, self._log = source.name, context, log
        self.layout = open_layout(source, log)
        self.stored = StoredBands(self.layout, source.hidden, self.name, log)
        self._read_window: ReadWindow = self.stored.read
        self.shape = self.layout.shape
        self.bands: int = self.layout.dataset.RasterCount
        self.unit = self.stored.unit
        self.placement = self.layout.placement
        self._matrix = np.reshape(self.placement, (2, 3))
        rows, columns = self.shape
        # The centres of the corner cells, as the edge of a global raster may lie past the pole.
        centres = [(x, y) for x in (0.5, columns - 0.5) for y in (0.5, rows - 0.5)]
        self.corners = self.located(np.array(centres))
        self.crs = assumed_crs(self.layout.crs, self.corners, self.name, log)

    def derived(self, read_window: ReadWindow, unit: str) -> Raster:
        """A raster of one band on the same cells, whose values `read_window` computes."""
        raster = copy.copy(self)
        raster._read_window, raster.bands, raster.unit = read_window, 1, unit
        return raster

    def require_one_map(self) -> None:
        """Refuses a series or a picture. A second band is often the mask of the first."""
        if self.bands > 2:
            raise InputError(
                f"'{self.name}' has {self.bands:,} bands, and one map is needed here; save the "
                "band that you mean with GDAL's 'Rearrange bands'."
            )
        if self.bands == 2:
            self._log.warn(f"'{self.name}' has 2 bands; only the first is used.")

    @property
    def is_upright(self) -> bool:
        return not (self.placement[2] or self.placement[4])

    @cached_property
    def plane(self) -> Frame:
        return own_plane(self.crs, self.corners, self._context)

    def located(self, pixels: Array) -> Array:
        """The coordinates of fractional (column, row) positions."""
        return pixels @ self._matrix[:, 1:].T + self._matrix[:, 0]

    def read(self, band: int = 0, rows: slice | None = None, columns: slice | None = None) -> Array:
        return self.read_bands(range(band, band + 1), rows, columns)[0]

    def read_bands(
        self, bands: range, rows: slice | None = None, columns: slice | None = None
    ) -> Array:
        """Several bands by [band, row, column], of the whole raster or of a window."""
        rows, columns = rows or slice(0, self.shape[0]), columns or slice(0, self.shape[1])
        return self._read_window(bands, rows, columns)

    def pixels(self, points: Array, frame: Frame, *, joined: bool = False) -> Array:
        """Points of the plane as fractional (column, row). `joined` keeps a shape in one piece."""
        own = frame.out_of(points, self.crs, self.name).copy()
        if self.crs.isGeographic() and len(own):
            middle = self.corners[:, 0].mean()
            own[:, 0] = within_half_turn(own[:, 0], middle)
            if joined:
                own[:, 0] = within_half_turn(own[:, 0], own[0, 0])
        return (own - self._matrix[:, 0]) @ np.linalg.inv(self._matrix[:, 1:]).T

    def sample(self, points: Array, frame: Frame) -> Array:
        """The first band's bilinear value at each point; NaN where the point's cell has none."""
        self.require_one_map()
        pixels, values = self.pixels(points, frame), np.full(len(points), np.nan)
        inside = np.flatnonzero(((pixels >= 0) & (pixels <= self.shape[::-1])).all(axis=1))
        strip = pixels[inside, 1] // max(1, _WINDOW // self.shape[1])
        for chosen in (inside[strip == number] for number in np.unique(strip)):
            low = np.maximum(pixels[chosen].min(axis=0).astype(int) - 1, 0)
            high = np.minimum(pixels[chosen].max(axis=0).astype(int) + 2, self.shape[::-1])
            window = self.read(0, slice(low[1], high[1]), slice(low[0], high[0]))
            values[chosen] = bilinear(window, pixels[chosen] - low)
        return values

    def on_grid(self, grid: Grid, frame: Frame) -> Array:
        """The first band on a grid: interpolated where it is coarser, averaged where finer."""
        cells, size = np.arange(grid.size), np.array([grid.cell_width, grid.cell_height])
        middle = grid.centres(np.array([grid.rows // 2 * grid.columns + grid.columns // 2]))
        across = np.ptp(self.pixels(middle + [(0, 0), size], frame, joined=True), axis=0).mean()
        steps = min(4, math.ceil(across - 0.25) or 1)
        offsets = (Grid(0, 1, 1 / steps, 1 / steps, steps, steps).centres() - 0.5) * size
        values = np.empty(len(cells))
        for batch in spans(len(cells), 500_000 // len(offsets)):
            points = (grid.centres(cells[batch])[:, None] + offsets).reshape(-1, 2)
            samples = self.sample(points, frame).reshape(-1, len(offsets))
            count = np.isfinite(samples).sum(axis=1)
            values[batch] = np.nansum(samples, axis=1) / np.where(count, count, np.nan)
        return values.reshape(grid.shape)

    def footprints(
        self, outlines: Sequence[Outline], frame: Frame
    ) -> tuple[Indices, list[Outline]]:
        """Outlines in pixel space (x, -row), in which a share of a cell is a share of its area.

        An outline that straddles a global raster's seam comes twice, so the first array gives the
        number of each footprint's outline.
        """
        if self.crs != frame.crs or self.crs.isGeographic():  # Straight edges will bend.
            outlines = [_with_short_edges(outline) for outline in outlines]
        vertices = [np.concatenate(outline.rings) for outline in outlines]
        pixels = self.pixels(np.concatenate([np.empty((0, 2)), *vertices]), frame)
        columns_per_turn = 0.0
        if self.crs.isGeographic() and self.is_upright:
            columns_per_turn = 360 / abs(self.placement[1])
            pixels[:, 1] = self._rows_by_area(pixels[:, 1])
        by_outline = np.split(pixels * (1, -1), np.cumsum([len(part) for part in vertices])[:-1])
        owners, footprints = [], []
        for owner, (outline, moved) in enumerate(zip(outlines, by_outline)):
            for shifted in _across_the_seam(moved, columns_per_turn, self.shape[1]):
                owners.append(owner)
                footprints.append(with_vertices(outline, shifted))
        return np.array(owners, dtype=np.intp), footprints

    def _rows_by_area(self, rows: Array) -> Array:
        """Fractional rows of a grid in degrees, moved so that the fraction is a share of area."""
        edges = np.arange(self.shape[0] + 1.0)
        area_at_edges = band_area(self.placement[3] + edges * self.placement[5])
        area_at_rows = band_area(self.placement[3] + rows * self.placement[5])
        top = area_at_edges[0]
        moved = np.interp(np.abs(area_at_rows - top), np.abs(area_at_edges - top), edges)
        return np.where((rows > 0) & (rows < self.shape[0]), moved, rows)

    def cell_km2(self, cells: Indices, on_the_ground: bool = False) -> Array:
        """The area of the cells with these row-major numbers."""
        row, column = np.divmod(cells, self.shape[1])
        size = abs(np.linalg.det(self._matrix[:, 1:]))
        if self.crs.isGeographic() and self.is_upright:
            edges = band_area(self.placement[3] + np.arange(self.shape[0] + 1) * self.placement[5])
            return np.abs(np.diff(edges) * self.placement[1])[row] / 1e6
        centres = self.located(np.column_stack([column, row]) + 0.5)
        if self.crs.isGeographic():
            return size * np.prod(metres_per_degree(centres[:, 1]), axis=0) / 1e6
        plane = self.plane.on_the_ground() if on_the_ground else self.plane
        return size * plane.metres**2 * plane.ground_area(centres * plane.metres) / 1e6

    def means(self, outlines: Sequence[Outline], frame: Frame) -> tuple[Array, Array]:
        """Each outline's mean, by the covered part of each cell, and its share with data."""
        sums, whole = np.zeros((len(outlines), 3)), np.ones(len(outlines))
        for owner, footprint in zip(*self.footprints(outlines, frame)):
            sums[owner] += self._sums(footprint)
            whole[owner] = footprint.area
        return sums[:, 0] / np.where(sums[:, 1] > 0, sums[:, 1], np.nan), sums[:, 2] / whole

    def _sums(self, footprint: Outline) -> Array:
        """The sums of value × area, of area and of cells, over the footprint's part with data."""
        west, south, east, north = footprint.bounds
        first, last = max(0, math.floor(-north)), min(self.shape[0], math.ceil(-south))
        height, sums = max(1, int(_WINDOW // (east - west + 1))), np.zeros(3)
        for start in range(first, last, height):
            top, left, shares = covered_window(
                footprint, Grid(0, -start, 1, 1, min(height, last - start), self.shape[1])
            )
            if shares.size:
                rows = slice(start + top, start + top + len(shares))
                values = self.read(0, rows, slice(left, left + shares.shape[1]))
                shares[np.isnan(values)] = 0
                first_cells = np.arange(rows.start, rows.stop) * self.shape[1] + left
                km2 = shares * self.cell_km2(first_cells)[:, None]
                sums += (km2 * np.nan_to_num(values)).sum(), km2.sum(), shares.sum()
        return sums


def _with_short_edges(outline: Outline) -> Outline:
    west, south, east, north = outline.bounds
    return mapped(outline, step=max(east - west, north - south) / 8)


def _across_the_seam(vertices: Array, columns_per_turn: float, columns: int) -> list[Array]:
    """A shape's vertices in one piece, and again a turn of the globe away if they overhang."""
    if not columns_per_turn:
        return [vertices]
    x = vertices[:, 0]
    if np.abs(np.diff(x)).max() > columns_per_turn / 2:
        x = x - columns_per_turn * np.round((x - x[0]) / columns_per_turn)
    shifts = [0.0]
    if x.min() < 0:
        shifts.append(columns_per_turn)
    if x.max() > columns:
        shifts.append(-columns_per_turn)
    return [np.column_stack([x + shift, vertices[:, 1]]) for shift in shifts]


def within_half_turn(longitudes: Array, centre: float) -> Array:
    return longitudes - 360 * np.round((longitudes - centre) / 360)
