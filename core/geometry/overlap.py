"""The exact area that two polygons share.

A polygon is the signed sum of the trapezoids beneath its edges, so the area that two share is
the signed sum of what their trapezoids share. That needs no topology: common borders and
vertices, the rule among nested basins, are no special case.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..support.arrays import Array, Indices, runs
from ..support.progress import Progress, silent, tracked
from .outline import Outline, areas

_EDGES_AT_ONCE = 30_000


def overlaps(
    first: Sequence[Outline], second: Sequence[Outline], progress: Progress = silent
) -> sparse.csr_matrix:
    """The area that each of `first` (rows) shares with each of `second` (columns)."""
    same, shape = first is second, (len(first), len(second))
    if not min(shape):
        return sparse.csr_matrix(shape)
    a = _Roofs(first)
    b = a if same else _Roofs(second)
    rows, columns = _meeting(a.boxes, b.boxes)
    rows, columns = (rows[rows < columns], columns[rows < columns]) if same else (rows, columns)
    low, east = (
        np.maximum(a.boxes[rows, :2], b.boxes[columns, :2]),
        np.minimum(a.boxes[rows, 2], b.boxes[columns, 2]),
    )
    batch = np.cumsum(a.counts[rows] + b.counts[columns]) // _EDGES_AT_ONCE
    shared = np.zeros(len(rows))
    for pairs in tracked(
        np.split(np.arange(len(rows)), np.flatnonzero(np.diff(batch)) + 1), progress
    ):
        span = low[pairs, 0], east[pairs]
        shared[pairs] = _shared_areas(
            a.within(rows[pairs], *span), b.within(columns[pairs], *span), low[pairs], east[pairs]
        )
    real = shared > 1e-11 * np.minimum(a.areas[rows], b.areas[columns])
    matrix = sparse.csr_matrix((shared[real], (rows[real], columns[real])), shape)
    return (matrix + matrix.T + sparse.diags(a.areas)).tocsr() if same else matrix


def overlapping(outlines: Sequence[Outline], progress: Progress = silent) -> Indices:
    """Those that share more than a sliver with another."""
    shared, own = overlaps(outlines, outlines, progress), areas(outlines)
    return np.flatnonzero(shared @ np.ones(len(own)) - own > 1e-3 * own)


class _Roofs:
    """The slanted edges of some outlines, each outline's from left to right.

    `table` has rows of left x, right x, left y, slope and sign.
    """

    def __init__(self, outlines: Sequence[Outline]) -> None:
        self.boxes, self.areas = np.array([outline.bounds for outline in outlines]), areas(outlines)
        rings = [ring for outline in outlines for ring in outline.rings]
        lengths, points = [len(ring) for ring in rings], np.concatenate(rings)
        owner = np.repeat(
            np.repeat(np.arange(len(outlines)), [len(o.rings) for o in outlines]), lengths
        )
        slanted = np.append(points[1:, 0] != points[:-1, 0], False)
        slanted[np.cumsum(lengths) - 1] = False
        first = np.flatnonzero(slanted)
        top = points[first, 0] > points[first + 1, 0]
        left, right = points[first + top], points[first + ~top]
        slope = (right[:, 1] - left[:, 1]) / (right[:, 0] - left[:, 0])
        table = np.array([left[:, 0], right[:, 0], left[:, 1], slope, np.where(top, 1.0, -1.0)])
        self.table = table.take(np.lexsort((left[:, 0], owner[first])), axis=1)
        self.counts = np.bincount(owner[first], minlength=len(outlines))
        self._starts = np.cumsum(self.counts) - self.counts

    def within(self, outlines: Indices, west: Array, east: Array) -> tuple[Indices, Array]:
        """For each pair, the edges of its outline that reach into its span, and their pair."""
        pair, edge = runs(self._starts[outlines], self.counts[outlines])
        kept = (self.table[1, edge] > west[pair]) & (self.table[0, edge] < east[pair])
        return pair[kept], self.table.take(edge[kept], axis=1)


def _meeting(first: Array, second: Array) -> tuple[Indices, Indices]:
    """The pairs of boxes that overlap. Boxes of like size are searched together, by centre."""

    def classes(boxes: Array) -> list[tuple[Indices, cKDTree, float]]:
        half = (boxes[:, 2:] - boxes[:, :2]).max(axis=1) / 2
        size = np.ceil(np.log2(half / half.max()))
        groups = [np.flatnonzero(size == level) for level in np.unique(size)]
        return [(g, cKDTree((boxes[g, :2] + boxes[g, 2:]) / 2), half[g].max()) for g in groups]

    found = []
    for (rows, own, reach), (columns, other, more) in product(classes(first), classes(second)):
        near = own.sparse_distance_matrix(other, reach + more, p=np.inf, output_type="ndarray")
        row, column = rows[near["i"]], columns[near["j"]]
        meet = ((first[row, :2] < second[column, 2:]) & (second[column, :2] < first[row, 2:])).all(
            axis=1
        )
        found.append((row[meet], column[meet]))
    return np.concatenate([pair[0] for pair in found]), np.concatenate([pair[1] for pair in found])


def _shared_areas(
    first: tuple[Indices, Array], second: tuple[Indices, Array], corner: Array, east: Array
) -> Array:
    """Of a batch of pairs, whose common boxes have this south-west corner and east side."""
    (a_pair, a), (b_pair, b), west = first, second, corner[:, 0]

    def keys(pair: Indices, x: Array) -> Array:
        """Places along one line on which the pairs' spans lie side by side."""
        return 2 * pair + np.clip((x - west[pair]) / (east - west)[pair], 0, 1)

    a_keys, b_keys = keys(a_pair, a[:2]), keys(b_pair, b[:2])
    (i, j), (m, k) = _starting_under(a_keys, b_keys, False), _starting_under(b_keys, a_keys, True)
    own = np.concatenate([i, k])
    a, b, pair = a.take(own, axis=1), b.take(np.concatenate([j, m]), axis=1), a_pair[own]
    left, base = np.maximum(a[0], b[0]), corner[pair, 1]
    width = np.maximum(np.minimum(a[1], b[1]) - left, 0)
    a_left, b_left = a[2] - base + a[3] * (left - a[0]), b[2] - base + b[3] * (left - b[0])
    a_rise, b_rise = a[3] * width, b[3] * width
    gap_left = a_left - b_left
    gap_right = gap_left + a_rise - b_rise
    # The lower of two lines is their mean less half the gap, which narrows where they cross.
    spread = np.abs(gap_left) + np.abs(gap_right)
    crossing = np.minimum(gap_left * gap_right, 0) / np.maximum(spread, np.finfo(float).tiny)
    lower = (a_left + b_left + (a_rise + b_rise - spread) / 2 - crossing) / 2
    return np.bincount(pair, a[4] * b[4] * width * lower, len(east)).astype(float)


def _starting_under(a: Array, b: Array, strictly: bool) -> tuple[Indices, Indices]:
    """The pairs in which an edge of `b` starts within the span of an edge of `a`."""
    first = np.searchsorted(b[0], a[0], side="right" if strictly else "left")
    return runs(first, np.maximum(np.searchsorted(b[0], a[1], side="right") - first, 0))
