"""Which basins lie inside which, and so upstream of them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..support.arrays import Indices
from .outline import Outline
from .overlap import overlaps

INSIDE = 0.9
"""A basin with this share of its area in another lies upstream. The rest is how it was drawn."""


def nested_areas(shared: sparse.csr_matrix) -> sparse.csr_matrix:
    """By [basin, basin upstream of it], the area of the second that lies in the first.

    `shared` is the area that each two basins have in common. Of two equal basins, the earlier
    counts as upstream.
    """
    sizes, pairs = shared.diagonal(), shared.tocoo()
    rank = np.argsort(np.argsort(sizes, kind="stable"))
    nested = (pairs.data >= INSIDE * sizes[pairs.col]) & (rank[pairs.col] < rank[pairs.row])
    places = pairs.row[nested], pairs.col[nested]
    return sparse.csr_matrix((pairs.data[nested], places), shared.shape)


def nesting_of(basins: Sequence[Outline]) -> tuple[Indices, Indices]:
    """Each basin's next one downstream or -1, and the pairs that overlap without nesting."""
    shared = overlaps(basins, basins)
    sizes = shared.diagonal()
    order = np.argsort(sizes, kind="stable")
    # Both tables are by [smaller, larger].
    inside = nested_areas(shared).T.toarray()[np.ix_(order, order)] > 0
    share = np.triu(shared.toarray()[np.ix_(order, order)], 1) / sizes[order, None]
    downstream = np.full(len(basins), -1)
    downstream[order] = np.where(inside.any(axis=1), order[inside.argmax(axis=1)], -1)
    return downstream, order[np.argwhere((share > 1 - INSIDE) & ~inside)]
