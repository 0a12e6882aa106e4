"""Block kriging: the mean of a field over a polygon, from values at points."""

from __future__ import annotations

import math

import numpy as np

from ..geometry.coverage import covered_window
from ..geometry.grid import Grid
from ..geometry.outline import Outline
from ..support.arrays import Array

_CELLS = 250
"""About this many cells stand for a polygon."""

_SUBCELLS = 3
"""Along the side of a cell, which place its point in the part that the polygon covers."""

_MOST_ALONG_A_SIDE = 400


def weighted_points(outline: Outline) -> tuple[Array, Array]:
    """Points spread evenly over a polygon, and the share of its area that each stands for."""
    west, south, east, north = outline.bounds
    longest = max(east - west, north - south)
    side = max(math.sqrt(outline.area / _CELLS), longest / _MOST_ALONG_A_SIDE)
    grid = Grid.covering(outline.bounds, side / _SUBCELLS)
    top, left, shares = covered_window(outline, grid)
    row, column = np.nonzero(shares)
    centres = grid.centres((row + top) * grid.columns + column + left)
    _, cell = np.unique(row // _SUBCELLS * grid.columns + column // _SUBCELLS, return_inverse=True)
    weights = np.bincount(cell, shares[row, column])
    sums = [np.bincount(cell, shares[row, column] * along) for along in centres.T]
    return np.column_stack(sums) / weights[:, None], weights / weights.sum()
