"""The exact area that two polygons share.

A polygon is the signed sum of the trapezoids beneath its edges, so the area that two share is
the signed sum of what their trapezoids share. That needs no topology: common borders and
vertices, the rule among nested basins, are no special case.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..support.arrays import Array, Indices, runs
from ..support.progress import Progress, silent, tracked
from .outline import Outline, areas

_EDGES_AT_ONCE = 30_000

# Shares of a polygon's area: below the first is rounding error, below the second a sliver.
_ROUNDING = 1e-11
_SLIVER = 1e-3


def overlaps(
    first: Sequence[Outline], second: Sequence[Outline], progress: Progress = silent
) -> sparse.csr_matrix:
    """The area that each of `first` (rows) shares with each of `second` (columns)."""
    shape = len(first), len(second)
    if not min(shape):
        return sparse.csr_matrix(shape)
    symmetric = first is second
    first_edges = _EdgeTable(first)
    second_edges = first_edges if symmetric else _EdgeTable(second)
    rows, columns = _meeting_boxes(first_edges.boxes, second_edges.boxes)
    if symmetric:
        above_diagonal = rows < columns
        rows, columns = rows[above_diagonal], columns[above_diagonal]

    shared = np.full(len(rows), np.nan)
    sides = (first_edges, rows), (second_edges, columns)
    for (outer_edges, outer), (inner_edges, inner) in (sides, sides[::-1]):
        outer_box, inner_box = outer_edges.boxes[outer], inner_edges.boxes[inner]
        fits = ((outer_box[:, :2] < inner_box[:, :2]) & (outer_box[:, 2:] > inner_box[:, 2:])).all(
            1
        )
        for batch in _batches(np.flatnonzero(fits), outer_edges.counts[outer]):
            progress(0.0)
            covered = outer_edges.cover(outer[batch], inner_box[batch])
            shared[batch] = covered * inner_edges.areas[inner[batch]]

    edge_counts = first_edges.counts[rows] + second_edges.counts[columns]
    for batch in tracked(_batches(np.flatnonzero(np.isnan(shared)), edge_counts), progress):
        boxes = _common_boxes(first_edges.boxes[rows[batch]], second_edges.boxes[columns[batch]])
        shared[batch] = _shared_areas(
            first_edges.within(rows[batch], boxes),
            second_edges.within(columns[batch], boxes),
            boxes,
        )

    kept = shared > _ROUNDING * np.minimum(first_edges.areas[rows], second_edges.areas[columns])
    matrix = sparse.csr_matrix((shared[kept], (rows[kept], columns[kept])), shape)
    if symmetric:
        return (matrix + matrix.T + sparse.diags(first_edges.areas)).tocsr()
    return matrix


def overlapping(outlines: Sequence[Outline], progress: Progress = silent) -> Indices:
    """The indices of the outlines that share more than a sliver with the other outlines."""
    area = areas(outlines)
    shared_with_others = overlaps(outlines, outlines, progress) @ np.ones(len(area)) - area
    return np.flatnonzero(shared_with_others > _SLIVER * area)


class _Edges(NamedTuple):
    """Edges that are not vertical. `sign` is 1 with the polygon below the edge, and -1 above."""

    left_x: Array
    right_x: Array
    left_y: Array
    slope: Array
    sign: Array

    def take(self, indices: Indices) -> _Edges:
        return _Edges(*(column.take(indices) for column in self))


class _CommonBoxes(NamedTuple):
    """For each pair of outlines, three sides of the box that their bounds have in common."""

    west: Array
    south: Array
    east: Array


class _SizeClass(NamedTuple):
    """Boxes of like size: their indices, their centres, and half the longest side among them."""

    indices: Indices
    centres: cKDTree
    reach: float


class _EdgeTable:
    """The edges of some outlines, sorted by outline and then from left to right."""

    def __init__(self, outlines: Sequence[Outline]) -> None:
        self.boxes = np.array([outline.bounds for outline in outlines])
        self.areas = areas(outlines)
        owner, edges = _slanted_edges(outlines)
        self._edges = edges.take(np.lexsort((edges.left_x, owner)))
        self._slack = 1e-12 * np.abs(self.boxes).max()  # For the rounding of an edge's far end.
        far_y = self._edges.left_y + self._edges.slope * (self._edges.right_x - self._edges.left_x)
        self._top = np.maximum(self._edges.left_y, far_y)
        self._bottom = np.minimum(self._edges.left_y, far_y)
        self.counts = np.bincount(owner, minlength=len(outlines))
        self._starts = np.cumsum(self.counts) - self.counts

    def within(self, outlines: Indices, boxes: _CommonBoxes) -> tuple[Indices, _Edges]:
        """The edges in or above their pair's box, and the pair that each belongs to.

        `outlines` holds, for each pair, the index of the pair's outline in this table.
        """
        pair, edge = self._over(outlines, boxes)
        return pair, self._edges.take(edge)

    def cover(self, outlines: Indices, boxes: Array) -> Array:
        """1 for a box that lies inside its outline, 0 for one outside, and NaN for any other."""
        west, south, east, north = boxes.T
        pair, edge = self._over(outlines, _CommonBoxes(west, south, east))
        edges = self._edges
        width = np.minimum(edges.right_x[edge], east[pair]) - np.maximum(
            edges.left_x[edge], west[pair]
        )
        covered = np.bincount(pair, edges.sign[edge] * width, len(boxes)) / (east - west)
        is_crossed = np.bincount(pair, self._bottom[edge] < north[pair], len(boxes)) > 0
        whole = np.round(covered)
        return np.where(is_crossed | (np.abs(covered - whole) > _ROUNDING), np.nan, whole)

    def _over(self, outlines: Indices, boxes: _CommonBoxes) -> tuple[Indices, Indices]:
        """An edge beneath the whole of the other polygon adds as much as it takes away."""
        counts = self.counts[outlines]
        pair, edge = runs(self._starts[outlines], counts)
        kept = self._edges.right_x.take(edge) > boxes.west.repeat(counts)
        kept &= self._edges.left_x.take(edge) < boxes.east.repeat(counts)
        kept &= self._top.take(edge) >= boxes.south.repeat(counts) - self._slack
        rows = np.flatnonzero(kept)
        return pair.take(rows), edge.take(rows)


def _slanted_edges(outlines: Sequence[Outline]) -> tuple[Indices, _Edges]:
    """The outline of each edge, and the edges. A vertical edge has no area beneath it."""
    rings = [ring for outline in outlines for ring in outline.rings]
    ring_lengths = [len(ring) for ring in rings]
    ring_owner = np.repeat(np.arange(len(outlines)), [len(outline.rings) for outline in outlines])
    vertex_owner = np.repeat(ring_owner, ring_lengths)
    x, y = np.concatenate(rings).T

    starts_edge = np.append(x[1:] != x[:-1], False)
    starts_edge[np.cumsum(ring_lengths) - 1] = False  # No edge joins one ring to the next.
    start = np.flatnonzero(starts_edge)
    # The inside lies on an edge's left, so below an edge that runs westward.
    westward = x[start] > x[start + 1]
    left, right = start + westward, start + ~westward
    left_x, right_x, left_y = x[left], x[right], y[left]
    slope = (y[right] - left_y) / (right_x - left_x)
    sign = np.where(westward, 1.0, -1.0)
    return vertex_owner[start], _Edges(left_x, right_x, left_y, slope, sign)


def _meeting_boxes(first: Array, second: Array) -> tuple[Indices, Indices]:
    """The pairs of boxes that overlap. Boxes of like size are searched together, by centre."""
    rows, columns = [], []
    for first_class, second_class in product(_size_classes(first), _size_classes(second)):
        reach = first_class.reach + second_class.reach
        near = first_class.centres.sparse_distance_matrix(
            second_class.centres, reach, p=np.inf, output_type="ndarray"
        )
        row, column = first_class.indices[near["i"]], second_class.indices[near["j"]]
        meet_on_axis = (first[row, :2] < second[column, 2:]) & (second[column, :2] < first[row, 2:])
        meet = meet_on_axis.all(axis=1)
        rows.append(row[meet])
        columns.append(column[meet])
    return np.concatenate(rows), np.concatenate(columns)


def _size_classes(boxes: Array) -> list[_SizeClass]:
    """The boxes in classes, within which sizes differ by less than a factor of two."""
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    half_side = (boxes[:, 2:] - boxes[:, :2]).max(axis=1) / 2
    levels = np.ceil(np.log2(half_side / half_side.max()))
    groups = [np.flatnonzero(levels == level) for level in np.unique(levels)]
    return [_SizeClass(group, cKDTree(centres[group]), half_side[group].max()) for group in groups]


def _batches(pairs: Indices, edge_counts: Indices) -> list[Indices]:
    """Some of the pairs, in batches of about `_EDGES_AT_ONCE` edges."""
    batch_numbers = np.cumsum(edge_counts[pairs]) // _EDGES_AT_ONCE
    return np.split(pairs, np.flatnonzero(np.diff(batch_numbers)) + 1)


def _common_boxes(first: Array, second: Array) -> _CommonBoxes:
    return _CommonBoxes(
        west=np.maximum(first[:, 0], second[:, 0]),
        south=np.maximum(first[:, 1], second[:, 1]),
        east=np.minimum(first[:, 2], second[:, 2]),
    )


def _shared_areas(
    first: tuple[Indices, _Edges], second: tuple[Indices, _Edges], boxes: _CommonBoxes
) -> Array:
    """The area that each pair of a batch shares, from the edges of the pair's two outlines."""
    first_pair, first_edges = first
    second_pair, second_edges = second
    first_spans = _side_by_side(first_pair, first_edges, boxes)
    second_spans = _side_by_side(second_pair, second_edges, boxes)
    # Of two edges whose spans meet, one starts within the other. A tie must count only once.
    first_earlier, second_later = _starting_within(first_spans, second_spans, strictly=False)
    second_earlier, first_later = _starting_within(second_spans, first_spans, strictly=True)
    first_index = np.concatenate([first_earlier, first_later])
    second_index = np.concatenate([second_later, second_earlier])
    pair = first_pair[first_index]
    signed_areas = _area_beneath_both(
        first_edges.take(first_index), second_edges.take(second_index), boxes.south[pair]
    )
    return np.bincount(pair, signed_areas, len(boxes.west)).astype(float)


