"""Gauges that set the flow of their own river alone: influenced ones, and spot gaugings.

Each gets a whole series, from its readings and the natural estimate at its place.

Below the gauge, its flow replaces the natural flow of its basin. Above it, the cause of the
difference lies somewhere on the main stem, so the gauge counts for more and more on the way down
to it. Tributaries keep their natural flow.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ..flows.timeline import Timeline
from ..support.arrays import Array, Indices, Mask
from ..support.ranks import mean_ranks
from .catchments import Catchments
from .natural import Estimates, Levels, NaturalFlows
from .roles import GaugeRoles, Role, next_upstream
from .signatures import unread_months
from .tuning import Tuning

_MONTH_PRIOR_DAYS = 30
"""A month's own ratio to the natural flow counts as much as the year's after these days. Judged."""

_VISIT_ERRORS = (0.25, 0.5)
"""How far one visit's log ratio scatters, at low flow and at high.

Judged, and checked on the Great Lakes.
"""

_LOW_RANKS = (0.2, 0.8)
"""The low flows' own error holds below the first rank, and ends at the second. Likewise."""

_LEAST_LOW_ERROR = 0.2
"""The log error of Q95 that no number of visits removes. Likewise."""

_TRICKLE = 0.01
"""A flow under this share of the mean is as good as dry."""


@dataclass(frozen=True, eq=False)
class LocalGauges:
    """With a row for each local gauge, in the order of all the gauges.

    Attributes
    ----------
    flow, mean
        The whole series by [gauge, step], and its mean.
    natural_mean
        The mean that the other gauges imply at its place.
    mean_variance, low_variance
        As in `Levels`.
    """

    flow: Array
    mean: Array
    natural_mean: Array
    mean_variance: Array
    low_variance: Array


def completed(
    region: NaturalFlows, gauges: Catchments, observed: Array, above: Mask
) -> LocalGauges:
    """`gauges` nest with the region's own, and `observed` is by [gauge, step].

    `above` says, by [gauge, other], which of these gauges lie upstream of which.
    """
    flow, timeline = observed.copy(), region.timeline
    natural_mean, mean_variance, low_variance = np.zeros((3, len(gauges)))
    natural: dict[int, tuple[Array, Levels]] = {}
    for rows, estimates in region.estimate(gauges):
        natural_mean[rows] = estimates.levels.mean
        for place, row in enumerate(rows):
            natural[row] = estimates.flow[place], estimates.levels[np.array([place])]
    for row in np.argsort(gauges.area, kind="stable"):
        (expected, levels), upstream = natural[row], next_upstream(above[row], above)
        rest = max(1 - natural_mean[upstream].sum() / natural_mean[row], 0)
        expected = rest * expected + flow[upstream].sum(axis=0)
        if np.isfinite(observed[row]).sum() < timeline.least_overlap:
            scaled, variances = _by_visits(observed[row], expected, levels)
        else:
            scaled, variances = _by_month(observed[row], expected, levels, timeline, region.tuning)
        flow[row] = np.where(np.isnan(observed[row]), scaled, observed[row])
        mean_variance[row], low_variance[row] = variances
    mean = np.maximum(timeline.mean_of(flow), 1e-6 * natural_mean)
    return LocalGauges(flow, mean, natural_mean, mean_variance, low_variance)


def _by_month(
    observed: Array, natural: Array, levels: Levels, timeline: Timeline, tuning: Tuning
) -> tuple[Array, Array]:
    """The natural flows times each calendar month's ratio, and the variances that gaps leave."""
    both = np.isfinite(observed + natural)
    month, days = timeline.month[both], timeline.days[both]
    measured, expected = (np.bincount(month, x[both] * days, 12) for x in (observed, natural))
    overall = (
        measured.sum() / expected.sum() if expected.any() else np.nanmean(observed) / levels.mean[0]
    )
    prior = _MONTH_PRIOR_DAYS * levels.mean[0]
    ratio = (measured + prior * overall) / (expected + prior)
    (unread,) = unread_months(observed[None], timeline, np.isfinite(natural))
    missing = np.isnan(observed)[np.isfinite(natural)]
    # The months that are read set the level, so the estimate's own error is not that of the others.
    gaps = np.mean(missing & ~unread[timeline.month[np.isfinite(natural)]])
    variances = np.square([gaps, missing.mean()]) * [*levels.mean_variance, *levels.low_variance]
    variances += np.square(unread.mean() * np.array(tuning.unread_doubt))
    return natural * ratio[timeline.month], variances


