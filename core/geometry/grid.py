"""The one grid type."""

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

    >>> Grid.covering((0, 0, 250, 100), cell_size=100).shape
    (1, 3)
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
        """Square cells from the north-west corner of (west, south, east, north)."""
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
        return self.west, south, self.west + self.columns * self.cell_width, self.north

    def centres(self, cells: Indices | None = None) -> Array:
        """The x and y of the cells with these row-major numbers, or of all cells."""
        row, column = np.divmod(np.arange(self.size) if cells is None else cells, self.columns)
        x = self.west + (column + 0.5) * self.cell_width
        return np.column_stack([x, self.north - (row + 0.5) * self.cell_height])


def in_cells(grid: Grid, points: Array) -> Array:
    """Points as fractional (column, row), counted from the grid's north-west corner."""
    return (points - (grid.west, grid.north)) / (grid.cell_width, -grid.cell_height)


def bounds_of(points: Array) -> Bounds:
    """The smallest box around the points."""
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    return float(west), float(south), float(east), float(north)


def round_cell_size(bounds: Bounds, cells: int) -> float:
    """A size of 1, 2, 2.5 or 5 times a power of ten that gives at most about `cells` cells."""
    width, height = bounds[2] - bounds[0], bounds[3] - bounds[1]
    exact = max(math.sqrt(width * height / cells), max(width, height) / (4 * math.sqrt(cells)))
    power = 10.0 ** math.floor(math.log10(exact))
    return next(step * power for step in (1, 2, 2.5, 5, 10) if step * power >= exact * 0.999)


def with_breadth(bounds: Bounds) -> Bounds:
    """Points on one line still get a map."""
    west, south, east, north = bounds
    least = max(east - west, north - south) / 10 or 1.0
    wider, taller = max(least - (east - west), 0) / 2, max(least - (north - south), 0) / 2
    return west - wider, south - taller, east + wider, north + taller


def snapped(bounds: Bounds, cell_size: float) -> Bounds:
    """The bounds, widened to whole multiples of the cell size."""
    west, south = (math.floor(edge / cell_size) * cell_size for edge in bounds[:2])
    east, north = (math.ceil(edge / cell_size) * cell_size for edge in bounds[2:])
    return west, south, east, north
