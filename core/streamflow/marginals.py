"""Flow as a function of a normal score: a distribution for each station and period."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..support.arrays import Array, Indices
from .record import moments, years_measured

SCORES = np.linspace(-5.5, 5.5, 353)
SCORE_WEIGHTS = np.exp(-(SCORES**2) / 2)
"""The normal density at `SCORES`, up to a factor."""

_TERMS = 24

FAMILIES = ("lognormal", "gamma", "weibull")


class Quantiles:
    """Flows at `SCORES`, by [period, station, score]. What is below zero becomes zero."""

    def __init__(self, table: Array) -> None:
        self.table = table
        self._flat = table.ravel()
        self._rise = np.diff(table, append=table[..., -1:]).ravel()
        self._starts = np.arange(0, table.size, len(SCORES)).reshape(table.shape[:2])

    def flows(self, scores: Array) -> Array:
        """Interpolate the flows at scores by [year, period, station], in place for speed."""
        scores -= SCORES[0]
        scores *= 1 / (SCORES[1] - SCORES[0])
        node = np.clip(scores, 0, len(SCORES) - 1, out=scores).astype(np.intp)
        scores -= node
        node += self._starts
        scores *= self._rise.take(node)
        scores += self._flat.take(node)
        return np.maximum(scores, 0, out=scores)

    @cached_property
    def hermite(self) -> Array:
        """Coefficients by [period, station, order] whose squares sum to 1, or 0 for a constant.

        Two flows whose scores correlate by ρ correlate by the sum of their products times ρ^order.
        """
        basis = [np.ones_like(SCORES), SCORES]
        for order in range(1, _TERMS):
            basis.append((SCORES * basis[-1] - order**0.5 * basis[-2]) / (order + 1) ** 0.5)
        flows = np.maximum(self.table, 0)
        flows = flows - (flows @ SCORE_WEIGHTS / SCORE_WEIGHTS.sum())[..., None]
        coefficients = flows @ (np.array(basis[1:]) * SCORE_WEIGHTS).T
        varies = np.ptp(flows, axis=2) > 0
        return (
            coefficients / np.where(varies, np.linalg.norm(coefficients, axis=2), np.inf)[..., None]
        )


def flow_correlation(products: Array, of_scores: Array) -> Array:
    """The correlation of flows, from that of their scores.

    `products` are those of the two flows' Hermite coefficients, by [..., order].
    """
    total = np.zeros(np.broadcast(products[..., 0], of_scores).shape)
    for order in reversed(range(products.shape[-1])):
        total += products[..., order]
        total *= of_scores
    return total


def score_correlation(products: Array, wanted: Array) -> Array:
    """The correlation of scores that gives flows the one wanted, or the nearest that can be had."""
    estimate = np.zeros(np.broadcast(products[..., 0], wanted).shape)
    step = 0.5
    # The bisection reads one order at a time, so each order is made contiguous.
    products = np.moveaxis(np.ascontiguousarray(np.moveaxis(products, -1, 0)), 0, -1)
    for _ in range(16):
        estimate += np.where(flow_correlation(products, estimate) < wanted, step, -step)
        step /= 2
    estimate = np.where(wanted > 1 - 1e-9, 1.0, estimate)
    both_vary = products.any(axis=-1)
    return np.where(both_vary, estimate, wanted)


@dataclass(frozen=True, eq=False)
class Marginals:
    """By [period, station]: zero with the chance `dry`, and else `floor` plus one of `FAMILIES`.

    `mean` and `variation` (the standard deviation over the mean) are those of that last part.
    """

    dry: Array
    floor: Array
    mean: Array
    variation: Array
    family: Indices

    def quantiles(self) -> Quantiles:
        dry = np.minimum(self.dry, 1 - 1e-12)[..., None]
        exceedance = np.clip(special.ndtr(-SCORES) / (1 - dry), 1e-300, 1)
        relative = np.ones(exceedance.shape)
        for number, name in enumerate(FAMILIES):
            in_family = (self.family == number) & (self.variation > 0)
            relative[in_family] = _exceeded(
                name,
                self.variation[in_family][:, None],
                np.minimum(exceedance[in_family], 1 - 1e-15),
            )
        table = self.floor[..., None] + self.mean[..., None] * relative
        # Dry scores go below zero by as much as puts the first flow at exactly the dry chance.
        threshold = special.ndtri(np.maximum(dry, 1e-300))
        wet = threshold < SCORES
        first_wet = wet.argmax(axis=2)[..., None]
        first_flow = np.take_along_axis(table, first_wet, 2)
        gap = np.maximum(SCORES[first_wet] - threshold, 1e-6)
        below_zero = first_flow * np.minimum(SCORES - threshold, 0) / gap
        return Quantiles(np.where(wet, table, below_zero))


def fit_marginals(flow: Array) -> Marginals:
    """Choose the likeliest family, with or without a floor, at the record's own moments."""
    mean, spread = moments(flow)
    count = years_measured(flow)
    dry = (flow == 0).sum(axis=0) / np.maximum(count, 1) * (count >= 2)
    dry[mean == 0] = 1
    wet = np.maximum(1 - dry, 1e-12)
    wet_mean = mean / wet
    wet_variance = np.maximum((spread**2 + mean**2) / wet - wet_mean**2, 0)
    wet_spread = np.sqrt(wet_variance) * (spread > 0)
    positive = np.where(flow > 0, flow, np.nan)
    # Base flow: half the least on record leaves room for droughts worse than any seen.
    least = np.minimum(np.nan_to_num(np.fmin.reduce(positive, axis=0)), wet_mean)
    floors = [np.zeros_like(mean), least / 2 * (dry == 0)]
    candidates, likelihoods = [], []
    for extra_parameters, floor in enumerate(floors):
        excess = wet_mean - floor
        variation = np.where(wet_spread > 1e-6 * excess, wet_spread / np.maximum(excess, 1e-300), 0)
        for number, name in enumerate(FAMILIES):
            scale = np.where(excess > 0, excess, 1.0)
            density = _log_density(name, np.maximum(variation, 1e-3), (positive - floor) / scale)
            likelihoods.append(np.nansum(density - np.log(scale), axis=0) - extra_parameters)
            candidates.append([floor, excess, variation, np.full(mean.shape, number)])
    best = np.argmax(likelihoods, axis=0)
    chosen = np.take_along_axis(np.array(candidates), best[None, None], 0)
    floor, excess, variation, family = chosen[0]
    return Marginals(dry, floor, excess, variation, family.astype(np.intp))


