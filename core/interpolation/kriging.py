"""Ordinary kriging, and kriging with an external drift."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import asdict, replace
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.arguments import OutlinesLike, as_outlines
from ..geostat.field import Kriged, PlausibleField
from ..geostat.fitting import Recipe, fit_survey, plausible_for
from ..geostat.places import Drift, Places, checked_points
from ..geostat.plausible import known
from ..geostat.survey import Survey
from ..geostat.transform import Transform, fit_back_transform, forward, slope
from ..geostat.variogram import Variogram
from ..scores.estimates import (
    Estimate,
    Validation,
    at_least,
    filled,
    normal_estimate,
    picked,
    placed,
)
from ..support.arrays import Array, Indices
from ..support.progress import Progress, part, silent, tracked
from .means import polygon_means, weighted_points
from .tuning import raised_to, spacing_of

_LEAST_GAUSSIAN_NUGGET = 1e-8
_LEAST_GAUSSIAN_VARIANCE = 1e-4
"""As shares of the sill. With less of both, a Gaussian model swings wildly between samples.
A judgement, not fitted."""


def fit_variogram(
    points: ArrayLike,
    values: ArrayLike,
    *,
    model: str = "auto",
    transform: Transform | None = None,
    anisotropy: str = "auto",
    method: str = "reml",
    progress: Progress = silent,
) -> Variogram:
    """Fit a variogram to values at points, with no starting values.

    Parameters
    ----------
    points
        Rows of planar (x, y), in metres. Samples at one place count once, with their mean.
    values
        The value at each point, in any unit.
    model
        A model of `Variogram`, or `auto` for the one that fits best.
    transform
        Applied to the values first. By default there is none.
    anisotropy
        `off`, `on`, or `auto` to keep anisotropy only where the data support it.
    method
        `reml` for restricted maximum likelihood, or `wls` for weighted least squares.
    progress
        Called with the share done, from 0 to 1; raises to cancel.

    Returns
    -------
    The variogram of the transformed values, with its range in metres.

    Examples
    --------
    >>> gauges = np.random.default_rng(1).uniform(0, 50_000, (30, 2))
    >>> rain = 800 + 100 * np.sin(gauges[:, 0] / 10_000)
    >>> variogram = fit_variogram(gauges, rain, model="spherical", anisotropy="off")
    >>> variogram.model, bool(variogram.nugget < 0.01 * variogram.sill)
    ('spherical', True)
    """
    survey = point_survey(Places(points, values), transform or Transform())
    return fit_survey(survey, Recipe(model, anisotropy, method), progress)


def point_survey(
    places: Places,
    transform: Transform,
    drift: Array | None = None,
    lag: float | None = None,
    lag_count: int | None = None,
) -> Survey:
    """The survey of the places, whose means are transformed: a mean of logarithms loses water."""
    forward(transform, places.observed)  # Refuses a sample that the transform cannot take.
    values = forward(transform, places.values)
    return Survey(places.points, values, drift, lag, lag_count)


class Kriging:
    """Values and their standard errors anywhere, from values at points.

    Parameters
    ----------
    variogram
        The variogram of the transformed values, which is taken as known. By default one is fitted,
        by restricted maximum likelihood, and the errors and limits allow for its uncertainty.
    model
        The model of `Variogram` to fit, or `auto` for the one that fits best.
    held
        Parameters of the variogram that the fit keeps as given, such as `{"nugget": 0}`.
    transform
        Applied to the values before kriging. By default there is none.
    back_transform
        How results return to the values' unit: `calibrated` so that leave-one-out totals match,
        by `statcan`'s formula, as the `lognormal` mean, or as the `median`.
    neighbours
        How many of the nearest points to use; 0 for all. By default all, up to 1,500, else 32.
    minimum
        The least possible value, such as 0 for rain. Estimates and limits are raised to it.

    Attributes
    ----------
    variogram, neighbours
        After `fit`: the ones in use. A Gaussian model that would be unstable has gained a nugget.

    References
    ----------
    Handcock and Stein (1993), A Bayesian analysis of kriging.

    Examples
    --------
    >>> model = Kriging(variogram=Variogram("linear", sill=1, range=1))
    >>> model.fit([(0, 0), (2, 0), (4, 0)], [10, 20, 50]).predict([(3, 0)]).value.round(6).tolist()
    [35.0]
    """

    def __init__(
        self,
        *,
        variogram: Variogram | None = None,
        model: str = "auto",
        held: Mapping[str, float] | None = None,
        transform: Transform | None = None,
        back_transform: str = "calibrated",
        neighbours: int | None = None,
        minimum: float | None = None,
    ) -> None:
        self._minimum = minimum
        self._given_variogram = variogram
        self._recipe = Recipe(model, held=held or {})
        self._transform = transform or Transform()
        self._back_transform_name = back_transform
        self._given_neighbours = neighbours

    def fit(
        self,
        points: ArrayLike,
        values: ArrayLike,
        *,
        drift: ArrayLike | None = None,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> Kriging:
        """Take in the samples, and fit the variogram if none was given.

        Parameters
        ----------
        points
            Rows of planar (x, y), in metres. Samples at one place count once, with their mean.
        values
            The value at each point, in any unit.
        drift
            A column for each covariate, such as elevation, that the mean follows linearly.
        executor
            Runs batches of the work in parallel.
        progress
            Called with the share done, from 0 to 1; raises to cancel.

        Returns
        -------
        The fitted model itself.
        """
        self._places = Places(points, values)
        self._drift = Drift(self._places, drift)
        self.survey = point_survey(self._places, self._transform, self._drift.at_places)
        self.variogram = self._given_variogram or fit_survey(
            self.survey, self._recipe, part(progress, 0, 0.7)
        )
        self._solve(executor, part(progress, 0.7, 1))
        if self._is_unstable():
            self.variogram = self._with_fitted_nugget(part(progress, 1, 1))
            self._solve(executor, part(progress, 1, 1))
        self.neighbours = self._field.neighbours
        self._back_transform = fit_back_transform(
            self._transform,
            self._back_transform_name,
            self._places.values,
            self._left_out.value,
            self._left_out.fitted_variance,
            fills_gaps=True,
        )
        return self

    def predict(
        self,
        points: ArrayLike,
        *,
        drift: ArrayLike | None = None,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> Estimate:
        """Krige at any points. A sampled point gets its sample, with no error.

        Parameters
        ----------
        points
            Rows of (x, y), in the samples' coordinates.
        drift
            The covariates at the points, in the columns that `fit` was given.
        executor
            Runs batches of the work in parallel.
        progress
            Called with the share done, from 0 to 1; raises to cancel.

        Returns
        -------
        Values, standard errors and 95 % limits in the samples' unit; NaN where the drift is NaN.
        """
        targets = checked_points(points)
        drift_terms = self._drift.terms(drift, len(targets))
        has_drift = np.isfinite(drift_terms).all(axis=1)
        targets = targets[has_drift]
        kriged = self._field.predict(
            targets, drift_terms[has_drift], executor=executor, progress=progress
        )
        estimate = self._in_data_units(kriged)
        target_rows, place_rows = _targets_on_samples(targets, self._places)
        for values in (estimate.value, estimate.lower, estimate.upper):
            values[target_rows] = self._places.values[place_rows]
        estimate.se[target_rows] = 0
        return placed(at_least(estimate, self._minimum), has_drift)

    def predict_means(
        self,
        polygons: OutlinesLike,
        *,
        drift: Callable[[Array], ArrayLike] | None = None,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> Estimate:
        """Krige the mean over each polygon, such as the rain on a catchment.

        This is the mean of the surface that `predict` gives. It is surer than a point, because
        errors within the polygon partly cancel.

        Parameters
        ----------
        polygons
            In the samples' coordinates.
        drift
            A function from rows of (x, y) to the covariates there.
        executor
            Runs batches of the work in parallel.
        progress
            Called with the share done, from 0 to 1; raises to cancel.

        Returns
        -------
        The means, their standard errors and 95 % limits, in the samples' unit. A polygon that has
        drift in less than half of its area gets NaN.
        """
        outlines = as_outlines(polygons)

        def terms_at(points: Array) -> Array:
            return self._drift.terms(drift(points) if drift else None, len(points))

        def surface(points: Array, progress: Progress) -> Array:
            terms = terms_at(points)
            known = np.isfinite(terms).all(axis=1)
            return filled(self._values_at(points[known], terms[known], executor, progress), known)

        spacing = spacing_of(self._places.points)
        means = polygon_means(outlines, surface, spacing, part(progress, 0, 0.3))
        errors = np.full(len(outlines), np.nan)
        for index in tracked(np.flatnonzero(np.isfinite(means)).tolist(), part(progress, 0.3, 1)):
            points, weights = weighted_points(outlines[index])
            terms = terms_at(points)
            known = np.isfinite(terms).all(axis=1)
            if known.any():
                shares = weights[known] / weights[known].sum()
                errors[index] = self._error_of_mean(points[known], shares, terms[known])
        return at_least(self._with_limits(means, errors), self._minimum)

    def _values_at(
        self,
        points: Array,
        terms: Array,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> Array:
        """The values that `predict` gives, without the work of their errors."""
        is_transformed = self._transform.name != "none"
        kriged, variance = self._field.fitted.predict(
            points, terms, with_variance=is_transformed, executor=executor, progress=progress
        )
        return raised_to(self._back_transform.value(kriged, variance), self._minimum)

    def _error_of_mean(self, points: Array, weights: Array, terms: Array) -> float:
        gains = weights
        if self._transform.name != "none":
            # The mean is one of values in the data's units, so each point's error weighs by what
            # the back-transform makes of it.
            gains = weights / slope(self._transform, self._values_at(points, terms))
        variance = self._field.predict_mean(points, gains / gains.sum(), terms).variance
        return float(gains.sum() * np.sqrt(variance[0]))

    def _with_limits(self, means: Array, errors: Array) -> Estimate:
        freedom = self._field.plausible.freedom
        if self._transform.name == "none":
            return normal_estimate(means, errors, freedom)
        shifted = means + self._transform.offset + 1e-300
        if self._transform.name == "sqrt":
            roots = normal_estimate(np.sqrt(shifted), errors / (2 * np.sqrt(shifted)), freedom)
            limits = np.maximum(roots.interval(), 0) ** 2
        else:
            logs = normal_estimate(np.log(shifted), errors / shifted, freedom)
            limits = np.exp(np.minimum(logs.interval(), 700))
        lower, upper = limits - self._transform.offset
        return Estimate(means, errors, np.maximum(lower, 0), upper)

    def leave_one_out(self) -> Validation:
        """Predict each sample from the other places, without fitting the variogram again.

        Returns
        -------
        The observed values and their estimates, in the order of the samples.
        """
        estimate = self.cross_validation().predicted
        return Validation(self._places.observed, picked(estimate, self._places.place_of))

    def cross_validation(self) -> Validation:
        """As `leave_one_out`, with each place once, so that a repeated sample sways no score.

        Returns
        -------
        The mean at each place and its estimate, with their points.
        """
        estimate = at_least(self._in_data_units(self._left_out), self._minimum)
        return Validation(self._places.values, estimate, self._places.points)

    def _solve(self, executor: Executor | None, progress: Progress) -> None:
        if self._given_variogram:
            plausible = known(self.variogram)
        else:
            rivals_progress = part(progress, 0, 0.2)
            plausible = plausible_for(self.survey, self._recipe, self.variogram, rivals_progress)
        self._field = PlausibleField(self.survey, plausible, self._given_neighbours)
        self._left_out = self._field.leave_one_out(executor, part(progress, 0.2, 1))

    def _in_data_units(self, kriged: Kriged) -> Estimate:
        freedom = self._field.plausible.freedom
        return self._back_transform.estimate(
            kriged.value, kriged.variance, freedom, kriged.fitted_variance
        )

    def _is_unstable(self) -> bool:
        sill = self.variogram.sill
        has_nugget = self.variogram.nugget > _LEAST_GAUSSIAN_NUGGET * sill
        if self.variogram.model != "gaussian" or has_nugget:
            return False
        return bool(self._left_out.fitted_variance.min() < _LEAST_GAUSSIAN_VARIANCE * sill)

    def _with_fitted_nugget(self, progress: Progress) -> Variogram:
        held = asdict(self.variogram)
        del held["model"], held["nugget"]
        fitted = fit_survey(self.survey, Recipe("gaussian", held=held), progress)
        return replace(fitted, nugget=max(fitted.nugget, _LEAST_GAUSSIAN_NUGGET * fitted.sill))


def _targets_on_samples(targets: Array, places: Places) -> tuple[Indices, Indices]:
    """The rows of the targets that lie on a place whose samples agree, and those places' rows."""
    candidates = np.flatnonzero(np.isin(targets[:, 0], places.points[:, 0]))
    # As complex numbers, points can be sorted and searched.
    place_keys = places.points[:, 0] + 1j * places.points[:, 1]
    candidate_keys = targets[candidates, 0] + 1j * targets[candidates, 1]
    order = np.argsort(place_keys)
    positions = np.searchsorted(place_keys[order], candidate_keys)
    place_rows = order[np.minimum(positions, len(places) - 1)]

    scatter = places.merged(np.abs(places.observed - places.values[places.place_of]))
    samples_agree = scatter <= 1e-12 * np.abs(places.values)
    matched = (place_keys[place_rows] == candidate_keys) & samples_agree[place_rows]
    return candidates[matched], place_rows[matched]
