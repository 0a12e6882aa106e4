"""Pycnophylactic smoothing: a surface that keeps the sources' means and hides their borders."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..support.arrays import Array
from ..support.progress import Progress, silent, tracked
from .pieces import Pieces

_NEIGHBOURS = 16
"""How many sources' bells reach a piece. A judgement, not fitted."""

_ROUNDS = 30
_MOST_RISE = 4
"""A bell is at most this many times its source's plain factor. A judgement, not fitted."""


class Smoother:
    """Tobler's (1979) idea with a bell for each source, so that fine cells cost little.

    The surface is a blend of the bells, each as wide as half its source. The bells' heights are
    adjusted in turn until the sources' means are met. The unit of `target_centres` is the square
    root of the pieces' unit of area.
    """

    def __init__(self, pieces: Pieces, target_centres: Array) -> None:
        self._pieces = pieces
        self._bells = _bells(pieces, target_centres[pieces.target])

    def weights(self, weights: Array, density: Array, progress: Progress = silent) -> Array:
        """The weights times the smooth factor that best meets the sources' densities."""
        known = np.isfinite(density)
        bell_total = np.maximum(self._bells @ known.T.astype(float), 1e-300).T
        mean = self._pieces.source_means(weights)
        plain_factor = np.divide(
            density, mean, out=np.zeros_like(density), where=known & (mean > 0)
        )
        heights = plain_factor.copy()
        for _ in tracked(range(_ROUNDS), progress):
            smooth = weights * (self._bells @ heights.T).T / bell_total
            reached = self._pieces.source_means(smooth)
            # Adjusting by ratios keeps the heights above zero, and the cap stops a runaway.
            heights *= np.divide(
                density, reached, out=np.ones_like(heights), where=known & (reached > 0)
            )
            np.minimum(heights, _MOST_RISE * plain_factor, out=heights)
        return smooth


def _bells(pieces: Pieces, piece_centres: Array) -> sparse.csr_matrix:
    """The nearest sources' bells by [piece, source], scaled so that each piece's highest is 1."""
    piece_count = len(piece_centres)
    sources = np.flatnonzero(pieces.covered_area > 0)
    source_centres = pieces.source_means(piece_centres.T).T[sources]
    neighbours = min(_NEIGHBOURS, len(sources))
    distance, nearest = cKDTree(source_centres).query(piece_centres, neighbours)
    distance = distance.reshape(piece_count, neighbours)
    nearest = sources[nearest.reshape(piece_count, neighbours)]
    exponent = -2 * distance**2 / pieces.source_area[nearest]
    bells = np.exp(np.maximum(exponent - exponent.max(axis=1, keepdims=True), -30))
    row_starts = np.arange(0, bells.size + 1, neighbours)
    return sparse.csr_matrix(
        (bells.ravel(), nearest.ravel(), row_starts), (piece_count, pieces.source_count)
    )
