"""The water balance (Qiu et al., eq. 5-6): the parts of a gauged basin add up to its gauge.

The flow from that land is a small difference of two large flows, so gauge errors of a few per
cent can make the land look dry or drenched.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from ..flows.records import GAUGE_ERROR
from ..geometry.coverage import coverage
from ..geometry.nesting import nested_areas
from ..geometry.outline import Outline, areas
from ..geometry.overlap import overlaps
from ..geostat.basin_field import Cells
from ..geostat.basin_set import BasinSet
from ..support.arrays import Array, Indices, Mask
from ..support.progress import Progress, part, silent, tracked

_WHOLE = 0.98
"""The share of a basin that parts must cover to stand for the whole basin.
A judgement, not fitted."""

_CEILING = 3.0
"""No part is pushed above this many times the wettest gauge. A judgement, not fitted."""

_ALMOST_DRY = 0.1
"""Land is almost dry if it yields less than this share of the runoff at the gauge below.
A judgement, not fitted."""

_FEATHERS = (0.5, 0.25, 0.12)
"""The widths over which the cells' steps are blurred in turn, in sides of a middling basin.
A judgement, not fitted."""

_FREE_STEP = 0.15
"""Land may move by this share of its kriged runoff before any gauge gives way. Judged."""

_LAND_ERROR = 0.2
"""The standard error of a step beyond the free one, as a share of the kriged runoff. Judged."""

_MOST_ROUNDS = 20

_MOST_STEPS = 100
_MOST_HALVINGS = 40


class _Tiling(NamedTuple):
    """How a set of targets covers one gauged basin."""

    basin: int
    shared_areas: Array  # Of each target with the basin.
    match: float  # 1 if the targets cover the basin exactly.


class WaterBalance:
    """Adjusts the runoff of cells or targets so that their mean over a basin equals its gauge.

    Nested gauges give way by a few per cent where they ask too much of the land between them.

    Attributes
    ----------
    contradicted
        True for a gauge that cannot be honoured: the land between that gauge and the gauges
        upstream would have to yield less than nothing, or far more than any gauge does.
    strained
        True for a gauge that, taken as exact, makes that land almost dry or very wet.
    """

    def __init__(self, basin_set: BasinSet, runoff: Array) -> None:
        self._basin_set = basin_set
        self._nested_areas = nested_areas(basin_set.shared)
        self._runoff = np.maximum(runoff, 0)
        self._ceiling = _CEILING * float(self._runoff.max())
        self.contradicted: Mask = np.zeros(len(basin_set), dtype=bool)
        self.strained: Mask = np.zeros(len(basin_set), dtype=bool)
        # Smallest first, so that the gauges upstream are judged before the gauge below.
        for basin in np.argsort(basin_set.sizes, kind="stable"):
            self._judge(basin)

    def for_cells(self, cells: Cells, runoff: Array, progress: Progress = silent) -> Array:
        """The cells' runoff, adjusted over each gauged basin that the cells cover."""
        grid = cells.grid
        shares = coverage(self._basin_set.outlines, grid, progress)[:, np.flatnonzero(cells.wanted)]
        covered = _row_sums(shares) * grid.cell_width * grid.cell_height / self._basin_set.sizes
        honoured = np.flatnonzero((covered >= _WHOLE) & ~self.contradicted)
        runoff = np.maximum(runoff, 0)
        if not len(honoured) or not self._ceiling:
            return runoff
        means = _as_means(shares[honoured])
        goal = self._goal(honoured, means @ runoff, firm=np.zeros(len(honoured), dtype=bool))
        # Gauges that share a few coarse cells could all be met only by wild values in the cells.
        slack = 1e-5 + 0.01 * _row_sums(means.power(2))
        side = np.sqrt(np.median(self._basin_set.sizes) / (grid.cell_width * grid.cell_height))
        # Most of each step is taken blurred, or every divide would show as an edge on the map.
        for width in (round(side * feather) for feather in _FEATHERS):
            if width > 1:
                step = self._adjust(runoff, 1.0, means, goal, slack) - runoff
                scale = self._mobility(runoff)
                runoff = np.maximum(runoff + scale * _blurred(step / scale, cells.wanted, width), 0)
        return self._adjust(runoff, 1.0, means, goal, slack)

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
        runoff = np.maximum(runoff, 0)
        if not tilings or not self._ceiling:
            return runoff, is_gauged
        means = _as_means(shares.tocsr())
        # A basin that is tiled in several ways has one goal, and is firm if it is itself a target.
        basins = [tiling.basin for tiling in tilings.values()]
        honoured, first_row, basin_of_row = np.unique(
            basins, return_index=True, return_inverse=True
        )
        is_target = [len(tiles) == 1 for tiles in tilings]
        firm = np.bincount(basin_of_row, is_target) > 0
        goal = self._goal(honoured, (means @ runoff)[first_row], firm)[basin_of_row]
        slack = np.full(len(goal), 1e-8)
        return self._adjust(runoff, sizes / sizes.mean(), means, goal, slack), is_gauged

    def _goal(self, basins: Indices, kriged: Array, firm: Mask) -> Array:
        """The runoff that each of the honoured `basins`, given in rising order, should return."""
        candidates = np.zeros(len(self._basin_set), dtype=bool)
        candidates[basins] = True
        between = sparse.lil_matrix((len(basins), len(basins)))
        for row, basin in enumerate(basins):
            upstream, upstream_areas = self._next_upstream(basin, candidates)
            if len(upstream):
                shares = upstream_areas / self._basin_set.sizes[basin]
                between[row, np.searchsorted(basins, upstream)] = -shares
                between[row, row] = 1.0
        return reconciled(self._runoff[basins], kriged, between.tocsr(), firm)

    def _best_tilings(
        self, targets: Sequence[Outline], sizes: Array, progress: Progress
    ) -> dict[tuple[int, ...], _Tiling]:
        """Each set of targets that tiles a gauged basin, with the basin that the set fits best."""
        basin_sizes = self._basin_set.sizes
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
        shared = overlaps(self._basin_set.outlines, targets, progress).tocoo()
        # A tile may stick out of the basin, as the cells of a fishnet do, but only by a little.
        area_outside = sizes[shared.col] - shared.data
        inside = area_outside <= 0.05 * self._basin_set.sizes[shared.row]
        return sparse.csr_matrix(
            (shared.data[inside], (shared.row[inside], shared.col[inside])), shared.shape
        )

    def _judge(self, basin: int) -> None:
        """Mark a gauge as contradicted or strained, by what the gauges upstream leave over."""
        upstream, upstream_areas = self._next_upstream(basin, ~self.contradicted)
        if not len(upstream):
            return
        size = self._basin_set.sizes[basin]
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

    def _next_upstream(self, basin: int, candidates: Mask) -> tuple[Indices, Array]:
        """The candidate basins directly upstream of a basin, and their areas inside it."""
        shared, nested = self._basin_set.shared, self._nested_areas[basin]
        chosen = candidates[nested.indices]
        upstream, upstream_areas = nested.indices[chosen], nested.data[chosen]
        if not len(upstream):
            return upstream, upstream_areas
        allowed = np.ones(len(upstream), dtype=bool)
        nearest = _disjoint(upstream_areas, shared[upstream][:, upstream], allowed)
        return upstream[nearest], upstream_areas[nearest]

    def _adjust(
        self,
        runoff: Array,
        sizes: Array | float,
        means: sparse.csr_matrix,
        goal: Array,
        slack: Array,
    ) -> Array:
        """The parts' runoff, changed relatively as little as makes their `means` meet the goal."""
        ceiling = np.maximum(runoff, self._ceiling)
        return project(runoff, self._mobility(runoff) / sizes, ceiling, means, goal, slack)

    def _mobility(self, runoff: Array) -> Array:
        """How readily each part moves: in proportion to its runoff, and a little if it is dry."""
        return np.maximum(runoff, 0.01 * self._runoff.mean())


