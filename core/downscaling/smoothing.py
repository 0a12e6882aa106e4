"""Pycnophylactic smoothing: a surface without steps at the zones' borders, and with their means."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..support.arrays import Array
from ..support.progress import Progress, silent, tracked
from .pieces import Pieces

_NEIGHBOURS, _ROUNDS = 16, 30


class Smoother:
    """Tobler's idea with a bell for each zone, so that the work does not grow with fine cells.

    The surface is a blend of the bells, each as wide as half its zone. Their heights are adjusted
    in turn until the zones' means are met. `centres` are the targets', in square roots of the
    unit of area.
    """

    def __init__(self, pieces: Pieces, centres: Array) -> None:
        self._pieces, zones = pieces, np.flatnonzero(pieces.covered > 0)
        places = centres[pieces.target]
        middles = pieces.zone_means(places.T).T[zones]
        distance, near = cKDTree(middles).query(places, min(_NEIGHBOURS, len(zones)))
        distance, near = (x.reshape(len(places), -1) for x in (distance, near))
        exponent = -2 * distance**2 / pieces.whole[zones][near]
        bells = np.exp(np.maximum(exponent - exponent.max(axis=1, keepdims=True), -30))
        starts = np.arange(0, bells.size + 1, bells.shape[1])
        self._bells = sparse.csr_matrix(
            (bells.ravel(), zones[near].ravel(), starts), (len(places), pieces.shape[0])
        )

    def weights(self, weights: Array, density: Array, progress: Progress = silent) -> Array:
        """The weights times the smooth factor that brings them nearest to the zones' densities."""
        known = np.isfinite(density)
        reach = np.maximum(self._bells @ known.T.astype(float), 1e-300).T
        mean = self._pieces.zone_means(weights)
        goal = np.divide(density, mean, out=np.zeros_like(density), where=known & (mean > 0))
        heights = goal.copy()
        for _ in tracked(range(_ROUNDS), progress):
            smooth = weights * (self._bells @ heights.T).T / reach
            reached = self._pieces.zone_means(smooth)
            # By ratios, nothing goes below zero; held to a factor, nothing runs away.
            heights *= np.divide(
                density, reached, out=np.ones_like(heights), where=known & (reached > 0)
            )
            np.minimum(heights, 4 * goal, out=heights)
        return smooth
