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
from .tuning import Folds, spacing_of

_WEIGHTS = {
    "regularised": (0.0, 0.01, 0.1, 0.3, 1.0, 3.0, 10.0),
    "tension": (1.0, 0.3, 3.0, 0.1, 10.0, 30.0),
}


class Spline:
    """The surface that bends least.

    Parameters
    ----------
    kind, weight
        A `regularised` spline may miss the samples, the more so as its weight grows from 0. One
        with `tension` meets them, and overshoots less as its weight grows. Weights are free of
        units: lengths count the samples' spacing.
    neighbours
        How many of the nearest points to use; 0 for all.

    Attributes
    ----------
    weight, neighbours
        After `fit`: as given, or else as cross-validation chose them.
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
        if weight is not None and not (0 <= weight < np.inf and (weight or kind != "tension")):
            raise InputError(
                "A spline's weight must not be negative, and a tension must be above zero."
            )
        self._kind, self._neighbours = kind, neighbours
        self._weights = _WEIGHTS[kind] if weight is None else (weight,)

    def fit(self, points: ArrayLike, values: ArrayLike, *, progress: Progress = silent) -> Spline:
        places = Places(points, values)
        sizes = [0 if len(places) <= ALL_UP_TO else USUAL_NEIGHBOURS, *[16] * (len(places) > 32)]
        if self._neighbours is not None:
            sizes = [self._neighbours if self._neighbours < len(places) else 0]
            check_neighbours(len(places), sizes[0], 3)
        self._unit, folds = spacing_of(places.points), Folds(places, 10)
        settings, parts = list(product(sizes, self._weights)), []
        for fold in range(len(folds)):
            known, values_there, targets = folds.split(fold)
            step = part(progress, fold / len(folds), (fold + 1) / len(folds))
            parts.append(
                np.array(
                    [
                        SplineSurface(known, values_there, self._kind, w, n, self._unit)(
                            targets, None, silent
                        )
                        for n, w in tracked(settings, step)
                    ]
                )
            )
        best, self._validation = folds.best(folds.joined(parts))
        self.neighbours, self.weight = settings[best]
        self._surface = self._through(places.points, places.values)
        return self

    def predict(
        self, points: ArrayLike, *, executor: Executor | None = None, progress: Progress = silent
    ) -> Array:
        return self._surface(checked_points(points), executor, progress)

    def cross_validation(self) -> Validation:
        """Each place predicted without its tenth of the places."""
        return self._validation

    def _through(self, points: Array, values: Array) -> SplineSurface:
        return SplineSurface(points, values, self._kind, self.weight, self.neighbours, self._unit)


class SplineSurface:
    """A plate on points along one line could tilt any way, so a slight tension holds it there."""

    def __init__(
        self, points: Array, values: Array, kind: str, weight: float, neighbours: int, unit: float
    ) -> None:
        self._origin, self._unit, self._neighbours = points.mean(axis=0), unit, neighbours
        self._survey = Survey((points - self._origin) / unit, values)
        self._plate, self._tension = None, weight if kind == "tension" else 0.3
        spread = np.linalg.svd(self._survey.points, compute_uv=False)
        if kind == "regularised" and len(points) > 2 and spread[1] > 1e-3 * spread[0]:
            from scipy.interpolate import RBFInterpolator  # Slow to load, and only needed here.

            self._plate = RBFInterpolator(self._survey.points, values, neighbours or None, weight)

    def __call__(self, targets: Array, executor: Executor | None, progress: Progress) -> Array:
        tiles = spans(len(targets), 2048)
        return np.concatenate(
            [
                [],
                *in_order(
                    self._tile, (targets - self._origin) / self._unit, tiles, executor, progress
                ),
            ]
        )

    @cached_property
    def _field(self) -> PointField:
        return PointField(
            self._survey, Tension("tension", 1.0, 1 / self._tension), self._neighbours
        )

    def _tile(self, targets: Array, tile: slice) -> Array:
        if self._plate is not None:
            with suppress(np.linalg.LinAlgError):  # Some target's neighbours lie on one line.
                return np.asarray(self._plate(targets[tile]))
        return self._field.predict(targets[tile], with_variance=False)[0]
