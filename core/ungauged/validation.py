"""Each gauge estimated without its own record, beside the nearest gauge scaled by area.

The gauges fall into five folds. A gauge is scored with a band that was sized without any gauge of
its fold.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from ..flows.skill import FlowSkill, skill_of
from ..flows.statistics import STATISTICS, Summary
from ..support.arrays import Array, Indices, Mask
from ..support.progress import Progress, part, tracked
from .catchments import no_guess
from .region import Estimates, Region
from .regional import RegionalFlows
from .roles import Role
from .uncertainty import Calibration, Errors, calibrated

_FOLDS = 5
_NEAREST_TRIED = 10


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """What withholding each gauge shows. Twins, spot gaugings and marked gauges have no scores.

    Attributes
    ----------
    calibration
        Sized on all the natural gauges, for new places.
    skill, nearest
        The scores of the estimate, and those of the nearest gauge scaled by area.
    observed, estimated, lower, upper
        By [statistic, gauge], over the steps that each gauge measured.
    fold, bands
        Each gauge's fold or -1, and for each fold the band that it was scored with.
    """

    calibration: Calibration
    skill: FlowSkill
    nearest: FlowSkill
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
        return _with_band(model.withheld(gauge), self.bands[self.fold[gauge]])


def cross_validated(model: RegionalFlows, progress: Progress) -> CrossValidation:
    """The gauges are gone through twice, to size the band and to score it, so that none is kept."""
    roles, fold = model.roles, _folds(model)
    errors: dict[int, Errors] = {}
    observed, estimated, lower, upper = np.full((4, len(STATISTICS), len(fold)), np.nan)
    for gauge in tracked(np.flatnonzero(fold >= 0).tolist(), part(progress, 0, 0.5)):
        estimates = model.withheld(gauge)
        both = np.vstack([model.flow[gauge], estimates.flow])
        both[:, np.isnan(both).any(axis=0)] = np.nan
        statistics = Summary(both, model.timeline).values
        observed[:, gauge], estimated[:, gauge] = statistics.T
        if np.isfinite(both).any():
            errors[gauge] = Errors.of(estimates, model.flow[gauge], statistics, model.tuning)

    def sized_without(number: int) -> Calibration:
        gauges = [gauge for gauge in errors if fold[gauge] != number]
        natural = [errors[gauge] for gauge in gauges if roles.teaches[gauge]]
        misfits = [errors[gauge] for gauge in gauges if not roles.teaches[gauge]]
        return calibrated(natural, misfits, model.tuning)

    bands = [sized_without(number) for number in range(fold.max(initial=-1) + 1)]

    def scored() -> Iterator[tuple[Array, Array]]:
        for gauge in tracked(range(len(fold)), part(progress, 0.5, 1)):
            rows = np.full((3, len(model.timeline)), np.nan)
            if fold[gauge] >= 0:
                estimates, band = model.withheld(gauge), bands[fold[gauge]]
                limits = band.intervals(estimated[:, [gauge]], estimates.levels)
                lower[:, [gauge]], upper[:, [gauge]] = limits
                rows = _with_band(estimates, band)
            yield model.flow[gauge], rows

    return CrossValidation(
        sized_without(-1),
        skill_of(scored()),
        skill_of(_nearest_gauges(model, fold >= 0)),
        observed,
        estimated,
        lower,
        upper,
        fold,
        bands,
    )


def gain_of_guess(model: RegionalFlows) -> tuple[Array, Array]:
    """Each gauge's NSE from the other gauges alone, and from the first guess alone."""
    gauges, teachers = model.gauges, model.roles.teachers
    alone, guessed = np.full((2, len(gauges)), np.nan)
    runoff, guess, changed = no_guess(len(teachers))
    plain = replace(model.region.gauges, runoff=runoff, guess=guess, changed=changed)
    if len(teachers) > 1:
        region = Region.fit(plain, model.flow[teachers], model.timeline, model.tuning)
        estimates = (region.withheld(gauge).flow[[0, 0, 0]] for gauge in range(len(teachers)))
        alone[teachers] = skill_of(zip(model.flow[teachers], estimates)).nse
    none = np.arange(0)
    region = Region.fit(gauges[none].beside(none), model.flow[none], model.timeline, model.tuning)
    for rows, unaided in region.estimate(gauges[teachers].beside(none)):
        series = np.repeat(unaided.flow[:, None], 3, axis=1)
        guessed[teachers[rows]] = skill_of(zip(model.flow[teachers[rows]], series)).nse
    return alone, guessed


def _folds(model: RegionalFlows) -> Indices:
    """Each fold gets basins of every size."""
    roles = model.roles
    is_scored = np.isin(roles.role, (Role.MISFIT, Role.BELOW_INFLUENCE))
    is_scored &= np.isfinite(model.flow).sum(axis=1) >= model.timeline.least_overlap
    is_scored = np.where(
        roles.teaches, roles.teaches.sum() > 1 or model.gauges.has_guess, is_scored
    )
    by_size = np.flatnonzero(is_scored)[np.argsort(model.gauges.area[is_scored], kind="stable")]
    fold = np.full(len(is_scored), -1)
    fold[by_size] = np.arange(len(by_size)) % _FOLDS
    return fold


def _with_band(estimates: Estimates, calibration: Calibration) -> Array:
    return np.vstack([estimates.flow, *calibration.limits(estimates)])


def _nearest_gauges(model: RegionalFlows, is_scored: Mask) -> Iterator[tuple[Array, Array]]:
    """Each gauge's flows, and those of the nearest gauge that has a flow, scaled by area."""
    gauges, teachers = model.gauges, model.roles.teachers
    by_distance = np.argsort(cdist(gauges.centre, gauges.centre[teachers]), axis=1, kind="stable")
    for gauge, others in enumerate(teachers[by_distance]):
        scaled = np.full(len(model.timeline), np.nan)
        for other in others[others != gauge][: _NEAREST_TRIED * is_scored[gauge]]:
            ratio = gauges.area[gauge] / gauges.area[other]
            scaled = np.where(np.isnan(scaled), ratio * model.flow[other], scaled)
        yield model.flow[gauge], np.tile(scaled, (3, 1))