def _side_by_side(pair: Indices, edges: _Edges, boxes: _CommonBoxes) -> Array:
    """The edges' left and right ends, on one axis along which the pairs' boxes lie apart.

    One sorted search along that axis then serves all pairs.
    """
    ends = np.array([edges.left_x, edges.right_x])
    width = boxes.east - boxes.west
    return 2 * pair + np.clip((ends - boxes.west[pair]) / width[pair], 0, 1)


def _starting_within(spans: Array, others: Array, strictly: bool) -> tuple[Indices, Indices]:
    """The indices (span, other) for which one of the sorted `others` starts within a span."""
    left_ends, right_ends = spans
    other_starts = others[0]
    first = np.searchsorted(other_starts, left_ends, side="right" if strictly else "left")
    stop = np.searchsorted(other_starts, right_ends, side="right")
    return runs(first, np.maximum(stop - first, 0))


def _area_beneath_both(a: _Edges, b: _Edges, base: Array) -> Array:
    """The signed area between the height `base` and the lower of the edges a and b."""
    left = np.maximum(a.left_x, b.left_x)
    width = np.maximum(np.minimum(a.right_x, b.right_x) - left, 0)
    a_left = a.left_y - base + a.slope * (left - a.left_x)
    b_left = b.left_y - base + b.slope * (left - b.left_x)
    a_rise, b_rise = a.slope * width, b.slope * width
    gap_left = a_left - b_left
    gap_right = gap_left + a_rise - b_rise
    # The lower of two lines is their mean less half the gap, which narrows where they cross.
    spread = np.abs(gap_left) + np.abs(gap_right)
    crossing = np.minimum(gap_left * gap_right, 0) / np.maximum(spread, np.finfo(float).tiny)
    mean_height = (a_left + b_left + (a_rise + b_rise - spread) / 2 - crossing) / 2
    return a.sign * b.sign * width * mean_height
