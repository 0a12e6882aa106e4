"""The `site` model: each station's own distributions, measured correlations, and memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import Array, Indices
from ..support.progress import Progress, part, tracked
from .marginals import Marginals, fit_marginals
from .memory import Memory, fit_alone, fit_shocks, retention
from .quantiles import Quantiles, flow_correlation, score_correlation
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
    """Normal scores from `memory`, which `marginals` turn into flows."""

    marginals: Marginals
    memory: Memory

    @cached_property
    def quantiles(self) -> Quantiles:
        return self.marginals.quantiles()

    def scores(self, random: np.random.Generator, counts: list[int]) -> Iterator[Array]:
        return self.memory.scores(random, counts)

    def correlation(self, stations: Indices) -> Array:
        """The flows' correlation within a year, in rows and columns by period and then station."""
        count, periods = len(stations), len(self.memory.gains)
        first, second = np.repeat(stations, count), np.tile(stations, count)
        by_pair = _flow_correlations(self.memory, self.quantiles, first, second)
        by_period = by_pair.reshape(count, count, periods, periods).transpose(2, 0, 3, 1)
        lower = np.tril(by_period.reshape(count * periods, count * periods))
        return lower + np.tril(lower, -1).T


def fit_site(flow: Array, fallback_correlation: Array, progress: Progress) -> SiteModel:
    """Fit the model. Stations whose records never meet take the `fallback_correlation`."""
    marginals = fit_marginals(flow)
    quantiles = marginals.quantiles()
    scores = standardised(flow)
    first_lag, further = _persistence(scores, quantiles.hermite, part(progress, 0.1, 0.4))
    gains = _fit_gains(flow, quantiles, first_lag, further, part(progress, 0.4, 0.6))
    originals = np.arange(flow.shape[2])
    for original, twin in identical_pairs(flow):
        originals[twin] = original
    fallback = fallback_correlation[originals][:, originals]
    shocks = _fit_shared_shocks(scores, quantiles.hermite, gains, fallback, part(progress, 0.6, 1))
    return SiteModel(marginals, Memory(gains, shocks))


def _seasonal(values: Array, months: float) -> Array:
    """The weighted sum over nearby periods (the first axis); far ones count a little."""
    angle = np.arange(len(values)) * 2 * np.pi / len(values)
    kernel = np.exp((np.cos(angle[:, None] - angle) - 1) * (6 / np.pi / months) ** 2) + 0.003
    return np.tensordot(kernel, values, 1)


def _blended(products: Array, observed: Array, count: Array, usual: Array) -> Array:
    """The scores' correlation, between that `observed` in flows and the scores' `usual` one.

    Flows that are mostly zero say little of their scores, as their first coefficients show.
    """
    evidence = np.maximum(count - 2, 0) * (observed != 0) * products[..., 0] ** 2
    trust = evidence / (evidence + _DOUBT)
    blend = score_correlation(
        products, trust * observed + (1 - trust) * flow_correlation(products, usual)
    )
    return np.where(evidence > 0, blend, usual)


def _persistence(scores: Array, hermite: Array, progress: Progress) -> tuple[Array, Array]:
    """The `first_lag` and `further` of `fit_alone`, from correlations up to three years back."""
    periods = scores.shape[1]
    first_lag = _first_lag(scores, hermite)
    kept = retention(periods)
    unexplained_sd = np.sqrt(1 - first_lag**2)
    further = np.zeros((*scores.shape[1:], 3))
    at_lag = first_lag
    for lag in tracked(range(2, 3 * periods + 1), progress):
        observed, count = lag_correlation(scores, lag)
        weight = count * (observed != 0)
        products = hermite * np.roll(hermite, lag, axis=0)
        at_lag = first_lag * np.roll(at_lag, 1, axis=0)
        expected = flow_correlation(products, at_lag)
        slope = (flow_correlation(products, at_lag + 0.1 * unexplained_sd) - expected) / 0.1
        # What the first lag does not explain is noisy, and so is fitted over the whole season.
        evidence = _seasonal(weight * slope**2, 1.5) + _DOUBT
        residual = _seasonal(weight * slope * (observed - expected), 1.5) / evidence
        at_lag = np.clip(at_lag + unexplained_sd * residual, -0.9, 0.995)
        further += residual[..., None] * (1 - kept) * kept ** (lag - 2)
    return first_lag, further * min(1.0, len(scores) / _YEARS_FOR_ANNUAL)


