"""The Pearson type III distribution with a mean of 0 and a standard deviation of 1."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..support.arrays import Array

_NO_SKEW = 1e-4
_FAR = 1e3


def standard_quantile(not_exceeded: Array, skew: float) -> Array:
    if abs(skew) < _NO_SKEW:
        return np.asarray(special.ndtri(not_exceeded))
    shape = 4 / skew**2
    inverse = special.gammaincinv if skew > 0 else special.gammainccinv
    return np.asarray((inverse(shape, not_exceeded) - shape) * skew / 2)


def moments_below(limit: Array, skew: float, order: int) -> Array:
    """By [power, limit], the integral of x to that power over the distribution below each limit."""
    limit = np.clip(limit, -_FAR, _FAR)
    if abs(skew) < _NO_SKEW:
        chance, edge = special.ndtr(limit), np.exp(-(limit**2) / 2) / np.sqrt(2 * np.pi)
    else:
        shape = 4 / skew**2
        gamma = np.maximum(shape + 2 * limit / skew, 1e-300)
        chance = (special.gammainc if skew > 0 else special.gammaincc)(shape, gamma)
        edge = np.exp(shape * np.log(gamma) - gamma - special.gammaln(shape)) / np.sqrt(shape)
    # `edge` is the density times 1 + x skew / 2, whose derivative is minus x times the density.
    moments = [chance, -edge]
    for power in range(1, order):
        moments.append(power * (moments[-2] + skew / 2 * moments[-1]) - limit**power * edge)
    return np.array(moments)


def moments_between(lower: Array, upper: Array, skew: float) -> Array:
    """By [power from 1 to 3, range], the mean of x to that power within each range."""
    within = moments_below(upper, skew, 3) - moments_below(lower, skew, 3)
    nearest = np.clip(0, lower, upper) ** np.arange(1, 4)[:, None]
    return np.where(within[0] > 1e-12, within[1:] / np.maximum(within[0], 1e-12), nearest)
