"""The `site` model: each station's own distributions, measured correlations, and memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import Array, Indices
from ..support.progress import Progress, part, tracked
from .marginals import Marginals, fit_marginals
from .memory import Memory, fit_alone, fit_shocks, keeping
from .quantiles import Quantiles, of_flows, of_scores
from .record import (
    cross_correlation,
    identical_pairs,
    lag_correlation,
    moments,
    period_weights,
    standardised,
)

_DOUBT = 3
"""A correlation from n years counts n, against this many for that of its season or year."""

_YEARS_FOR_ANNUAL = 10


@dataclass(frozen=True, eq=False)
class SiteModel:
    marginals: Marginals
    memory: Memory

    @cached_property
    def quantiles(self) -> Quantiles:
        return self.marginals.quantiles()

    def scores(self, random: np.random.Generator, counts: list[int]) -> Iterator[Array]:
        return self.memory.scores(random, counts)

    def correlation(self, stations: Indices) -> Array:
        """Of the flows within a year, with rows and columns by period and then station."""
        first, second = (x.ravel() for x in np.meshgrid(stations, stations, indexing="ij"))
        lower = _flow_correlations(self.memory, self.quantiles, first, second)
        size = len(stations) * lower.shape[1]
        matrix = np.tril(
            lower.reshape(len(stations), len(stations), *lower.shape[1:])
            .transpose(2, 0, 3, 1)
            .reshape(size, size)
        )
        return matrix + np.tril(matrix, -1).T


def fit_site(flow: Array, expected_together: Array, progress: Progress) -> SiteModel:
    """`expected_together` stands in for the correlation of stations whose records never meet."""
    marginals, scores = fit_marginals(flow), standardised(flow)
    quantiles = marginals.quantiles()
    first_lag, further = _persistence(scores, quantiles.hermite, part(progress, 0.1, 0.4))
    gains = _matching_years(flow, quantiles, first_lag, further, part(progress, 0.4, 0.6))
    like = np.arange(flow.shape[2])
    for first, twin in identical_pairs(flow):
        like[twin] = first
    shocks = _matching_stations(
        scores, quantiles.hermite, gains, expected_together[like][:, like], part(progress, 0.6, 1)
    )
    return SiteModel(marginals, Memory(gains, shocks))


def _seasonal(values: Array, months: float) -> Array:
    """The weighted sum over nearby periods (the first axis); far ones count a little."""
    angle = np.arange(len(values)) * 2 * np.pi / len(values)
    kernel = np.exp((np.cos(angle[:, None] - angle) - 1) * (6 / np.pi / months) ** 2) + 0.003
    return np.tensordot(kernel, values, 1)


def _blended(products: Array, found: Array, count: Array, usual: Array) -> Array:
    """The scores' correlation, from that `found` in flows and the scores' `usual` one.

    Flows that are mostly zero say little of their scores, as their first coefficients show.
    """
    evidence = np.maximum(count - 2, 0) * (found != 0) * products[..., 0] ** 2
    trust = evidence / (evidence + _DOUBT)
    blend = of_scores(products, trust * found + (1 - trust) * of_flows(products, usual))
    return np.where(evidence > 0, blend, usual)


def _persistence(scores: Array, hermite: Array, progress: Progress) -> tuple[Array, Array]:
    """What `fit_alone` takes, from the record's correlations up to three years back."""
    periods = scores.shape[1]
    (found, count), products = lag_correlation(scores, 1), hermite * np.roll(hermite, 1, axis=0)
    weight = count * (found != 0)
    total = _seasonal(weight, 1) + 1e-9
    pooled = _seasonal(products * weight[..., None], 1) / total[..., None]
    usual = of_scores(pooled, _seasonal(found * weight, 1) / total)
    first_lag = np.clip(_blended(products, found, count, usual), -0.9, 0.995)
    kept, further = keeping(periods), np.zeros((*scores.shape[1:], 3))
    room, normal = np.sqrt(1 - first_lag**2), first_lag
    for lag in tracked(range(2, 3 * periods + 1), progress):
        (found, count), products = (
            lag_correlation(scores, lag),
            hermite * np.roll(hermite, lag, axis=0),
        )
        # What the first lag does not explain is noisy, and so is fitted over the whole season.
        normal = first_lag * np.roll(normal, 1, axis=0)
        expected, weight = of_flows(products, normal), count * (found != 0)
        slope = (of_flows(products, normal + 0.1 * room) - expected) / 0.1
        left = _seasonal(weight * slope * (found - expected), 1.5) / (
            _seasonal(weight * slope**2, 1.5) + _DOUBT
        )
        normal = np.clip(normal + room * left, -0.9, 0.995)
        further += left[..., None] * (1 - kept) * kept ** (lag - 2)
    return first_lag, further * min(1.0, len(scores) / _YEARS_FOR_ANNUAL)


def _matching_years(
    flow: Array, quantiles: Quantiles, first_lag: Array, further: Array, progress: Progress
) -> Array:
    """The gains, with the memory nudged until annual flow varies as much as in the record."""
    weights, every = period_weights(flow.shape[1]), np.arange(flow.shape[2])
    annual, parts = weights @ flow, (moments(flow)[1] * weights[:, None]).T
    enough = np.isfinite(annual).sum(axis=0) >= _YEARS_FOR_ANNUAL
    wanted = np.nanvar(np.where(enough, annual, 0), axis=0, ddof=1)
    nudge, step = np.zeros(len(every)), 0.125 * enough
    for _ in tracked(range(8), progress):
        alone = fit_alone(first_lag, further + nudge[:, None] * np.array([0.5, 0.5, 0.2]))
        lower = _flow_correlations(alone, quantiles, every, every)
        variance = 2 * np.einsum("sa,sab,sb->s", parts, np.tril(lower, -1), parts) + (parts**2).sum(
            axis=1
        )
        nudge, step = nudge + np.where(variance < wanted, step, -step), step / 2
    return alone.gains


def _matching_stations(
    scores: Array, hermite: Array, gains: Array, expected: Array, progress: Progress
) -> Array:
    """The covariance of the shocks, under which the stations correlate as in the record."""
    found, count = cross_correlation(scores.transpose(1, 0, 2))
    weight = count * (found != 0)
    total = weight.sum(axis=0) + 1e-9
    pooled = np.einsum("pik,pjk,pij->ijk", hermite, hermite, weight / total)
    usual = of_scores(pooled, (found * weight).sum(axis=0) / total)
    usual = np.where(total >= scores.shape[1], usual, expected)
    periods = tracked(zip(hermite, found, count), part(progress, 0, 0.3))
    wanted = np.array([_blended(own[:, None] * own, r, n, usual) for own, r, n in periods])
    apart = 1 - np.eye(len(usual))
    aim = wanted * apart + np.eye(len(usual))
    # Making the covariance valid lowers correlations, so the aim is raised to make up for it.
    for _ in tracked(range(6), part(progress, 0.3, 1)):
        shocks, reached = fit_shocks(gains, aim)
        flows = np.array([of_flows(own[:, None] * own, r) for own, r in zip(hermite, reached)])
        aim += apart * ((found - flows) * weight).sum(axis=0) / total * (total >= scores.shape[1])
    return shocks


def _flow_correlations(
    memory: Memory, quantiles: Quantiles, first: Indices, second: Indices
) -> Array:
    hermite = quantiles.hermite.transpose(1, 0, 2)
    return of_flows(
        hermite[first][:, :, None] * hermite[second][:, None], memory.correlations(first, second)
    )
