"""The works on a river network, and how water passes down through them.

Each work hands on what it and the works above have changed. A place's flow as used is its natural
flow plus the changes of the works next above it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np

from ..support.arrays import Array, Indices
from ..support.errors import InputError
from ..terrain.network import RiverNetwork
from ..terrain.tree import Nodes
from .influences import KINDS, Influence

MOST_WORK_STEPS = 60_000_000
"""Works times steps, each of which keeps up to 52 bytes."""

ROUNDING = 1e-6
"""Changes are kept in single precision. What a take leaves is no water below this share."""


class Outflow(NamedTuple):
    """Just below a work: the flow less the natural one, and the part that reservoirs release."""

    change: Array
    released: Array | None


@dataclass(frozen=True, eq=False)
class Works:
    """Influences in the order of their nodes, so that those above each one follow it directly.

    `sizes` are the network's. `retired` are those that do not run in `year`.
    """

    influences: list[Influence]
    nodes: Indices
    sizes: Nodes
    retired: list[Influence]
    year: int

    @classmethod
    def on(
        cls,
        network: RiverNetwork,
        influences: Sequence[Influence],
        year: int | None = None,
        proposed: Sequence[Influence] = (),
    ) -> Works:
        """Those that run in a year, or all. At one place, the `proposed` act last."""
        refuse_repeated([*influences, *proposed])
        running = [own for own in influences if year is None or own.runs_in(year)]
        retired = [own for own in influences if not (year is None or own.runs_in(year))]
        running = [*sorted(running, key=lambda own: KINDS.index(own.kind)), *proposed][::-1]
        nodes = np.array([_node_of(own, network) for own in running], np.intp)
        order = np.argsort(nodes, kind="stable")
        return cls([running[x] for x in order], nodes[order], network.sizes, retired, year or 0)

    def __len__(self) -> int:
        return len(self.influences)

    @property
    def given(self) -> list[Influence]:
        """All of them, in an order from which `on` makes these works again."""
        return [*self.influences[::-1], *self.retired]

    def above(self, node: int) -> range:
        """The works at a node and above it."""
        first, last = np.searchsorted(self.nodes, [node, node + self.sizes[node]]).tolist()
        return range(first, last)

    def above_work(self, work: int) -> range:
        return range(work + 1, self._ends[work])

    def below(self, node: int) -> Indices:
        """The works at a node and below it, from the top down."""
        return np.flatnonzero((self.nodes <= node) & (node < self._stops))[::-1]

    def lowest(self, works: range) -> Iterator[int]:
        """Those of a basin's works that have no other of them below."""
        work = works.start
        while work < works.stop:
            yield work
            work = self._ends[work]

    def pass_down(
        self, works: range, natural: Callable[[int], Array], operate: Callable[[int, Array], Array]
    ) -> list[Outflow]:
        """What the `lowest` of a basin's works hand on. `operate` gives a work's outflow."""
        waiting: dict[int, Outflow] = {}
        for work in reversed(works):
            own = natural(work)
            above = [waiting.pop(other) for other in self.lowest(self.above_work(work))]
            waiting[work] = self.handed_on(work, own, operate(work, as_used(own, above)), above)
        return list(waiting.values())

    def handed_on(
        self, work: int, natural: Array, leaving: Array, above: Sequence[Outflow]
    ) -> Outflow:
        influence, released = self.influences[work], released_by(above)
        if influence.is_reservoir:
            released = np.full_like(leaving, influence.release_m3s)
        if released is not None:
            released = np.minimum(released, leaving).astype(np.float32)
        return Outflow((leaving - natural).astype(np.float32), released)

    @cached_property
    def _stops(self) -> Indices:
        return self.nodes + self.sizes[self.nodes]

    @cached_property
    def _ends(self) -> list[int]:
        return list(np.searchsorted(self.nodes, self._stops).tolist())


def as_used(natural: Array, above: Sequence[Outflow]) -> Array:
    """A place's flow, below the works next above it.

    On some days a flood is estimated to be smaller here than at a dam that holds it back. The
    dam's release still arrives.
    """
    if not above:
        return natural
    flow, released = natural + sum(own.change for own in above), released_by(above)
    flow[flow < ROUNDING * natural] = 0
    return np.asarray(flow if released is None else np.maximum(flow, released))


def refuse_too_many_works(works: int, steps: int) -> None:
    if works * steps > MOST_WORK_STEPS:
        raise InputError(
            f"There are {works:,} influences, and the limit for {steps:,} steps is "
            f"{MOST_WORK_STEPS // steps:,}; join small ones that lie together, or use fewer years."
        )


def refuse_repeated(influences: Sequence[Influence]) -> None:
    if not all(isinstance(own, Influence) for own in influences):
        raise InputError("Give the works as a list of Influence.")
    for name, count in Counter(own.id for own in influences).most_common(1):
        if count > 1:
            raise InputError(f"Two influences are called '{name}'; give each its own id.")


def released_by(above: Iterable[Outflow]) -> Array | None:
    releases = [own.released for own in above if own.released is not None]
    return sum(releases[1:], releases[0]) if releases else None


def _node_of(influence: Influence, network: RiverNetwork) -> int:
    is_inside = np.less(influence.place, network.labels.shape).all()
    if not is_inside or network.labels[influence.place] < 0:
        raise InputError(f"The influence '{influence.id}' lies on no river of the model; move it.")
    return int(network.labels[influence.place])
