"""The water balance (Qiu et al., eq. 5-6): the parts of a gauged basin add up to its gauge."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from ..geometry.coverage import coverage
from ..geometry.outline import Outline, areas
from ..geometry.overlap import overlaps
from ..geostat.areal import Cells
from ..geostat.network import Network
from ..support.arrays import Array, Indices, Mask
from ..support.progress import Progress, part, silent, tracked

_NESTED = 0.9
"""A basin with this much of its area inside a larger one lies upstream of it."""

_WHOLE = 0.98
"""Parts that cover this much of a basin stand for all of it."""

_CEILING = 3.0
"""No part is pushed above this many times the wettest gauge."""

_ALMOST_DRY = 0.1
"""As a share of the runoff of the gauge below."""


class WaterBalance:
    """What the gauges demand of any set of cells or targets.

    `contradicted` marks each gauge that those upstream of it leave no room for: the land between
    them would have to yield less than nothing, or far more than any gauge does. `strained` marks
    those that can be honoured, but only if that land is almost dry, or very wet.
    """

    def __init__(self, network: Network, runoff: Array) -> None:
        self._network, self._runoff = network, np.maximum(runoff, 0)
        self._ceiling = _CEILING * float(self._runoff.max())
        self.contradicted: Mask = np.zeros(len(network), dtype=bool)
        self.strained: Mask = np.zeros(len(network), dtype=bool)
        for basin in np.argsort(network.sizes, kind="stable"):
            self._judge(basin)

    def for_cells(self, cells: Cells, runoff: Array, progress: Progress = silent) -> Array:
        """The cells' runoff, adjusted over each gauged basin that the cells cover."""
        grid = cells.grid
        shares = coverage(self._network.outlines, grid, progress)[:, np.flatnonzero(cells.wanted)]
        covered = _row_sums(shares) * grid.cell_width * grid.cell_height / self._network.sizes
        bound = np.flatnonzero((covered >= _WHOLE) & ~self.contradicted)
        return self._adjust(runoff, np.ones(len(runoff)), shares[bound], bound, coarseness=0.01)

    def for_targets(
        self, targets: Sequence[Outline], runoff: Array, progress: Progress = silent
    ) -> tuple[Array, Mask]:
        """The targets' runoff, adjusted where they tile a basin, and which are whole basins."""
        sizes, basin_sizes = areas(targets), self._network.sizes
        shared = overlaps(self._network.outlines, targets, part(progress, 0, 0.5)).tocoo()
        # A tile may stick out of the basin, as the cells of a fishnet do, but only by a little.
        inside = sizes[shared.col] - shared.data <= 0.05 * basin_sizes[shared.row]
        parts = sparse.csr_matrix(
            (shared.data[inside], (shared.row[inside], shared.col[inside])), shared.shape
        )
        tiled = np.flatnonzero(_row_sums(parts) >= _WHOLE * basin_sizes)
        members = np.unique(parts[tiled].indices)
        candidates = [targets[member] for member in members]
        mutual = overlaps(candidates, candidates, part(progress, 0.5, 0.9))
        # Tiles answer to one gauge, the one that they fit best.
        best: dict[tuple[int, ...], tuple[float, int, Array]] = {}
        for basin in tracked(tiled, part(progress, 0.9, 1)):
            row = parts[basin]
            local = np.searchsorted(members, row.indices)
            for tiles in _tilings(row.data / basin_sizes[basin], mutual[local][:, local]):
                if len(tiles) == 1 or not self.contradicted[basin]:
                    key, area = tuple(row.indices[tiles]), row.data[tiles]
                    fit = area.sum() / max(basin_sizes[basin], sizes[list(key)].sum())
                    if key not in best or fit > best[key][0]:
                        best[key] = fit, basin, area
        shares = sparse.lil_matrix((len(best), len(targets)))
        whole = np.zeros(len(targets), dtype=bool)
        for index, (key, (_, _, area)) in enumerate(best.items()):
            shares[index, list(key)] = area
            whole[key[0]] |= len(key) == 1
        bound = np.array([basin for _, basin, _ in best.values()], dtype=int)
        return self._adjust(runoff, sizes / sizes.mean(), shares.tocsr(), bound), whole

    def _judge(self, basin: int) -> None:
        shared, sizes = self._network.shared, self._network.sizes
        row = shared[basin]
        nested = (row.data >= _NESTED * sizes[row.indices]) & (sizes[row.indices] < sizes[basin])
        nested &= ~self.contradicted[row.indices]
        upstream, area = row.indices[nested], row.data[nested]
        if not len(upstream):
            return
        nearest = _disjoint(area, shared[upstream][:, upstream], np.ones(len(area), dtype=bool))
        volume = self._runoff[basin] * sizes[basin]
        left = volume - self._runoff[upstream[nearest]] @ area[nearest]
        between = max(sizes[basin] - area[nearest].sum(), 0.0)
        slack, dry = 1e-4 * volume, _ALMOST_DRY * self._runoff[basin]
        possible = -slack <= left <= self._ceiling * between + slack
        ordinary = dry * between - slack <= left <= self._ceiling / 2 * between + slack
        self.contradicted[basin], self.strained[basin] = not possible, possible and not ordinary

    def _adjust(
        self,
        runoff: Array,
        sizes: Array,
        shares: sparse.csr_matrix,
        basins: Indices,
        coarseness: float = 0.0,
    ) -> Array:
        """The least relative change in the parts that makes their means match the gauges."""
        runoff = np.maximum(runoff, 0)
        if not len(basins) or not self._ceiling:
            return runoff
        means = sparse.diags(1 / _row_sums(shares)) @ shares
        # Gauges that share a few coarse cells cannot all be met without wild values in those.
        slack = (1e-5 if coarseness else 1e-8) + coarseness * _row_sums(means.power(2))
        give = np.maximum(runoff, 0.01 * self._runoff.mean()) / sizes
        ceiling = np.maximum(runoff, self._ceiling)
        return _project(runoff, give, ceiling, means, self._runoff[basins], slack)


