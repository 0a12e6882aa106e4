"""Nodes that each drain to one other, as flat arrays in topological order."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ..support.arrays import Array, Mask
from ..support.errors import SolveError

Nodes = NDArray[np.int32]


class Tree:
    """A forest in which `receivers` gives each node's next one, and a root receives itself.

    In breadth-first order each generation is one slice, and its parents lie in the slice before.
    A sweep then takes one array operation a generation.
    """

    def __init__(self, receivers: Nodes) -> None:
        count = len(receivers)
        # One more node, numbered `count`, is the parent of all roots: one search finds every tree.
        nodes = np.arange(count + 1, dtype=np.int32)
        parents = np.where(receivers == nodes[:-1], np.int32(count), receivers)
        # A column for each node holds its parent; as rows, that lists each node's children.
        links = sparse.csc_matrix(
            (np.ones(count, dtype=bool), parents, np.append(nodes, np.int32(count))),
            shape=(count + 1, count + 1),
        ).tocsr()
        links.data = np.broadcast_to(1.0, count)  # Spares scipy a copy as floats.
        self._order = breadth_first_order(links, count, return_predecessors=False)[1:]
        if len(self._order) != count:
            raise SolveError("The flow directions run in a circle.")
        child_counts = np.diff(links.indptr)
        child_counts = np.append(child_counts[count], child_counts[self._order])
        # For each place in the order, the place of the node's parent; -1 for a root.
        self._parents = np.repeat(nodes - 1, child_counts)
        self._generations = _generations(self._parents)

    def sum_upstream(self, values: Array) -> Array:
        """Each node's value, plus the values of all nodes that drain through the node."""
        total = values[self._order].astype(float)
        parents_and_children = list(zip(self._generations, self._generations[1:]))
        for parents, children in reversed(parents_and_children):
            parent_of_child = self._parents[children] - parents.start
            parent_count = parents.stop - parents.start
            total[parents] += np.bincount(parent_of_child, total[children], parent_count)
        return self._in_node_order(total)

    def first_downstream(self, values: NDArray[Any], stops: Mask | None = None) -> NDArray[Any]:
        """For each node, the value of the first stop at or below the node, or else of its root."""
        ordered = values[self._order]
        for generation, passing in self._going_upstream(stops):
            np.copyto(ordered[generation], ordered[self._parents[generation]], where=passing)
        return self._in_node_order(ordered)

    def along(self, values: Array, combine: np.ufunc, stops: Mask | None = None) -> Array:
        """The values combined over each node's way down, up to and with the first stop."""
        total = values[self._order]
        for generation, passing in self._going_upstream(stops):
            downstream = total[self._parents[generation]]
            combine(total[generation], downstream, out=total[generation], where=passing)
        return self._in_node_order(total)

    def _going_upstream(self, stops: Mask | None) -> Iterator[tuple[slice, Mask | bool]]:
        """Each generation above the roots, and which of its nodes are not stops."""
        passing = None if stops is None else ~stops[self._order]
        for generation in self._generations[1:]:
            yield generation, True if passing is None else passing[generation]

    def _in_node_order(self, ordered: NDArray[Any]) -> NDArray[Any]:
        values = np.empty_like(ordered)
        values[self._order] = ordered
        return values


def _generations(parents: Nodes) -> list[slice]:
    """The slices of the breadth-first order: the roots, their children, and so on."""
    generations = []
    start = 0
    while start < len(parents):
        # A generation ends at the first node whose parent is in that generation.
        stop = int(parents.searchsorted(np.int32(start)))
        generations.append(slice(start, stop))
        start = stop
    return generations
