"""Samples as distinct places, and the one search for their neighbours."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..support.arrays import Array, Indices, as_floats, columns, numbers
from ..support.errors import InputError

LEAST_PLACES = 3


class Places:
    """The distinct places among some samples. Samples at one spot count once, with their mean.

    `observed` and `place_of` give each sample's value and place. `points`, `values` and `counts`
    give each place's position, mean and number of samples. The places run from west to east, so
    that no fold, split or tie between neighbours depends on the order of the samples.
    """

    def __init__(self, points: ArrayLike, values: ArrayLike) -> None:
        coordinates = checked_points(points)
        self.observed = numbers(values, "values", len(coordinates))
        self.points, self.place_of = _coincident(coordinates)
        if len(self.points) < LEAST_PLACES:
            raise InputError(
                f"Interpolation needs values at {LEAST_PLACES} or more distinct places and there "
                f"are {len(self.points)}; add more points."
            )
        self.counts = np.bincount(self.place_of)
        self.values = self.merged(self.observed)

    def __len__(self) -> int:
        return len(self.points)

    def merged(self, values: Array) -> Array:
        """For each place, the mean of `values` over its samples."""
        return np.bincount(self.place_of, values) / self.counts


class Drift:
    """Terms of the mean: a constant, and each covariate in standard deviations."""

    def __init__(self, places: Places, covariates: ArrayLike | None) -> None:
        table = columns(covariates, "drift", len(places.observed))
        if not np.isfinite(table).all():
            raise InputError("Some points have no value of the drift; leave those points out.")
        self._centre = table.mean(axis=0)
        spread = table.std(axis=0)
        # An infinite spread turns a covariate that does not vary into zeros.
        self._spread = np.where(spread > 1e-12 * np.abs(self._centre), spread, np.inf)
        terms = self.terms(table, len(table))
        self.at_places: Array = np.column_stack([places.merged(term) for term in terms.T])
        if len(places) < terms.shape[1] + 2:
            raise InputError(f"{len(places)} places are too few for this drift; add more points.")

    def terms(self, covariates: ArrayLike | None, count: int) -> Array:
        """The terms (columns) at `count` points that have the given covariates."""
        table = columns(covariates, "drift", count)
        if table.shape[1] != len(self._centre):
            raise InputError("The targets must have the same drift as the samples.")
        return np.column_stack([np.ones(count), (table - self._centre) / self._spread])


class Neighbourhood:
    """The nearest places to any point. Stretched coordinates make the search an ellipse."""

    def __init__(self, points: Array, size: int) -> None:
        self._tree = cKDTree(points, leafsize=32)
        self.points, self.size = points, min(size, len(points))

    def around(self, targets: Array, count: int = 0) -> tuple[Array, Indices]:
        """The distances to each target's neighbours, nearest first, and the neighbours' numbers."""
        count = count or self.size
        distance, members = self._tree.query(targets, count)
        return distance.reshape(-1, count), members.reshape(-1, count)

    def around_places(self, places: slice | Indices) -> tuple[Array, Indices]:
        """As `around` for some of the places themselves, each without itself."""
        distance, members = self._tree.query(
            self._tree.data[places], min(self.size + 1, self._tree.n)
        )
        return distance[:, 1:], members[:, 1:]


def shared_sets(members: Indices) -> tuple[Indices, Indices]:
    """The distinct rows of `members`, as sorted sets, and the set of each row."""
    ordered = np.sort(members, axis=1)
    # Targets in a row mostly repeat the set before them, and only the others need sorting.
    is_new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    new = ordered[is_new]
    # Viewed as one string of bytes, a row is compared whole, which is quick.
    row_bytes = new.view(f"V{new.itemsize * new.shape[1]}").ravel()
    _, first, set_of_new = np.unique(row_bytes, return_index=True, return_inverse=True)
    return new[first], set_of_new.ravel()[np.cumsum(is_new) - 1]


def checked_points(points: ArrayLike) -> Array:
    """The points as rows of finite (x, y); anything else is refused."""
    coordinates = as_floats(points)
    if not coordinates.size:
        return np.empty((0, 2))
    if coordinates.ndim != 2 or coordinates.shape[1] != 2 or not np.isfinite(coordinates).all():
        raise InputError("Points must be rows of finite (x, y).")
    return coordinates


def _coincident(points: Array) -> tuple[Array, Indices]:
    """The distinct places, sorted by x and then y, and each sample's place."""
    if not len(points):
        return points, np.arange(0)
    keys, spot_of = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    spots = np.column_stack([keys.real, keys.imag])
    # Reprojection can leave copies of one point a rounding error apart.
    tolerance = 1e-9 * np.ptp(spots, axis=0).max()
    pairs = cKDTree(spots).query_pairs(tolerance, output_type="ndarray")
    links = sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(spots), len(spots)))
    _, place_of_spot = connected_components(links, directed=False)
    _, first = np.unique(place_of_spot, return_index=True)
    return spots[first], place_of_spot[spot_of].astype(np.intp)
