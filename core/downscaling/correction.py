"""Making a pattern over the targets agree with each source zone."""

from __future__ import annotations

from dataclasses import dataclass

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


@dataclass(frozen=True, eq=False)
class Correction:
    """The correction of a pattern by `method`: scaling, variance, quantile or none.

    With `over_period`, a source keeps its water over all the steps of one call of `apply`, and
    not at each step.
    """

    pieces: Pieces
    method: str = "scaling"
    smoother: Smoother | None = None
    over_period: bool = False

    def apply(
        self,
        pattern: Array,
        density: Array,
        guide: Array | None = None,
        progress: Progress = silent,
        *,
        signed: bool = False,
    ) -> Array:
        """The pieces' densities, from a `pattern` by [step, target] and the sources' `density`.

        `guide` is each source's standard deviation for `variance`, and a reference by target for
        `quantile`. Values that are `signed` are corrected by adding, and not by scaling.
        """
        pieces = self.pieces
        uncorrected = self._by_piece(pattern, len(density))
        if self.method == "none":
            return np.where(np.isfinite(density[:, pieces.source]), uncorrected, np.nan)
        if signed:
            return self._added(uncorrected, density, guide, progress)
        weights = pieces.weights(uncorrected)
        if self.over_period:
            density = self._retimed(density, weights)
        floor = self._floor(density)
        above_floor = density - floor
        if guide is not None and self.method == "variance":
            weights = self._with_spread(weights, above_floor, guide)
        elif guide is not None and self.method == "quantile":
            reference = pieces.weights(self._by_piece(guide, len(weights)))
            weights = self._with_distribution(weights, reference)
        if self.smoother is not None:
            weights = self.smoother.weights(weights, above_floor, progress)
        return pieces.scaled(weights, above_floor) + floor

    def _added(
        self, uncorrected: Array, density: Array, guide: Array | None, progress: Progress
    ) -> Array:
        """Each source's density, plus the pattern's departures from its mean there."""
        pieces = self.pieces
        timing = pieces.source_means(uncorrected)
        if self.over_period:
            known = np.isfinite(density) & np.isfinite(timing)
            bias = np.where(known, density - timing, 0).sum(axis=0) / known.sum(axis=0).clip(1)
            density = np.where(known, timing + bias, density)
        departures = pieces.departures(uncorrected)
        if guide is not None and self.method == "variance":
            departures = self._stretched(departures, timing, guide)
        elif guide is not None and self.method == "quantile":
            reference = pieces.departures(self._by_piece(guide, len(density)))
            departures = self._with_distribution(departures, reference)
        if self.smoother is not None:
            # What the pattern leaves unexplained is what steps at the borders.
            rest = density - np.where(np.isnan(timing), _mean_of_known(timing), timing)
            departures = departures + pieces.departures(self.smoother.surface(rest, progress))
        return density[:, pieces.source] + departures

    def _by_piece(self, by_target: Array, steps: int) -> Array:
        every_step = np.broadcast_to(by_target, (steps, self.pieces.target_count))
        return every_step[:, self.pieces.target]

    def _floor(self, density: Array) -> Array | float:
        """The level above which negative values are smoothed and spread, if they are scaled."""
        if self.smoother is None and self.method != "variance":
            return 0.0
        lowest = np.fmin.reduce(density, axis=1, keepdims=True)
        return 2 * np.fmin(lowest, 0)

    def _with_spread(self, weights: Array, density: Array, wanted_spread: Array) -> Array:
        """Weights with each source's mean and wanted standard deviation, cut off at zero."""
        pieces = self.pieces
        mean = pieces.source_means(weights)
        departures = self._stretched(weights - mean[:, pieces.source], mean, wanted_spread)
        return np.nan_to_num(np.maximum(density[:, pieces.source] + departures, 0))

    def _stretched(self, departures: Array, mean: Array, wanted_spread: Array) -> Array:
        """Departures from each source's `mean`, with the wanted standard deviation."""
        spread = np.sqrt(self.pieces.source_means(departures * departures))
        wanted_spread = np.where(np.isnan(wanted_spread), spread, wanted_spread)
        varies = spread > 1e-9 * np.abs(mean)
        gain = np.divide(wanted_spread, spread, out=np.zeros_like(spread), where=varies)
        return departures * gain[:, self.pieces.source]

    def _with_distribution(self, weights: Array, reference: Array) -> Array:
        """The reference's values within each source, dealt out in the order of the weights."""
        source = np.broadcast_to(self.pieces.source, weights.shape)
        ascending = np.take_along_axis(reference, np.lexsort((reference, source)), axis=1)
        mapped = np.empty_like(weights)
        np.put_along_axis(mapped, np.lexsort((weights, source)), ascending, axis=1)
        return mapped

    def _retimed(self, density: Array, weights: Array) -> Array:
        """Each source's total over the steps, shared among the steps as the weights have it."""
        known = np.isfinite(density)
        timing = np.where(known, self.pieces.source_means(weights), 0)
        timing_total = timing.sum(axis=0)
        total = np.where(known, density, 0).sum(axis=0)
        return np.divide(
            timing * total, timing_total, out=density.copy(), where=known & (timing_total > 0)
        )


def _mean_of_known(values: Array) -> Array:
    count = np.isfinite(values).sum(axis=1, keepdims=True)
    return np.nansum(values, axis=1, keepdims=True) / count.clip(1)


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

    def surface(self, means: Array, progress: Progress = silent) -> Array:
        """The smooth surface by [step, piece] that best meets the sources' means, of any sign."""
        known = np.isfinite(means) & (self._pieces.covered_area > 0)
        bell_total = np.maximum(self._bells @ known.T.astype(float), 1e-300).T
        heights = np.where(known, means, 0)
        for _ in tracked(range(_ROUNDS), progress):
            smooth = (self._bells @ heights.T).T / bell_total
            heights += np.where(known, means - self._pieces.source_means(smooth), 0)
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
