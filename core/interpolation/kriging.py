"""Ordinary kriging, and kriging with an external drift."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..geostat.empirical import thinned
from ..geostat.field import ALL_UP_TO, PointField
from ..geostat.fitting import Recipe, fit_survey
from ..geostat.places import Drift, Places, checked_points
from ..geostat.survey import Survey
from ..geostat.transform import Transform, fit_back_transform, forward
from ..geostat.variogram import Variogram
from ..scores.estimates import Estimate, Validation, picked, placed
from ..support.arrays import Array, Indices
from ..support.progress import Progress, part, silent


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
    """The variogram of values at points, in planar coordinates.

    Parameters
    ----------
    model
        A model of `Variogram`, or `auto` for the one that fits best.
    anisotropy
        `off`, `on`, or `auto` to keep it only where the data support it.
    method
        `reml` for restricted maximum likelihood, or `wls` for weighted least squares.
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
    values = places.merged(forward(transform, places.observed))
    return Survey(places.points, values, drift, lag, lag_count)


class Kriging:
    """Values and their standard errors anywhere, from values at points.

    Parameters
    ----------
    variogram
        That of the transformed values. Without one, `model` is fitted by restricted maximum
        likelihood, keeping the parameters in `held` (such as `{"nugget": 0}`) as they are.
    transform, back_transform
        Results come back in the data's units: `calibrated` so that leave-one-out totals match,
        or by `statcan`'s formula, as the `lognormal` mean, or as the `median`.
    neighbours
        How many of the nearest points to use; 0 for all. By default all, up to 1,500, else 32.

    Attributes
    ----------
    variogram, neighbours
        After `fit`: those in use. A Gaussian model that would be unstable has gained a nugget.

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
    ) -> None:
        self._given, self._recipe = variogram, Recipe(model, held=held or {})
        self._transform, self._way_back = transform or Transform(), back_transform
        self._neighbours = neighbours

    def fit(
        self,
        points: ArrayLike,
        values: ArrayLike,
        *,
        drift: ArrayLike | None = None,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> Kriging:
        """Fit to planar (x, y). `drift` has a column for each covariate of the mean."""
        self._places = places = Places(points, values)
        self._drift = Drift(places, drift)
        self._survey = survey = point_survey(places, self._transform, self._drift.at_places)
        self.variogram = self._given or fit_survey(survey, self._recipe, part(progress, 0, 0.7))
        self._solve(executor, part(progress, 0.7, 1))
        if self._is_unstable():
            held = {
                key: getattr(self.variogram, key) for key in ("sill", "range", "azimuth", "ratio")
            }
            found = fit_survey(survey, Recipe("gaussian", held=held), part(progress, 1, 1))
            self.variogram = replace(found, nugget=max(found.nugget, 1e-8 * found.sill))
            self._solve(executor, part(progress, 1, 1))
        self.neighbours = self._field.neighbours
        self._back = fit_back_transform(
            self._transform, self._way_back, places.values, *self._left_out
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
        """The value at each point; NaN where its drift is. A sampled point returns its sample."""
        targets = checked_points(points)
        terms = self._drift.terms(drift, len(targets))
        known = np.isfinite(terms).all(axis=1)
        targets = targets[known]
        found = self._field.predict(targets, terms[known], executor=executor, progress=progress)
        estimate = self._back.estimate(*found)
        target, place = self._sampled(targets)
        for values in (estimate.value, estimate.lower, estimate.upper):
            values[target] = self._places.values[place]
        estimate.se[target] = 0
        return placed(estimate, known)

    def leave_one_out(self) -> Validation:
        """Each sample predicted without its place, with the variogram held fixed."""
        estimate = self._back.estimate(*self._left_out)
        return Validation(self._places.observed, picked(estimate, self._places.place_of))

    def _solve(self, executor: Executor | None, progress: Progress) -> None:
        self._field = PointField(self._survey, self.variogram, self._neighbours)
        self._left_out = self._field.leave_one_out(executor, progress)

    def _is_unstable(self) -> bool:
        """Without a nugget, the Gaussian model can be so sure of itself that it swings wildly."""
        model, least = self.variogram, 1e-4 * self.variogram.sill
        if model.model != "gaussian" or model.nugget > 1e-4 * least:
            return False
        return bool(self._left_out[1].min() < least)

    def _sampled(self, targets: Array) -> tuple[Indices, Indices]:
        """The targets that lie on a place whose samples agree, and those places."""
        places = self._places
        maybe = np.flatnonzero(np.isin(targets[:, 0], places.points[:, 0]))
        keys, wanted = (xy[:, 0] + 1j * xy[:, 1] for xy in (places.points, targets[maybe]))
        order = np.argsort(keys)
        place = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
        agree = places.merged(np.abs(places.observed - places.values[places.place_of]))
        on = (keys[place] == wanted) & (agree[place] <= 1e-12 * np.abs(places.values[place]))
        return maybe[on], place[on]


def drift_effects(model: Kriging) -> Array:
    """The generalised least-squares coefficient of each covariate of a fitted model."""
    survey = model._survey
    if survey.drift.shape[1] == 1:
        return np.empty(0)
    rows = thinned(len(survey.values), ALL_UP_TO)
    sample = Survey(survey.points[rows], survey.values[rows], survey.drift[rows])
    system, count = PointField(sample, model.variogram, 0).system, survey.drift.shape[1] - 1
    steps = model._drift.terms(np.eye(count), count) - model._drift.terms(np.zeros((1, count)), 1)
    return system.estimate(np.zeros((count, len(rows))), steps)


def without_drift(
    points: Array, values: Array, drift: Array, progress: Progress
) -> tuple[Array, Array, Variogram | None]:
    """The values less their drift, its coefficients, and the rest's variogram if fitted."""
    if not drift.shape[1]:
        return values, np.empty(0), None
    model = Kriging().fit(points, values, drift=drift, progress=progress)
    effects = drift_effects(model)
    return values - drift @ effects, effects, model.variogram
