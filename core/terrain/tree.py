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
        children = np.diff(links.indptr)
        self._parents = np.repeat(nodes - 1, np.append(children[count], children[self._order]))
        self._ends = [0]
        while self._ends[-1] < count:
            self._ends.append(int(self._parents.searchsorted(np.int32(self._ends[-1]))))

    def sum_upstream(self, values: Array) -> Array:
        """Each node's value plus those of all that drain through it."""
        total = values[self._order].astype(float)
        for before, generation in reversed(list(self._generations())):
            parents = self._parents[generation] - before.start
            total[before] += np.bincount(parents, total[generation], before.stop - before.start)
        return self._restored(total)

    def first_downstream(self, values: NDArray[Any], stops: Mask | None = None) -> NDArray[Any]:
        """For each node, the value of the first stop at or below it, or else of its root."""
        found = values[self._order]
        passing = None if stops is None else ~stops[self._order]
        for _, generation in self._generations():
            where = True if passing is None else passing[generation]
            np.copyto(found[generation], found[self._parents[generation]], where=where)
        return self._restored(found)

    def along(self, values: Array, combine: np.ufunc, stops: Mask | None = None) -> Array:
        """The values combined over each node's way down, up to and with the first stop."""
        total = values[self._order]
        passing = None if stops is None else ~stops[self._order]
        for _, generation in self._generations():
            where = True if passing is None else passing[generation]
            own = total[generation]
            combine(own, total[self._parents[generation]], out=own, where=where)
        return self._restored(total)

    def _generations(self) -> Iterator[tuple[slice, slice]]:
        ends = self._ends
        return ((slice(a, b), slice(b, c)) for a, b, c in zip(ends, ends[1:], ends[2:]))

    def _restored(self, ordered: NDArray[Any]) -> NDArray[Any]:
        values = np.empty_like(ordered)
        values[self._order] = ordered
        return values
