"""What proposed works do to the low flows of the river below them."""

from __future__ import annotations

import numpy as np

from ..flows.statistics import STATISTICS, Summary
from ..support.arrays import Array, Indices
from ..support.progress import Progress
from .fitted import FittedRivers
from .works import as_used


def q95_changes(
    before: FittedRivers, after: FittedRivers, nodes: Indices, progress: Progress
) -> Array:
    """In per cent, between two sets of works on one fit. A river that stays dry has 0.

    It is quicker than two calls of `flows`, as it needs no limits.
    """
    batches = before.flows_in_batches(nodes, series=True, natural=True, progress=progress)
    natural = (series for flows in batches for series in flows.flow.T)
    old, new = np.transpose(
        [[_q95(own, node, flow) for own in (before, after)] for node, flow in zip(nodes, natural)]
    )
    shares = np.divide(new - old, old, out=np.where(new > 0, np.inf, 0.0), where=old > 0)
    return np.asarray(100 * shares, float)


def _q95(rivers: FittedRivers, node: int, natural: Array) -> float:
    above = rivers.passed(rivers.works.lowest(rivers.works.above(node)))
    flow = as_used(natural[None], [own.outflow for own in above])[:1]  # The estimate comes first.
    summary = Summary(flow, rivers.regional.timeline, with_low_flows=False)
    return float(summary.values[STATISTICS.index("q95"), 0])
