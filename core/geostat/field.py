"""A random field that is known at points: kriging from all of them, or from the nearest."""

from __future__ import annotations

from concurrent.futures import Executor

import numpy as np
from scipy.spatial.distance import cdist

from ..support.arrays import Array, Indices, spans
from ..support.batches import in_order, stop_check
from ..support.errors import InputError
from ..support.progress import Progress, silent, tracked
from .likelihood import Block
from .patches import mixture, patches
from .places import Neighbourhood, shared_sets
from .solver import KrigingSystem, LocalSystems
from .survey import Survey, point_covariance
from .variogram import Variogram, covariance, in_ranges, is_unbounded

MOST_AT_ONCE, MOST_NEIGHBOURS = 10_000, 500

ALL_UP_TO, USUAL_NEIGHBOURS = 1500, 32

_AGREEMENT = 1e-7
"""Of the standard error."""


class PointField:
    """`neighbours` is 0 for all points; None chooses by their number."""

    def __init__(self, survey: Survey, variogram: Variogram, neighbours: int | None = None) -> None:
        self._survey, count = survey, len(survey.points)
        if neighbours is None:
            neighbours = 0 if count <= ALL_UP_TO else USUAL_NEIGHBOURS
        self.neighbours = neighbours if 0 < neighbours < count else 0
        check_neighbours(count, self.neighbours, survey.drift.shape[1])
        # A constant field has no variance; any model then gives the same estimates.
        self._flat = variogram.sill + variogram.nugget == 0
        self._model = Variogram("spherical", 0.0, variogram.range, 1.0) if self._flat else variogram
        self._origin = survey.points.mean(axis=0)
        self._scaled = self.in_ranges(survey.points)
        self._search = Neighbourhood(self._scaled, self.neighbours) if self.neighbours else None
        if self._search is None:
            block = Block(lambda v: point_covariance(survey.points, v), survey.values, survey.drift)
            self.system: KrigingSystem = block.system(self._model)

    def in_ranges(self, points: Array) -> Array:
        return in_ranges(self._model, points - self._origin)

    @property
    def size(self) -> int:
        return len(self._scaled)

    def cross_covariance(self, points: Array) -> Array:
        """Of each point (rows) with each place."""
        return covariance(self._model, cdist(self.in_ranges(points), self._scaled))

    def from_cross(self, cross: Array) -> tuple[Array, Array]:
        """As `predict` without a drift, for a caller who needs the covariances too."""
        value, variance = self.system.predict(cross.copy(), np.ones((len(cross), 1)), self._prior)
        return value, variance * (not self._flat)

    def predict(
        self,
        points: Array,
        drift: Array | None = None,
        *,
        with_variance: bool = True,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> tuple[Array, Array]:
        """Each target's value and error variance, nugget included."""
        drift = np.ones((len(points), 1)) if drift is None else drift
        targets = self.in_ranges(points), drift, with_variance
        if not self.neighbours and (groups := patches(targets[0], self.size)):
            found = np.empty((2, len(points)))
            for rows, part in zip(
                groups, in_order(self._predict_patch, targets, groups, executor, progress)
            ):
                found[:, rows] = part
            return self._joined([found])
        tiles = spans(len(points), 8 * self._tile)
        return self._joined(list(in_order(self._predict_batch, targets, tiles, executor, progress)))

    def leave_one_out(
        self, executor: Executor | None = None, progress: Progress = silent
    ) -> tuple[Array, Array]:
        """Each place's prediction from the others, and the variance of its error."""
        if self._search is None:
            errors, variance = self.system.leave_one_out()
            return self._survey.values - errors, variance * (not self._flat)
        tiles = spans(len(self._scaled), self._tile)
        return self._joined(list(in_order(self._left_out, self._search, tiles, executor, progress)))

    @property
    def _tile(self) -> int:
        """Targets whose covariances fit in the processor's cache."""
        if self.neighbours:
            return max(16, min(2048, 2**20 // self.neighbours**2))
        return max(256, 2**17 // len(self._scaled))

    def _joined(self, parts: list[Array]) -> tuple[Array, Array]:
        value, variance = np.hstack([np.empty((2, 0)), *parts])
        return value, variance * (not self._flat)

    def _predict_patch(self, targets: tuple[Array, Array, bool], rows: Indices) -> Array:
        """By the short cut, if a few targets come out as they do the plain way."""
        points, drift = targets[0][rows], targets[1][rows]
        if mixed := mixture(self._model, points, self._scaled):
            found = np.array(self.system.predict_mixed(*mixed, drift, self._prior))
            tried = np.linspace(0, len(rows) - 1, 8).astype(int)
            plain = self._predict_batch((points, drift, True), tried)
            slack = _AGREEMENT * np.array([np.sqrt(plain[1]), plain[1]])
            if (np.abs(found[:, tried] - plain) <= slack).all():
                return found
        return self._predict_batch(targets, rows)

    def _predict_batch(self, targets: tuple[Array, Array, bool], batch: slice | Indices) -> Array:
        points, drift = targets[0][batch], targets[1][batch]
        found = np.zeros((2, len(points)))
        for tile in tracked(list(spans(len(points), self._tile)), stop_check()):
            if self._search is not None:
                found[:, tile] = self._local(
                    points[tile], drift[tile], self._search.around(points[tile])[1]
                )
                continue
            cross = covariance(self._model, cdist(points[tile], self._scaled))
            if targets[2]:
                found[:, tile] = self.system.predict(cross, drift[tile], self._prior)
            else:
                found[0, tile] = self.system.estimate(cross, drift[tile])
        return found

    def _left_out(self, search: Neighbourhood, tile: slice) -> Array:
        members = search.around_places(tile)[1]
        return np.array(self._local(self._scaled[tile], self._survey.drift[tile], members))

    @property
    def _prior(self) -> float:
        return self._model.sill + self._model.nugget

    def _local(self, points: Array, drift: Array, members: Indices) -> tuple[Array, Array]:
        # Neighbouring targets often have the same neighbours, and then share a factorisation.
        sets, system = shared_sets(members)
        used, local = np.unique(sets, return_inverse=True)
        local, near = local.reshape(sets.shape), self._scaled[used]
        if len(used) ** 2 < sets.size * sets.shape[1]:
            among = covariance(self._model, cdist(near, near))
            matrices = among.take(local[:, :, None] * len(used) + local[:, None, :])
        else:
            own = near[local]
            matrices = covariance(self._model, _distances(own[:, :, None], own[:, None]))
        matrices.reshape(len(sets), -1)[:, :: sets.shape[1] + 1] += self._model.nugget
        survey, unbounded = self._survey, is_unbounded(self._model)
        systems = LocalSystems(matrices, survey.values[sets], survey.drift[sets], unbounded)
        cross = covariance(self._model, _distances(self._scaled[sets][system], points[:, None]))
        return systems.predict(system, cross, drift, self._prior)


def _distances(first: Array, second: Array) -> Array:
    squared = (first[..., 0] - second[..., 0]) ** 2
    squared += (first[..., 1] - second[..., 1]) ** 2
    return np.sqrt(squared, out=squared)


def check_neighbours(count: int, neighbours: int, terms: int) -> None:
    if not neighbours and count > MOST_AT_ONCE:
        raise InputError(
            f"Using all {count:,} points at once is beyond the limit of {MOST_AT_ONCE:,}; "
            "give a number of neighbours, such as 32."
        )
    if neighbours and not terms <= neighbours <= MOST_NEIGHBOURS:
        raise InputError(
            f"The number of neighbours must be 0 for all, or {terms} to {MOST_NEIGHBOURS}."
        )
