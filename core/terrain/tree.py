"""Nodes that each drain to one other, as flat arrays in topological order."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array, Indices, Mask, runs, spans
from ..support.errors import SolveError

Nodes = NDArray[np.int32]
_Children = Callable[[Indices], tuple[Indices, Indices]]
"""For some nodes: the place among them of each child's parent, and the children."""

AT_ONCE = 2**16
"""So many nodes fit in the processor's cache, and a place among them fits in two bytes."""


class Tree:
    """A forest in which `receivers` gives each node's next one, and a root receives itself.

    The nodes are kept in breadth-first order, as batches of parents with their children. A sweep
    takes a few array operations a batch, and no memory beyond its result.

    Give `columns` if the nodes are the cells of a grid with a border, and each drains to a
    neighbour. Their children are then found in a fraction of the time and memory.
    """

    def __init__(self, receivers: Nodes, columns: int | None = None) -> None:
        order = np.empty(len(receivers), dtype=np.int32)
        places = np.empty(len(receivers), dtype=np.uint16)
        done = found = 0
        for part in spans(len(receivers), AT_ONCE):
            roots = np.flatnonzero(_steps(receivers, part) == 0) + part.start
            order[found : found + len(roots)] = roots
            found += len(roots)
        children_of = _on_grid(receivers, columns) if columns else _anywhere(receivers)
        self._batches = []
        while done < found:
            parents = order[done : min(found, done + AT_ONCE)]
            place, children = children_of(parents.astype(np.intp))
            new = slice(found, found + len(children))
            order[new], places[new] = children, place
            if len(children):
                self._batches.append((parents, order[new], places[new]))
            done, found = done + len(parents), new.stop
        if found != len(receivers):
            raise SolveError("The flow directions run in a circle.")

    def sum_upstream(self, values: Array, *, in_place: bool = False) -> Array:
        """Each node's value, plus the values of all nodes that drain through the node."""
        total = values if in_place else values.astype(float)
        for parents, children, place in reversed(self._batches):
            inflow = np.bincount(place, total.take(children), len(parents))
            total[parents.astype(np.intp)] += inflow
        return total

    def first_downstream(self, values: NDArray[Any], stops: Mask | None = None) -> NDArray[Any]:
        """For each node, the value of the first stop at or below the node, or else of its root."""
        return self.along(values, lambda _, below: below, stops)

    def along(
        self, values: NDArray[Any], combine: Callable[..., Any], stops: Mask | None = None
    ) -> NDArray[Any]:
        """The values combined over each node's way down, up to and with the first stop."""
        total = values.copy()
        for parents, children, place in self._batches:
            nodes = children.astype(np.intp)
            own = total[nodes]
            combined = combine(own, total.take(parents).take(place))
            total[nodes] = combined if stops is None else np.where(stops[nodes], own, combined)
        return total


def roots_of(receivers: Nodes) -> Nodes:
    """The root that each node drains to, in a forest that is not worth putting in order."""
    ends = receivers.copy()
    unfinished = [ends[part] for part in spans(len(ends), AT_ONCE)]
    while unfinished:
        # Each jump at least doubles the way that a node has come.
        parts, unfinished = unfinished[::-1], []
        for part in parts:
            further = ends.take(part)
            if (further != part).any():
                part[:] = further
                unfinished.append(part)
    return ends


def _steps(receivers: Nodes, part: slice) -> Nodes:
    """From the numbers of some nodes to those of their receivers."""
    return receivers[part] - np.arange(part.start, part.stop, dtype=np.int32)


def _anywhere(receivers: Nodes) -> _Children:
    draining = np.flatnonzero(receivers != np.arange(len(receivers)))
    by_parent = draining[np.argsort(receivers[draining], kind="stable")]
    counts = np.bincount(receivers[draining], minlength=len(receivers))
    starts = np.cumsum(counts) - counts

    def children_of(parents: Indices) -> tuple[Indices, Indices]:
        place, members = runs(starts[parents], counts[parents])
        return place, by_parent[members]

    return children_of


def _on_grid(receivers: Nodes, columns: int) -> _Children:
    offsets = np.delete(np.add.outer([-columns, 0, columns], [-1, 0, 1]), 4)
    # A cell's byte has one bit for each neighbour, which is set if that one drains to the cell.
    inflows = np.zeros(len(receivers), dtype=np.uint8)
    border = columns + 1
    for part in spans(len(receivers) - 2 * border, AT_ONCE):
        start, stop = part.start + border, part.stop + border
        steps = _steps(receivers, slice(start, stop))
        for bit, offset in enumerate(offsets.tolist()):
            is_inflow = (steps == -offset).view(np.uint8)
            inflows[start - offset : stop - offset] |= is_inflow * np.uint8(128 >> bit)

    def children_of(parents: Indices) -> tuple[Indices, Indices]:
        (bits,) = np.unpackbits(inflows[parents]).view(bool).nonzero()
        place = bits >> 3
        return place, parents[place] + offsets[bits & 7]

    return children_of
