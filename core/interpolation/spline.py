"""Thin-plate splines: regularised, or with tension."""

from __future__ import annotations

from concurrent.futures import Executor
from contextlib import suppress
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ..geostat.field import ALL_UP_TO, USUAL_NEIGHBOURS, PointField, check_neighbours
from ..geostat.places import Places, checked_points
from ..geostat.survey import Survey
from ..geostat.variogram import Tension
from ..scores.estimates import Validation
from ..support.arrays import Array, spans
from ..support.batches import in_order
from ..support.errors import InputError
from ..support.progress import Progress, part, silent, tracked
from .tuning import Folds, best_setting, spacing_of

_WEIGHTS = {
    "regularised": (0.0, 0.01, 0.1, 0.3, 1.0, 3.0, 10.0),
    "tension": (1.0, 0.3, 3.0, 0.1, 10.0, 30.0),
}
"""The weights among which validation chooses. A judgement, not fitted."""

_FEW_NEIGHBOURS = 16
"""The small neighbourhood that validation also tries. A judgement, not fitted."""

_FOLD_COUNT = 10
_SLIGHT_TENSION = 0.3
"""The tension where samples lie along one line. A judgement, not fitted."""

_TARGETS_PER_TILE = 2048


class Spline:
    """A thin-plate spline: the surface that bends least between the samples.

    Parameters
    ----------
    kind
        A `regularised` spline may miss the samples, the more so as its weight grows from 0. A
        spline with `tension` meets the samples, and overshoots less as its weight grows.
    weight
        The smoothing or the tension. Free of units, as lengths are measured in sample spacings.
    neighbours
        How many of the nearest points to use; 0 for all.

    Attributes
    ----------
    weight, neighbours
        After `fit`: as given, or else as cross-validation chose them.

    Examples
    --------
    >>> model = Spline(weight=0).fit([(0, 0), (4, 0), (0, 4), (4, 4)], [10, 30, 10, 30])
    >>> model.predict([(1, 2)]).round(6).tolist()
    [15.0]
    """

    def __init__(
        self,
        *,
        kind: str = "regularised",
        weight: float | None = None,
        neighbours: int | None = None,
    ) -> None:
        if kind not in _WEIGHTS:
            raise InputError(f"'{kind}' is no kind of spline; use {', '.join(_WEIGHTS)}.")
        bad_weight = weight is not None and not 0 <= weight < np.inf
        if bad_weight or (kind == "tension" and weight == 0):
            raise InputError(
                "A spline's weight must not be negative, and a tension must be above zero."
            )
        self._kind = kind
        self._given_neighbours = neighbours
        self._weights = _WEIGHTS[kind] if weight is None else (weight,)

    def fit(self, points: ArrayLike, values: ArrayLike, *, progress: Progress = silent) -> Spline:
        """Take in the samples, and choose the settings that were not given.

        Parameters
        ----------
        points
            Rows of planar (x, y), in metres. Samples at one place count once, with their mean.
        values
            The value at each point, in any unit.
        progress
            Called with the share done, from 0 to 1; raises to cancel.

        Returns
        -------
        The fitted model itself.
        """
        places = Places(points, values)
        settings = list(product(self._neighbour_counts(len(places)), self._weights))
        spacing = spacing_of(places.points)
        folds = Folds(places, _FOLD_COUNT)
        if self._kind == "tension" and len(settings) > 1:
            settings = [_best_tension(folds.points, folds.values, settings, spacing, progress)]
        predicted_by_fold = []
        for fold in range(len(folds)):
            kept_points, kept_values, targets = folds.split(fold)
            fold_progress = part(progress, fold / len(folds), (fold + 1) / len(folds))
            predicted = []
            for count, weight in tracked(settings, fold_progress):
                trial = SplineSurface(kept_points, kept_values, self._kind, weight, count, spacing)
                predicted.append(trial(targets, None, silent))
            predicted_by_fold.append(np.array(predicted))
        best, self._validation = folds.best_setting(predicted_by_fold)
        self.neighbours, self.weight = settings[best]
        self._surface = SplineSurface(
            places.points, places.values, self._kind, self.weight, self.neighbours, spacing
        )
        return self

    def predict(
        self, points: ArrayLike, *, executor: Executor | None = None, progress: Progress = silent
    ) -> Array:
        """Interpolate at any points.

        Parameters
        ----------
        points
            Rows of (x, y), in the samples' coordinates.
        executor
            Runs batches of the work in parallel.
        progress
            Called with the share done, from 0 to 1; raises to cancel.

        Returns
        -------
        The value at each point, in the samples' unit.
        """
        return self._surface(checked_points(points), executor, progress)

    def cross_validation(self) -> Validation:
        """Predict each tenth of the places from the rest, using the central 1,000 at most.

        Returns
        -------
        The observed and predicted values, with their points.
        """
        return self._validation

    def _neighbour_counts(self, place_count: int) -> list[int]:
        """The numbers of neighbours to try, where 0 stands for all the places."""
        if self._given_neighbours is not None:
            count = self._given_neighbours if self._given_neighbours < place_count else 0
            check_neighbours(place_count, count, 3)
            return [count]
        counts = [0 if place_count <= ALL_UP_TO else USUAL_NEIGHBOURS]
        if place_count > 2 * _FEW_NEIGHBOURS:
            counts.append(_FEW_NEIGHBOURS)
        return counts


