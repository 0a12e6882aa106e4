"""The GEV, the generalised logistic and Gumbel's distribution, fitted by L-moments.

The formulas are those of Hosking and Wallis (1997), *Regional frequency analysis*, appendix A.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import special

from ..support.arrays import Array, spans

_SHAPES = np.linspace(-0.95, 2.0, 5901) + 1e-7
_GEV_SKEWS = 2 * (1 - 3**-_SHAPES) / (1 - 2**-_SHAPES) - 3

_TRIALS, _ALIKE_TRIALS = 20_000, 1500
_PEAKS_AT_ONCE = 250_000
_USUAL_SKEW, _SKEW_SPREAD, _SKEW_RANGE = 0.22, 0.16, (-0.2, 0.6)
"""The L-skewness of the world's rivers, taken broadly. Judged, and checked on simulated records."""


def l_moments(peaks: Array) -> tuple[Array, Array, Array]:
    """The mean, the L-scale and the L-skewness along the last axis."""
    ordered, count = np.sort(peaks, axis=-1), peaks.shape[-1]
    below = np.arange(count)
    mean, first = ordered.mean(axis=-1), ordered @ below / (count * (count - 1))
    second = ordered @ (below * (below - 1)) / (count * (count - 1) * (count - 2))
    scale = 2 * first - mean
    return mean, scale, (6 * second - 6 * first + mean) / np.maximum(scale, 1e-300)


def standard_flood(method: str, skew: Array, not_exceeded: Array) -> Array:
    """The quantile of a distribution with a mean of 0 and an L-scale of 1."""
    if method == "gumbel":
        return np.asarray((-np.log(-np.log(not_exceeded)) - np.euler_gamma) / np.log(2) + 0 * skew)
    if method == "glo":
        shape = 1e-7 - np.clip(skew, -0.95, 0.95)
        odds = (1 - not_exceeded) / not_exceeded
        return np.asarray((1 - np.sinc(shape) * odds**shape) / shape)
    shape = np.interp(skew, _GEV_SKEWS[::-1], _SHAPES[::-1])
    return np.asarray(
        (1 - (-np.log(not_exceeded)) ** shape / special.gamma(1 + shape)) / (1 - 2**-shape)
    )


def rare_flood(peaks: Array, method: str, return_period: float) -> float:
    """One of `fitted_floods`, without the limits, which take most of the time."""
    wet = peaks[peaks > 0]
    mean, scale, skew = l_moments(wet)
    not_exceeded = np.array(1 - len(peaks) / (len(wet) * return_period))
    return float(mean + scale * standard_flood(method, skew, not_exceeded))


def fitted_floods(peaks: Array, method: str, return_periods: Array) -> Array:
    """The rows of flood, lower and upper limit. Years without flow enter by their chance."""
    wet = peaks[peaks > 0]
    not_exceeded = 1 - len(peaks) / (len(wet) * return_periods)
    is_dry, not_exceeded = not_exceeded <= 0, np.maximum(not_exceeded, 1e-9)
    mean, scale, skew = l_moments(wet)
    # Of many made-up records of this length, those with a like skewness show how far the truth lies
    # from their own mean, in their own scales. A bootstrap's limits hold far less often.
    true_skew, means, scales, skews = _trials(method, len(wet))
    alike = np.argsort(np.abs(skews - skew))[: None if method == "gumbel" else _ALIKE_TRIALS]
    truths = standard_flood(method, true_skew[alike, None], not_exceeded)
    limits = np.quantile(
        (truths - means[alike, None]) / scales[alike, None], [0.025, 0.975], axis=0
    )
    flood = standard_flood(method, skew, not_exceeded)
    rows = np.array([flood, np.minimum(limits[0], flood), np.maximum(limits[1], flood)])
    return np.where(is_dry, 0, np.maximum(mean + scale * rows, 0))


@lru_cache(maxsize=128)
def _trials(method: str, count: int) -> tuple[Array, Array, Array, Array]:
    """Each made-up record's true L-skewness, and its `l_moments`."""
    random = np.random.default_rng(count)
    skews = random.normal(_USUAL_SKEW, _SKEW_SPREAD, _TRIALS)
    skews = skews[(skews > _SKEW_RANGE[0]) & (skews < _SKEW_RANGE[1])]
    moments = np.empty((3, len(skews)))
    for some in spans(len(skews), _PEAKS_AT_ONCE // count):
        chances = random.uniform(1e-9, 1, (len(skews[some]), count))
        moments[:, some] = l_moments(standard_flood(method, skews[some, None], chances))
    return skews, moments[0], moments[1], moments[2]
