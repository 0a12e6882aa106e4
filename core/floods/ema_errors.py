"""How sure the Expected Moments Algorithm is (Cohn, Lane and Stedinger, 2001)."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import optimize, special

from ..support.arrays import Array, Indices
from .pearson import moments_below, moments_between, standard_quantile

_LONGEST_IN_FORMULA = 150
_LEAST_FREEDOM, _LEAST_DIVISOR = 5.0, 0.5
"""These keep the limits of a short record finite, as in the Bulletin's program."""

_POWERS = np.add.outer(np.arange(1, 4), np.arange(1, 4))
_STEP = 1e-3
_LOWER = np.tril_indices(3)
_CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))


@dataclass(frozen=True, eq=False)
class Censoring:
    """The log10 flows below which a peak would not be known, and the years that each holds for."""

    thresholds: Array
    years: Indices
    has_low_floods: bool = False


def skew_error(moments: Array, censoring: Censoring) -> float:
    """The mean square error of a station's skew: Bulletin 17B's formula, scaled for censoring."""
    years, size = int(censoring.years.sum()), abs(moments[2])
    level = -0.33 + 0.08 * size if size <= 0.9 else -0.52 + 0.3 * size
    decay = max(0.94 - 0.26 * size, 0.55)
    is_whole = censoring.thresholds.max() == -np.inf and years <= _LONGEST_IN_FORMULA
    if censoring.has_low_floods or is_whole:
        return float(10**level * (years / 10) ** -decay)
    years = min(years, _LONGEST_IN_FORMULA)
    whole = Censoring(np.array([-np.inf]), np.array([years]))
    ratio = _small_sample(moments, censoring)[2, 2] / _small_sample(moments, whole)[2, 2]
    return float(10**level * (years / 10) ** -decay * ratio)


def limits(
    moments: Array, censoring: Censoring, regional_error: float | None, chance: Array
) -> Array:
    """How far the 95 % limits lie from each log10 flood, as two rows.

    A flood and its standard error rise together, which moves both limits up.
    """

    def floods_around(middle: Array) -> tuple[Array, Array, Array]:
        nodes, weights = _nodes(middle, _root(_covariance(middle, censoring, regional_error)))
        floods = np.array(
            [mean + spread * standard_quantile(chance, skew) for mean, spread, skew in nodes]
        )
        return nodes, weights, floods - weights @ floods

    nodes, weights, floods = floods_around(moments)
    errors = np.array([np.sqrt(own @ others**2) for _, own, others in map(floods_around, nodes)])
    errors -= weights @ errors
    variance, covariance = weights @ floods**2, weights @ (floods * errors)
    slope = covariance / variance
    freedom = variance / (2 * np.maximum(weights @ errors**2 - slope * covariance, 1e-12))
    reach = np.array([[-1], [1]]) * special.stdtrit(np.maximum(freedom, _LEAST_FREEDOM), 0.975)
    return np.asarray(np.sqrt(variance) * reach / np.maximum(1 - slope * reach, _LEAST_DIVISOR))


def _covariance(moments: Array, censoring: Censoring, regional_error: float | None) -> Array:
    """Of the mean, the variance and the skew."""
    covariance, weight = _small_sample(moments, censoring), 1.0
    if regional_error is not None:
        weight = regional_error / (regional_error + skew_error(moments, censoring))
    scale = np.array([moments[1], moments[1] ** 2, weight])
    covariance *= np.outer(scale, scale)
    covariance[2, 2] += (1 - weight) ** 2 * (regional_error or 0)
    return covariance


def _small_sample(moments: Array, censoring: Censoring) -> Array:
    """That covariance for a standard distribution.

    It is the one whose `_nodes` give the means of x, x² and x³ their large-sample covariance.
    """
    skew = float(np.clip(moments[2], -1.5, 1.5))
    to_powers = np.array([[1, 0, 0], [0, 1, 0], [3, 1.5 * skew, 1]])
    covariance, middle = _large_sample(moments, skew, censoring), np.array([0, 1, skew])
    first = _root(covariance)
    whitening = np.linalg.inv(to_powers @ first)

    def root_of(change: Array) -> Array:
        factor = np.eye(3)
        factor[_LOWER] += change
        return np.asarray(first @ factor)

    def misfit(change: Array) -> Array:
        nodes, weights = _nodes(middle, root_of(change))
        mean, spread, skews = nodes.T
        powers = whitening @ [
            mean,
            spread**2 + mean**2,
            skews * spread**3 + 3 * mean * spread**2 + mean**3,
        ]
        powers -= (powers @ weights)[:, None]
        return np.asarray((powers * weights @ powers.T - np.eye(3))[_LOWER])

    root = root_of(
        optimize.root(
            misfit, np.zeros(6), method="lm", options={"xtol": 1e-4, "eps": 1e-12, "maxiter": 150}
        ).x
    )
    return np.asarray(root @ root.T)


def _large_sample(moments: Array, skew: float, censoring: Censoring) -> Array:
    """From the equations that the estimates solve."""
    limit = np.append(np.clip((censoring.thresholds - moments[0]) / moments[1], -1e3, 1e3), 1e3)
    stand_in = moments_between(np.full(len(limit) - 1, -np.inf), limit[:-1], skew)

    def expected(mean: float, variance: float, other_skew: float) -> Array:
        """The sum over the years of x, x² and x³, with their stand-ins below a threshold."""
        spread = np.sqrt(variance)
        below = moments_below((limit - mean) / spread, other_skew, 3)
        powers = np.array(
            [
                [special.comb(k, j) * mean ** max(k - j, 0) * spread**j for j in range(4)]
                for k in (1, 2, 3)
            ]
        )
        return np.asarray(
            (powers @ (below[:, -1:] - below[:, :-1]) + stand_in * below[0, :-1]) @ censoring.years
        )

    middle = np.array([0, 1, skew])
    slopes = np.transpose(
        [expected(*(middle + step)) - expected(*(middle - step)) for step in _STEP * np.eye(3)]
    ) / (2 * _STEP)
    below = moments_below(limit, skew, 6)
    products = ((below[:, -1:] - below[:, :-1]) @ censoring.years)[_POWERS]
    products += stand_in * below[0, :-1] * censoring.years @ stand_in.T
    inverse = np.linalg.pinv(slopes)
    return np.asarray(
        inverse @ (products - censoring.years.sum() * np.outer(middle, middle)) @ inverse.T
    )


def _root(covariance: Array) -> Array:
    """A square root whose first column is the variance's own error."""
    order = [1, 0, 2]
    values, vectors = np.linalg.eigh(covariance[np.ix_(order, order)])
    valid = vectors * np.maximum(values, 1e-10 * values[-1]) @ vectors.T
    return np.asarray(np.linalg.cholesky(valid)[order])


def _nodes(moments: Array, root: Array) -> tuple[Array, Array]:
    """Eight sets of moments with their weights, whose covariance has this `_root`.

    The variance is gamma distributed, so its two nodes lie unevenly.
    """
    lean = root[1, 0] / moments[1] ** 2
    reach = np.sqrt(lean**2 + 1)
    nodes = (_CORNERS * (reach, 1, 1) + (lean, 0, 0)) @ root.T + (
        moments[0],
        moments[1] ** 2,
        moments[2],
    )
    nodes[:, 1] = np.sqrt(np.maximum(nodes[:, 1], 1e-12))
    return nodes, (1 - _CORNERS[:, 0] * lean / reach) / 8
