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
"""The number of whole patches in an area. Patches cut by the border are extra.
A judgement, not fitted."""

_SUBCELLS = 4
"""Grid cells along the side of a patch, which measure how much of the patch is in the area."""

_FAR = 4.0
"""Beyond this many times their joint radius, four points stand for each of two areas.
A judgement, not fitted."""

_SOFTENING = 0.75
"""The weight of a patch's spread in its distances. Between squares, 0.5 gives the true mean
distance to one far away and 0.82 that to itself; one value for all keeps the matrix valid. It is a
judgement between the two, not fitted."""

_STEP = 0.04
"""The spacing of the histogram's nodes in log distance; covariances are then good to 1e-4."""


@dataclass(frozen=True)
class Patches:
    """One area as weighted points.

    `blur` stands for each patch's own extent: the blur is added to squared distances, so that a
    patch is not at distance zero from itself.
    """

    points: Array
    weights: Array
    blur: Array


class Areas:
    """Outlines as weighted patches, and as four `corners` each for use from far away.

    Under anisotropy, the matrix `stretch` takes the outlines to isotropic space first.
    """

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
        self.corners = np.reshape(
            [_corners(centre, spread) for centre, spread in moments], (-1, 4, 2)
        )
        self.blur = np.array([patches.weights @ patches.blur for patches in self.patches])

    def __len__(self) -> int:
        return len(self.patches)

    def near(self, centres: Array, radii: Array | float) -> Mask:
        """Whether each other area (rows) is too near each area (columns) for corners to serve."""
        return cdist(centres, self.centres) < _FAR * (np.reshape(radii, (-1, 1)) + self.radii)

    def point_covariance(self, variogram: Variogram, points: Array, blur: float) -> Array:
        """The covariance of each point (rows) with each area. Every point has the same `blur`."""
        points = points @ self.stretch
        covariances = np.zeros((len(points), len(self)))
        for corner in self.corners.transpose(1, 0, 2):
            covariances += _point_covariance(variogram, points, corner, self.blur + blur)
        covariances /= 4
        near = self.near(points, 0.0)
        for area in np.flatnonzero(near.any(axis=0)):
            patches, rows = self.patches[area], near[:, area]
            with_patches = _point_covariance(
                variogram, points[rows], patches.points, patches.blur + blur
            )
            covariances[rows, area] = with_patches @ patches.weights
        return covariances


class DistanceHistograms:
    """For each pair of areas, a histogram of the distances between their patches.

    All histograms have the same nodes, evenly spaced in log distance. Each distance divides its
    weight between the two nodes around it.
    """

    def __init__(
        self,
        first: Areas,
        second: Areas,
        pairs: tuple[Indices, Indices],
        progress: Progress = silent,
    ) -> None:
        """`pairs` holds each pair's position in `first` (ascending), then that in `second`."""
        least_blur = min(patches.blur.min() for patches in [*first.patches, *second.patches])
        shortest = math.sqrt(least_blur)
        centres = np.vstack([first.centres, second.centres])
        largest_radius = max([*first.radii, *second.radii])
        farthest = float(np.hypot(*np.ptp(centres, axis=0))) + 200 * largest_radius
        node_count = int(math.log(farthest / shortest) / _STEP) + 2
        self._nodes = shortest * np.exp(_STEP * np.arange(node_count))

        in_first, in_second = pairs
        areas, starts = np.unique(in_first, return_index=True)
        partners = np.split(in_second, starts[1:])
        histograms = [
            self._histograms(first, area, second, others)
            for area, others in tracked(zip(areas, partners), progress)
        ]
        self._shares = sparse.vstack(histograms, format="csr")

    def covariance(self, variogram: Variogram) -> Array:
        """The mean covariance of each pair, without the nugget."""
        return self._shares @ covariance(variogram, self._nodes / variogram.range)

    def mean_distance(self) -> Array:
        """The geostatistical distance of each pair (Gottschalk's eq. 7)."""
        return self._shares @ self._nodes

    def _histograms(
        self, first: Areas, area: int, second: Areas, others: Indices
    ) -> sparse.csr_matrix:
        """The histograms (rows) between one `area` of `first` and the `others` of `second`."""
        near = second.near(first.centres[[area]], first.radii[area])[0, others]
        shares = np.zeros((len(others), len(self._nodes)))
        far = others[~near]
        if len(far):
            squared = cdist(second.corners[far].reshape(-1, 2), first.corners[area], "sqeuclidean")
            squared += np.repeat(second.blur[far], 4)[:, None] + first.blur[area]
            shares[~near] = self._binned(squared, np.array(1 / 16), np.full(len(far), 4))
        patches = first.patches[area]
        near_rows = np.flatnonzero(near)
        for batch in spans(len(near_rows), 8):  # Small enough to stay in the processor's cache.
            partners = [second.patches[other] for other in others[near_rows[batch]]]
            partner_points = np.vstack([partner.points for partner in partners])
            squared = cdist(partner_points, patches.points, "sqeuclidean")
            squared += np.concatenate([partner.blur for partner in partners])[:, None]
            squared += patches.blur
            partner_weights = np.concatenate([partner.weights for partner in partners])
            weights = np.outer(partner_weights, patches.weights)
            counts = np.array([len(partner.weights) for partner in partners])
            shares[near_rows[batch]] = self._binned(squared, weights, counts)
        return sparse.csr_matrix(shares)

    def _binned(self, squared: Array, weights: Array, counts: Indices) -> Array:
        """One histogram for each run of `counts` rows of squared distances."""
        node_count = len(self._nodes)
        position = np.log(squared * self._nodes[0] ** -2) * (0.5 / _STEP)
        node_below = np.minimum(position.astype(np.intp), node_count - 2)
        # The weight is divided linearly in distance, so that the mean distance is kept exactly.
        excess = np.sqrt(squared) / self._nodes[node_below] - 1
        weight_above = excess * (weights / math.expm1(_STEP))
        weight_below = weights - weight_above
        # The histograms lie end to end, so that one count fills them all.
        histogram_start = np.repeat(np.arange(len(counts)) * node_count, counts)
        slot = (node_below + histogram_start[:, None]).ravel()
        slot_count = len(counts) * node_count
        shares: Any = np.bincount(slot, weight_below.ravel(), slot_count)
        shares[1:] += np.bincount(slot, weight_above.ravel(), slot_count)[:-1]
        return shares.reshape(-1, node_count)