def _project(
    start: Array, give: Array, ceiling: Array, means: sparse.csr_matrix, goal: Array, slack: Array
) -> Array:
    """Least squares towards `means @ x = goal` with 0 <= x <= ceiling: Newton on the dual."""
    ridge = slack * (means.power(2) @ give)

    def state(prices: Array) -> tuple[Array, Array, float]:
        x = np.clip(start + give * (means.T @ prices), 0, ceiling)
        unmet = goal - means @ x - ridge * prices
        gain = ((x - start) ** 2 / give).sum() / 2 + prices @ (unmet + ridge * prices / 2)
        return x, unmet, float(gain)

    prices = np.zeros(len(goal))
    x, unmet, gain = state(prices)
    for _ in range(100):
        if np.abs(unmet).max() <= 1e-9 * ceiling.min():
            break
        free = (x < ceiling) & ((x > 0) | (means.T @ prices >= 0))
        curvature = (means @ sparse.diags(give * free) @ means.T).toarray() + np.diag(ridge)
        step = np.linalg.solve(curvature, unmet)
        for _ in range(40):
            trial = state(prices + step)
            if trial[2] >= gain:
                break
            step /= 2
        else:
            break
        prices, (x, unmet, gain) = prices + step, trial
    return x


def _tilings(covered: Array, mutual: sparse.csr_matrix) -> Iterator[Indices]:
    """Sets of parts that cover a basin once over, coarsest first."""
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
    own, blocked, taken = mutual.diagonal(), ~allowed, []
    for index in np.argsort(-sizes, kind="stable"):
        if not blocked[index]:
            taken.append(index)
            row = slice(mutual.indptr[index], mutual.indptr[index + 1])
            others = mutual.indices[row]
            blocked[others[mutual.data[row] > 0.1 * np.minimum(own[others], own[index])]] = True
    return np.sort(np.array(taken, dtype=int))


def _row_sums(matrix: sparse.csr_matrix) -> Array:
    return np.asarray(matrix.sum(axis=1)).ravel()
