"""Choosing an interpolator's settings by cross-validation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..geostat.places import Places
from ..scores.estimates import Validation, plain_estimate
from ..support.arrays import Array, Indices

_MOST_PLACES = 1000

_AS_GOOD = 1.002
"""A setting whose RMSE is within this factor of the least counts as equally good.
A judgement, not fitted."""


class Folds:
    """The places, dealt into folds at random with a fixed seed.

    Of very many places only a central patch is used, which keeps their density as thinning
    would not.
    """

    def __init__(self, places: Places, count: int) -> None:
        rows = _central_rows(places.points)
        self.points = places.points[rows]
        self.values = places.values[rows]
        self._count = min(count, len(rows))
        self._fold_of = np.random.default_rng(0).permutation(len(rows)) % self._count

    def __len__(self) -> int:
        return self._count

    def split(self, fold: int) -> tuple[Array, Array, Array]:
        """The points and values to fit to, and the points to predict."""
        withheld = self._fold_of == fold
        return self.points[~withheld], self.values[~withheld], self.points[withheld]

    def best_setting(self, predicted_by_fold: Sequence[Array]) -> tuple[int, Validation]:
        """As the function `best_setting`, from each fold's predictions by [setting, point]."""
        setting_count = len(predicted_by_fold[0])
        predicted = np.empty((setting_count, len(self.points)))
        for fold, fold_predictions in enumerate(predicted_by_fold):
            predicted[:, self._fold_of == fold] = fold_predictions
        return best_setting(self.points, self.values, predicted)


def best_setting(points: Array, values: Array, predicted: Array) -> tuple[int, Validation]:
    """The index and the validation of the best setting, from predictions by [setting, point].

    The first of equally good settings wins, so callers list the simplest first.
    """
    rmse = np.sqrt(np.mean((predicted - values) ** 2, axis=1))
    rmse = np.nan_to_num(rmse, nan=np.inf)
    rounding = 1e-12 * np.abs(values).max()
    is_good = rmse <= _AS_GOOD * rmse.min() + rounding
    best = int(np.argmax(is_good))
    return best, Validation(values, plain_estimate(predicted[best]), points)


def raised_to(values: Array, minimum: float | None) -> Array:
    """The values, with those below `minimum` raised to it, if there is one."""
    return values if minimum is None else np.maximum(values, minimum)


def spacing_of(points: Array) -> float:
    """The typical distance between points, whether spread over an area or along a line."""
    width, height = np.ptp(points, axis=0)
    over_area = np.sqrt(width * height / len(points))
    along_line = max(width, height) / len(points)
    return float(max(over_area, along_line))


def _central_rows(points: Array) -> Indices:
    if len(points) <= _MOST_PLACES:
        return np.arange(len(points))
    _, nearest = cKDTree(points).query(np.median(points, axis=0), _MOST_PLACES)
    return np.sort(nearest)
