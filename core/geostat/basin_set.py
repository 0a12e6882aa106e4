"""Gauged basins as kriging sees them: how they overlap, and their covariances."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..geometry.outline import Outline, areas
from ..geometry.overlap import overlaps
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from .area_covariance import Areas, DistanceHistograms
from .likelihood import Block, compact_groups
from .variogram import Variogram, stretch

LEAST_BASINS = 3
MOST_BASINS = 5000

_SAME = 0.999
"""Two outlines that share this much of the larger are one basin."""

_WHOLE_FIT = 750
"""Above this many basins, a fit splits them into blocks of half the size."""


def refuse_too_many_gauges(count: int) -> None:
    if count > MOST_BASINS:
        raise InputError(
            f"There are {count:,} gauged basins and the limit is {MOST_BASINS:,}; work region by "
            "region."
        )


class BasinSet:
    """The distinct basins among some outlines.

    A duplicate would predict its twin perfectly and fool both the fit and the validation, so
    twins count as one basin. `basin_of` gives the distinct basin of each outline,
    `sizes` the area of each basin, and `shared` the area that each pair has in common.
    """

    def __init__(
        self,
        outlines: Sequence[Outline],
        anisotropy: Variogram | None = None,
        progress: Progress = silent,
    ) -> None:
        refuse_too_many_gauges(len(outlines))
        shared = overlaps(outlines, outlines, part(progress, 0, 0.2))
        distinct, self.basin_of = _twins(shared)
        if len(distinct) < LEAST_BASINS:
            raise InputError(
                f"Kriging needs at least {LEAST_BASINS} distinct gauged basins and there are "
                f"{len(distinct)}; add more basins."
            )
        self.outlines = [outlines[index] for index in distinct]
        self.shared = shared[distinct][:, distinct]
        self.sizes = areas(self.outlines)
        to_isotropic = stretch(anisotropy.azimuth, anisotropy.ratio) if anisotropy else np.eye(2)
        self.areas = Areas(self.outlines, to_isotropic, part(progress, 0.2, 0.3))
        self.pairs = _Pairs(self.areas, np.arange(len(distinct)), part(progress, 0.3, 1))

    def __len__(self) -> int:
        return len(self.outlines)

    @property
    def reaches(self) -> tuple[float, float]:
        """The shortest and longest reach of a covariance that the basins can tell apart."""
        span = float(np.hypot(*np.ptp(self.areas.centres, axis=0)) + 2 * self.areas.radii.max())
        return float(np.quantile(self.areas.radii, 0.25)), 4 * span

    def nugget_share(self, sizes: Array) -> Array:
        """The share of the nugget that is left in the mean over a target of each size.

        The gauges show the whole nugget at their own sizes. A target beyond the largest holds
        further basins of the usual size, whose nuggets are independent and so average out.
        """
        return 1 / (1 + np.maximum(sizes - self.sizes.max(), 0) / np.median(self.sizes))

    def merged(self, values: Array) -> Array:
        """For each distinct basin, the mean of its twins' values (along the last axis)."""
        twin_counts = np.bincount(self.basin_of)
        weights = 1 / twin_counts[self.basin_of]
        each_outline = np.arange(len(self.basin_of))
        averaging = sparse.csr_matrix((weights, (self.basin_of, each_outline)))
        return (averaging @ values.T).T

    def twins(self) -> list[Indices]:
        """The groups of outlines that are one basin."""
        repeated = np.flatnonzero(np.bincount(self.basin_of) > 1)
        return [np.flatnonzero(self.basin_of == basin) for basin in repeated]

    def block(
        self, values: Array, drift: Array, scale: Array | None = None, noise: Array | None = None
    ) -> Block:
        """Observations on the distinct basins, together with the basins' covariances."""
        return Block(self.pairs.covariance, values, drift, scale, noise)

    def split(self, whole: Block) -> list[Block]:
        """The observations in blocks small enough to fit to."""
        if len(self) <= _WHOLE_FIT:
            return [whole]
        return [
            Block(
                pairs.covariance,
                whole.values[pairs.members],
                whole.drift[pairs.members],
                None if whole.scale is None else whole.scale[pairs.members],
                None if whole.noise is None else whole.noise[pairs.members],
            )
            for pairs in self._groups
        ]

    @cached_property
    def _groups(self) -> list[_Pairs]:
        groups = compact_groups(self.areas.centres, _WHOLE_FIT // 2)
        return [_Pairs(self.areas, members) for members in groups]


class _Pairs:
    """All pairs among some of the areas, as symmetric matrices."""

    def __init__(self, among: Areas, members: Indices, progress: Progress = silent) -> None:
        self.members = members
        rows, columns = np.triu_indices(len(members))
        self._histograms = DistanceHistograms(
            among, among, (members[rows], members[columns]), progress
        )
        self._pair_number = np.empty((len(members), len(members)), dtype=np.int32)
        self._pair_number[rows, columns] = self._pair_number[columns, rows] = np.arange(len(rows))

    def covariance(self, variogram: Variogram) -> Array:
        return self._histograms.covariance(variogram).take(self._pair_number)

    def distance(self) -> Array:
        return self._histograms.mean_distance().take(self._pair_number)


def _twins(shared: sparse.csr_matrix) -> tuple[Indices, Indices]:
    """The first outline of each distinct basin, and the distinct basin of each outline."""
    if shared.shape[0] == 0:
        return np.empty(0, dtype=int), np.empty(0, dtype=int)
    overlap, sizes = shared.tocoo(), shared.diagonal()
    same = overlap.data >= _SAME * np.maximum(sizes[overlap.row], sizes[overlap.col])
    links = sparse.coo_matrix(
        (overlap.data[same], (overlap.row[same], overlap.col[same])), shared.shape
    )
    _, labels = connected_components(links, directed=False)
    _, first, basin_of = np.unique(labels, return_index=True, return_inverse=True)
    return first, basin_of
