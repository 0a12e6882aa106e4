"""Choosing an interpolator's settings by cross-validation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..geostat.places import Places
from ..scores.estimates import Validation, plain_estimate
from ..support.arrays import Array

_MOST_PLACES = 1000

_AS_GOOD = 1.002
"""Among settings this near the least RMSE, the first, which is the simplest, wins."""


class Folds:
    """Seeded folds of the places. Of very many, a central patch stands for all at full density."""

    def __init__(self, places: Places, count: int) -> None:
        self.used = np.arange(len(places))
        if len(places) > _MOST_PLACES:
            self.used = np.sort(
                cKDTree(places.points).query(np.median(places.points, axis=0), _MOST_PLACES)[1]
            )
        self.points, self.values = places.points[self.used], places.values[self.used]
        self._count = min(count, len(self.used))
        self._fold = np.random.default_rng(0).permutation(len(self.used)) % self._count

    def __len__(self) -> int:
        return self._count

    def split(self, fold: int) -> tuple[Array, Array, Array]:
        """The points and values to fit to, and the points to predict."""
        out = self._fold == fold
        return self.points[~out], self.values[~out], self.points[out]

    def joined(self, parts: Sequence[Array]) -> Array:
        """Each fold's predictions by [setting, point] as those of all the points."""
        whole = np.empty((len(parts[0]), len(self.used)))
        for fold, part in enumerate(parts):
            whole[:, self._fold == fold] = part
        return whole

    def best(self, predicted: Array) -> tuple[int, Validation]:
        """The number of the best setting, and its validation."""
        return best_setting(self.points, self.values, predicted)


def best_setting(points: Array, values: Array, predicted: Array) -> tuple[int, Validation]:
    rmse = np.nan_to_num(np.sqrt(np.mean((predicted - values) ** 2, axis=1)), nan=np.inf)
    best = int(np.argmax(rmse <= _AS_GOOD * rmse.min() + 1e-12 * np.abs(values).max()))
    return best, Validation(values, plain_estimate(predicted[best]), points)


def spacing_of(points: Array) -> float:
    """The side of each point's share of their extent, or of their line."""
    width, height = np.ptp(points, axis=0)
    return float(max(np.sqrt(width * height / len(points)), max(width, height) / len(points)))