class SplineSurface:
    """A spline with fixed settings, as a function of the target points.

    A thin plate on points along one line could tilt any way, so a spline with slight tension
    takes its place there.
    """

    def __init__(
        self,
        points: Array,
        values: Array,
        kind: str,
        weight: float,
        neighbours: int,
        spacing: float,
    ) -> None:
        self._origin = points.mean(axis=0)
        self._spacing = spacing
        self._neighbours = neighbours
        self._survey = Survey(self._scaled(points), values)
        self._tension = weight if kind == "tension" else _SLIGHT_TENSION
        self._plate = None
        if kind == "regularised" and _span_an_area(self._survey.points):
            from scipy.interpolate import RBFInterpolator  # Slow to load, and only needed here.

            self._plate = RBFInterpolator(
                self._survey.points, values, neighbors=neighbours or None, smoothing=weight
            )

    def __call__(self, targets: Array, executor: Executor | None, progress: Progress) -> Array:
        tiles = spans(len(targets), _TARGETS_PER_TILE)
        scaled_targets = self._scaled(targets)
        predicted = list(in_order(self._predict_tile, scaled_targets, tiles, executor, progress))
        return np.concatenate(predicted) if predicted else np.empty(0)

    def tension_left_out(self) -> Array:
        """The spline with tension at each point, from the other points."""
        predicted, _ = self._tension_field.leave_one_out()
        return predicted

    def _scaled(self, points: Array) -> Array:
        return (points - self._origin) / self._spacing

    @cached_property
    def _tension_field(self) -> PointField:
        """The spline with tension, which is kriging with that spline's kernel as the variogram."""
        kernel = Tension("tension", 1.0, 1 / self._tension)
        return PointField(self._survey, kernel, self._neighbours)

    def _predict_tile(self, targets: Array, tile: slice) -> Array:
        if self._plate is not None:
            with suppress(np.linalg.LinAlgError):  # Some target's neighbours lie on one line.
                return np.asarray(self._plate(targets[tile]))
        predicted, _ = self._tension_field.predict(targets[tile], with_variance=False)
        return predicted


def _best_tension(
    points: Array,
    values: Array,
    settings: list[tuple[int, float]],
    spacing: float,
    progress: Progress,
) -> tuple[int, float]:
    """The best neighbours and weight by leave-one-out: one solve each, and no luck of folds."""
    left_out = [
        SplineSurface(points, values, "tension", weight, count, spacing).tension_left_out()
        for count, weight in tracked(settings, part(progress, 0, 0))
    ]
    best, _ = best_setting(points, values, np.array(left_out))
    return settings[best]


def _span_an_area(centred_points: Array) -> bool:
    if len(centred_points) < 3:
        return False
    length, breadth = np.linalg.svd(centred_points, compute_uv=False)
    return bool(breadth > 1e-3 * length)
