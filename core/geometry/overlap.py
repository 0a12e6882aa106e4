"""The exact area that two polygons share.

A polygon is the signed sum of the trapezoids beneath its edges, so the area that two share is
the signed sum of what their trapezoids share. That needs no topology: common borders and
vertices, the rule among nested basins, are no special case.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..arrays import Array, Indices, runs
from ..progress import Progress, silent, tracked
from .outline import Outline, areas, edges


def overlaps(
    first: Sequence[Outline], second: Sequence[Outline], progress: Progress = silent
) -> sparse.csr_matrix:
    """The area that each of `first` (rows) shares with each of `second` (columns)."""
    same = first is second
    boxes = np.reshape([outline.bounds for outline in second], (-1, 4))
    roofs = [_roofs(outline) for outline in second]
    rows, columns, shared = [], [], []
    for row in tracked(range(len(first)), progress):
        box = np.array(first[row].bounds)
        low, high = np.maximum(boxes[:, :2], box[:2]), np.minimum(boxes[:, 2:], box[2:])
        near = np.flatnonzero((low < high).all(axis=1))
        own = roofs[row] if same else _roofs(first[row])
        for column in near[near > row] if same else near:
            (west, south), east = low[column], high[column, 0]
            area = _shared_area(_within(own, west, east), _within(roofs[column], west, east), south)
            if area > 1e-11 * min(first[row].area, second[column].area):
                rows.append(row)
                columns.append(column)
                shared.append(area)
    matrix = sparse.csr_matrix((shared, (rows, columns)), shape=(len(first), len(second)))
    return (matrix + matrix.T + sparse.diags(areas(first))).tocsr() if same else matrix


def overlapping(outlines: Sequence[Outline], progress: Progress = silent) -> Indices:
    """Those that share more than a sliver with another."""
    shared, own = overlaps(outlines, outlines, progress), areas(outlines)
    return np.flatnonzero(shared @ np.ones(len(own)) - own > 1e-3 * own)


def _roofs(outline: Outline) -> Array:
    """Rows of left x, right x, left y, slope and sign, for the edges from left to right."""
    start, end = edges(outline)
    slanted = start[:, 0] != end[:, 0]
    start, end = start[slanted], end[slanted]
    top = start[:, 0] > end[:, 0]
    left, right = np.where(top[:, None], end, start), np.where(top[:, None], start, end)
    slope = (right[:, 1] - left[:, 1]) / (right[:, 0] - left[:, 0])
    roofs = np.array([left[:, 0], right[:, 0], left[:, 1], slope, np.where(top, 1.0, -1.0)])
    return roofs[:, np.argsort(roofs[0])]


def _within(roofs: Array, west: float, east: float) -> Array:
    return roofs[:, (roofs[1] > west) & (roofs[0] < east)]


def _starting_under(a: Array, b: Array, strictly: bool) -> tuple[Indices, Indices]:
    """The pairs in which an edge of `b` starts within the span of an edge of `a`."""
    first = np.searchsorted(b[0], a[0], side="right" if strictly else "left")
    return runs(first, np.searchsorted(b[0], a[1]) - first)


def _shared_area(a: Array, b: Array, base: float) -> float:
    (i, j), (m, k) = _starting_under(a, b, False), _starting_under(b, a, True)
    a, b = a.take(np.concatenate([i, k]), axis=1), b.take(np.concatenate([j, m]), axis=1)
    left = np.maximum(a[0], b[0])
    width = np.minimum(a[1], b[1]) - left
    a_left, b_left = a[2] - base + a[3] * (left - a[0]), b[2] - base + b[3] * (left - b[0])
    a_rise, b_rise = a[3] * width, b[3] * width
    gap_left = a_left - b_left
    gap_right = gap_left + a_rise - b_rise
    # The lower of two lines is their mean less half the gap, which narrows where they cross.
    spread = np.abs(gap_left) + np.abs(gap_right)
    crossing = np.minimum(gap_left * gap_right, 0) / np.maximum(spread, np.finfo(float).tiny)
    lower = (a_left + b_left + (a_rise + b_rise - spread) / 2 - crossing) / 2
    return float((a[4] * b[4] * width * lower).sum())
