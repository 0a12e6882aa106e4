"""The best correlated other gauges of each gauge."""

from __future__ import annotations

import numpy as np

from ..scores.pairwise import Pairwise
from ..support.arrays import Array, Indices

_PAIRS_AT_ONCE = 500_000
"""All the pairs of 3,000 gauges at once would take 500 MB."""


def best_correlated(
    series: Array, least_count: int, least_correlation: float, most: int
) -> list[Indices]:
    """For each of the series by [gauge, step], the others that overlap it, the best first."""
    # Long records outweigh their pairs, and are compared faster in one piece.
    block = max(_PAIRS_AT_ONCE // len(series), series.shape[1], 1)
    ranked = []
    for start in range(0, len(series), block):
        pairs = Pairwise.of(series[start : start + block], series if block < len(series) else None)
        usable = (pairs.count >= least_count) & (pairs.correlation >= least_correlation)
        for row, correlation in enumerate(pairs.correlation):
            usable[row, start + row] = False
            others = np.flatnonzero(usable[row])
            ranked.append(others[np.argsort(-correlation[others], kind="stable")[:most]])
    return ranked
