"""Empirical variograms: over all directions, by direction, and as a map."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Array, Indices
from ..support.errors import InputError

AZIMUTHS = (0.0, 45.0, 90.0, 135.0)

_FEWEST_LAGS, _MOST_LAGS = 4, 100
_MOST_POINTS = 2500
_MAP_CELLS = 21


@dataclass(frozen=True, eq=False)
class Empirical:
    """The mean distance, semivariance and number of pairs of each lag that holds a pair."""

    distance: Array
    semivariance: Array
    pairs: Array
    azimuth: float | None = None


class Lags:
    """Pairs of places, sorted into lags and directions.

    By default a lag is the mean distance to the nearest neighbour, and the lags reach half the
    largest distance (Statistics Canada's rule). Large sets are thinned, and their lags widened.
    `distances` replaces the distances between the points, for areas.
    `first` and `second` are the two places of each pair that lies within `reach`.
    """

    def __init__(
        self,
        points: Array,
        size: float | None = None,
        count: int | None = None,
        distances: Array | None = None,
    ) -> None:
        used = thinned(len(points), _MOST_POINTS)
        rows, columns = np.triu_indices(len(used), 1)
        first, second = used[rows], used[columns]
        x, y = points.T
        east, north = x[second] - x[first], y[second] - y[first]
        distance = np.hypot(east, north) if distances is None else distances[first, second]
        self.size, self.count = _lag_rule(points[used], float(distance.max()), size, count)
        self.reach = self.size * self.count
        if (distance < self.reach).sum() < 10 and size is None:  # Few places: use every pair.
            self.size = 1.001 * float(distance.max()) / self.count
            self.reach = self.size * self.count
        near = distance < self.reach
        if not near.any():
            raise InputError(
                "All points are farther apart than the distance classes (lags) reach; "
                "give larger or more lags."
            )
        self.first, self.second = first[near], second[near]
        self._distance = distance[near]
        self._east, self._north = east[near], north[near]
        self._lag = np.minimum((self._distance / self.size).astype(np.intp), self.count - 1)
        eighths_of_turn = np.arctan2(self._east, self._north) * (4 / np.pi)
        self._sector = np.rint(eighths_of_turn).astype(int) % len(AZIMUTHS)

    def halves(self, values: Array) -> Array:
        """Half the squared difference of each pair."""
        return (values[self.first] - values[self.second]) ** 2 / 2

    def overall(self, halves: Array) -> Empirical:
        """The empirical variogram over all directions, from the result of `halves`."""
        return self._binned(halves, np.arange(len(halves)), None)

    def directional(self, halves: Array) -> list[Empirical]:
        """An empirical variogram along each of `AZIMUTHS`, from the result of `halves`."""
        return [
            self._binned(halves, np.flatnonzero(self._sector == sector), azimuth)
            for sector, azimuth in enumerate(AZIMUTHS)
        ]

    def surface(self, halves: Array) -> Array:
        """The semivariance by offset, out to `reach`; rows run from south to north."""
        box = [(-self.reach, self.reach)] * 2
        sums = np.histogram2d(self._north, self._east, _MAP_CELLS, box, weights=halves)[0]
        counts = np.histogram2d(self._north, self._east, _MAP_CELLS, box)[0]
        # Each pair counts at its offset and at the opposite one.
        sums = sums + sums[::-1, ::-1]
        counts = counts + counts[::-1, ::-1]
        return sums / np.where(counts > 0, counts, np.nan)

    def _binned(self, halves: Array, chosen: Indices, azimuth: float | None) -> Empirical:
        lag = self._lag[chosen]
        pairs = np.bincount(lag).astype(float)
        filled = pairs > 0
        distance = np.bincount(lag, self._distance[chosen])[filled] / pairs[filled]
        semivariance = np.bincount(lag, halves[chosen])[filled] / pairs[filled]
        return Empirical(distance, semivariance, pairs[filled], azimuth)


def thinned(count: int, most: int) -> Indices:
    """A random sample of up to `most` positions among `count`, the same on every call."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def nearest_distances(points: Array) -> Array:
    """The distance from each point to the nearest other point."""
    distances, _ = cKDTree(points).query(points, 2)
    return distances[:, 1]  # The nearest of all is the point itself.


def _lag_rule(
    points: Array, largest: float, size: float | None, count: int | None
) -> tuple[float, int]:
    """The size and number of the lags, where not given; `largest` is the largest distance."""
    if size:
        return size, count or int(np.clip(math.ceil(largest / 2 / size), 1, 1000))
    spacing = float(nearest_distances(points).mean()) or largest
    count_by_rule = round(largest / 2 / spacing)
    if count is None and _FEWEST_LAGS <= count_by_rule <= _MOST_LAGS:
        return spacing, count_by_rule
    count = count or int(np.clip(count_by_rule, _FEWEST_LAGS, _MOST_LAGS))
    return largest / 2 / count, count