def _as_means(shares: sparse.csr_matrix) -> sparse.csr_matrix:
    """The weights of the parts (columns) in each basin (a row), scaled to add up to 1."""
    return sparse.diags(1 / _row_sums(shares)) @ shares


def _blurred(steps: Array, wanted: Mask, width: int) -> Array:
    """The relative steps of the wanted cells, blurred over about `width` cells."""
    image = np.zeros(wanted.shape, dtype=np.float32)
    image[wanted] = np.clip(steps, -0.5, 0.5)  # Dry land's great steps must not spill on wet land.
    for _ in range(2):
        ndimage.uniform_filter(image, 2 * (width // 2) + 1, output=image)
    return image[wanted].astype(float)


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


def reconciled(gauged: Array, kriged: Array, between: sparse.csr_matrix, firm: Mask) -> Array:
    """The runoff that each basin should return: its gauge's, unless the gauge has to give way.

    `gauged` and `kriged` are each basin's runoff. A row of `between` turns the basins' runoff into
    what one basin gets from its land below the gauges upstream. A `firm` gauge stays as it is.

    The result is a weighted least-squares compromise between the gauges and that land.
    """
    gauge_variance = np.where(firm, 0.0, GAUGE_ERROR * gauged) ** 2
    expected = between @ kriged
    free_step = _FREE_STEP * np.abs(expected)
    land_variance = (_LAND_ERROR * expected) ** 2 + (1e-4 * gauged.max()) ** 2
    runoff = gauged
    pressed = np.zeros(len(expected))  # 1 for land that is too wet, and -1 for land too dry.
    for _ in range(_MOST_ROUNDS):
        step = between @ runoff - expected
        now_pressed = np.sign(step) * (np.abs(step) > free_step)
        if (now_pressed == pressed).all():
            break
        pressed = now_pressed
        rows = np.flatnonzero(pressed)
        if not len(rows):
            break
        land = between[rows]
        excess = land @ gauged - (expected + pressed * free_step)[rows]
        covariance = land @ sparse.diags(gauge_variance) @ land.T
        covariance += sparse.diags(land_variance[rows])
        runoff = gauged - gauge_variance * (land.T @ spsolve(covariance.tocsc(), excess))
    return np.maximum(runoff, 0)


class _Attempt(NamedTuple):
    """The outcome of one choice of the Lagrange multipliers, of which each mean has one."""

    multipliers: Array
    values: Array
    shortfall: Array  # Of each mean from its goal.
    dual_objective: float  # Greatest at the solution.


def project(
    start: Array,
    mobility: Array,
    ceiling: Array,
    means: sparse.csr_matrix,
    goal: Array,
    slack: Array,
) -> Array:
    """The values nearest to `start`, from 0 to `ceiling`, for which `means @ values` is `goal`.

    Distance is the sum of squared changes, each divided by the value's `mobility`. A goal with
    more `slack` may be missed by more. The solver is Newton's method on the dual problem.
    """
    ridge = slack * (means.power(2) @ mobility)

    def evaluate(multipliers: Array) -> _Attempt:
        values = np.clip(start + mobility * (means.T @ multipliers), 0, ceiling)
        shortfall = goal - means @ values - ridge * multipliers
        distance = ((values - start) ** 2 / mobility).sum() / 2
        objective = distance + multipliers @ (shortfall + ridge * multipliers / 2)
        return _Attempt(multipliers, values, shortfall, float(objective))

    best = evaluate(np.zeros(len(goal)))
    for _ in range(_MOST_STEPS):
        if np.abs(best.shortfall).max() <= 1e-9 * ceiling.min():
            break
        pushed_up = means.T @ best.multipliers >= 0
        free = (best.values < ceiling) & ((best.values > 0) | pushed_up)
        curvature = (means @ sparse.diags(mobility * free) @ means.T).toarray() + np.diag(ridge)
        step = np.linalg.solve(curvature, best.shortfall)
        for _ in range(_MOST_HALVINGS):
            trial = evaluate(best.multipliers + step)
            if trial.dual_objective >= best.dual_objective:
                break
            step /= 2
        else:
            break  # No step improves on the best values.
        best = trial
    return best.values
