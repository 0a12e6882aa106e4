"""The cells of grids: as zones, and under lines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..geometry.coverage import interval_overlaps
from ..geometry.outline import densified
from ..geometry.sphere import band_area
from ..support.arrays import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class UprightCells:
    """Some cells of an upright grid: the edges of a window, and row-major `numbers` within it."""

    x_edges: Array
    y_edges: Array
    numbers: Indices


def aligned_shares(zones: UprightCells, cells: UprightCells, degrees: bool) -> sparse.csr_matrix:
    """The share of each cell (columns) that each zone (rows) covers, for two grids of one CRS.

    A share is the share of the cell's row times the share of the cell's column.
    """
    if degrees:
        down = interval_overlaps(band_area(zones.y_edges), band_area(cells.y_edges))
    else:
        down = interval_overlaps(zones.y_edges, cells.y_edges)
    turns = (-360, 0, 360) if degrees else (0,)
    across = sum(interval_overlaps(zones.x_edges + turn, cells.x_edges) for turn in turns)
    return sparse.kron(down, across, format="csr")[zones.numbers][:, cells.numbers]


def unit_square(points_per_side: int) -> Array:
    """The ring around a cell of size 1, with evenly spaced points along each side."""
    rising = np.linspace(0, 1, points_per_side, endpoint=False)
    zeros, ones = np.zeros(points_per_side), np.ones(points_per_side)
    x = np.concatenate([rising, ones, 1 - rising, zeros])
    y = np.concatenate([zeros, rising, ones, 1 - rising])
    return np.column_stack([x, y])


def along_lines(lines: Sequence[Array], shape: tuple[int, int]) -> Array:
    """Points a quarter of a cell apart along lines that are given as (column, row)."""
    size = np.array(shape[::-1])
    # A vertex far off the grid would cost points without end.
    return np.concatenate([densified(np.clip(line, -size, 2 * size), 0.25) for line in lines])


def cells_hit(points: Array, shape: tuple[int, int]) -> Mask:
    """Which cells of a grid hold any of the points, which are given as (column, row)."""
    on_grid = ((points >= 0) & (points < shape[::-1])).all(axis=1)
    column, row = points[on_grid].astype(int).T
    hit = np.zeros(shape, dtype=bool)
    hit[row, column] = True
    return hit
