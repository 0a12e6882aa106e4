"""The reaches of a river network: the stretches between confluences and gauges."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices, Mask
from ..terrain.network import RiverNetwork


@dataclass(frozen=True, eq=False)
class Reaches:
    """Each reach is a run of consecutive nodes, from its downstream `end` up.

    `ids` counts the reaches that are rivers from 1. It is 0 for a brook that is on the network only
    because it has a gauge.
    """

    ends: Indices
    ids: Indices

    @classmethod
    def of(cls, network: RiverNetwork, is_river: Mask, gauges: Indices) -> Reaches:
        is_mouth = network.below == np.arange(len(network))
        branches = np.bincount(network.below[~is_mouth], minlength=len(network))
        is_end = is_mouth | (branches[network.below] > 1) | (is_river != is_river[network.below])
        is_end[gauges] = True
        ends = np.flatnonzero(is_end)
        return cls(ends, np.cumsum(is_river[ends]) * is_river[ends])

    def of_nodes(self, nodes: Indices) -> Indices:
        """The place in `ends` of each node's reach."""
        return np.searchsorted(self.ends, nodes, side="right") - 1

    def nodes_around(self, node: int, network: RiverNetwork) -> Indices:
        """The nodes of a node's reach from below, after the one that it flows into."""
        reach = int(self.of_nodes(np.array(node)))
        end, stop = np.append(self.ends, len(network))[reach : reach + 2]
        return np.append(network.below[end], np.arange(end, stop))

    @property
    def rivers(self) -> Indices:
        """The downstream node of each river reach, in the order of the ids."""
        return self.ends[self.ids > 0]

    def next_ids(self, network: RiverNetwork) -> Indices:
        """The id of the reach that each river reach flows into; 0 at a mouth."""
        below = network.below[self.rivers]
        return np.where(below == self.rivers, 0, self.ids[self.of_nodes(below)])

    def lines(self, network: RiverNetwork, vertices: Array, mouths: Array) -> list[Array]:
        """Each river reach's line, downstream, and on to the first vertex of the next reach.

        `vertices` has the coordinates of every node. A mouth of one cell gets a stub to the
        node's place in `mouths`, so that it is a line too.
        """
        lines = []
        stops = np.append(self.ends[1:], len(network))
        for end, stop in zip(self.rivers, stops[self.ids > 0]):
            line, below = vertices[end:stop][::-1], network.below[end]
            if below != end or len(line) == 1:
                line = np.vstack([line, vertices[below] if below != end else mouths[end]])
            lines.append(line)
        return lines
