"""Covariance averaged over areas (Gottschalk's eq. 8), made fast.

Each area becomes a few dozen weighted patches, once. A pair of areas then reduces to a histogram
of distances, so the covariance of all pairs under any trial model is one sparse product.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ..geometry.coverage import covered_window
from ..geometry.grid import Grid
from ..geometry.outline import Outline, mapped
from ..support.arrays import Array, Indices, Mask, spans
from ..support.progress import Progress, silent, tracked
from .variogram import Variogram, covariance

PATCHES = 48
"""Whole patches in an area; those cut by its border come on top."""

_SUBCELLS = 4
_FAR = 4.0
"""Beyond this many times their joint radius, four points stand for each of two areas."""

_SOFTENING = 0.75
"""The weight of a patch's spread in its distances. Between squares, 0.5 gives the true mean
distance to one far away and 0.82 that to itself; one value for all keeps the matrix valid."""

_STEP = 0.04
"""The spacing of the histogram's nodes in log distance; covariances are then good to 1e-4."""


@dataclass(frozen=True)
class Patches:
    """One area as weighted points.

    `blur` stands for each patch's own extent: it is added to squared distances, so that a patch
    is not at distance zero from itself.
    """

    points: Array
    weights: Array
    blur: Array


class Areas:
    """Outlines, discretised. Under anisotropy, `stretch` takes them to isotropic space first."""

    def __init__(
        self, outlines: Sequence[Outline], stretch: Array, progress: Progress = silent
    ) -> None:
        self.stretch = stretch
        self.patches = [
            _discretise(mapped(outline, lambda points: points @ stretch))
            for outline in tracked(outlines, progress)
        ]
        moments = [_moments(patches) for patches in self.patches]
        self.centres = np.reshape([centre for centre, _ in moments], (-1, 2))
        self.radii = np.array([math.sqrt(np.trace(spread)) for _, spread in moments])
        self.corners = np.reshape([_corners(*moment) for moment in moments], (-1, 4, 2))
        self.blur = np.array([patches.weights @ patches.blur for patches in self.patches])

    def __len__(self) -> int:
        return len(self.patches)

    def near(self, centres: Array, radii: Array | float) -> Mask:
        """For each other area (rows), which of these are too near for four points to do."""
        return cdist(centres, self.centres) < _FAR * (np.reshape(radii, (-1, 1)) + self.radii)

    def point_covariance(self, variogram: Variogram, points: Array, blur: float) -> Array:
        """The covariance of each point (rows), of this blur, with each area."""
        points = points @ self.stretch
        shared = np.zeros((len(points), len(self)))
        for corner in self.corners.transpose(1, 0, 2):
            shared += _point_covariance(variogram, points, corner, self.blur + blur)
        shared /= 4
        near = self.near(points, 0.0)
        for area in np.flatnonzero(near.any(axis=0)):
            patches, rows = self.patches[area], near[:, area]
            exact = _point_covariance(variogram, points[rows], patches.points, patches.blur + blur)
            shared[rows, area] = exact @ patches.weights
        return shared


