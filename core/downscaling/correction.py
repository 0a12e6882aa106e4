"""Making a pattern over the targets agree with each source zone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..flows.records import Days
from ..support.arrays import Array, Indices
from ..support.progress import Progress, silent
from .pieces import Pieces
from .smoothing import Smoother


@dataclass(frozen=True, eq=False)
class Correction:
    """`method` is scaling, variance, quantile or none."""

    pieces: Pieces
    method: str = "scaling"
    smoother: Smoother | None = None

    def apply(
        self,
        pattern: Array,
        density: Array,
        guide: Array | None = None,
        groups: Indices | None = None,
        progress: Progress = silent,
    ) -> Array:
        """The densities of the pieces, from a `pattern` by [step, target].

        `guide` is each source's standard deviation for `variance`, and a reference by target for
        `quantile`. With `groups`, which gives the first step of each, only a group's sum is kept.
        """
        pieces = self.pieces
        raw = np.broadcast_to(pattern, (len(density), pieces.shape[1]))[:, pieces.target]
        if self.method == "none":
            return np.where(np.isfinite(density[:, pieces.source]), raw, np.nan)
        if groups is not None:
            density = self._group_means(pieces.weights(raw), density, groups)
        # Values below zero, such as temperatures, are smoothed and spread above a floor.
        lifted = self.smoother is not None or self.method == "variance"
        floor = 2 * lifted * np.fmin(np.fmin.reduce(density, axis=1), 0)[:, None]
        weights = self._shaped(raw, density - floor, guide)
        if self.smoother is not None:
            weights = self.smoother.weights(weights, density - floor, progress)
        return pieces.scaled(weights, density - floor) + floor

    def _shaped(self, raw: Array, density: Array, guide: Array | None) -> Array:
        pieces, weights = self.pieces, self.pieces.weights(raw)
        if guide is None or self.method == "scaling":
            return weights
        if self.method == "variance":
            anomaly: Array = weights - pieces.zone_means(weights)[:, pieces.source]
            spread = np.sqrt(pieces.zone_means(anomaly * anomaly))
            varied = spread > 1e-9 * pieces.zone_means(weights)
            gain = np.divide(
                np.where(np.isnan(guide), spread, guide),
                spread,
                out=np.zeros_like(spread),
                where=varied,
            )
            return np.nan_to_num(
                np.maximum(density[:, pieces.source] + anomaly * gain[:, pieces.source], 0)
            )
        reference = pieces.weights(
            np.broadcast_to(guide, (len(raw), pieces.shape[1]))[:, pieces.target]
        )
        mapped, zone = np.empty_like(weights), np.broadcast_to(pieces.source, weights.shape)
        ranked = np.take_along_axis(reference, np.lexsort((reference, zone)), axis=1)
        np.put_along_axis(mapped, np.lexsort((weights, zone)), ranked, axis=1)
        return mapped

    def _group_means(self, weights: Array, density: Array, groups: Indices) -> Array:
        """Each zone's sum over a group, shared among its steps as the pattern would have it."""
        known = np.isfinite(density)
        own = np.where(known, self.pieces.zone_means(weights), 0)
        sums = (np.add.reduceat(x, groups) for x in (own, np.where(known, density, 0)))
        own_sum, wanted = (np.repeat(x, np.diff(groups, append=len(density)), axis=0) for x in sums)
        return np.divide(own * wanted, own_sum, out=density.copy(), where=known & (own_sum > 0))


def mass_error(
    pieces: Pieces, spread: Array, density: Array, groups: Indices | None = None
) -> float:
    """The largest relative error of a source's mean, over the sources and steps (or groups)."""
    reached = pieces.zone_means(spread)
    known = np.isfinite(reached) & np.isfinite(density)
    reached, wanted = np.where(known, reached, 0), np.where(known, density, 0)
    if groups is not None:
        reached, wanted = (np.add.reduceat(x, groups) for x in (reached, wanted))
    # Where a source has nothing, the error is taken against the largest that has.
    size = np.where(wanted != 0, np.abs(wanted), np.abs(wanted).max(initial=0) or 1.0)
    return float((np.abs(reached - wanted) / size).max(initial=0))


def uncovered(pieces: Pieces, values: Array) -> Array:
    """What of an extensive value no target covers, and what there is in all, over these steps."""
    totals = np.nansum(np.abs(values), axis=0)
    outside = 1 - np.divide(
        pieces.covered, pieces.whole, out=np.zeros(len(totals)), where=pieces.whole > 0
    )
    return np.array([totals @ np.maximum(outside, 0), totals.sum()])


def step_groups(dates: Days, unit: str) -> Indices:
    """The first step of each `month` or `year`."""
    number = dates.astype("M8[M]" if unit == "month" else "M8[Y]").astype(int)
    return np.flatnonzero(np.diff(number, prepend=number[0] - 1))