def _by_visits(observed: Array, natural: Array, levels: Levels) -> tuple[Array, Array]:
    """The natural flows times a ratio for all flows and a further one for low flows.

    The estimate's own errors are the prior of the two ratios' logarithms, and the visits update it.
    """
    known = np.isfinite(natural)
    rank = np.zeros(len(natural))
    rank[known] = mean_ranks(natural[known]) / known.sum()
    terms = np.column_stack([np.ones(len(rank)), np.interp(rank, _LOW_RANKS, [1, 0])])
    visits: Indices = np.flatnonzero(np.isfinite(observed) & known)
    offset = _TRICKLE * levels.mean[0]
    ratios = np.log((observed[visits] + offset) / (natural[visits] + offset))
    noise = np.interp(rank[visits], _LOW_RANKS, _VISIT_ERRORS) ** 2
    low_root = np.cbrt((np.quantile(natural[known], 0.05) + offset) / levels.mean[0])
    prior = np.array([levels.mean_variance[0], 9 * levels.low_variance[0] / low_root**2]) + 1e-6
    if len(visits):  # Visits that are far from the estimate prove it wrong, however sure it was.
        prior[0] = max(prior[0], np.median(ratios) ** 2 - noise.mean() / len(visits))
    weighted = terms[visits].T / noise
    covariance = np.linalg.inv(weighted @ terms[visits] + np.diag(1 / prior))
    factor = np.exp(terms @ covariance @ weighted @ ratios)
    scaled = np.maximum((natural + offset) * factor - offset, 0)
    low_root = np.cbrt((np.quantile(scaled[known], 0.05) + offset) / levels.mean[0])
    low_variance = (covariance.sum() + _LEAST_LOW_ERROR**2) * low_root**2 / 9
    return scaled, np.array([covariance[0, 0], low_variance])


@dataclass(frozen=True)
class Course:
    """The local gauges next above a place, the next gauge below it or -1, and its weight."""

    above: Indices
    below: int
    weight: float


def stem_share(of_gauge: Array, of_upstream: float, main_stem_share: float) -> Array:
    """The share of a gauge's gain or loss that has happened at places upstream of it.

    `of_gauge` is each place's share of the gauge's basin, and `of_upstream` is that of the largest
    gauge further up. Only the main stem drains more than half of a basin.
    """
    start = min(max(main_stem_share, of_upstream), 1 - 1e-6)
    return np.clip((of_gauge - start) / (1 - start), 0, 1)


