"""Fits a region's floods, and estimates each gauge without its own peaks.

The gauges fall into five folds. A gauge is scored with variances that were fitted, and limits that
were sized, without any gauge of its fold.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from ..support.progress import Progress, part, tracked
from ..ungauged.catchments import Catchments
from ..ungauged.misfits import NORMAL_MAD
from ..ungauged.roles import NEAR_PLACE, GaugeRoles, Role, twin_pairs
from ..ungauged.uncertainty import FOLDS, IntervalSizing, folds_by_size
from .components import USUAL_SHARES, FloodTuning, fitted_variances, usual_variances
from .guessed import GuessTuning
from .lmoments import l_moments, standard_flood
from .peaks import PeakRecord, completed_peaks, factor_of, filled, is_gauged, prepared
from .regional import (
    LEAST_FOR_A_REGION,
    RegionalFloods,
    log_floods,
    log_variances,
    sample_levels,
)

MOST_FLOOD_GAUGES = 3000

_CHECKED_PERIODS = np.array(FloodTuning.reach_periods)
_MOST_FITTED = 700

_USUAL_SCORES, _PRIOR_FREEDOM, _WILDEST_SCORE = np.array([1.08, 1.15]), 8, 4.0
"""The usual size of an error in standard errors, at each period; the gauges that it counts as; and
the most that one gauge counts for. Set with `usual_variances`."""

_SIZING = IntervalSizing(
    least_gauges=15, prior_gauges=15, in_rms=2.1, over_ranked=(0.0, 1.0), wildest_error=6.0
)
"""With many gauges their own errors size the limits, but only to so many root mean squares."""

_MISFIT_ERRORS, _MISFIT_FACTOR, _LEAST_FOR_MISFITS = 5.0, 6.0, 6
"""A misfit's median flood is off by so many standard errors and by this factor. Judged."""

_UNIT_FACTOR = 20.0
"""A gauge that is said to be natural must be off by this, as only a wrong unit makes it. Judged."""


@dataclass(frozen=True, eq=False)
class FloodValidation:
    """Each gauge's floods of 2 and of 100 years, from its own peaks and from the other gauges.

    Attributes
    ----------
    observed, estimated, lower, upper
        In m³/s by [return period, gauge]. Twins and gauges marked as regulated are NaN.

    Examples
    --------
    >>> floods = np.array([[10.0], [40.0]])
    >>> FloodValidation(floods, 1.5 * floods, floods / 2, 2 * floods).factorial_errors.round(2)
    array([1.5, 1.5])
    """

    observed: Array
    estimated: Array
    lower: Array
    upper: Array

    @property
    def factorial_errors(self) -> Array:
        """For each period, the factor that two in three estimates lie within."""
        errors = np.log(self.estimated / self.observed)
        return np.asarray(np.exp(np.sqrt(np.nansum(errors**2, axis=1) / self._scored)))

    @property
    def coverage(self) -> Array:
        """For each period, the share of the gauges whose own flood lies within the limits."""
        return np.asarray(
            ((self.lower <= self.observed) & (self.observed <= self.upper)).sum(axis=1)
            / self._scored
        )

    @property
    def _scored(self) -> float:
        return float(np.isfinite(self.estimated[0]).sum() or np.nan)


def fit_floods(
    gauges: Catchments,
    records: Sequence[PeakRecord],
    progress: Progress,
    known_roles: Indices | Role = Role.NATURAL,
    guess: GuessTuning | None = None,
) -> tuple[RegionalFloods, FloodValidation]:
    """`known_roles` are those that the gauges have for another reason than their peaks."""
    if not 0 < len(records) == len(gauges) <= MOST_FLOOD_GAUGES:
        raise InputError(
            f"Give some gauges, and the peaks of each. The limit is {MOST_FLOOD_GAUGES:,}; with "
            "more, work region by region."
        )
    merged, merged_into = _merged_twins(gauges, [prepared(record) for record in records])
    levels, noise = sample_levels(merged)
    role = np.where([bool(record.regulated) for record in merged], Role.REGULATED, known_roles)
    role[merged_into != np.arange(len(role))] = Role.TWIN
    if (unusable := np.isnan(levels[:, 0]) & (role != Role.TWIN)).any():
        raise InputError(
            f"The gauge at index {unusable.argmax()} has under {LEAST_FOR_A_REGION} peaks, peaks "
            "that never differ, or mostly dry years; leave it out."
        )
    gauges = gauges.with_traits_of(gauges)

    def fitted() -> RegionalFloods:
        best_first = (role == Role.NATURAL, role == Role.REGULATED, role != Role.TWIN)
        roles = GaugeRoles(role, next(own for own in best_first if own.any()), merged_into)
        model = RegionalFloods(
            gauges,
            np.nan_to_num(levels),
            np.nan_to_num(noise),
            roles,
            np.empty(0),
            np.empty(0),
            np.array([factor_of(record).shared_error for record in merged]),
            FloodTuning(),
            guess,
        )
        return _with_variances(model, np.arange(len(roles.donors)))

    model = fitted()
    if (misfits := _misfits(model, merged)).any():
        role[model.roles.donors[misfits]] = Role.MISFIT
        model = fitted()
    progress(0.3)
    return _validated(model, [completed_peaks(record) for record in merged], part(progress, 0.3, 1))


