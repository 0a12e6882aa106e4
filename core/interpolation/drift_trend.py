"""The trend on covariates that kriging finds, for the methods that have no drift of their own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geostat.empirical import thinned
from ..geostat.field import ALL_UP_TO, PointField
from ..geostat.survey import Survey
from ..geostat.variogram import Variogram
from ..support.arrays import Array
from ..support.progress import Progress
from .kriging import Kriging


@dataclass(frozen=True, eq=False)
class DriftTrend:
    """The part of the values that follows the drift.

    `slopes` has a coefficient for each covariate, and `variogram` describes the residuals.
    """

    slopes: Array
    variogram: Variogram | None

    def at(self, drift: Array) -> Array:
        """The trend at points whose covariates are the rows of `drift`."""
        return drift @ self.slopes

    def removed_from(self, values: Array, drift: Array) -> Array:
        return values - self.at(drift)

    def added_to(self, residuals: Array, drift: Array) -> Array:
        return residuals + self.at(drift)


def fit_trend(points: Array, values: Array, drift: Array, progress: Progress) -> DriftTrend:
    """The trend that kriging finds. Without covariates the trend is zero and nothing is fitted."""
    if not drift.shape[1]:
        return DriftTrend(np.empty(0), None)
    return trend_of(Kriging().fit(points, values, drift=drift, progress=progress))


def trend_of(model: Kriging) -> DriftTrend:
    """The generalised least-squares regression of a fitted model on its covariates."""
    survey = model.survey
    covariate_count = survey.drift.shape[1] - 1  # The first term is the constant.
    if not covariate_count:
        return DriftTrend(np.empty(0), model.variogram)
    rows = thinned(len(survey.values), ALL_UP_TO)
    subset = Survey(survey.points[rows], survey.values[rows], survey.drift[rows])
    system = PointField(subset, model.variogram, 0).system
    # A slope is what one more unit of a covariate adds at a place uncorrelated with all samples.
    terms_at_zero = model._drift.terms(np.zeros((1, covariate_count)), 1)
    terms_at_one = model._drift.terms(np.eye(covariate_count), covariate_count)
    uncorrelated = np.zeros((covariate_count, len(rows)))
    slopes = system.estimate(uncorrelated, terms_at_one - terms_at_zero)
    return DriftTrend(slopes, model.variogram)
