"""Runs the core's transfer over a source that is read a batch of steps at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.downscaling import Correction, Pieces, Smoother, Transfer
from ...core.support import Array, Progress, part
from ..io.crs import Frame
from .series import Series, constant
from .zones import Zones


@dataclass(frozen=True, eq=False)
class Zoning:
    """The source, the targets, their plane and their pieces, and how values cross between them."""

    source: Zones
    target: Zones
    frame: Frame
    pieces: Pieces
    extensive: bool
    smooth: bool

    @property
    def steps(self) -> int:
        return len(self.source.labels)

    def even_pattern(self) -> Series:
        """The pattern that spreads each source by area alone."""
        return constant(np.ones(len(self.target)))


@dataclass(frozen=True, eq=False)
class CorrectionChoice:
    """A method of `Correction` with its guide, and any periods over which water is kept."""

    method: str = "scaling"
    guide: Series | None = None
    periods: list[slice] | None = None


SCALING = CorrectionChoice()


class Downscaling:
    """The targets' values, made a batch at a time. `transfer` accounts for the batches so far."""

    def __init__(self, zoning: Zoning, pattern: Series, choice: CorrectionChoice = SCALING) -> None:
        self.zoning = zoning
        self._pattern = pattern
        self._choice = choice
        smoother = None
        if zoning.smooth:
            centres_km = zoning.target.centres(zoning.frame) / 1000
            smoother = Smoother(zoning.pieces, centres_km)
        over_period = choice.periods is not None
        correction = Correction(zoning.pieces, choice.method, smoother, over_period)
        self.transfer = Transfer(correction, zoning.extensive)

    def batches(self, progress: Progress) -> Iterator[tuple[slice, Array]]:
        """Each batch's steps, and the batch's values by [step, target]."""
        step_count, guide = self.zoning.steps, self._choice.guide
        for steps in self._choice.periods or self.transfer.batches(step_count):
            batch_progress = part(progress, steps.start / step_count, steps.stop / step_count)
            batch_progress(0.0)
            values = self.zoning.source.values(steps)
            pattern = self._pattern(steps)
            batch_guide = guide(steps) if guide else None
            yield steps, self.transfer.move(values, pattern, batch_guide, batch_progress)
