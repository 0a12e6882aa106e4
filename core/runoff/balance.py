"""The water balance (Qiu et al., eq. 5-6): the parts of a gauged basin add up to its gauge."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..geometry.coverage import coverage
from ..geometry.outline import Outline, areas
from ..geometry.overlap import overlaps
from ..geostat.areal import Cells
from ..geostat.network import Network
from ..support.arrays import Array, Indices, Mask
from ..support.progress import Progress, part, silent, tracked
from .projection import project

_NESTED = 0.9
"""The share of a basin's area that must lie inside a larger basin to count as upstream."""

_WHOLE = 0.98
"""The share of a basin that parts must cover to stand for the whole basin."""

_CEILING = 3.0
"""No part is pushed above this many times the wettest gauge."""

_ALMOST_DRY = 0.1
"""Land is almost dry if it yields less than this share of the runoff at the gauge below."""


class _Tiling(NamedTuple):
    """How a set of targets covers one gauged basin."""

    basin: int
    shared_areas: Array  # Of each target with the basin.
    match: float  # 1 if the targets cover the basin exactly.


class WaterBalance:
    """Adjusts the runoff of cells or targets so that their mean over a basin equals its gauge.

    Attributes
    ----------
    contradicted
        True for a gauge that cannot be honoured: the land between that gauge and the gauges
        upstream would have to yield less than nothing, or far more than any gauge does.
    strained
        True for a gauge that can be honoured only if that land is almost dry, or very wet.
    """

    def __init__(self, network: Network, runoff: Array) -> None:
        self._network = network
        self._runoff = np.maximum(runoff, 0)
        self._ceiling = _CEILING * float(self._runoff.max())
        self.contradicted: Mask = np.zeros(len(network), dtype=bool)
        self.strained: Mask = np.zeros(len(network), dtype=bool)
        # Smallest first, so that the gauges upstream are judged before the gauge below.
        for basin in np.argsort(network.sizes, kind="stable"):
            self._judge(basin)

    def for_cells(self, cells: Cells, runoff: Array, progress: Progress = silent) -> Array:
        """The cells' runoff, adjusted over each gauged basin that the cells cover."""
        grid = cells.grid
        shares = coverage(self._network.outlines, grid, progress)[:, np.flatnonzero(cells.wanted)]
        covered = _row_sums(shares) * grid.cell_width * grid.cell_height / self._network.sizes
        honoured = np.flatnonzero((covered >= _WHOLE) & ~self.contradicted)
        equal_sizes = np.ones(len(runoff))
        return self._adjust(runoff, equal_sizes, shares[honoured], honoured, coarseness=0.01)

    def for_targets(
        self, targets: Sequence[Outline], runoff: Array, progress: Progress = silent
    ) -> tuple[Array, Mask]:
        """The targets' runoff, adjusted where targets tile a basin, and which are gauged basins."""
        sizes = areas(targets)
        tilings = self._best_tilings(targets, sizes, progress)
        shares = sparse.lil_matrix((len(tilings), len(targets)))
        is_gauged = np.zeros(len(targets), dtype=bool)
        for row, (tiles, tiling) in enumerate(tilings.items()):
            shares[row, list(tiles)] = tiling.shared_areas
            if len(tiles) == 1:
                is_gauged[tiles[0]] = True
        honoured = np.array([tiling.basin for tiling in tilings.values()], dtype=int)
        return self._adjust(runoff, sizes / sizes.mean(), shares.tocsr(), honoured), is_gauged

    def _best_tilings(
        self, targets: Sequence[Outline], sizes: Array, progress: Progress
    ) -> dict[tuple[int, ...], _Tiling]:
        """Each set of targets that tiles a gauged basin, with the basin that the set fits best."""
        basin_sizes = self._network.sizes
        inside = self._areas_inside(targets, sizes, part(progress, 0, 0.5))
        covered_basins = np.flatnonzero(_row_sums(inside) >= _WHOLE * basin_sizes)
        candidates = np.unique(inside[covered_basins].indices)
        outlines = [targets[candidate] for candidate in candidates]
        mutual = overlaps(outlines, outlines, part(progress, 0.5, 0.9))
        best: dict[tuple[int, ...], _Tiling] = {}
        for basin in tracked(covered_basins, part(progress, 0.9, 1)):
            parts = inside[basin]
            positions = np.searchsorted(candidates, parts.indices)
            covered = parts.data / basin_sizes[basin]
            for chosen in _tilings(covered, mutual[positions][:, positions]):
                if self.contradicted[basin] and len(chosen) != 1:
                    continue
                tiles = tuple(parts.indices[chosen])
                shared_areas = parts.data[chosen]
                match = shared_areas.sum() / max(basin_sizes[basin], sizes[list(tiles)].sum())
                if tiles not in best or match > best[tiles].match:
                    best[tiles] = _Tiling(basin, shared_areas, match)
        return best

    def _areas_inside(
        self, targets: Sequence[Outline], sizes: Array, progress: Progress
    ) -> sparse.csr_matrix:
        """The area that each basin (a row) shares with each target (a column) inside the basin."""
        shared = overlaps(self._network.outlines, targets, progress).tocoo()
        # A tile may stick out of the basin, as the cells of a fishnet do, but only by a little.
        area_outside = sizes[shared.col] - shared.data
        inside = area_outside <= 0.05 * self._network.sizes[shared.row]
        return sparse.csr_matrix(
            (shared.data[inside], (shared.row[inside], shared.col[inside])), shared.shape
        )

    def _judge(self, basin: int) -> None:
        """Mark a gauge as contradicted or strained, by what the gauges upstream leave over."""
        upstream, upstream_areas = self._next_upstream(basin)
        if not len(upstream):
            return
        size = self._network.sizes[basin]
        volume = self._runoff[basin] * size
        volume_between = volume - self._runoff[upstream] @ upstream_areas
        area_between = max(size - upstream_areas.sum(), 0.0)
        slack = 1e-4 * volume

        def yields_between(least: float, most: float) -> bool:
            return least * area_between - slack <= volume_between <= most * area_between + slack

        possible = yields_between(0.0, self._ceiling)
        ordinary = yields_between(_ALMOST_DRY * self._runoff[basin], self._ceiling / 2)
        self.contradicted[basin] = not possible
        self.strained[basin] = possible and not ordinary

    def _next_upstream(self, basin: int) -> tuple[Indices, Array]:
        """The uncontradicted basins directly upstream of a basin, and their areas inside it."""
        shared, sizes = self._network.shared, self._network.sizes
        overlap = shared[basin]
        other_sizes = sizes[overlap.indices]
        nested = (overlap.data >= _NESTED * other_sizes) & (other_sizes < sizes[basin])
        nested &= ~self.contradicted[overlap.indices]
        upstream = overlap.indices[nested]
        upstream_areas = overlap.data[nested]
        if not len(upstream):
            return upstream, upstream_areas
        allowed = np.ones(len(upstream), dtype=bool)
        nearest = _disjoint(upstream_areas, shared[upstream][:, upstream], allowed)
        return upstream[nearest], upstream_areas[nearest]

    def _adjust(
        self,
        runoff: Array,
        sizes: Array,
        shares: sparse.csr_matrix,
        basins: Indices,
        coarseness: float = 0.0,
    ) -> Array:
        """The parts' runoff, changed relatively as little as makes their means match the gauges.

        `shares` has a row for each of the `basins`, with the weight of each part in that basin.
        """
        runoff = np.maximum(runoff, 0)
        if not len(basins) or not self._ceiling:
            return runoff
        means = sparse.diags(1 / _row_sums(shares)) @ shares
        # Gauges that share a few coarse cells could all be met only by wild values in the cells.
        slack = (1e-5 if coarseness else 1e-8) + coarseness * _row_sums(means.power(2))
        mobility = np.maximum(runoff, 0.01 * self._runoff.mean()) / sizes
        ceiling = np.maximum(runoff, self._ceiling)
        return project(runoff, mobility, ceiling, means, self._runoff[basins], slack)


