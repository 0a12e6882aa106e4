"""Each gauge estimated without its own record, beside the nearest gauge scaled by area."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..flows.skill import FlowSkill, skill_of
from ..flows.statistics import Summary
from ..support.arrays import Array, Mask
from ..support.progress import Progress, part, tracked
from .region import Estimates, Region, log_runoff_of
from .uncertainty import Calibration, Errors, calibrated

_MISFIT_FACTOR = 2.0
_MISFIT_SPREADS = 5.0
_CORRELATION_SHORTFALL = 0.25
"""How far a gauge must stand out to be a misfit. All three are judged."""

_NORMAL_MAD = 1.4826


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """What withholding each gauge shows.

    Attributes
    ----------
    skill, nearest
        The scores of the estimate, and those of the nearest gauge scaled by area.
    observed, estimated, lower, upper
        By [statistic, gauge], over the steps that each gauge measured.
    means
        The withheld gauges' mean flows, if they come from elsewhere than the region's kriging.
    """

    calibration: Calibration
    skill: FlowSkill
    nearest: FlowSkill
    observed: Array
    estimated: Array
    lower: Array
    upper: Array
    means: Array | None

    def held(self) -> Array:
        """For each statistic, the share of the gauges whose interval holds the observed value."""
        scored = np.isfinite(self.observed + self.lower).sum(axis=1)
        inside = (self.observed >= self.lower) & (self.observed <= self.upper)
        return inside.sum(axis=1) / np.where(scored, scored, np.nan)

    def series(self, region: Region, gauge: int) -> Array:
        """One withheld gauge's rows of estimate, lower and upper."""
        return _with_band(_withheld(region, gauge, self.means), self.calibration)


def cross_validated(
    region: Region, progress: Progress, means: Array | None = None
) -> CrossValidation:
    """The gauges are gone through twice, to size the band and to score it, so that none is kept."""
    errors, statistics, levels = [], [], []
    for gauge, observed in enumerate(tracked(region.flow, part(progress, 0, 0.6))):
        estimates = _withheld(region, gauge, means)
        both = np.vstack([observed, estimates.flow])
        both[:, np.isnan(both).any(axis=0)] = np.nan
        statistics.append(Summary(both, region.timeline).values)
        errors.append(Errors.of(estimates, observed, statistics[-1], region.tuning))
        levels.append(estimates.levels)
    calibration = calibrated(errors, region.tuning)
    skill = skill_of(
        (observed, _with_band(_withheld(region, gauge, means), calibration))
        for gauge, observed in enumerate(tracked(region.flow, part(progress, 0.6, 1)))
    )
    intervals = [calibration.intervals(pair[:, 1:], own) for pair, own in zip(statistics, levels)]
    lower, upper = np.concatenate(intervals, axis=2)
    truth, estimated = np.transpose(statistics)
    nearest = skill_of(_nearest_gauges(region))
    return CrossValidation(calibration, skill, nearest, truth, estimated, lower, upper, means)


def misfits(region: Region) -> dict[int, str]:
    """The gauges that fit none of their neighbours, as a regulated or faulty one does, and how."""
    found = {
        int(gauge): "it rises and falls with none of the other gauges"
        for gauge in np.flatnonzero(_out_of_step(region))
    }
    field = region.runoff
    anomalies = log_runoff_of(region.signatures, region.gauges)[:, 0] - field.gauge_trend
    precision = field.precision.copy()
    # The worst goes first, because a faulty gauge makes its neighbours look wrong too.
    for _ in range((len(anomalies) - 2) // 3):
        sureness = np.maximum(np.diag(precision), 1e-12)
        errors = precision @ anomalies / sureness
        worst = int(np.argmax(np.abs(errors) * np.sqrt(sureness)))
        precision -= np.outer(precision[worst], precision[worst]) / sureness[worst]
        rest = np.diag(precision) > 1e-9
        others = (precision @ anomalies)[rest] / np.diag(precision)[rest]
        spread = _NORMAL_MAD * np.median(np.abs(others))
        if abs(errors[worst]) < max(np.log(_MISFIT_FACTOR), _MISFIT_SPREADS * spread):
            break
        found[worst] = f"its mean flow is {np.exp(errors[worst]):.3g} times what the others suggest"
    return dict(sorted(found.items()))


def _out_of_step(region: Region) -> Mask:
    pairs = region.common_period.pairs
    compared = pairs.count >= region.timeline.least_overlap
    np.fill_diagonal(compared, False)
    best = np.where(compared, pairs.correlation, -np.inf).max(axis=1)
    known = best[np.isfinite(best)]
    if not len(known):
        return np.zeros(len(best), dtype=bool)
    usual = np.median(known)
    spread = _NORMAL_MAD * np.median(np.abs(known - usual))
    return np.isfinite(best) & (best < usual - max(_CORRELATION_SHORTFALL, 4 * spread))


def _withheld(region: Region, gauge: int, means: Array | None) -> Estimates:
    return region.withheld(gauge, None if means is None else means[gauge])


def _with_band(estimates: Estimates, calibration: Calibration) -> Array:
    return np.vstack([estimates.flow, *calibration.limits(estimates)])


def _nearest_gauges(region: Region) -> Iterator[tuple[Array, Array]]:
    """Each gauge's flows, and those of the nearest gauge that has a flow, scaled by area."""
    gauges = region.gauges
    by_distance = np.argsort(cdist(gauges.centre, gauges.centre), axis=1, kind="stable")
    for gauge, others in enumerate(by_distance):
        scaled = np.full(len(region.timeline), np.nan)
        for other in others[others != gauge][:10]:
            ratio = gauges.area[gauge] / gauges.area[other]
            scaled = np.where(np.isnan(scaled), ratio * region.flow[other], scaled)
        yield region.flow[gauge], np.tile(scaled, (3, 1))
