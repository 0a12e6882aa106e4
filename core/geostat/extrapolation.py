"""Which targets lie beyond the gauges: in space, in basin size, or in a covariate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..geometry.outline import Outline, areas, centroids
from ..support.arrays import Array, Mask, spans

_WIDEST_GAP = 2.0
"""Among the gauges, a target may be this many gauge spacings from the nearest one.
A judgement, not fitted."""

_SIZE_FACTOR = 2.0
"""A basin may be this many times smaller than the smallest gauged, or larger than the largest.
A judgement, not fitted."""

_RANGE_MARGIN = 0.1
"""A covariate may lie outside the gauges' range by this share of the range.
A judgement, not fitted."""

_PAIRS_AT_ONCE = 1_000_000

_ANGLES = np.linspace(0, np.pi, 16, endpoint=False)
_DIRECTIONS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True, eq=False)
class Extrapolation:
    """For each named reason, such as "space", the targets that lie beyond the gauges.

    Examples
    --------
    >>> gauges, targets = [(0, 0), (10, 0), (0, 10), (10, 10)], [(5, 5), (40, 5)]
    >>> Extrapolation({
    ...     "space": beyond_points(gauges, targets),
    ...     "elevation": beyond_range([200, 300, 250, 400], [350, 2000]),
    ... }).labels()
    ['', 'space, elevation']
    """

    reasons: Mapping[str, Mask]

    @property
    def marked(self) -> Mask:
        """The targets that are an extrapolation for any reason."""
        return np.array(list(self.reasons.values()), dtype=bool).any(axis=0)

    def labels(self) -> list[str]:
        """Each target's text for the field `extrapolated`: its reasons, or nothing."""
        return [
            ", ".join(reason for reason, applies in zip(self.reasons, target) if applies)
            for target in zip(*self.reasons.values())
        ]

    def summary(self, targets: str = "targets") -> str:
        """A sentence for the log and the report. Empty if no target is marked."""
        marked = self.marked
        if not marked.any():
            return ""
        counts = [
            f"{beyond.sum():,} in {name}" for name, beyond in self.reasons.items() if beyond.any()
        ]
        return (
            f"The estimate is an extrapolation beyond the gauges for {marked.sum():,} of "
            f"{len(marked):,} {targets} ({', '.join(counts)}), and may be off by more than its "
            "interval says."
        )


def beyond_points(gauges: ArrayLike, targets: ArrayLike) -> Mask:
    """The target points that lie beyond the gauges in space. Both are rows of planar (x, y).

    Such a target is more than one gauge spacing outside the gauges' convex hull, or in a gap
    within the hull, more than two spacings from any gauge.
    """
    points = np.reshape(np.asarray(gauges, dtype=float), (-1, 2))
    target_points = np.reshape(np.asarray(targets, dtype=float), (-1, 2))
    distance, _ = cKDTree(points).query(target_points)
    return _beyond_hull(points, len(points), target_points, distance)


def beyond_basins(gauged: Sequence[Outline], centres: Array) -> Mask:
    """As `beyond_points`, for the `centres` of basins or cells and all the land that is gauged."""
    distance = distance_from_discs(centroids(gauged), np.sqrt(areas(gauged) / np.pi), centres)
    vertices = np.concatenate([ring for basin in gauged for ring in basin.rings])
    return _beyond_hull(vertices, len(gauged), centres, distance)


def beyond_discs(gauged: Array, radii: Array, centres: Array, widest_gap: float) -> Mask:
    """As `beyond_basins`, for gauged basins that are known only by a centre and a radius."""
    distance = distance_from_discs(gauged, radii, centres)
    rims = gauged[:, None] + radii[:, None, None] * np.vstack([_DIRECTIONS.T, -_DIRECTIONS.T])
    return _beyond_hull(rims.reshape(-1, 2), len(gauged), centres, distance, widest_gap)


def beyond_sizes(gauged: ArrayLike, targets: ArrayLike, factor: float = _SIZE_FACTOR) -> Mask:
    """The target areas that are `factor` times smaller, or larger, than any gauged area.

    An area that is NaN is passed over.
    """
    least, most = _limits(gauged)
    sizes = np.asarray(targets, dtype=float)
    return (sizes < least / factor) | (sizes > most * factor)


def beyond_range(gauged: ArrayLike, targets: ArrayLike, least_margin: float = 0.0) -> Mask:
    """The targets at which a covariate is outside the gauges' range by over a tenth of that range.

    Both have a value for each row, or a column for each of several covariates, of which any one
    marks a target. A value that is NaN is passed over. A target that is outside by no more than
    `least_margin`, in the covariate's unit, is never marked.
    """
    least, most = _limits(gauged)
    rounding = 1e-6 * np.abs(most)
    margin = np.maximum(_RANGE_MARGIN * (most - least), least_margin) + rounding
    beyond = outside_range(gauged, targets) > margin
    return beyond if beyond.ndim == 1 else beyond.any(axis=1)


def basin_extrapolation(
    gauged: Sequence[Outline], targets: Sequence[Outline], **others: Mask
) -> Extrapolation:
    """The target basins beyond the gauged ones in "space", in "size", or for `others` reasons."""
    return Extrapolation(
        {
            "space": beyond_basins(gauged, centroids(targets)),
            "size": beyond_sizes(areas(gauged), areas(targets)),
            **others,
        }
    )


def distance_from_discs(gauged: Array, radii: Array, centres: Array) -> Array:
    """From each of the `centres` to the nearest gauged disc: 0 inside one, infinite without any."""
    distance = np.empty(len(centres))
    for rows in spans(len(centres), _PAIRS_AT_ONCE // max(len(gauged), 1)):
        distance[rows] = (cdist(centres[rows], gauged) - radii).min(axis=1, initial=np.inf)
    return np.maximum(distance, 0)


def outside_range(gauged: ArrayLike, targets: ArrayLike) -> Array:
    """How far each value lies outside the gauges' range, column by column; 0 inside, or if NaN."""
    least, most = _limits(gauged)
    values = np.asarray(targets, dtype=float)
    return np.nan_to_num(np.maximum(least - values, values - most)).clip(0)


def _limits(values: ArrayLike) -> tuple[Array, Array]:
    """The least and the greatest of each column, passing over NaN."""
    table = np.asarray(values, dtype=float)
    return np.fmin.reduce(table, axis=0), np.fmax.reduce(table, axis=0)


def _beyond_hull(
    corners: Array, gauges: int, targets: Array, nearest: Array, widest_gap: float = _WIDEST_GAP
) -> Mask:
    """The targets well outside the hull of `corners`, or whose `nearest` gauge is far off."""
    # The hull is taken as its extent along many directions, which serves gauges in a line too.
    low, high = _limits(corners @ _DIRECTIONS)
    length, breadth = (high - low).max(), (high - low).min()
    spacing = max(np.sqrt(length * breadth / gauges), length / gauges)
    spacing *= (gauges + 1) / max(gauges - 1, 1)  # A few gauges span less than their region.
    along = targets @ _DIRECTIONS
    outside = np.maximum(low - along, along - high).max(axis=1)
    return (outside > spacing) | (nearest > widest_gap * spacing)
