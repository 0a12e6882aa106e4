"""The correlations of normal scores that a record calls for, in time and between stations."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array
from ..support.progress import Progress, tracked
from .memory import retention
from .quantiles import flow_correlation, score_correlation
from .record import cross_correlation, lag_correlation

_DOUBT = 3
"""A correlation from n years counts n, against this many for that of its season or year.
A judgement, not fitted."""

YEARS_FOR_ANNUAL = 10
"""A record of this many years shows its long memory. A judgement, not fitted."""

_SEASON_MONTHS = 1.5
"""The width of the season over which longer lags are pooled. A judgement, not fitted."""

_FAR_WEIGHT = 0.003
"""What a period of another season counts, against 1 for its own. A judgement, not fitted."""


def persistence(scores: Array, hermite: Array, progress: Progress) -> tuple[Array, Array]:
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
        evidence = _seasonal(weight * slope**2, _SEASON_MONTHS) + _DOUBT
        residual = _seasonal(weight * slope * (observed - expected), _SEASON_MONTHS) / evidence
        at_lag = np.clip(at_lag + unexplained_sd * residual, -0.9, 0.995)
        further += residual[..., None] * (1 - kept) * kept ** (lag - 2)
    return first_lag, further * min(1.0, len(scores) / YEARS_FOR_ANNUAL)


def _first_lag(scores: Array, hermite: Array) -> Array:
    """The correlation of each period's normal score with the last, by [period, station]."""
    observed, count = lag_correlation(scores, 1)
    products = hermite * np.roll(hermite, 1, axis=0)
    weight = count * (observed != 0)
    total_weight = _seasonal(weight, 1) + 1e-9
    seasonal_products = _seasonal(products * weight[..., None], 1) / total_weight[..., None]
    usual = score_correlation(seasonal_products, _seasonal(observed * weight, 1) / total_weight)
    return np.clip(_blended(products, observed, count, usual), -0.9, 0.995)


def between_stations(scores: Array, hermite: Array, overall: Array, trust: Array) -> Array:
    """The correlation of normal scores by [period, station, station].

    Each period leans on the flows' `overall` correlation, and wholly so where `trust` is 0.
    """
    observed, count = cross_correlation(scores.transpose(1, 0, 2))
    varies = hermite.any(axis=2).astype(float)
    periods_in_common = np.maximum(varies.T @ varies, 1)[..., None]
    yearly_products = np.einsum("pik,pjk->ijk", hermite, hermite) / periods_in_common
    usual = score_correlation(yearly_products, overall)
    wanted = np.array(
        [
            _blended(pair_products(coefficients), observed[period], count[period] * trust, usual)
            for period, coefficients in enumerate(hermite)
        ]
    )
    return np.where(np.eye(len(overall), dtype=bool), 1.0, wanted)


def pair_products(hermite: Array) -> Array:
    """Products by [station, station, order], of coefficients by [station, order]."""
    return hermite[:, None] * hermite


def _seasonal(values: Array, months: float) -> Array:
    """The weighted sum over nearby periods (the first axis); far ones count a little."""
    angle = np.arange(len(values)) * 2 * np.pi / len(values)
    kernel = np.exp((np.cos(angle[:, None] - angle) - 1) * (6 / np.pi / months) ** 2) + _FAR_WEIGHT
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
