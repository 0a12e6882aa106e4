"""Works that the user proposes on top of a model's own, and the reaches that they change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..algorithms.io.rasters.river_models import PlacedModel
from ..core import Influence
from ..core.rivers.what_if import q95_changes
from ..core.support.arrays import Array
from ..core.support.progress import Progress


@dataclass(frozen=True, eq=False)
class Proposals:
    """The model as it is `today`, and as it is `placed` with the works proposed at the `nodes`."""

    today: PlacedModel
    placed: PlacedModel
    nodes: tuple[int, ...] = ()

    def with_work(self, work: Influence, node: int) -> Proposals:
        return Proposals(self.today, self.placed.with_proposed([work]), (*self.nodes, node))

    def changes(self, progress: Progress) -> list[tuple[Array, float]]:
        """The line of each reach below the works, and the per cent by which its Q95 changes."""
        rivers, works = self.today.rivers, np.array(self.nodes)
        network, reaches = rivers.network, rivers.reaches
        is_below = network.contains(np.arange(len(network)), works).any(axis=1)
        ends = reaches.ends[is_below[reaches.ends]]
        percents = q95_changes(rivers, self.placed.rivers, ends, progress)
        lines = (reaches.nodes_around(end, network) for end in ends)
        return [(self.placed.places(x[is_below[x]]), p) for x, p in zip(lines, percents.tolist())]
