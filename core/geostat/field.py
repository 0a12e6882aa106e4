"""A random field that is known at points: kriging from all of them, or from the nearest."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..support.arrays import Array, Indices, spans
from ..support.batches import in_order, stop_check
from ..support.errors import InputError
from ..support.progress import Progress, part, silent, tracked
from .likelihood import Block, rescaled
from .places import Neighbourhood, shared_sets
from .plausible import Plausible
from .short_cuts import distances_within, kriged_in_clusters, mixture, patches
from .solver import KrigingSystem, LocalSystems
from .survey import Survey, point_covariance
from .variogram import Variogram, covariance, in_ranges, is_unbounded

MOST_AT_ONCE = 10_000
MOST_NEIGHBOURS = 500

ALL_UP_TO = 1500
"""By default, kriging uses all the places up to this many, and `USUAL_NEIGHBOURS` beyond."""

USUAL_NEIGHBOURS = 32
"""How many of the nearest places local kriging uses. A judgement, not fitted."""

_AGREEMENT = 1e-7
"""How far the short cut may stray from plain kriging, as a share of the standard error."""


class _Targets(NamedTuple):
    """The points to predict at, in coordinates that count ranges, and their drift."""

    points: Array
    drift: Array
    with_variance: bool


class PointField:
    """Kriging from the places of a survey.

    `neighbours` is how many of the nearest places inform each target. 0 means all, and None
    chooses by the number of places.
    """

    def __init__(self, survey: Survey, variogram: Variogram, neighbours: int | None = None) -> None:
        self._survey = survey
        count = len(survey.points)
        if neighbours is None:
            neighbours = 0 if count <= ALL_UP_TO else USUAL_NEIGHBOURS
        self.neighbours = neighbours if 0 < neighbours < count else 0
        check_neighbours(count, self.neighbours, survey.drift.shape[1])
        # A constant field has no variance; any model then gives the same estimates.
        self._flat = variogram.sill + variogram.nugget == 0
        self._model = Variogram("spherical", 0.0, variogram.range, 1.0) if self._flat else variogram
        self._origin = survey.points.mean(axis=0)
        self._places = self.in_ranges(survey.points)
        self._neighbourhood = (
            Neighbourhood(self._places, self.neighbours) if self.neighbours else None
        )
        if self._neighbourhood is None:
            block = Block(partial(point_covariance, survey.points), survey.values, survey.drift)
            self.system: KrigingSystem = block.system(self._model)

    def in_ranges(self, points: Array) -> Array:
        """The points in the field's coordinates, where distances count ranges."""
        return in_ranges(self._model, points - self._origin)

    @property
    def size(self) -> int:
        """The number of places."""
        return len(self._places)

    def cross_covariance(self, points: Array) -> Array:
        """The covariance of each point (rows) with each place."""
        return covariance(self._model, cdist(self.in_ranges(points), self._places))

    def from_cross(self, cross: Array) -> tuple[Array, Array]:
        """The value and error variance of targets without a drift, from `cross_covariance`."""
        drift = np.ones((len(cross), 1))
        value, variance = self.system.predict(cross.copy(), drift, self._prior_variance)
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
        targets = _Targets(self.in_ranges(points), drift, with_variance)
        groups = None if self.neighbours else patches(targets.points, self.size)
        if groups:
            predictions = np.empty((2, len(points)))
            by_patch = in_order(self._predict_patch, targets, groups, executor, progress)
            for rows, patch_predictions in zip(groups, by_patch):
                predictions[:, rows] = patch_predictions
            return self._value_and_variance([predictions])
        batches = spans(len(points), (32 if self.neighbours else 8) * self._tile_size)
        by_batch = in_order(self._predict_batch, targets, batches, executor, progress)
        return self._value_and_variance(list(by_batch))

    def predict_mean(self, points: Array, weights: Array, drift: Array) -> tuple[Array, Array]:
        """The value and error variance of a weighted mean of points, in which a nugget cancels."""
        if self._neighbourhood is not None:
            return self._near(points, self._neighbourhood).predict_mean(points, weights, drift)
        cross = weights @ self.cross_covariance(points)
        prior = float(weights @ point_covariance(points, self._model) @ weights)
        value, variance = self.system.predict(cross[None], (weights @ drift)[None], prior)
        return value, variance * (not self._flat)

    def _near(self, points: Array, neighbourhood: Neighbourhood) -> PointField:
        """The field as the neighbours of all the points know it; of very many, the nearest."""
        _, members = neighbourhood.around(self.in_ranges(points))
        places, first_mention = np.unique(members.T, return_index=True)
        rows = places[np.argsort(first_mention)][:ALL_UP_TO]
        survey = self._survey
        nearby = Survey(survey.points[rows], survey.values[rows], survey.drift[rows])
        return PointField(nearby, rescaled(self._model, float(not self._flat)), neighbours=0)

    def leave_one_out(
        self, executor: Executor | None = None, progress: Progress = silent
    ) -> tuple[Array, Array]:
        """Each place's prediction from the others, and the variance of its error."""
        if self._neighbourhood is None:
            errors, variance = self.system.leave_one_out()
            return self._survey.values - errors, variance * (not self._flat)
        tiles = spans(len(self._places), self._tile_size)
        by_tile = in_order(self._left_out, self._neighbourhood, tiles, executor, progress)
        return self._value_and_variance(list(by_tile))

    @property
    def _tile_size(self) -> int:
        """The number of targets whose covariances fit in the processor's cache."""
        if self.neighbours:
            return max(16, min(2048, 2**20 // self.neighbours**2))
        return max(256, 2**17 // len(self._places))

    def _value_and_variance(self, parts: list[Array]) -> tuple[Array, Array]:
        """Join the batches, each of which has a row of values and a row of variances."""
        value, variance = np.hstack([np.empty((2, 0)), *parts])
        return value, variance * (not self._flat)

    def _predict_patch(self, targets: _Targets, rows: Indices) -> Array:
        """Krige a patch by the short cut, if a few trial targets agree with plain kriging."""
        points, drift = targets.points[rows], targets.drift[rows]
        factors = mixture(self._model, points, self._places)
        if factors is not None:
            quick = np.array(self.system.predict_mixed(*factors, drift, self._prior_variance))
            trials = np.linspace(0, len(rows) - 1, 8).astype(int)
            plain = self._predict_batch(_Targets(points, drift, with_variance=True), trials)
            _, variance = plain
            tolerance = _AGREEMENT * np.array([np.sqrt(variance), variance])
            if (np.abs(quick[:, trials] - plain) <= tolerance).all():
                return quick
        return self._predict_batch(targets, rows)

    def _predict_batch(self, targets: _Targets, batch: slice | Indices) -> Array:
        """Krige a batch of targets the plain way, to a row of values and a row of variances."""
        points, drift = targets.points[batch], targets.drift[batch]
        if self._neighbourhood is not None:
            return self._predict_from_nearest(points, drift, self._neighbourhood)
        predictions = np.zeros((2, len(points)))
        for tile in tracked(spans(len(points), self._tile_size), stop_check()):
            cross = covariance(self._model, cdist(points[tile], self._places))
            if targets.with_variance:
                predictions[:, tile] = self.system.predict(cross, drift[tile], self._prior_variance)
            else:
                predictions[0, tile] = self.system.estimate(cross, drift[tile])
        return predictions

    def _predict_from_nearest(self, points: Array, drift: Array, nearest: Neighbourhood) -> Array:
        predictions = np.full((2, len(points)), np.nan)
        if drift.shape[1] == 1 and not is_unbounded(self._model):
            predictions = kriged_in_clusters(self._model, nearest, self._survey.values, points)
        remaining = np.flatnonzero(np.isnan(predictions[0]))
        for tile in tracked(spans(len(remaining), self._tile_size), stop_check()):
            rows = remaining[tile]
            _, members = nearest.around(points[rows])
            predictions[:, rows] = self._predict_locally(points[rows], drift[rows], members)
        return predictions

    def _left_out(self, neighbourhood: Neighbourhood, tile: slice) -> Array:
        _, members = neighbourhood.around_places(tile)
        return np.array(
            self._predict_locally(self._places[tile], self._survey.drift[tile], members)
        )

    @property
    def _prior_variance(self) -> float:
        return self._model.sill + self._model.nugget

    def _predict_locally(
        self, points: Array, drift: Array, members: Indices
    ) -> tuple[Array, Array]:
        """Krige each point from the places in its row of `members`."""
        # Neighbouring targets often have the same neighbours, and then share a factorisation.
        sets, set_of_target = shared_sets(members)
        systems = LocalSystems(
            self._covariance_within(sets),
            self._survey.values[sets],
            self._survey.drift[sets],
            is_unbounded(self._model),
        )
        neighbours = self._places[sets][set_of_target]
        cross = covariance(self._model, distances_within(points[:, None], neighbours)[:, 0])
        return systems.predict(set_of_target, cross, drift, self._prior_variance)

    def _covariance_within(self, sets: Indices) -> Array:
        """The covariance matrix of each set of places (rows), nugget included."""
        set_count, set_size = sets.shape
        used, position = np.unique(sets, return_inverse=True)
        position = position.reshape(sets.shape)
        used_points = self._places[used]
        if len(used) ** 2 < set_count * set_size**2:
            # The sets overlap so much that it is quicker to compute each pair once.
            among_used = covariance(self._model, cdist(used_points, used_points))
            matrices = among_used.take(position[:, :, None] * len(used) + position[:, None, :])
        else:
            points = used_points[position]
            matrices = covariance(self._model, distances_within(points, points))
        diagonals = matrices.reshape(set_count, -1)[:, :: set_size + 1]
        diagonals += self._model.nugget
        return matrices


class Kriged(NamedTuple):
    """Kriged values, with their error variance over all plausible variograms and the fitted one."""

    value: Array
    variance: Array
    fitted_variance: Array


class PlausibleField:
    """Kriging under a fitted variogram, with errors that allow for its plausible rivals."""

    def __init__(self, survey: Survey, plausible: Plausible, neighbours: int | None = None) -> None:
        self.plausible = plausible
        self._fields = [PointField(survey, each, neighbours) for each in plausible.variograms]
        self.fitted = self._fields[0]
        self.neighbours = self.fitted.neighbours

    def predict(
        self,
        points: Array,
        drift: Array | None = None,
        *,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> Kriged:
        """Each target's value and error variance, nugget included."""
        return self._combined(
            field.predict(points, drift, executor=executor, progress=share)
            for field, share in self._with_progress(progress)
        )

    def predict_mean(self, points: Array, weights: Array, drift: Array) -> Kriged:
        """The value and error variance of a weighted mean of points."""
        return self._combined(field.predict_mean(points, weights, drift) for field in self._fields)

    def leave_one_out(
        self, executor: Executor | None = None, progress: Progress = silent
    ) -> Kriged:
        """Each place's prediction from the others, and the variance of its error."""
        return self._combined(
            field.leave_one_out(executor, share) for field, share in self._with_progress(progress)
        )

    def _combined(self, predictions: Iterator[tuple[Array, Array]]) -> Kriged:
        value, fitted_variance = next(predictions)
        _, variance = self.plausible.combined(chain([(value, fitted_variance)], predictions))
        return Kriged(value, variance, fitted_variance)

    def _with_progress(self, progress: Progress) -> list[tuple[PointField, Progress]]:
        count = len(self._fields)
        return [
            (field, part(progress, done / count, (done + 1) / count))
            for done, field in enumerate(self._fields)
        ]


def check_neighbours(count: int, neighbours: int, terms: int) -> None:
    """Refuse a number of neighbours unfit for `count` places and a drift of `terms` columns."""
    if not neighbours and count > MOST_AT_ONCE:
        raise InputError(
            f"Using all {count:,} points at once is beyond the limit of {MOST_AT_ONCE:,}; "
            "give a number of neighbours, such as 32."
        )
    if neighbours and not terms <= neighbours <= MOST_NEIGHBOURS:
        raise InputError(
            f"The number of neighbours must be 0 for all, or {terms} to {MOST_NEIGHBOURS}."
        )
