"""Each gauge estimated without its own record, and the intervals that follow from it.

The gauges fall into five folds. A gauge is scored with a band that was sized without any gauge of
its fold.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..flows.skill import skill_of
from ..flows.statistics import STATISTICS, Summary
from ..support.arrays import Array, Indices
from ..support.progress import Progress, part, tracked
from .catchments import no_guess
from .guess import Guess
from .natural import NaturalFlows
from .regional import RegionalFlows
from .uncertainty import Calibration, Errors, Expected, calibrated, expected_of, folds_by_size

_STEPS_KEPT = 2_500_000
"""Of all gauges together, at 32 bytes each."""


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """What withholding each gauge shows. Twins, spot gaugings and marked gauges have no scores.

    Attributes
    ----------
    observed, estimated, lower, upper
        By [statistic, gauge], over the steps that each gauge measured.
    fold, bands
        Each gauge's fold or -1, and for each fold the band that it was scored with.
    """

    observed: Array
    estimated: Array
    lower: Array
    upper: Array
    fold: Indices
    bands: list[Calibration]

    def held(self) -> Array:
        """For each statistic, the share of the gauges whose interval holds the observed value."""
        scored = np.isfinite(self.observed + self.lower).sum(axis=1)
        inside = (self.observed >= self.lower) & (self.observed <= self.upper)
        return inside.sum(axis=1) / np.where(scored, scored, np.nan)

    def series(self, model: RegionalFlows, gauge: int) -> Array:
        """One withheld gauge's rows of estimate, lower and upper."""
        return _with_band(_withheld(model, gauge), self.bands[self.fold[gauge]])


def cross_validated(
    model: RegionalFlows, progress: Progress
) -> tuple[RegionalFlows, CrossValidation]:
    """The model with its calibration and its skill, and what else withholding the gauges shows.

    The gauges are gone through twice, to size the band and to score it. Those whose series would
    take too much memory in between are estimated again.
    """
    is_usual = model.roles.is_donor & (model.peculiar == 0)
    fold = folds_by_size(model.gauges.area, model.is_scored)
    errors: dict[int, Errors] = {}
    kept: dict[int, Expected] = {}
    observed, estimated, lower, upper = np.full((4, len(STATISTICS), len(fold)), np.nan)
    for gauge in tracked(np.flatnonzero(fold >= 0).tolist(), part(progress, 0, 0.5)):
        estimates = _withheld(model, gauge)
        if len(kept) < _STEPS_KEPT // len(model.timeline):
            kept[gauge] = estimates
        both = np.vstack([model.flow[gauge], estimates.flow])
        both[:, np.isnan(both).any(axis=0)] = np.nan
        statistics = Summary(both, model.timeline).values
        observed[:, gauge], estimated[:, gauge] = statistics.T
        if np.isfinite(both).any():
            errors[gauge] = Errors.of(estimates, model.flow[gauge], statistics, model.tuning)

    def sized_without(number: int) -> Calibration:
        gauges = [gauge for gauge in errors if fold[gauge] != number]
        natural = [errors[gauge] for gauge in gauges if is_usual[gauge]]
        misfits = [errors[gauge] for gauge in gauges if not is_usual[gauge]]
        return calibrated(natural, misfits, model.tuning, has_guess=model.gauges.has_guess)

    bands = [sized_without(number) for number in range(fold.max(initial=-1) + 1)]

    def scored() -> Iterator[tuple[Array, Array]]:
        for gauge in tracked(range(len(fold)), part(progress, 0.5, 1)):
            rows = np.full((3, len(model.timeline)), np.nan)
            if fold[gauge] >= 0:
                estimates = kept.pop(gauge, None) or _withheld(model, gauge)
                band = bands[fold[gauge]]
                limits = band.intervals(estimated[:, [gauge]], estimates.levels)
                lower[:, [gauge]], upper[:, [gauge]] = limits
                rows = _with_band(estimates, band)
            yield model.flow[gauge], rows

    validated = replace(model, calibration=sized_without(-1), skill=skill_of(scored()))
    return validated, CrossValidation(observed, estimated, lower, upper, fold, bands)


def gain_of_guess(model: RegionalFlows) -> tuple[Array, Array]:
    """Each gauge's NSE from the other gauges alone, and from the first guess alone."""
    gauges, donors = model.gauges, model.roles.donors
    alone, guessed = np.full((2, len(gauges)), np.nan)
    plain = Guess(*no_guess(len(donors))).of(model.natural.gauges)
    if len(donors) > 1:
        natural = NaturalFlows.fit(
            plain, model.flow[donors], model.peculiar[donors], model.timeline, model.tuning
        )
        estimates = (natural.withheld(gauge).flow[[0, 0, 0]] for gauge in range(len(donors)))
        alone[donors] = skill_of(zip(model.flow[donors], estimates)).nse
    none = np.arange(0)
    natural = NaturalFlows.fit(
        gauges[none].beside(none), model.flow[none], np.empty(0), model.timeline, model.tuning
    )
    for rows, unaided in natural.estimate(gauges[donors].beside(none)):
        series = np.repeat(unaided.flow[:, None], 3, axis=1)
        guessed[donors[rows]] = skill_of(zip(model.flow[donors[rows]], series)).nse
    return alone, guessed


def _withheld(model: RegionalFlows, gauge: int) -> Expected:
    return expected_of(model.withheld(gauge), model.tuning)


def _with_band(estimates: Expected, calibration: Calibration) -> Array:
    return np.vstack([estimates.flow, *calibration.limits(estimates)])
