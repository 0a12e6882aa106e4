"""Inverse distance weighting."""

from __future__ import annotations

from concurrent.futures import Executor
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from ..geostat.empirical import thinned
from ..geostat.places import Neighbourhood, Places, checked_points
from ..scores.estimates import Validation
from ..support.arrays import Array, spans
from ..support.batches import in_order
from ..support.errors import InputError
from ..support.progress import Progress, silent, tracked
from .tuning import best_setting

_POWERS = (2.0, 1.5, 2.5, 1.0, 3.0, 3.5, 4.0, 5.0)
_NEIGHBOURS = (12, 8, 20, 5, 30)


class Idw:
    """The mean of the nearest values, weighted by distance to a negative power.

    `power` and `neighbours` (0 for all) are chosen by leave-one-out unless given, and are
    attributes after `fit`.

    >>> Idw(power=1, neighbours=2).fit([(0, 0), (4, 0), (9, 9)], [10, 30, 99]).predict([(1, 0)])
    array([15.])
    """

    def __init__(self, *, power: float | None = None, neighbours: int | None = None) -> None:
        if (power is not None and not 0 <= power < np.inf) or (neighbours or 0) < 0:
            raise InputError("The power and the number of neighbours must not be negative.")
        self._powers = _POWERS if power is None else (power,)
        self._sizes = _NEIGHBOURS if neighbours is None else (neighbours,)

    def fit(self, points: ArrayLike, values: ArrayLike, *, progress: Progress = silent) -> Idw:
        places = Places(points, values)
        widest = Neighbourhood(places.points, max(self._sizes) or len(places))
        tried = thinned(len(places), min(20_000, 4_000_000 // widest.size + 1))
        distance, members = widest.around_places(tried)
        around, settings = places.values[members], list(product(self._sizes, self._powers))
        predicted = [
            _weighted(distance[:, : size or None], around[:, : size or None], power)
            for size, power in tracked(settings, progress)
        ]
        best, self._validation = best_setting(
            places.points[tried], places.values[tried], np.array(predicted)
        )
        self.neighbours, self.power = settings[best]
        self._surface = IdwSurface(places.points, places.values, self.power, self.neighbours)
        return self

    def predict(
        self, points: ArrayLike, *, executor: Executor | None = None, progress: Progress = silent
    ) -> Array:
        return self._surface(checked_points(points), executor, progress)

    def cross_validation(self) -> Validation:
        """Each place predicted from the others."""
        return self._validation


class IdwSurface:
    def __init__(self, points: Array, values: Array, power: float, neighbours: int) -> None:
        self._points, self._values, self._power = points, values, power
        self._search = Neighbourhood(points, neighbours) if 0 < neighbours < len(points) else None

    def __call__(self, targets: Array, executor: Executor | None, progress: Progress) -> Array:
        tiles = spans(
            len(targets), 2**18 // (self._search.size if self._search else len(self._points))
        )
        return np.concatenate([[], *in_order(self._tile, targets, tiles, executor, progress)])

    def _tile(self, targets: Array, tile: slice) -> Array:
        if self._search is None:
            return _weighted(cdist(targets[tile], self._points), self._values, self._power)
        distance, members = self._search.around(targets[tile])
        return _weighted(distance, self._values[members], self._power)


def _weighted(distance: Array, values: Array, power: float) -> Array:
    # Relative to the nearest, so that no power overflows and a target on a sample returns it.
    nearest = distance.min(axis=1, keepdims=True)
    weights = np.divide(nearest, distance, out=np.ones_like(distance), where=distance > 0) ** power
    return (weights * values).sum(axis=1) / weights.sum(axis=1)
