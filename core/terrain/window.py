"""A window on a continent's flow directions, and the basins that lie whole within it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..geometry.grid import Bounds, Grid, in_cells
from ..geometry.sphere import metres_per_degree
from ..support.arrays import Array, Indices, Mask
from .drainage import Drainage, downstream_of, upstream_of
from .outlets import Snapping, usual_snapping_radius

_AROUND = np.ones((3, 3), dtype=bool)


def widened(bounds: Bounds, degrees: float | Array) -> Bounds:
    """A box that is larger by one margin, or by one each to the west, south, east and north."""
    west, south, east, north = np.add(bounds, np.multiply(degrees, (-1, -1, 1, 1))).tolist()
    return west, south, east, north


def degree_grid(bounds: Bounds, per_degree: int) -> Grid:
    """The cells that cover a box, of the worldwide lattice with so many cells to a degree."""
    scaled = np.round(np.multiply(bounds, per_degree), 6)
    (west, south), (east, north) = np.floor(scaled[:2]), np.ceil(scaled[2:])
    size = 1 / per_degree
    return Grid(west * size, north * size, size, size, int(north - south), int(east - west))


@dataclass(frozen=True, eq=False)
class TerrainWindow:
    """ESRI's `codes` on a grid in degrees. NaN is the sea, or `unknown` where data are lacking."""

    grid: Grid
    codes: Array
    unknown: Mask

    @cached_property
    def land(self) -> Mask:
        return np.isfinite(self.codes)

    @cached_property
    def drainage(self) -> Drainage:
        return Drainage.from_directions(self.codes, *self._cell_metres, scheme="esri")

    @cached_property
    def snapping(self) -> Snapping:
        widths, heights = self._cell_metres
        radius = usual_snapping_radius(float(np.mean(widths * heights)) / 1e6)
        return Snapping(self.drainage.upstream_area(), widths, heights, radius)

    @cached_property
    def beside_unknown(self) -> Mask:
        return ndimage.binary_dilation(self.unknown, _AROUND)

    @cached_property
    def whole(self) -> Mask:
        """The cells that no water can reach from beyond the window, or from unknown land."""
        is_open = np.pad(self.beside_unknown[1:-1, 1:-1], 1, constant_values=True)
        return self.land & ~downstream_of(self.drainage, is_open)

    @cached_property
    def clear(self) -> Mask:
        """The whole basins, less their mouths at a cut river, to which a site on it would move."""
        cells = np.ceil(self.snapping.radius / np.min(self._cell_metres, axis=1))[::-1]
        is_near = ndimage.maximum_filter(self.land & ~self.whole, 2 * cells.astype(int) + 3)
        return upstream_of(self.drainage, self.land & ~is_near)

    def has_land_at(self, lonlat: Array) -> bool:
        """Whether there is land under a point, or in the next cell."""
        column, row = in_cells(self.grid, lonlat[None])[0].astype(int)
        return bool(self.land[row - 1 : row + 2, column - 1 : column + 2].any())

    def outlets(self, lonlat: Array, stated_km2: Array) -> Indices:
        """The (row, column) of each point on its river; -1 where there is no land."""
        return self.snapping.outlets(in_cells(self.grid, lonlat), stated_km2)

    def near(self, lonlat: Array) -> Indices:
        """The (row, column) of each cell that a point could be moved to."""
        return self.snapping.around(in_cells(self.grid, lonlat[None])[0]).cells

    def marked(self, cells: Indices) -> Mask:
        mask = np.zeros_like(self.land)
        mask[tuple(np.reshape(cells, (-1, 2)).T)] = True
        return mask

    def within(self, bounds: Bounds) -> Mask:
        """The land that a box touches."""
        corners = in_cells(self.grid, np.reshape(bounds, (2, 2))).round(6)
        (left, top), (right, bottom) = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
        mask = np.zeros_like(self.land)
        mask[int(top) : int(bottom), int(left) : int(right)] = True
        return mask & self.land

    def centres(self, cells: Indices) -> Array:
        """The longitude and latitude of each (row, column)."""
        return self.grid.centres(np.reshape(cells, (-1, 2)) @ (self.grid.columns, 1))

    def bounds_of(self, cells: Mask) -> Bounds:
        rows, columns = (np.flatnonzero(cells.any(axis=axis)) for axis in (1, 0))
        corners = self.centres(np.array([[rows[-1], columns[0]], [rows[0], columns[-1]]]))
        return widened(tuple(corners.ravel()), self.grid.cell_width / 2)

    @cached_property
    def _cell_metres(self) -> tuple[Array, Array]:
        grid = self.grid
        east, north = metres_per_degree(
            grid.north - (np.arange(grid.rows) + 0.5) * grid.cell_height
        )
        return east * grid.cell_width, north * grid.cell_height


def sides_touched(cells: Mask) -> Mask:
    """Whether some cells reach their grid's western, southern, eastern and northern edge."""
    return np.array([side.any() for side in (cells[:, 0], cells[-1], cells[:, -1], cells[0])])
