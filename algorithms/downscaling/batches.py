"""Runs the core's fit and transfer over a source that is read a batch of steps at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core import DasymetricModel
from ...core.downscaling import Correction, Pieces, Smoother, Transfer, is_daily, overlay_of
from ...core.support import Array, Progress, part
from ..io.crs import Frame
from ..io.log import Log, blaming, counted
from ..io.rasters.band_dates import label_dates
from ..io.rasters.raster import Raster
from .zones import EVERY_STEP, Series, Zones, check_values, constant, held, zonal_means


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


@dataclass(frozen=True, eq=False)
class Learning:
    """The kind of meta-model, its seed, and the predictors as `DasymetricModel.fit` takes them."""

    kind: str
    seed: int
    on_targets: dict[str, Array]
    on_sources: dict[str, Array] | None


def predictors_on(
    zones: Zones, dynamic: Sequence[Raster], static: Sequence[Raster], source: Zones, log: Log
) -> dict[str, Array]:
    """Each raster's means over the zones, by the raster's name."""
    check_values(len(source.labels) * (len(dynamic) + 1), zones)
    means = [
        zonal_means(raster, zones, source, log, may_be_static=False)(EVERY_STEP)
        for raster in dynamic
    ]
    means += [zonal_means(raster, zones, source, log)(EVERY_STEP)[0] for raster in static]
    names = [raster.name for raster in (*dynamic, *static)]
    if len(set(names)) < len(names):
        names = [f"{number} {name}" for number, name in enumerate(names, 1)]
    return dict(zip(names, means))


def fitted_model(
    learning: Learning, zoning: Zoning, threads: int, log: Log, progress: Progress
) -> DasymetricModel:
    model = DasymetricModel(learning.kind, seed=learning.seed, threads=threads)
    values = zoning.source.values(EVERY_STEP)
    with blaming(zoning.source.name):
        model.fit(
            overlay_of(zoning.pieces),
            values,
            learning.on_targets,
            extensive=zoning.extensive,
            daily=is_daily(label_dates(zoning.source.labels)),
            source_predictors=learning.on_sources,
            progress=progress,
        )
    log.note(f"The predictors are: {'; '.join(model.effects)}.")
    return model


def predicted_pattern(
    model: DasymetricModel, learning: Learning, log: Log, progress: Progress
) -> Series:
    pattern = model.predict(learning.on_targets, progress=progress)
    if gaps := int(np.isnan(np.atleast_2d(pattern)).any(axis=0).sum()):
        log.warn(
            f"{counted(gaps, 'target lacks', 'targets lack')} a predictor at some steps; the "
            "source's mean is used there."
        )
    return held(pattern)