def _with_variances(model: RegionalFloods, among: Indices) -> RegionalFloods:
    """Fitted to some of the donors."""
    among = among[np.linspace(0, len(among) - 1, min(len(among), _MOST_FITTED)).astype(int)]
    shares = np.array(USUAL_SHARES)
    if model.guess:
        unshared = model.level_variances * (1 / model.guess.region_share - 1)
        shares = unshared / usual_variances(0).sum()
    usual = np.outer(shares, usual_variances(model.parts.traits))
    if len(among) < 2:
        return replace(model, variances=usual)
    parts = np.array(list(model.parts.between(model.parts.gauges[among], among)))
    given = (
        model.anomalies[among].T,
        model.noise[model.roles.donors[among]].T,
        usual,
        model.level_variances,
    )
    return replace(
        model, variances=np.array([fitted_variances(parts, *own) for own in zip(*given)])
    )


def _left_out(model: RegionalFloods) -> tuple[Array, Array]:
    """The levels of each donor, from the others; and their variances."""
    totals = np.transpose([1 / np.diag(precision) for precision in model.precisions])
    errors = (
        np.transpose([x @ values for x, values in zip(model.precisions, model.anomalies.T)])
        * totals
    )
    is_donor = model.roles.is_donor
    return model.levels[is_donor] - errors, np.maximum(totals - model.noise[is_donor], 1e-6)


def _misfits(model: RegionalFloods, records: Sequence[PeakRecord]) -> Mask:
    """Judged against the usual error, which a faulty gauge does not inflate as it does the fit."""
    errors = np.abs(_left_out(model)[0] - model.levels[model.roles.is_donor])[:, 0]
    is_open = [records[gauge].regulated is None for gauge in model.roles.donors]
    factor = np.where(is_open, _MISFIT_FACTOR, _UNIT_FACTOR)
    least = np.maximum(_MISFIT_ERRORS * NORMAL_MAD * np.median(errors), np.log(factor))
    is_natural = model.roles.role[model.roles.is_donor] == Role.NATURAL
    return np.asarray((errors > least) & is_natural & (len(errors) >= _LEAST_FOR_MISFITS))


def _validated(
    model: RegionalFloods, peaks: list[Array], progress: Progress
) -> tuple[RegionalFloods, FloodValidation]:
    roles, count = model.roles, len(peaks)
    is_scored = np.where(roles.is_donor, len(roles.donors) > 1, roles.role == Role.MISFIT)
    scored, fold = np.flatnonzero(is_scored), folds_by_size(model.gauges.area, is_scored)
    observed, estimated, errors, half_widths = np.full((4, len(_CHECKED_PERIODS), count), np.nan)
    for number in tracked(np.unique(fold[scored]), progress):
        other = _with_variances(model, np.flatnonzero(fold[roles.donors] != number))
        levels, variances = np.ones((2, count, 3))
        levels[roles.is_donor], variances[roles.is_donor] = _left_out(other)
        local = np.flatnonzero(roles.is_local)
        levels[local], variances[local], _ = other.natural(model.gauges[local])
        own = fold == number
        estimated[:, own] = log_floods(levels[own], _CHECKED_PERIODS, model.tuning)
        errors[:, own] = np.sqrt(
            log_variances(levels[own], variances[own], _CHECKED_PERIODS, model.tuning)
        )
    for gauge in scored:
        mean, scale, skew = l_moments(peaks[gauge])
        rare = mean + scale * standard_flood("gev", skew, 1 - 1 / _CHECKED_PERIODS[1])
        observed[:, gauge] = np.median(peaks[gauge]), rare
    scores = np.abs(np.log(observed) - estimated) / errors
    for number in range(FOLDS):
        half_widths[:, fold == number] = _half_widths(scores[:, (fold >= 0) & (fold != number)])[
            :, None
        ]
    rows = np.exp(estimated + np.multiply.outer([0, -1, 1], half_widths * errors))
    return replace(model, half_widths=_half_widths(scores[:, fold >= 0])), FloodValidation(
        observed, *rows
    )


def _half_widths(scores: Array) -> Array:
    """What 95 % of new errors will lie within, for each period.

    A few gauges say little of how much their region varies, so the errors follow Student's t.
    """
    count = scores.shape[1]
    freedom = max(count - 1, 0)
    squares = (np.minimum(scores, _WILDEST_SCORE) ** 2).sum(axis=1) * freedom / max(count, 1)
    variance = (_PRIOR_FREEDOM * _USUAL_SCORES**2 + squares) / (_PRIOR_FREEDOM + freedom)
    student = special.stdtrit(_PRIOR_FREEDOM + freedom, 0.975) * np.sqrt(variance)
    return np.array([_SIZING.half_width(own, usual) for own, usual in zip(scores, student)])


def _merged_twins(
    gauges: Catchments, records: Sequence[PeakRecord]
) -> tuple[list[PeakRecord], Indices]:
    """Each gauge's peaks, with those of its twins in the years that it lacks; and `merged_into`."""
    by_year = [dict(zip(x.years[is_gauged(x)].tolist(), x.gauged.tolist())) for x in records]
    merged, merged_into = list(records), np.arange(len(records))

    def are_one(gauge: int, twin: int, nesting: float) -> bool:
        same = [peak == by_year[gauge].get(year) for year, peak in by_year[twin].items()]
        return bool(nesting >= NEAR_PLACE or np.mean(same or [0]) > 0.5)

    for gauge, twin in twin_pairs(gauges, [len(own) for own in by_year], are_one):
        merged_into[twin], merged[gauge] = gauge, filled(merged[gauge], records[twin])
    return merged, merged_into
