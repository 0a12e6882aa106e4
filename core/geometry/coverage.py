"""The exact share of each grid cell that a polygon covers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..support.arrays import Array, Indices, Mask, runs
from ..support.progress import Progress, silent, tracked
from .grid import Grid, in_cells
from .outline import Outline, edges

_ROUNDING = 1e-10


def covered_window(outline: Outline, grid: Grid) -> tuple[int, int, Array]:
    """The first row and column of the cells around the outline, and the covered share of each.

    Edges are cut at the grid lines. Each piece then adds its height to all that lies to its
    right in its row, which one running sum does for all pieces.
    """
    start, end = (in_cells(grid, points) for points in edges(outline))
    limit = (grid.columns, grid.rows)
    low = np.clip(np.floor(start.min(axis=0)), 0, limit).astype(int)
    size = np.clip(np.ceil(start.max(axis=0)), 0, limit).astype(int) - low
    width, height = size
    if width == 0 or height == 0:
        return 0, 0, np.zeros((0, 0))
    start, end = (np.clip(points, 0, size) for points in _cut(start - low, end - low, size))
    middle, rise = (start + end) / 2, end[:, 1] - start[:, 1]
    column, row = np.minimum(middle.astype(int), size - 1).T
    beyond = rise * (middle[:, 0] - column)
    slot, slots = row * (width + 1) + column, height * (width + 1)
    steps = np.bincount(slot, rise - beyond, slots) + np.bincount(slot + 1, beyond, slots)
    shares = np.cumsum(steps.reshape(height, width + 1)[:, :-1], axis=1)
    shares[shares < _ROUNDING * min(1.0, shares.max())] = 0
    return int(low[1]), int(low[0]), np.clip(shares, 0, 1, out=shares)


def covered_cells(outline: Outline, grid: Grid) -> tuple[Indices, Array]:
    """The row-major numbers of the cells that the outline reaches, and the share of each."""
    top, left, shares = covered_window(outline, grid)
    row, column = np.nonzero(shares)
    return (row + top) * grid.columns + column + left, shares[row, column]


def coverage(
    outlines: Sequence[Outline], grid: Grid, progress: Progress = silent
) -> sparse.csr_matrix:
    """The covered share of each cell (columns) for each outline (rows)."""
    found = [covered_cells(outline, grid) for outline in tracked(outlines, progress)]
    if not found:
        return sparse.csr_matrix((0, grid.size))
    cells, shares = (np.concatenate(parts) for parts in zip(*found))
    starts = np.cumsum([0, *(len(part) for part, _ in found)])
    return sparse.csr_matrix((shares, cells, starts), shape=(len(outlines), grid.size))


def reached(outlines: Sequence[Outline], grid: Grid) -> Mask:
    """Which cells any of the outlines covers, in whole or in part."""
    inside = np.zeros(grid.shape, dtype=bool)
    for outline in outlines:
        top, left, shares = covered_window(outline, grid)
        inside[top : top + shares.shape[0], left : left + shares.shape[1]] |= shares > 0
    return inside


def interval_overlaps(first: Array, second: Array) -> sparse.csr_matrix:
    """The share of each interval between the `second` edges (columns) in each of the `first`."""
    cuts = np.unique(np.concatenate([first, second]))
    middles, lengths = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
    row, column = (np.digitize(middles, edges) - 1 for edges in (first, second))
    shape = len(first) - 1, len(second) - 1
    kept = (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])
    shares = lengths[kept] / np.abs(np.diff(second))[column[kept]]
    real = shares > _ROUNDING
    return sparse.csr_matrix((shares[real], (row[kept][real], column[kept][real])), shape)


def _cut(start: Array, end: Array, size: Indices) -> tuple[Array, Array]:
    """The edges in pieces, none of which crosses a grid line of the window."""
    every = np.arange(len(start))
    owners, positions = [every, every], [np.zeros(len(start)), np.ones(len(start))]
    for axis in (0, 1):
        a, b = start[:, axis], end[:, axis]
        first = np.clip(np.floor(np.minimum(a, b)) + 1, 0, size[axis] + 1).astype(int)
        last = np.clip(np.ceil(np.maximum(a, b)) - 1, -1, size[axis]).astype(int)
        owner, line = runs(first, np.maximum(last - first + 1, 0))
        owners.append(owner)
        positions.append((line - a[owner]) / (b - a)[owner])
    owner, position = np.concatenate(owners), np.concatenate(positions)
    order = np.lexsort((position, owner))
    owner = owner[order]
    points = start[owner] + position[order, None] * (end - start)[owner]
    joined = owner[1:] == owner[:-1]
    return points[:-1][joined], points[1:][joined]
