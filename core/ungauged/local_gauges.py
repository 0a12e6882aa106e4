"""Gauges that speak for their own river alone: influenced ones, and spot gaugings.

Each gets a whole series, from its readings and the natural estimate at its place.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..flows.timeline import Timeline
from ..support.arrays import Array, Indices, Mask
from ..support.ranks import mean_ranks
from .catchments import Catchments
from .hydrographs import Levels
from .natural import NaturalFlows
from .roles import next_upstream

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
            scaled, variances = _by_month(observed[row], expected, levels, timeline)
        flow[row] = np.where(np.isnan(observed[row]), scaled, observed[row])
        mean_variance[row], low_variance[row] = variances
    mean = np.maximum(timeline.mean_of(flow), 1e-6 * natural_mean)
    return LocalGauges(flow, mean, natural_mean, mean_variance, low_variance)


def _by_month(
    observed: Array, natural: Array, levels: Levels, timeline: Timeline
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
    missing = np.mean(np.isnan(observed)[np.isfinite(natural)])
    variances = missing**2 * np.array([levels.mean_variance[0], levels.low_variance[0]])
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
