"""A distribution for each station and period: never negative, with the record's mean and spread."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..support.arrays import Array, Indices
from .quantiles import SCORES, Quantiles
from .record import moments

FAMILIES = ("lognormal", "gamma", "weibull")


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
        above = np.clip(special.ndtr(-SCORES) / (1 - dry), 1e-300, 1)
        relative = np.ones(above.shape)
        for number, name in enumerate(FAMILIES):
            own = (self.family == number) & (self.variation > 0)
            relative[own] = _exceeded(
                name, self.variation[own][:, None], np.minimum(above[own], 1 - 1e-15)
            )
        table = self.floor[..., None] + self.mean[..., None] * relative
        # Below zero by as much as puts the first flow at exactly the dry chance.
        threshold = special.ndtri(np.maximum(dry, 1e-300))
        wet = threshold < SCORES
        first = np.take_along_axis(table, wet.argmax(axis=2)[..., None], 2)
        gap = np.maximum(SCORES[wet.argmax(axis=2)][..., None] - threshold, 1e-6)
        return Quantiles(np.where(wet, table, first * np.minimum(SCORES - threshold, 0) / gap))


def fit_marginals(flow: Array) -> Marginals:
    """Of the families, with and without a floor, the most likely at the record's own moments."""
    (mean, spread), count = moments(flow), np.isfinite(flow).sum(axis=0)
    dry = (flow == 0).sum(axis=0) / np.maximum(count, 1) * (count >= 2)
    dry[mean == 0] = 1
    wet = np.maximum(1 - dry, 1e-12)
    wet_mean, positive = mean / wet, np.where(flow > 0, flow, np.nan)
    wet_spread = np.sqrt(np.maximum((spread**2 + mean**2) / wet - wet_mean**2, 0)) * (spread > 0)
    # Base flow: half the least on record leaves room for droughts worse than any seen.
    least = np.minimum(np.nan_to_num(np.fmin.reduce(positive, axis=0)), wet_mean)
    floors = [np.zeros_like(mean), least / 2 * (dry == 0)]
    options, merits = [], []
    for raised, floor in enumerate(floors):
        rest = wet_mean - floor
        variation = np.where(wet_spread > 1e-6 * rest, wet_spread / np.maximum(rest, 1e-300), 0)
        for number, name in enumerate(FAMILIES):
            scale = np.where(rest > 0, rest, 1.0)
            density = _log_density(name, np.maximum(variation, 1e-3), (positive - floor) / scale)
            merits.append(np.nansum(density - np.log(scale), axis=0) - raised)
            options.append([floor, rest, variation, np.full(mean.shape, number)])
    floor, rest, variation, family = np.take_along_axis(
        np.array(options), np.argmax(merits, axis=0)[None, None], 0
    )[0]
    return Marginals(dry, floor, rest, variation, family.astype(np.intp))


def _weibull(variation: Array) -> tuple[Array, Array]:
    """One over the shape, and the log of the scale, for a mean of 1."""
    inverse = np.geomspace(1e-4, 20, 2000)
    known = 0.5 * np.log(
        np.expm1(special.gammaln(1 + 2 * inverse) - 2 * special.gammaln(1 + inverse))
    )
    found = np.exp(np.interp(np.log(variation), known, np.log(inverse)))
    return found, -special.gammaln(1 + found)


def _exceeded(family: str, variation: Array, chance: Array) -> Array:
    """The value, over the mean, that is exceeded with this chance."""
    if family == "lognormal":
        variance = np.log1p(variation**2)
        return np.exp(-np.sqrt(variance) * special.ndtri(chance) - variance / 2)
    if family == "gamma":
        return special.gammainccinv(variation**-2, chance) * variation**2
    inverse, log_scale = _weibull(variation)
    return np.exp(log_scale) * (-np.log(chance)) ** inverse


def _log_density(family: str, variation: Array, relative: Array) -> Array:
    log = np.log(relative)
    if family == "lognormal":
        variance = np.log1p(variation**2)
        return -log - ((log + variance / 2) ** 2 / variance + np.log(2 * np.pi * variance)) / 2
    if family == "gamma":
        shape = variation**-2
        return shape * (np.log(shape) + log - relative) - log - special.gammaln(shape)
    inverse, log_scale = _weibull(variation)
    power = np.minimum((log - log_scale) / inverse, 500)
    return power - np.exp(power) - log - np.log(inverse)
