"""The one grid type, and values between the centres of its cells."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices
from ..support.errors import InputError

Bounds = tuple[float, float, float, float]
"""West, south, east, north."""


@dataclass(frozen=True)
class Grid:
    """A regular grid whose rows run from north to south.

    Parameters
    ----------
    west, north
        The outer corner of the first cell, in the units of the coordinates.
    cell_width, cell_height
        The size of a cell in the same units, both above zero.
    rows, columns
        The number of cells from north to south, and from west to east.

    Attributes
    ----------
    shape
        Rows and columns: the shape of an array of values on the grid.
    size
        The number of cells.
    bounds
        West, south, east and north.

    Examples
    --------
    >>> grid = Grid.covering((0, 0, 250, 100), cell_size=100)
    >>> grid.shape
    (1, 3)
    >>> grid.centres().tolist()
    [[50.0, 50.0], [150.0, 50.0], [250.0, 50.0]]
    """

    west: float
    north: float
    cell_width: float
    cell_height: float
    rows: int
    columns: int

    def __post_init__(self) -> None:
        if not (self.cell_width > 0 and self.cell_height > 0 and min(self.shape) > 0):
            raise InputError("A grid needs at least one cell, of a size above zero.")

    @classmethod
    def covering(cls, bounds: Bounds, cell_size: float) -> Grid:
        """The smallest grid of square cells that covers a box.

        Parameters
        ----------
        bounds
            The box's west, south, east and north.
        cell_size
            The side of a cell, in the units of the bounds.

        Returns
        -------
        A grid that starts at the box's north-west corner, and may reach beyond the box in the
        east and the south.
        """
        if not cell_size > 0:
            raise InputError("The cell size must be above zero.")
        west, south, east, north = bounds
        # Rounding error in the bounds must not add a row or a column.
        rows = max(1, math.ceil((north - south) / cell_size - 1e-6))
        columns = max(1, math.ceil((east - west) / cell_size - 1e-6))
        return cls(west, north, cell_size, cell_size, rows, columns)

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.rows, self.columns

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.rows * self.columns

    @property
    def bounds(self) -> Bounds:
        """West, south, east, north."""
        south = self.north - self.rows * self.cell_height
        east = self.west + self.columns * self.cell_width
        return self.west, south, east, self.north

    def centres(self, cells: Indices | None = None) -> Array:
        """The coordinates of the centres of cells.

        Parameters
        ----------
        cells
            Cell numbers, counted from 0 row by row from the north-west. By default all cells.

        Returns
        -------
        A row of x and y for each cell.
        """
        cell_numbers = np.arange(self.size) if cells is None else cells
        row, column = np.divmod(cell_numbers, self.columns)
        x = self.west + (column + 0.5) * self.cell_width
        y = self.north - (row + 0.5) * self.cell_height
        return np.column_stack([x, y])


def in_cells(grid: Grid, points: Array) -> Array:
    """Points as fractional (column, row), counted from the grid's north-west corner."""
    return (points - (grid.west, grid.north)) / (grid.cell_width, -grid.cell_height)


def bounds_of(points: Array) -> Bounds:
    """The smallest box around the points."""
    west, south = points.min(axis=0)
    east, north = points.max(axis=0)
    return float(west), float(south), float(east), float(north)


def round_cell_size(bounds: Bounds, cells: int) -> float:
    """A size of 1, 2, 2.5 or 5 times a power of ten that gives at most about `cells` cells."""
    west, south, east, north = bounds
    width, height = east - west, north - south
    by_area = math.sqrt(width * height / cells)
    by_length = max(width, height) / (4 * math.sqrt(cells))  # For a long, thin box.
    exact = max(by_area, by_length)
    power = 10.0 ** math.floor(math.log10(exact))
    round_sizes = [step * power for step in (1, 2, 2.5, 5, 10)]
    return next(size for size in round_sizes if size >= exact * 0.999)


def with_breadth(bounds: Bounds) -> Bounds:
    """The bounds, at least a tenth as broad as long, so that points on one line get a map."""
    west, south, east, north = bounds
    width, height = east - west, north - south
    least_side = max(width, height) / 10 or 1.0
    x_margin = max(least_side - width, 0) / 2
    y_margin = max(least_side - height, 0) / 2
    return west - x_margin, south - y_margin, east + x_margin, north + y_margin


def snapped(bounds: Bounds, cell_size: float) -> Bounds:
    """The bounds, widened to whole multiples of the cell size."""
    west, south = (math.floor(edge / cell_size) * cell_size for edge in bounds[:2])
    east, north = (math.ceil(edge / cell_size) * cell_size for edge in bounds[2:])
    return west, south, east, north


def bilinear_terms(shape: tuple[int, ...], positions: Array) -> tuple[Indices, Array]:
    """The four cells around each fractional (column, row), and their weights."""
    rows, columns = shape
    size = np.array([columns, rows])
    centred = np.clip(positions - 0.5, 0, size - 1)
    north_west = np.minimum(centred.astype(np.intp), np.maximum(size - 2, 0))
    left, top = north_west.T
    right, bottom = np.minimum(north_west + 1, size - 1).T
    cells = [row * columns + column for row in (top, bottom) for column in (left, right)]
    u, v = (centred - north_west).T
    weights = [(1 - v) * (1 - u), (1 - v) * u, v * (1 - u), v * u]
    return np.column_stack(cells), np.column_stack(weights)


def bilinear(values: Array, positions: Array) -> Array:
    """The values at fractional (column, row). Gaps do not spread beyond their own cells.

    >>> bilinear(np.array([[0.0, 10.0, np.nan]]), np.array([(1, 0.5), (1.9, 0.5), (2.1, 0.5)]))
    array([ 5., 10., nan])
    """
    cells, weights = bilinear_terms(values.shape, positions)
    around = values.ravel()[cells]
    known = np.isfinite(around)
    nearest_is_known = known[np.arange(len(cells)), weights.argmax(axis=1)]
    known_weight = np.where(nearest_is_known, (weights * known).sum(axis=1), np.nan)
    return (np.where(known, around, 0) * weights).sum(axis=1) / known_weight
