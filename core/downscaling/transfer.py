"""Downscaling a long series in batches of steps, with an account of its water."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, spans
from ..support.progress import Progress, silent
from .correction import Correction

VALUES_AT_ONCE = 2_000_000


class Transfer:
    """Moves the sources' values to the targets, and keeps an account over all batches so far.

    Attributes
    ----------
    mass_error
        The largest relative error of a source's mean, over the sources and steps (or periods).
    uncovered
        How much of an extensive value no target covers; of an intensive value, how much area.
    steps_with_value
        At how many steps each target got a value.
    """

    def __init__(self, correction: Correction, extensive: bool) -> None:
        self._correction = correction
        self._pieces = correction.pieces
        self._extensive = extensive
        self._source_total = 0.0
        self._target_totals = np.zeros(self._pieces.target_count)
        self.mass_error = 0.0
        self.uncovered = 0.0
        self.steps_with_value = np.zeros(self._pieces.target_count, dtype=int)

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
        self, values: Array, pattern: Array, guide: Array | None = None, progress: Progress = silent
    ) -> Array:
        """The targets' values for one batch. `pattern` and `guide` are as in `Correction.apply`."""
        density = self._pieces.density(values, self._extensive)
        piece_density = self._correction.apply(pattern, density, guide, progress)
        target_values = self._pieces.to_targets(piece_density, self._extensive)
        self.mass_error = max(self.mass_error, self._largest_error(piece_density, density))
        self._count_uncovered(values)
        self._target_totals += np.nansum(target_values, axis=0)
        self.steps_with_value += np.isfinite(target_values).sum(axis=0)
        return target_values

    def _largest_error(self, piece_density: Array, density: Array) -> float:
        reached = self._pieces.source_means(piece_density)
        known = np.isfinite(reached) & np.isfinite(density)
        reached = np.where(known, reached, 0)
        wanted = np.where(known, density, 0)
        if self._correction.over_period:
            reached, wanted = reached.sum(axis=0), wanted.sum(axis=0)
        # The error of a source that has no water is taken against the wettest source.
        size = np.where(wanted != 0, np.abs(wanted), np.abs(wanted).max(initial=0) or 1.0)
        return float((np.abs(reached - wanted) / size).max(initial=0))

    def _count_uncovered(self, values: Array) -> None:
        area = self._pieces.source_area
        amounts = values if self._extensive else np.isfinite(values) * area
        totals = np.nansum(np.abs(amounts), axis=0)
        covered_share = np.divide(
            self._pieces.covered_area, area, out=np.zeros(len(area)), where=area > 0
        )
        self.uncovered += float(totals @ np.maximum(1 - covered_share, 0))
        self._source_total += float(totals.sum())
