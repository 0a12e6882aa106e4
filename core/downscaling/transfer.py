"""Downscaling a long series in batches of steps, with an account of its water."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..support.arrays import Array, spans
from ..support.progress import Progress, silent
from .correction import Correction
from .pieces import gathered

VALUES_AT_ONCE = 2_000_000
_REPROJECTION = 1e-4
"""Targets that get a source's total to within this share get all of it."""


@dataclass(frozen=True, eq=False)
class Delivery:
    """The areas by [target, piece] that the targets gather, and each piece's area under any."""

    areas: sparse.csr_matrix
    covered: Array
    keeps_totals: bool = False

    def to_targets(self, by_piece: Array, extensive: bool = False) -> Array:
        return gathered(by_piece, self.areas, as_total=extensive)


class Transfer:
    """Moves the sources' values to the targets, and keeps an account over all batches so far.

    Attributes
    ----------
    mass_error
        The largest relative error of a source's mean, over the sources and steps (or periods).
    uncovered
        How much of the extensive values no target covers.
    steps_with_value
        At how many steps each target got a value.
    """

    def __init__(self, correction: Correction, delivery: Delivery) -> None:
        self._correction = correction
        self._pieces = correction.pieces
        self._delivery = delivery
        self._source_total = 0.0
        self._target_totals = np.zeros(delivery.areas.shape[0])
        self.mass_error = 0.0
        self.uncovered = 0.0
        self.steps_with_value = np.zeros(delivery.areas.shape[0], dtype=int)

    @property
    def uncovered_share(self) -> float:
        return self.uncovered / self._source_total if self._source_total else 0.0

    @property
    def target_means(self) -> Array:
        """Each target's mean over the steps at which the target has a value."""
        steps = self.steps_with_value
        return self._target_totals / np.where(steps > 0, steps, np.nan)

    def batches(self, steps: int) -> list[slice]:
        """Runs of steps that are short enough to hold in memory."""
        values_per_step = max(len(self._pieces.area), self._pieces.source_count)
        return list(spans(steps, VALUES_AT_ONCE // values_per_step))

    def move(
        self,
        values: Array,
        pattern: Array,
        guide: Array | None = None,
        progress: Progress = silent,
        *,
        extensive: bool,
        signed: bool,
    ) -> Array:
        """The targets' values for one batch. `pattern` and `guide` are as in `Correction.apply`."""
        density = self._pieces.density(values, extensive)
        piece_density = self._correction.apply(pattern, density, guide, progress, signed=signed)
        self.mass_error = max(self.mass_error, self._largest_error(piece_density, density, signed))
        if extensive:
            piece_density = self._accounted(piece_density, values, signed)
        target_values = self._delivery.to_targets(piece_density, extensive)
        self._target_totals += np.nansum(target_values, axis=0)
        self.steps_with_value += np.isfinite(target_values).sum(axis=0)
        return target_values

    def _largest_error(self, piece_density: Array, density: Array, signed: bool) -> float:
        reached = self._pieces.source_means(piece_density)
        known = np.isfinite(reached) & np.isfinite(density)
        reached = np.where(known, reached, 0)
        wanted = np.where(known, density, 0)
        if self._correction.over_period:
            reached, wanted = reached.sum(axis=0), wanted.sum(axis=0)
        # The error of a source that has no water, or a sign, is taken against the largest source.
        largest = np.abs(wanted).max(initial=0) or 1.0
        size = largest if signed else np.where(wanted != 0, np.abs(wanted), largest)
        return float((np.abs(reached - wanted) / size).max(initial=0))

    def _accounted(self, piece_density: Array, values: Array, signed: bool) -> Array:
        """Counts what no target gets. The densities then deliver each total that is due in full."""
        pieces = self._pieces
        covered = np.divide(self._delivery.covered, pieces.area)
        covered_area = pieces.areas_by_source @ covered
        whole = pieces.source_means(piece_density) * pieces.source_area
        delivered = (pieces.areas_by_source @ (piece_density * covered).T).T
        by_area = np.divide(
            covered_area,
            pieces.source_area,
            out=np.zeros(len(covered_area)),
            where=covered_area > 0,
        )
        share = np.tile(by_area, (len(values), 1))
        if not signed:
            np.divide(delivered, whole, out=share, where=np.abs(whole) > 0)
        in_full = (covered_area > 0) & (
            self._delivery.keeps_totals | (np.abs(share - 1) <= _REPROJECTION)
        )
        self.uncovered += float(np.nansum(np.abs(values) * np.where(in_full, 0, 1 - share).clip(0)))
        self._source_total += float(np.nansum(np.abs(values)))

        can_scale = in_full & (share > 0) & (not signed)
        factor = np.divide(1, share, out=np.ones_like(share), where=can_scale)
        missing = np.where(in_full & ~can_scale, whole - delivered, 0)
        addend = missing / np.where(covered_area > 0, covered_area, 1)
        return piece_density * factor[:, pieces.source] + addend[:, pieces.source]
