"""Catchments that each drain to the next, and the whole basins that they make."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ..support.arrays import Indices


class CatchmentLinks:
    """`count` nodes, of which each in `upper` drains to the one at the same place in `lower`.

    A node may drain to several, as where a river divides. All land above the fork is then
    upstream of each branch, and counts once where the branches meet again.
    """

    def __init__(self, count: int, upper: Indices, lower: Indices) -> None:
        is_link = upper != lower
        ends = lower[is_link], upper[is_link]
        self._inflows = sparse.csr_matrix((np.ones(is_link.sum()), ends), shape=(count, count))

    def pairs(self) -> Indices:
        """The lower and the upper node of each link."""
        return np.column_stack(self._inflows.nonzero())

    def looping(self) -> Indices:
        """The nodes whose water comes back to them."""
        _, component = connected_components(self._inflows, connection="strong")
        return np.flatnonzero(np.bincount(component)[component] > 1)

    def upstream(self, node: int) -> Indices:
        """The node and all that drain through it."""
        return np.asarray(breadth_first_order(self._inflows, node, return_predecessors=False))

    def assembly(self, outlets: Indices) -> Iterator[tuple[int, list[int], list[int]]]:
        """Each outlet, with the single nodes and the earlier outlets' basins that make its basin.

        Upper outlets come first, so that a large basin is put together from a few parts. The
        links must have no loops.
        """
        wanted, done = set(outlets.tolist()), set()
        for outlet in self._from_the_sources():
            if outlet not in wanted:
                continue
            nodes, seen = [outlet], {outlet}
            basins: list[int] = []
            for node in nodes:  # The list grows as the search goes upstream.
                for upper in self._above(node):
                    if upper not in seen:
                        seen.add(upper)
                        (basins if upper in done else nodes).append(upper)
            done.add(outlet)
            yield outlet, nodes, basins

    def _above(self, node: int) -> list[int]:
        start, stop = self._inflows.indptr[node : node + 2]
        return list(self._inflows.indices[start:stop].tolist())

    def _from_the_sources(self) -> list[int]:
        """The nodes, each after all that drain to it."""
        outflows = np.bincount(self._inflows.indices, minlength=self._inflows.shape[0])
        order: list[int] = np.flatnonzero(outflows == 0).tolist()
        for node in order:
            for upper in self._above(node):
                outflows[upper] -= 1
                if not outflows[upper]:
                    order.append(upper)
        return order[::-1]
