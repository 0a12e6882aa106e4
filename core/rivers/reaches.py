"""The reaches of a river network: the stretches between confluences and gauges."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import Array, Indices, Mask
from ..terrain.network import RiverNetwork

_STUB_CELLS = 0.4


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

    @cached_property
    def rivers(self) -> Indices:
        """The downstream node of each river reach, in the order of the ids."""
        return self.ends[self.ids > 0]

    def next_ids(self, network: RiverNetwork, ends: Indices) -> Indices:
        """The id of the reach that each of some `ends` flows into; 0 at a mouth."""
        below = network.below[ends]
        return np.where(below == ends, 0, self.ids[self.of_nodes(below)])

    def lines(self, network: RiverNetwork, ends: Indices) -> list[Array]:
        """The line of the reach of each of some `ends`, as fractional (column, row).

        It runs downstream, and on to the first vertex of the next reach. A mouth of one cell gets a
        stub, so that it is a line too.
        """
        following = self.of_nodes(ends) + 1
        is_last = following == len(self.ends)
        stops = np.where(is_last, len(network), self.ends[following - is_last])
        is_mouth = network.below[ends] == ends
        is_stub = is_mouth & (stops - ends == 1)
        goes_on = ~is_mouth | is_stub
        counts = stops - ends + goes_on
        last = np.cumsum(counts) - 1
        nodes = np.repeat(ends + last - goes_on, counts) - np.arange(counts.sum())
        nodes[last[goes_on]] = network.below[ends[goes_on]]
        vertices = network.pixels(nodes)
        vertices[last[is_stub]] += _STUB_CELLS
        return np.split(vertices, last + 1)[:-1]
