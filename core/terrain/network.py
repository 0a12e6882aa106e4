"""The river cells of a drainage as a network, in which any upstream total is one subtraction."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..support.arrays import Array, Indices, Mask, spans
from ..support.errors import InputError
from .drainage import Drainage, Window
from .outlets import AREA_TOLERANCE, Surroundings, cells_draining, channel_area, surroundings
from .tree import Nodes, Tree

_CELLS_AT_ONCE = 1_000_000
_SAME_RIVER = 0.5
"""Above a confluence, the larger branch keeps at least this share of the area."""
_AIMED_CELLS = 2.5
"""With a click's radius of five pixels, a cell is then two pixels wide or more."""
_AROUND_MOUTH = 2
"""A river may touch the grid's edge in its last cells and still be whole."""


@dataclass(frozen=True, eq=False)
class RiverNetwork:
    """River cells, called nodes, numbered so that those upstream of a node follow it directly.

    Attributes
    ----------
    cells, below, sizes
        For each node: its number in the grid, row by row; the next node downstream, or itself at
        a mouth; and the number of nodes in its basin.
    labels
        By [row, column], the first node that a cell's water meets, or -1.
    widths, heights
        Each row's cell sizes in metres.
    is_cut
        The nodes whose basin reaches the edge of the grid, and may go on beyond it.
    brooks
        The numbers, in order, of the cells that are channels but drain too little to be nodes.
    """

    cells: Nodes
    below: Nodes
    sizes: Nodes
    labels: Nodes
    widths: Array
    heights: Array
    is_cut: Mask
    brooks: Nodes

    def __len__(self) -> int:
        return len(self.cells)

    def upstream(self, local: Array) -> Array:
        """Each node's value, plus those of all the nodes in its basin."""
        return self._tree.sum_upstream(local)

    def contains(self, outer: Indices, inner: Indices) -> Mask:
        """By [outer, inner], whether the one node's basin holds the other node."""
        return (inner >= outer[:, None]) & (inner < (outer + self.sizes[outer])[:, None])

    def next_below(self, nodes: Indices) -> Indices:
        """For each of some nodes, the place among them of the next one downstream, or -1."""
        order = np.argsort(nodes, kind="stable")
        holds = np.triu(self.contains(nodes[order], nodes[order]), 1)
        below = np.empty(len(nodes), np.intp)
        below[order] = np.where(holds.any(axis=0), order[::-1][holds[::-1].argmax(axis=0)], -1)
        return below

    def strips(self) -> Iterator[tuple[Indices, Indices, Nodes]]:
        """The row, the column and the node of each cell that drains to a node, in batches."""
        for strip in spans(len(self.labels), _CELLS_AT_ONCE // self.labels.shape[1]):
            row, column = np.nonzero(self.labels[strip] >= 0)
            yield row + strip.start, column, self.labels[strip][row, column]

    def basin(self, node: int) -> tuple[Window, Mask]:
        """The window around a node's basin, and the cells in it that drain to the node."""
        stop, shape = node + self.sizes[node], self.labels.shape
        rivers = self.places(slice(node, stop, self.sizes[node] // 1000 + 1))
        margin = 16
        while True:  # A basin is connected, so it is whole once it keeps clear of a frame's sides.
            low = np.maximum(rivers.min(axis=0) - margin, 0)
            high = np.minimum(rivers.max(axis=0) + 1 + margin, shape)
            labels = self.labels[tuple(map(slice, low, high))]
            inside = (labels >= node) & (labels < stop)
            ends = [np.flatnonzero(inside.any(axis=axis))[[0, -1]] for axis in (1, 0)]
            first, after = np.transpose(ends) + low + [[0], [1]]
            if (((first > low) | (low == 0)) & ((after < high) | (high == shape))).all():
                break
            margin *= 4
        (top, left), (bottom, right) = first, after
        own = inside[tuple(map(slice, first - low, after - low))]
        return (slice(top, bottom), slice(left, right)), own

    def places(self, nodes: Indices | slice) -> Indices:
        """The (row, column) of the nodes' cells."""
        return np.column_stack(np.divmod(self.cells[nodes], self.labels.shape[1]))

    def pixels(self, nodes: Indices | slice) -> Array:
        """The centres of the nodes' cells, as fractional (column, row)."""
        return self.places(nodes)[:, ::-1] + 0.5

    def snapped(self, area: Array, position: Array, radius: float, stated: float) -> int:
        """The nearest node within the radius, or the one of a `stated` area; -1 if there is none.

        `area` has each node's km², and `position` is a fractional (column, row).
        """
        near = self.surroundings(area, position, radius)
        return int(self.labels[tuple(near.cells[near.best(stated)])]) if len(near) else -1

    def surroundings(self, area: Array, position: Array, radius: float) -> Surroundings:
        """The river cells within the radius, or under the position."""
        _, on_rivers, within, cell = self._around(area, position, radius)
        near = surroundings(on_rivers, within, cell, radius, channel_km2=0)
        corner = np.rint(position - within).astype(np.intp)[::-1]
        return replace(near, cells=near.cells + corner)

    def is_on_brook(self, position: Array) -> bool:
        """Whether a fractional (column, row) lies on a channel that is too small to be a river."""
        cell = int(position[1]) * self.labels.shape[1] + int(position[0])
        return bool((self.brooks[np.searchsorted(self.brooks, cell) :][:1] == cell).any())

    def on_largest_river(self, area: Array, position: Array, radius: float) -> int:
        """The nearest node of the largest river within the radius; -1 if there is none.

        A position on a river stays there, if the radius is narrow enough to aim at one cell.
        """
        labels, on_rivers, within, cell = self._around(area, position, radius)
        row, column = np.indices(labels.shape) + 0.5
        # To the cells' edges, so that a cell that fills the screen is still hit.
        across, down = np.abs(column - within[0]) - 0.5, np.abs(row - within[1]) - 0.5
        metres = np.hypot(across.clip(0) * cell[0], down.clip(0) * cell[1])
        km2 = np.nan_to_num(on_rivers) * (metres <= radius)
        if not km2.any():
            return -1
        if radius <= _AIMED_CELLS * min(cell) and km2[metres == 0].any():
            km2 = km2 * (metres == 0)
        return int(labels.flat[np.where(km2 > _SAME_RIVER * km2.max(), metres, np.inf).argmin()])

    def _around(
        self, area: Array, position: Array, radius: float
    ) -> tuple[Nodes, Array, Array, tuple[float, float]]:
        """A window's labels and river areas, the position within it, and the size of its cells."""
        rows, columns = self.labels.shape
        row = int(np.clip(position[1], 0, rows - 1))
        cell = self.widths[row], self.heights[row]
        reach = radius / np.array(cell) + 1
        left, top = np.clip(position - reach, 0, (columns, rows)).astype(int)
        right, bottom = np.clip(position + reach + 1, 0, (columns, rows)).astype(int)
        labels = self.labels[top:bottom, left:right]
        numbers = np.arange(top, bottom)[:, None] * columns + np.arange(left, right)
        on_rivers = np.where((labels >= 0) & (self.cells[labels] == numbers), area[labels], np.nan)
        return labels, on_rivers, position - (left, top), cell

    @cached_property
    def _tree(self) -> Tree:
        return Tree(self.below)


def river_network(
    drainage: Drainage, least_km2: float, outlets: Indices, stated_km2: Sequence[float] | Array = ()
) -> RiverNetwork:
    """The cells that drain at least `least_km2`, and those below the (row, column) `outlets`.

    The first outlets may have stated areas, which show whether the grid holds their basins whole.
    """
    area = drainage.upstream_area()
    rows, columns = area.shape
    is_node = np.pad(cells_draining(area, least_km2), 1).ravel()
    if not is_node.any():
        raise InputError(
            f"No river drains {least_km2:,.4g} km², as the largest drains {np.nanmax(area):,.4g}; "
            "give a smaller stream area."
        )
    walkers = (outlets[:, 0] + 1) * (columns + 2) + outlets[:, 1] + 1
    while len(walkers := walkers[~is_node[walkers]]):
        is_node[walkers] = True
        walkers = drainage._receivers[walkers]
    padded_cells = np.flatnonzero(is_node)
    below = np.searchsorted(padded_cells, drainage._receivers[padded_cells]).astype(np.int32)
    number, sizes = _numbered_upstream(below)
    order = np.argsort(number)
    labels = np.full(len(is_node), -1, dtype=np.int32)
    labels[padded_cells] = number
    labels = np.ascontiguousarray(
        drainage._unpadded(drainage._tree.first_downstream(labels, is_node))
    )
    row, column = np.divmod(padded_cells[order], columns + 2)
    cells = ((row - 1) * columns + column - 1).astype(np.int32)
    below = number[below][order]
    sizes, node_km2 = sizes[order], area.flat[cells]
    most_lost_km2 = np.full(len(cells), np.inf)
    for node, stated in zip(labels[tuple(outlets.T)], stated_km2):
        if (miss := abs(stated - node_km2[node])) <= AREA_TOLERANCE * node_km2[node]:
            basin = most_lost_km2[node : node + sizes[node]]
            np.minimum(basin, miss, out=basin)
    is_cut = _cut_by_the_edge(drainage._shore, labels, cells, Tree(below), most_lost_km2, node_km2)
    widths, heights = (np.array(size[:rows]) for size in (drainage._widths, drainage._heights))
    is_channel = cells_draining(area, channel_area(float(np.mean(widths * heights)) / 1e6))
    brooks = np.flatnonzero(is_channel & ~drainage._unpadded(is_node)).astype(np.int32)
    return RiverNetwork(cells, below, sizes, labels, widths, heights, is_cut, brooks)


def _numbered_upstream(below: Nodes) -> tuple[Nodes, Nodes]:
    """Each node's number in depth-first order from the mouths, and the nodes in its basin."""
    tree, nodes = Tree(below), np.arange(len(below))
    sizes = tree.sum_upstream(np.ones(len(below)))
    parent = np.where(below == nodes, -1, below)
    order = np.argsort(parent, kind="stable")
    before = np.cumsum(sizes[order]) - sizes[order]
    is_first_child = np.diff(parent[order], prepend=-2) != 0
    offset = np.empty(len(below))
    # A node comes after its parent, and after the basins of its elder siblings.
    offset[order] = before - np.maximum.accumulate(np.where(is_first_child, before, 0))
    number = tree.along(offset + (parent >= 0), np.add)
    return number.astype(np.int32), sizes.astype(np.int32)


def _cut_by_the_edge(
    shore: Mask, labels: Nodes, cells: Nodes, tree: Tree, most_lost_km2: Array, km2: Array
) -> Mask:
    """`most_lost_km2` is the most that a gauge below shows each basin to lack, or infinite."""
    row, column = np.nonzero(shore & (labels >= 0))
    node = labels[row, column]
    mouth_row, mouth_column = np.divmod(tree.first_downstream(cells)[node], labels.shape[1])
    is_inland = np.maximum(np.abs(row - mouth_row), np.abs(column - mouth_column)) > _AROUND_MOUTH
    at_edge = np.bincount(node[is_inland], minlength=len(cells)).astype(float)
    is_unchecked = tree.sum_upstream(at_edge * np.isinf(most_lost_km2)) > 0
    may_lack_much = np.isfinite(most_lost_km2) & (most_lost_km2 > AREA_TOLERANCE * km2)
    return np.asarray(is_unchecked | (may_lack_much & (tree.sum_upstream(at_edge) > 0)))
