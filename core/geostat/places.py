"""Samples as distinct places, and the one search for their neighbours."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..support.arrays import Array, Indices, columns, numbers
from ..support.errors import InputError

LEAST_PLACES = 3


class Places:
    """Samples at one spot count as one place, with their mean. `place_of` gives each one's."""

    def __init__(self, points: ArrayLike, values: ArrayLike) -> None:
        given = checked_points(points)
        self.observed = numbers(values, "values", len(given))
        first, self.place_of = _coincident(given)
        if len(first) < LEAST_PLACES:
            raise InputError(
                f"Interpolation needs values at {LEAST_PLACES} or more distinct places and there "
                f"are {len(first)}; add more points."
            )
        self.points = given[first]
        self.counts = np.bincount(self.place_of)
        self.values = self.merged(self.observed)

    def __len__(self) -> int:
        return len(self.points)

    def merged(self, values: Array) -> Array:
        return np.bincount(self.place_of, values) / self.counts


class Drift:
    """Terms of the mean: a constant, and each covariate in standard deviations."""

    def __init__(self, places: Places, covariates: ArrayLike | None) -> None:
        table = columns(covariates, "drift", len(places.observed))
        if not np.isfinite(table).all():
            raise InputError("The drift is missing at some points; leave those out.")
        self._centre, spread = table.mean(axis=0), table.std(axis=0)
        self._spread = np.where(spread > 1e-12 * np.abs(self._centre), spread, np.inf)
        terms = self.terms(table, len(table))
        self.at_places: Array = np.column_stack([places.merged(term) for term in terms.T])
        if len(places) < terms.shape[1] + 2:
            raise InputError(f"{len(places)} places are too few for this drift; add more points.")

    def terms(self, covariates: ArrayLike | None, count: int) -> Array:
        table = columns(covariates, "drift", count)
        if table.shape[1] != len(self._centre):
            raise InputError("The targets must have the same drift as the samples.")
        return np.column_stack([np.ones(count), (table - self._centre) / self._spread])


class Neighbourhood:
    """The nearest places to any point. Stretched coordinates make the search an ellipse."""

    def __init__(self, points: Array, size: int) -> None:
        self._tree, self.size = cKDTree(points, leafsize=32), min(size, len(points))

    def around(self, targets: Array) -> tuple[Array, Indices]:
        """The distances to each target's neighbours, nearest first, and which they are."""
        distance, members = self._tree.query(targets, self.size)
        return distance.reshape(-1, self.size), members.reshape(-1, self.size)

    def around_places(self, places: slice | Indices) -> tuple[Array, Indices]:
        """As `around` for some of the places themselves, each without itself."""
        distance, members = self._tree.query(
            self._tree.data[places], min(self.size + 1, self._tree.n)
        )
        return distance[:, 1:], members[:, 1:]


def shared_sets(members: Indices) -> tuple[Indices, Indices]:
    """The distinct rows of `members`, as sorted sets, and the set of each row."""
    ordered = np.sort(members, axis=1)
    rows = ordered.view(f"V{ordered.itemsize * ordered.shape[1]}").ravel()
    _, first, which = np.unique(rows, return_index=True, return_inverse=True)
    return ordered[first], which.ravel()


def checked_points(points: ArrayLike) -> Array:
    given = np.asarray(points, dtype=float)
    if not given.size:
        return np.empty((0, 2))
    if given.ndim != 2 or given.shape[1] != 2 or not np.isfinite(given).all():
        raise InputError("Points must be rows of finite (x, y).")
    return given


def _coincident(points: Array) -> tuple[Indices, Indices]:
    if not len(points):
        return np.arange(0), np.arange(0)
    distinct, label = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    # Reprojection can leave copies of one point a rounding error apart.
    tolerance = 1e-9 * np.ptp(points, axis=0).max()
    pairs = cKDTree(np.column_stack([distinct.real, distinct.imag])).query_pairs(
        tolerance, output_type="ndarray"
    )
    links = sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(distinct),) * 2)
    label = connected_components(links, directed=False)[1][label]
    first = np.sort(np.unique(label, return_index=True)[1])
    return first, np.argsort(label[first])[label]