def _weibull(variation: Array) -> tuple[Array, Array]:
    """One over the shape, and the log of the scale, for a mean of 1."""
    inverse_shapes = np.geomspace(1e-4, 20, 2000)
    log_moment_ratios = special.gammaln(1 + 2 * inverse_shapes) - 2 * special.gammaln(
        1 + inverse_shapes
    )
    log_variations = 0.5 * np.log(np.expm1(log_moment_ratios))
    inverse_shape = np.exp(np.interp(np.log(variation), log_variations, np.log(inverse_shapes)))
    return inverse_shape, -special.gammaln(1 + inverse_shape)


def _exceeded(family: str, variation: Array, chance: Array) -> Array:
    """The value, over the mean, that is exceeded with this chance."""
    if family == "lognormal":
        variance = np.log1p(variation**2)
        return np.exp(-np.sqrt(variance) * special.ndtri(chance) - variance / 2)
    if family == "gamma":
        return special.gammainccinv(variation**-2, chance) * variation**2
    inverse_shape, log_scale = _weibull(variation)
    return np.exp(log_scale) * (-np.log(chance)) ** inverse_shape


def _log_density(family: str, variation: Array, relative: Array) -> Array:
    """The log of the family's density at flows that are `relative` to the mean."""
    log = np.log(relative)
    if family == "lognormal":
        variance = np.log1p(variation**2)
        return -log - ((log + variance / 2) ** 2 / variance + np.log(2 * np.pi * variance)) / 2
    if family == "gamma":
        shape = variation**-2
        return shape * (np.log(shape) + log - relative) - log - special.gammaln(shape)
    inverse_shape, log_scale = _weibull(variation)
    power = np.minimum((log - log_scale) / inverse_shape, 500)
    return power - np.exp(power) - log - np.log(inverse_shape)
