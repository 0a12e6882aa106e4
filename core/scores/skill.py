"""The parts of the Kling-Gupta efficiency, its non-parametric form, and skill over a benchmark."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..support.ranks import ranked_rows
from .efficiency import kling_gupta
from .pairs import Pairs, ratio

MEAN_BENCHMARK = 1 - math.sqrt(2)
"""The KGE of predicting the mean everywhere (Knoben et al., 2019)."""


@dataclass(frozen=True, eq=False)
class Skill:
    """How well simulated values match observed ones, for one series or for each of many.

    Attributes
    ----------
    rmse, nrmse
        The root mean square error, and the same over the observed mean.
    r, alpha, beta
        The correlation, the ratio of the standard deviations and the ratio of the means.
    rank_r, alpha_np
        The rank correlation and the agreement of the duration curves, which stand for `r` and
        `alpha` in the non-parametric efficiency (Pool et al., 2018).
    """

    rmse: Array
    nrmse: Array
    r: Array
    alpha: Array
    beta: Array
    rank_r: Array
    alpha_np: Array

    @property
    def kge(self) -> Array:
        return kling_gupta(self.r, self.alpha, self.beta)

    @property
    def kge_np(self) -> Array:
        return kling_gupta(self.rank_r, self.alpha_np, self.beta)


def skill_of(simulated: Array, observed: Array) -> Skill:
    """The skill over all complete pairs, taken as one series."""
    parts = skill_parts(simulated.reshape(1, -1), observed.reshape(1, -1))
    return Skill(*parts[:, 0])


def skill_score(kge: Array, benchmark: Array | float) -> Array:
    """The share of the way from the benchmark's KGE to a perfect one that `kge` has come."""
    return ratio(kge - benchmark, np.asarray(1 - benchmark))


def skill_parts(simulated: Array, observed: Array) -> Array:
    """The fields of `Skill` by [field, series], from values by [series, value]."""
    pairs = Pairs(simulated, observed)
    simulated_mean, observed_mean = pairs.mean(simulated), pairs.mean(observed)
    rmse = np.sqrt(pairs.mean_squared_error())
    r, alpha = pairs.correlation_and_spread_ratio()

    simulated_ranks, simulated_curve = ranked_rows(np.where(pairs.complete, simulated, np.nan))
    observed_ranks, observed_curve = ranked_rows(np.where(pairs.complete, observed, np.nan))
    rank_r, _ = Pairs(simulated_ranks, observed_ranks).correlation_and_spread_ratio()

    simulated_curve = ratio(simulated_curve, simulated_mean[:, None])
    observed_curve = ratio(observed_curve, observed_mean[:, None])
    curve_gap = ratio(np.nansum(np.abs(simulated_curve - observed_curve), axis=1), pairs.count)
    alpha_np = np.where(simulated_mean * observed_mean != 0, 1 - 0.5 * curve_gap, np.nan)

    nrmse = ratio(rmse, observed_mean)
    beta = ratio(simulated_mean, observed_mean)
    return np.array([rmse, nrmse, r, alpha, beta, rank_r, alpha_np])