class DistanceHistograms:
    """The distances between the two areas of each pair, shared between the nearest nodes."""

    def __init__(
        self,
        first: Areas,
        second: Areas,
        pairs: tuple[Indices, Indices],
        progress: Progress = silent,
    ) -> None:
        """`pairs` are positions in `first`, in ascending order, and in `second`."""
        least = min(patches.blur.min() for areas in (first, second) for patches in areas.patches)
        centres, radii = np.vstack([first.centres, second.centres]), [*first.radii, *second.radii]
        farthest = float(np.hypot(*np.ptp(centres, axis=0))) + 200 * max(radii)
        shortest = math.sqrt(least)
        count = int(math.log(farthest / shortest) / _STEP) + 2
        self._nodes = shortest * np.exp(_STEP * np.arange(count))
        own, starts = np.unique(pairs[0], return_index=True)
        self._shares = sparse.vstack(
            [
                self._histograms(first, area, second, others)
                for area, others in tracked(zip(own, np.split(pairs[1], starts[1:])), progress)
            ],
            format="csr",
        )

    def covariance(self, variogram: Variogram) -> Array:
        """The mean covariance of each pair, without the nugget."""
        return self._shares @ covariance(variogram, self._nodes / variogram.range)

    def mean_distance(self) -> Array:
        """The geostatistical distance of each pair (eq. 7)."""
        return self._shares @ self._nodes

    def _histograms(
        self, first: Areas, area: int, second: Areas, others: Indices
    ) -> sparse.csr_matrix:
        near = second.near(first.centres[[area]], first.radii[area])[0, others]
        shares = np.zeros((len(others), len(self._nodes)))
        far = others[~near]
        if len(far):
            squared = cdist(second.corners[far].reshape(-1, 2), first.corners[area], "sqeuclidean")
            squared += np.repeat(second.blur[far], 4)[:, None] + first.blur[area]
            shares[~near] = self._binned(squared, np.array(1 / 16), np.full(len(far), 4))
        own, rows = first.patches[area], np.flatnonzero(near)
        for batch in spans(len(rows), 8):  # Small enough to stay in the processor's cache.
            theirs = [second.patches[other] for other in others[rows[batch]]]
            squared = cdist(np.vstack([p.points for p in theirs]), own.points, "sqeuclidean")
            squared += np.concatenate([p.blur for p in theirs])[:, None]
            squared += own.blur
            weights = np.outer(np.concatenate([p.weights for p in theirs]), own.weights)
            counts = np.array([len(p.weights) for p in theirs])
            shares[rows[batch]] = self._binned(squared, weights, counts)
        return sparse.csr_matrix(shares)

    def _binned(self, squared: Array, weights: Array, counts: Indices) -> Array:
        """One histogram for each run of `counts` rows of squared distances."""
        nodes = len(self._nodes)
        position = np.log(squared * self._nodes[0] ** -2) * (0.5 / _STEP)
        slot = np.minimum(position.astype(np.intp), nodes - 2)
        # Linear in distance, so that the mean distance is kept exactly.
        upper = (np.sqrt(squared) / self._nodes[slot] - 1) * (weights / math.expm1(_STEP))
        slot += np.repeat(np.arange(len(counts)) * nodes, counts)[:, None]
        shares: Any = np.bincount(slot.ravel(), (weights - upper).ravel(), len(counts) * nodes)
        shares[1:] += np.bincount(slot.ravel(), upper.ravel(), len(counts) * nodes)[:-1]
        return shares.reshape(-1, nodes)


def cell_blur(grid: Grid, stretch: Array) -> float:
    """The blur of a patch that is one cell of the grid."""
    sides = np.diag([grid.cell_width, grid.cell_height]) @ stretch
    return _SOFTENING * float((sides**2).sum()) / 12


def _point_covariance(variogram: Variogram, points: Array, patches: Array, blur: Array) -> Array:
    lifted = np.column_stack([patches, np.sqrt(blur)]) / variogram.range
    flat = np.column_stack([points / variogram.range, np.zeros(len(points))])
    return covariance(variogram, cdist(flat, lifted))


def _discretise(outline: Outline) -> Patches:
    west, south, east, north = outline.bounds
    # The second term bounds the work for a sliver, or for parts that lie far apart.
    side = max(math.sqrt(outline.area / PATCHES), max(east - west, north - south) / 64)
    grid = Grid.covering(outline.bounds, side / _SUBCELLS)
    top, left, shares = covered_window(outline, grid)
    row, column = np.nonzero(shares)
    share = shares[row, column]
    offsets = grid.centres((row + top) * grid.columns + column + left) - outline.centroid
    _, patch = np.unique(row // _SUBCELLS * grid.columns + column // _SUBCELLS, return_inverse=True)
    weights = np.bincount(patch, share).astype(float)
    points = np.column_stack([np.bincount(patch, share * axis) / weights for axis in offsets.T])
    spread = np.bincount(patch, share * ((offsets - points[patch]) ** 2).sum(axis=1)) / weights
    weights /= weights.sum()
    points += outline.centroid - weights @ points
    return Patches(points, weights, _SOFTENING * (spread + grid.cell_width**2 / 6))


def _moments(patches: Patches) -> tuple[Array, Array]:
    centre = patches.weights @ patches.points
    offsets = patches.points - centre
    return centre, offsets.T * patches.weights @ offsets


def _corners(centre: Array, spread: Array) -> Array:
    """Four points with the area's own centre and second moments."""
    variances, axes = np.linalg.eigh(spread)
    signs = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
    return centre + signs * np.sqrt(np.maximum(variances, 0)) @ axes.T
