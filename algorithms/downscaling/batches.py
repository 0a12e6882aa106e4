"""Runs the core's fit and transfer over a source that is read a batch of steps at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...core import DasymetricModel, InputError
from ...core.downscaling.correction import Correction, Smoother
from ...core.downscaling.metamodels import Split
from ...core.downscaling.overlay import overlay_of
from ...core.downscaling.pieces import Pieces
from ...core.downscaling.predictors import is_daily
from ...core.downscaling.transfer import VALUES_AT_ONCE, Delivery, Transfer
from ...core.scores.efficiency import kge
from ...core.support.arrays import Array, spans
from ...core.support.progress import Progress, part
from ..io.crs import Frame
from ..io.log import Log, blaming, counted
from ..io.rasters.band_dates import label_dates
from ..io.rasters.raster import Raster
from .quantities import ValueKind
from .zones import EVERY_STEP, Series, Zones, check_values, held, zonal_means


@dataclass(frozen=True, eq=False)
class Zoning:
    """The source, the targets, and how values cross between them.

    A pattern is given on the `fine` zones, which cut the sources into the `pieces`. They are the
    targets themselves, or cells that the targets gather, and `frame` is their plane. There is a
    quantity for each step.
    """

    source: Zones
    target: Zones
    fine: Zones
    frame: Frame
    pieces: Pieces
    delivery: Delivery
    quantities: list[ValueKind]
    smooth: bool

    @property
    def has_totals(self) -> bool:
        return any(quantity.extensive for quantity in self.quantities)

    def targets_without(self, pattern: Array) -> int:
        """How many targets, of those that a source reaches, lack the pattern at some step."""
        lacks = np.isnan(np.atleast_2d(pattern)).any(axis=0)[self.pieces.target]
        areas = self.delivery.areas
        return int(((areas @ lacks > 0) & (areas @ ~lacks == 0)).sum())

    @property
    def steps(self) -> int:
        return len(self.source.labels)

    def even_pattern(self) -> Series:
        """The pattern that spreads each source by area alone."""
        return held(np.ones(len(self.fine)))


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
            centres_km = zoning.fine.centres(zoning.frame) / 1000
            smoother = Smoother(zoning.pieces, centres_km)
        over_period = choice.periods is not None
        correction = Correction(zoning.pieces, choice.method, smoother, over_period)
        self.transfer = Transfer(correction, zoning.delivery)

    def batches(self, progress: Progress) -> Iterator[tuple[slice, Array]]:
        """Each batch's steps, and the batch's values by [step, target]."""
        step_count, guide = self.zoning.steps, self._choice.guide
        for steps in self._runs():
            batch_progress = part(progress, steps.start / step_count, steps.stop / step_count)
            batch_progress(0.0)
            values = self.zoning.source.values(steps)
            pattern = self._pattern(steps)
            batch_guide = guide(steps) if guide else None
            quantity = self.zoning.quantities[steps.start]
            kind = {"extensive": quantity.extensive, "signed": quantity.signed}
            yield steps, self.transfer.move(values, pattern, batch_guide, batch_progress, **kind)

    def _runs(self) -> Iterator[slice]:
        """The batches or the periods, cut wherever the quantity changes."""
        quantities = self.zoning.quantities
        for batch in self._choice.periods or self.transfer.batches(len(quantities)):
            for _, run in groupby(range(len(quantities))[batch], quantities.__getitem__):
                steps = list(run)
                yield slice(steps[0], steps[-1] + 1)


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


@dataclass(frozen=True, eq=False)
class MetaFit:
    """A meta-model's effects, and its `splits` with the predictions as the correction uses them."""

    quantity: ValueKind
    effects: dict[str, float]
    splits: dict[str, Split]

    def scored(self, title: str) -> Split:
        split = self.splits[title]
        return split.without_zero() if self.quantity.signed else split

    @property
    def test_kge(self) -> float:
        test = self.scored("Test")
        return kge(test.predicted, test.observed)


def learned_pattern(
    learning: Learning,
    zoning: Zoning,
    correction: CorrectionChoice,
    threads: int,
    log: Log,
    progress: Progress,
) -> tuple[Series, MetaFit]:
    """The pattern of a meta-model for each quantity of the source, and the worst one's fit."""
    groups = _steps_by_quantity(learning, zoning)
    values = zoning.source.values(EVERY_STEP)
    patterns, fits = [], []
    for done, steps in enumerate(groups):
        quantity = zoning.quantities[steps[0]]
        model = DasymetricModel(learning.kind, seed=learning.seed, threads=threads)
        share = part(progress, done / len(groups), (done + 1) / len(groups))
        with blaming(zoning.source.name):
            model.fit(
                overlay_of(zoning.pieces),
                values[steps],
                learning.on_targets,
                extensive=quantity.extensive,
                daily=is_daily(label_dates(zoning.source.labels)),
                source_predictors=learning.on_sources,
                progress=part(share, 0, 0.6),
            )
        pattern = model.predict(learning.on_targets, progress=part(share, 0.6, 1))
        splits = model.splits
        if not quantity.signed and correction.method != "none":
            lift = _lift(zoning.pieces, np.atleast_2d(pattern), len(steps))
            splits = {title: split.raised(lift) for title, split in splits.items()}
        patterns.append(pattern)
        fits.append(MetaFit(quantity, model.effects, splits))

    log.note(f"The predictors are: {'; '.join(fits[0].effects)}.")
    if gaps := zoning.targets_without(patterns[0]):
        log.warn(
            f"{counted(gaps, 'target lacks', 'targets lack')} a predictor at some steps; the "
            "source's mean is used there."
        )
    if len(groups) == 1:
        return held(patterns[0]), fits[0]
    log.note("Each quantity has a meta-model of its own; the scores are those of the worst.")
    by_step = {step: pattern for steps, pattern in zip(groups, patterns) for step in steps}
    return lambda steps: by_step[steps.start][None], min(fits, key=lambda fit: fit.test_kge)


def _steps_by_quantity(learning: Learning, zoning: Zoning) -> list[list[int]]:
    groups: dict[ValueKind, list[int]] = {}
    for step, quantity in enumerate(zoning.quantities):
        groups.setdefault(quantity, []).append(step)
    if all(values.ndim == 1 for values in learning.on_targets.values()):
        return list(groups.values())
    if len({(quantity.extensive, quantity.unit) for quantity in groups}) > 1:
        raise InputError(
            f"The fields of '{zoning.source.name}' differ in their kind or unit, so they are not "
            "the steps of one series; choose SOURCE_FIELDS."
        )
    return [list(range(zoning.steps))]


def _lift(pieces: Pieces, pattern: Array, steps: int) -> Array:
    """How far scaling shifts the pattern up, by [step, source]."""
    batches = spans(len(pattern), VALUES_AT_ONCE // len(pieces.area))
    lift = np.vstack([pieces.lift(pattern[batch][:, pieces.target]) for batch in batches])
    return np.broadcast_to(lift, (steps, pieces.source_count))