def cell_blur(grid: Grid, stretch: Array) -> float:
    """The blur of a patch that is one cell of the grid."""
    sides = np.diag([grid.cell_width, grid.cell_height]) @ stretch
    return _SOFTENING * float((sides**2).sum()) / 12


def _point_covariance(variogram: Variogram, points: Array, patches: Array, blur: Array) -> Array:
    """The covariance of each point (rows) with each patch."""
    # Lifting a patch off the plane adds its blur to every squared distance.
    lifted = np.column_stack([patches, np.sqrt(blur)]) / variogram.range
    on_plane = np.column_stack([points / variogram.range, np.zeros(len(points))])
    return covariance(variogram, cdist(on_plane, lifted))


def _discretise(outline: Outline) -> Patches:
    """The outline as patches: the parts of it that fall in each square of a grid."""
    west, south, east, north = outline.bounds
    # The second term bounds the work for a sliver, or for parts that lie far apart.
    side = max(math.sqrt(outline.area / PATCHES), max(east - west, north - south) / 64)
    grid = Grid.covering(outline.bounds, side / _SUBCELLS)
    top, left, shares = covered_window(outline, grid)
    row, column = np.nonzero(shares)
    share = shares[row, column]
    cell_numbers = (row + top) * grid.columns + column + left
    offsets = grid.centres(cell_numbers) - outline.centroid
    square = row // _SUBCELLS * grid.columns + column // _SUBCELLS
    _, patch = np.unique(square, return_inverse=True)
    weights = np.bincount(patch, share).astype(float)
    points = np.column_stack([np.bincount(patch, share * axis) / weights for axis in offsets.T])
    squared_from_centre = ((offsets - points[patch]) ** 2).sum(axis=1)
    spread = np.bincount(patch, share * squared_from_centre) / weights
    weights /= weights.sum()
    points += outline.centroid - weights @ points
    spread_within_cell = grid.cell_width**2 / 6
    return Patches(points, weights, _SOFTENING * (spread + spread_within_cell))


def _moments(patches: Patches) -> tuple[Array, Array]:
    """The centre of an area, and the 2 × 2 matrix of its second moments about the centre."""
    centre = patches.weights @ patches.points
    offsets = patches.points - centre
    return centre, offsets.T * patches.weights @ offsets


def _corners(centre: Array, spread: Array) -> Array:
    """Four points with the area's own centre and second moments."""
    variances, axes = np.linalg.eigh(spread)
    signs = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
    return centre + signs * np.sqrt(np.maximum(variances, 0)) @ axes.T
