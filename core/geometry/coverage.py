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
"""A share below this is rounding error, and counts as zero."""


def covered_window(outline: Outline, grid: Grid) -> tuple[int, int, Array]:
    """The first row and column of the cells around the outline, and the covered share of each."""
    start, end = (in_cells(grid, points) for points in edges(outline))
    grid_size = (grid.columns, grid.rows)
    corner = np.clip(np.floor(start.min(axis=0)), 0, grid_size).astype(int)
    far_corner = np.clip(np.ceil(start.max(axis=0)), 0, grid_size).astype(int)
    window_size = far_corner - corner
    if not window_size.all():
        return 0, 0, np.zeros((0, 0))
    start, end = _cut_at_grid_lines(start - corner, end - corner, window_size)
    start, end = np.clip(start, 0, window_size), np.clip(end, 0, window_size)
    left, top = corner
    return int(top), int(left), _covered_shares(start, end, window_size)


def covered_cells(outline: Outline, grid: Grid) -> tuple[Indices, Array]:
    """The row-major numbers of the cells that the outline reaches, and the share of each."""
    top, left, shares = covered_window(outline, grid)
    row, column = np.nonzero(shares)
    return (row + top) * grid.columns + column + left, shares[row, column]


def coverage(
    outlines: Sequence[Outline], grid: Grid, progress: Progress = silent
) -> sparse.csr_matrix:
    """The covered share of each cell (columns) for each outline (rows)."""
    by_outline = [covered_cells(outline, grid) for outline in tracked(outlines, progress)]
    if not by_outline:
        return sparse.csr_matrix((0, grid.size))
    cells, shares = zip(*by_outline)
    row_starts = np.cumsum([0, *map(len, cells)])
    return sparse.csr_matrix(
        (np.concatenate(shares), np.concatenate(cells), row_starts),
        shape=(len(outlines), grid.size),
    )


def reached(outlines: Sequence[Outline], grid: Grid) -> Mask:
    """Which cells any of the outlines covers, in whole or in part."""
    inside = np.zeros(grid.shape, dtype=bool)
    for outline in outlines:
        top, left, shares = covered_window(outline, grid)
        rows, columns = shares.shape
        inside[top : top + rows, left : left + columns] |= shares > 0
    return inside


def interval_overlaps(first: Array, second: Array) -> sparse.csr_matrix:
    """The share of each `second` interval (columns) that lies in each `first` interval (rows).

    Both arguments are the edges of consecutive intervals along one axis.
    """
    cuts = np.unique(np.concatenate([first, second]))
    middles = (cuts[1:] + cuts[:-1]) / 2
    row = np.digitize(middles, first) - 1
    column = np.digitize(middles, second) - 1
    rows, columns = len(first) - 1, len(second) - 1
    in_both = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    row, column = row[in_both], column[in_both]
    shares = np.diff(cuts)[in_both] / np.abs(np.diff(second))[column]
    kept = shares > _ROUNDING
    return sparse.csr_matrix((shares[kept], (row[kept], column[kept])), (rows, columns))


def _cut_at_grid_lines(start: Array, end: Array, window_size: Indices) -> tuple[Array, Array]:
    """The starts and ends of the edges' pieces, none of which crosses a grid line."""
    # A cut is an edge's number and a fraction of the way along that edge. Both ends are cuts.
    every_edge = np.arange(len(start))
    cut_edges = [every_edge, every_edge]
    cut_fractions = [np.zeros(len(start)), np.ones(len(start))]
    for axis, size in enumerate(window_size):
        begins, ends = start[:, axis], end[:, axis]
        first_line = np.clip(np.floor(np.minimum(begins, ends)) + 1, 0, size + 1).astype(int)
        last_line = np.clip(np.ceil(np.maximum(begins, ends)) - 1, -1, size).astype(int)
        edge, line = runs(first_line, np.maximum(last_line - first_line + 1, 0))
        cut_edges.append(edge)
        cut_fractions.append((line - begins[edge]) / (ends - begins)[edge])
    edge, fraction = np.concatenate(cut_edges), np.concatenate(cut_fractions)
    order = np.lexsort((fraction, edge))
    edge, fraction = edge[order], fraction[order]
    points = start[edge] + fraction[:, None] * (end - start)[edge]
    same_edge = edge[1:] == edge[:-1]
    return points[:-1][same_edge], points[1:][same_edge]


def _covered_shares(start: Array, end: Array, window_size: Indices) -> Array:
    """The covered share of each cell, from pieces of edges that each lie within one cell.

    A piece adds its signed height to all that lies to its right in its row: part of that height
    in the piece's cell, and the whole of it further on. One running sum does so for all pieces.
    """
    columns, rows = window_size
    middle = (start + end) / 2
    height = end[:, 1] - start[:, 1]
    column, row = np.minimum(middle.astype(int), window_size - 1).T
    from_next_cell = height * (middle[:, 0] - column)
    # Each row has a spare slot at its end, for what passes beyond the last cell.
    slot = row * (columns + 1) + column
    slot_count = rows * (columns + 1)
    steps = np.bincount(slot, height - from_next_cell, slot_count)
    steps = steps + np.bincount(slot + 1, from_next_cell, slot_count)
    shares = np.cumsum(steps.reshape(rows, columns + 1)[:, :-1], axis=1)
    shares[shares < _ROUNDING * min(1.0, shares.max())] = 0
    return np.clip(shares, 0, 1, out=shares)