def _tilings(covered: Array, mutual: sparse.csr_matrix) -> Iterator[Indices]:
    """Sets of parts that cover a basin once over, coarsest first.

    `covered` is the share of the basin in each part, and `mutual` the parts' overlaps.
    """
    unused = np.ones(len(covered), dtype=bool)
    while True:
        tiles = _disjoint(covered, mutual, unused)
        if covered[tiles].sum() < _WHOLE:
            return
        unused[tiles] = False
        largest = tiles[[covered[tiles].argmax()]]
        # Beside a part that is the whole basin, neighbours that touch it by slivers do not count.
        yield largest if covered[largest[0]] >= 0.999 else tiles


def _disjoint(sizes: Array, mutual: sparse.csr_matrix, allowed: Mask) -> Indices:
    """From the largest down, each allowed part that hardly overlaps one already taken."""
    whole_areas = mutual.diagonal()
    blocked = ~allowed
    taken = []
    for index in np.argsort(-sizes, kind="stable"):
        if blocked[index]:
            continue
        taken.append(index)
        row = slice(mutual.indptr[index], mutual.indptr[index + 1])
        neighbours = mutual.indices[row]
        smaller_areas = np.minimum(whole_areas[neighbours], whole_areas[index])
        overlapping = mutual.data[row] > 0.1 * smaller_areas
        blocked[neighbours[overlapping]] = True
    return np.sort(np.array(taken, dtype=int))


def _row_sums(matrix: sparse.csr_matrix) -> Array:
    return np.asarray(matrix.sum(axis=1)).ravel()