def _first_lag(scores: Array, hermite: Array) -> Array:
    """The correlation of each period's normal score with the last, by [period, station]."""
    observed, count = lag_correlation(scores, 1)
    products = hermite * np.roll(hermite, 1, axis=0)
    weight = count * (observed != 0)
    total_weight = _seasonal(weight, 1) + 1e-9
    seasonal_products = _seasonal(products * weight[..., None], 1) / total_weight[..., None]
    usual = score_correlation(seasonal_products, _seasonal(observed * weight, 1) / total_weight)
    return np.clip(_blended(products, observed, count, usual), -0.9, 0.995)


def _fit_gains(
    flow: Array, quantiles: Quantiles, first_lag: Array, further: Array, progress: Progress
) -> Array:
    """The gains, with the memory nudged until annual flow varies as much as in the record."""
    weights = period_weights(flow.shape[1])
    stations = np.arange(flow.shape[2])
    _, spread = moments(flow)
    weighted_spread = (spread * weights[:, None]).T
    annual = weights @ flow
    enough_years = np.isfinite(annual).sum(axis=0) >= _YEARS_FOR_ANNUAL
    observed_variance = np.nanvar(np.where(enough_years, annual, 0), axis=0, ddof=1)
    nudge = np.zeros(len(stations))
    step = 0.125 * enough_years
    for _ in tracked(range(8), progress):
        memory = fit_alone(first_lag, further + nudge[:, None] * np.array([0.5, 0.5, 0.2]))
        between_periods = np.tril(_flow_correlations(memory, quantiles, stations, stations), -1)
        covariance = np.einsum("sa,sab,sb->s", weighted_spread, between_periods, weighted_spread)
        variance = 2 * covariance + (weighted_spread**2).sum(axis=1)
        nudge = nudge + np.where(variance < observed_variance, step, -step)
        step = step / 2
    return memory.gains


def _fit_shared_shocks(
    scores: Array, hermite: Array, gains: Array, fallback: Array, progress: Progress
) -> Array:
    """The covariance of the shocks, under which the stations correlate as in the record."""
    _, periods, stations = scores.shape
    observed, count = cross_correlation(scores.transpose(1, 0, 2))
    weight = count * (observed != 0)
    total_weight = weight.sum(axis=0) + 1e-9
    records_meet = total_weight >= periods
    yearly_products = np.einsum("pik,pjk,pij->ijk", hermite, hermite, weight / total_weight)
    usual = score_correlation(yearly_products, (observed * weight).sum(axis=0) / total_weight)
    usual = np.where(records_meet, usual, fallback)
    wanted = [
        _blended(_pair_products(hermite[period]), observed[period], count[period], usual)
        for period in tracked(range(periods), part(progress, 0, 0.3))
    ]
    off_diagonal = 1 - np.eye(stations)
    aim = np.array(wanted) * off_diagonal + np.eye(stations)
    # Making the covariance valid lowers correlations, so the aim is raised to make up for the loss.
    for _ in tracked(range(6), part(progress, 0.3, 1)):
        shocks, reached = fit_shocks(gains, aim)
        modelled = [
            flow_correlation(_pair_products(hermite[period]), reached[period])
            for period in range(periods)
        ]
        shortfall = ((observed - np.array(modelled)) * weight).sum(axis=0) / total_weight
        aim += off_diagonal * shortfall * records_meet
    return shocks


def _pair_products(hermite: Array) -> Array:
    """Products by [station, station, order], of coefficients by [station, order]."""
    return hermite[:, None] * hermite


def _flow_correlations(
    memory: Memory, quantiles: Quantiles, first: Indices, second: Indices
) -> Array:
    """`Memory.correlations`, converted from scores to flows."""
    hermite = quantiles.hermite.transpose(1, 0, 2)
    products = hermite[first][:, :, None] * hermite[second][:, None]
    return flow_correlation(products, memory.correlations(first, second))