@dataclass(frozen=True, eq=False)
class OwnRivers:
    """All the gauges with their measured flows by [gauge, step], and the local ones' series."""

    gauges: Catchments
    observed: Array
    roles: GaugeRoles
    local: LocalGauges
    tuning: Tuning

    def courses(self, basins: Catchments, withheld: int = -1) -> dict[int, Course]:
        """For each row of the basins that a local gauge counts for."""
        counts = (self.roles.role != Role.TWIN) & (np.arange(len(self.gauges)) != withheld)
        above, below, is_local = (
            basins.gauges_above & counts,
            basins.gauges_below & counts,
            self.roles.is_local,
        )
        on_stem = below & (basins.holding > self.tuning.main_stem_share)
        courses = {}
        for row in np.flatnonzero(((above | on_stem) & is_local).any(axis=1)).tolist():
            upstream, gauge, weight = next_upstream(above[row], self._above), -1, 0.0
            if on_stem[row].any():
                gauge = int(np.argmax(basins.holding[row] * on_stem[row]))
                start = self.gauges.within[gauge, self._above[gauge] & counts].max(initial=0)
                share = basins.holding[row, gauge] / basins.within[row, gauge]
                weight = float(stem_share(share, start, self.tuning.main_stem_share))
            if is_local[upstream].any() or (weight and is_local[gauge]):
                courses[row] = Course(upstream[is_local[upstream]], gauge, weight)
        return courses

    def applied(self, estimates: Estimates, courses: list[Course | None]) -> Estimates:
        """The natural estimates of some basins, with the local gauges' part in each."""
        if not any(courses):
            return estimates
        flow, levels = estimates.flow.copy(), estimates.levels[np.arange(len(courses))]
        local_shares = {}
        unmeasured, doubt = np.ones(flow.shape), np.zeros(flow.shape)
        for row, course in enumerate(courses):
            if course is None:
                continue
            natural, natural_mean = estimates.flow[row], levels.mean[row]
            shares = self._shares(course, natural_mean)
            gauges = np.append(course.above, course.below)[: len(shares) - 1]
            local = self._local_row[gauges]
            means = np.append(self.local.mean[local], natural_mean)
            series = np.vstack([self.local.flow[local], natural])
            # A local gauge has no series on days that only it lacks a donor for, and conversely.
            series = np.where(np.isnan(series), natural * (means / natural_mean)[:, None], series)
            flow[row], levels.mean[row] = shares @ series, shares @ means
            weights = shares * means / levels.mean[row]
            local_shares[row] = gauges, weights[:-1]
            unmeasured[row] = (1 - weights[:-1] @ np.isfinite(self.observed[gauges])).clip(0) ** 2
            for own, of_gauges in (
                (levels.mean_variance, self.local.mean_variance),
                (levels.low_variance, self.local.low_variance),
            ):
                own[row] = (weights @ np.sqrt(np.append(of_gauges[local], own[row]))) ** 2
            levels.tails[row] *= weights[-1] ** 2
            # Between two gauges, the cause may lie above the place or below it.
            ends = [
                self._shares(replace(course, weight=weight), natural_mean) for weight in (0.0, 1.0)
            ]
            odds = course.weight * (1 - course.weight)
            roots = np.cbrt(np.array(ends) @ series / levels.mean[row])
            doubt[row] = odds * (roots[0] - roots[1]) ** 2
            apart = abs(np.log((ends[0] @ means) / (ends[1] @ means)))
            levels.mean_variance[row] += odds * min(apart, self.tuning.widest_apart) ** 2
            levels.low_variance[row] += odds * np.diff(np.nanquantile(roots, 0.05, axis=1))[0] ** 2
        return Estimates(flow, levels, estimates.shape, unmeasured, doubt, local_shares)

    def influences(self, basins: Catchments) -> Indices:
        """For each basin, the influenced gauge that has most weight in its flow, or -1."""
        influenced = self.roles.is_influenced
        if self.roles.has_no_natural:
            donors = self.roles.donors
            return donors[cdist(basins.centre, self.gauges.centre[donors]).argmin(axis=1)]
        weights = basins.within * (basins.gauges_above & influenced)
        for row, course in self.courses(basins).items():
            if course.weight and influenced[course.below]:
                weights[row, course.below] = course.weight
        at_gauge = basins.nesting**self.tuning.same_basin_power * influenced
        weights = np.column_stack(
            [np.maximum(weights, at_gauge), np.full(len(basins), self.tuning.influence_share)]
        )
        return np.where(weights.argmax(axis=1) < len(self.gauges), weights.argmax(axis=1), -1)

    def _shares(self, course: Course, natural_mean: float) -> Array:
        """The factors on the series of the local gauges above, of one below, and of nature."""
        above = self._local_row[course.above]
        rest = max(1 - self.local.natural_mean[above].sum() / natural_mean, 0)
        shares = (1 - course.weight) * np.append(np.ones(len(above)), rest)
        if course.below < 0 or not self.roles.is_local[course.below]:
            shares[-1] += course.weight
            return shares
        arriving = self.local.mean[above].sum() + rest * natural_mean
        return np.insert(shares, -1, course.weight * arriving / self._arriving[course.below])

    @cached_property
    def _above(self) -> Mask:
        return self.gauges.gauges_above & (self.roles.role != Role.TWIN)

    @cached_property
    def _local_row(self) -> Indices:
        return np.cumsum(self.roles.is_local) - 1

    @cached_property
    def _arriving(self) -> Array:
        """The mean flow that would reach each local gauge, but for its own gain or loss."""
        arriving, is_local = np.zeros(len(self.gauges)), self.roles.is_local
        for gauge, natural in zip(np.flatnonzero(is_local), self.local.natural_mean):
            upstream = next_upstream(self._above[gauge], self._above)
            above = self._local_row[upstream[is_local[upstream]]]
            rest = max(natural - self.local.natural_mean[above].sum(), 0)
            arriving[gauge] = self.local.mean[above].sum() + rest
        return arriving
