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

# The usual settings come first, because the first of equally good ones is chosen.
_POWERS = (2.0, 1.5, 2.5, 1.0, 3.0, 3.5, 4.0, 5.0)
_NEIGHBOUR_COUNTS = (12, 8, 20, 5, 30)
"""The powers and counts among which validation chooses. A judgement, not fitted."""

_MOST_VALIDATED_PLACES = 20_000
_MOST_VALIDATED_PAIRS = 4_000_000
_PAIRS_PER_TILE = 2**18


class Idw:
    """Inverse distance weighting: a mean of the nearest values, weighted by 1 / distance ** power.

    Parameters
    ----------
    power
        0 or more. A higher power gives the nearest samples more weight.
    neighbours
        How many of the nearest points to use; 0 for all.

    Attributes
    ----------
    power, neighbours
        After `fit`: as given, or else as leave-one-out validation chose them.

    Examples
    --------
    >>> Idw(power=1, neighbours=2).fit([(0, 0), (4, 0), (9, 9)], [10, 30, 99]).predict([(1, 0)])
    array([15.])
    """

    def __init__(self, *, power: float | None = None, neighbours: int | None = None) -> None:
        bad_power = power is not None and not 0 <= power < np.inf
        bad_neighbours = neighbours is not None and neighbours < 0
        if bad_power or bad_neighbours:
            raise InputError("The power and the number of neighbours must not be negative.")
        self._powers = _POWERS if power is None else (power,)
        self._neighbour_counts = _NEIGHBOUR_COUNTS if neighbours is None else (neighbours,)

    def fit(self, points: ArrayLike, values: ArrayLike, *, progress: Progress = silent) -> Idw:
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
        widest = Neighbourhood(places.points, max(self._neighbour_counts) or len(places))
        affordable = min(_MOST_VALIDATED_PLACES, _MOST_VALIDATED_PAIRS // widest.size + 1)
        validated = thinned(len(places), affordable)
        distances, members = widest.around_places(validated)
        neighbour_values = places.values[members]

        settings = list(product(self._neighbour_counts, self._powers))
        predicted = []
        for count, power in tracked(settings, progress):
            nearest = slice(count or None)
            means = _weighted_mean(distances[:, nearest], neighbour_values[:, nearest], power)
            predicted.append(means)
        best, self._validation = best_setting(
            places.points[validated], places.values[validated], np.array(predicted)
        )
        self.neighbours, self.power = settings[best]
        self._surface = IdwSurface(places.points, places.values, self.power, self.neighbours)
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
        """Predict each place from the others. Very many places are thinned first.

        Returns
        -------
        The observed and predicted values, with their points.
        """
        return self._validation


class IdwSurface:
    """Inverse distance weighting with fixed settings, as a function of the target points."""

    def __init__(self, points: Array, values: Array, power: float, neighbours: int) -> None:
        self._points = points
        self._values = values
        self._power = power
        self._search = Neighbourhood(points, neighbours) if 0 < neighbours < len(points) else None

    def __call__(self, targets: Array, executor: Executor | None, progress: Progress) -> Array:
        neighbour_count = self._search.size if self._search else len(self._points)
        tiles = spans(len(targets), _PAIRS_PER_TILE // neighbour_count)
        predicted = list(in_order(self._predict_tile, targets, tiles, executor, progress))
        return np.concatenate(predicted) if predicted else np.empty(0)

    def _predict_tile(self, targets: Array, tile: slice) -> Array:
        if self._search is None:
            return _weighted_mean(cdist(targets[tile], self._points), self._values, self._power)
        distances, members = self._search.around(targets[tile])
        return _weighted_mean(distances, self._values[members], self._power)


def _weighted_mean(distances: Array, values: Array, power: float) -> Array:
    """The value at each target, from distances and values by [target, neighbour]."""
    # Relative to the nearest, so that no power overflows and a target on a sample gets its value.
    nearest = distances.min(axis=1, keepdims=True)
    closeness = np.divide(nearest, distances, out=np.ones_like(distances), where=distances > 0)
    weights = closeness**power if power else np.sign(closeness)  # 0 ** 0 would be 1.
    return (weights * values).sum(axis=1) / weights.sum(axis=1)
