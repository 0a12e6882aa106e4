"""Kriging of the rise and fall of the rivers, step by step, from the gauges that have a flow."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..flows.timeline import distinct_columns
from ..support.arrays import Array, Indices, Mask
from ..support.products import products_by_runs
from .catchments import Catchments
from .likeness import Likeness, steadied
from .signatures import Signatures
from .tuning import Tuning

_RUNS_A_PATTERN = 3
"""Where a pattern of gaps recurs more often, gathering its steps is quicker than run by run."""

_MOST_DONORS_TOGETHER = 32
"""Neighbouring basins share most donors, and are quickest to sum together. Timed on a network."""


@dataclass(frozen=True, eq=False)
class Shape:
    """Kriged scores of some basins by [basin, step], NaN where no gauge or guess has a flow.

    Attributes
    ----------
    variances, pattern_of_step
        The kriging variance by [basin, pattern of gaps], and each step's pattern.
    is_dry
        Where most of the weight lies on gauges that are dry.
    donors, weights
        The gauges that any of the basins use, and their mean weights by [basin, donor].
    donor_scores
        The donors' own scores, by [donor, step].
    """

    scores: Array
    variances: Array
    pattern_of_step: Indices
    is_dry: Mask
    donors: Indices
    weights: Array
    donor_scores: Array

    @property
    def variance(self) -> Array:
        """By [basin, step]."""
        return self.variances.take(self.pattern_of_step, axis=1)


class _Group(NamedTuple):
    """Rows of the basins that have the same donors."""

    rows: Indices
    donors: Indices


@dataclass(frozen=True, eq=False)
class ShapeKriging:
    """One covariance for all steps. Fitting it to a region's gauges measured no gain.

    `roots` are the cube roots of the flows by [gauge, step]. A larger basin answers to rain
    later: by `lag` steps for each unit of the logarithm of its area.
    """

    gauges: Catchments
    roots: Array
    is_peculiar: Mask
    likeness: Likeness
    lag: float
    tuning: Tuning

    def predict(
        self, basins: Catchments, signatures: Signatures, withheld: int = -1
    ) -> Iterator[tuple[Indices, Shape]]:
        """The shapes of the basins, in groups that share most donors, with each group's rows."""
        covariance = self.likeness.covariance(basins, self.gauges, self.tuning)
        allowed = np.arange(len(self.gauges)) != withheld
        if not allowed.any():
            guess, none = _standardised(basins.guess), np.arange(0)
            variance, pattern = (
                self._guess_error(basins)[:, None],
                np.zeros(guess.shape[1], np.intp),
            )
            never_dry, weights = np.zeros(guess.shape, dtype=bool), covariance[:, none]
            shape = Shape(guess, variance, pattern, never_dry, none, weights, guess[none])
            yield np.arange(len(basins)), shape
            return
        best = np.argsort(np.where(allowed, -covariance, np.inf), axis=1, kind="stable")
        is_donor = np.zeros(covariance.shape, dtype=bool)
        np.put_along_axis(is_donor, best[:, : self.tuning.donors], True, axis=1)
        nearest, group_of = distinct_columns((is_donor & allowed).T)
        groups = (
            _Group(np.flatnonzero(group_of == number), self._covering(own, allowed))
            for number, own in enumerate(nearest)
        )
        for alike in _together(groups):
            rows = np.concatenate([group.rows for group in alike])
            yield rows, self._kriged(basins[rows], alike, covariance[rows], signatures)

    def _guess_error(self, basins: Catchments) -> Array:
        """Weather from far away misses more of the days' rise and fall."""
        strangeness = self.tuning.strangeness(basins.weather_km)
        return self.tuning.guess_error * (1 + self.tuning.weather_day_doubt * strangeness)

    @cached_property
    def _covariance(self) -> Array:
        covariance = self.likeness.covariance(self.gauges, self.gauges, self.tuning)
        noise = np.diag(self.tuning.peculiar_noise * self.is_peculiar)
        return steadied(covariance) + noise

    @cached_property
    def _guessed(self) -> Array:
        return _standardised(self.gauges.guess)

    @cached_property
    def _ever_dry(self) -> Mask:
        return np.asarray((self.roots == 0).any(axis=1))

    @cached_property
    def _patterns(self) -> tuple[Mask, Indices]:
        """Which gauges have a flow, by [pattern, gauge], and each step's pattern."""
        return distinct_columns(np.isfinite(self.roots))

    def _covering(self, nearest: Mask, allowed: Mask) -> Indices:
        """The nearest gauges, and those that stand in for them in the years that they lack."""
        patterns, _ = self._patterns
        wanted = self.tuning.donors_a_step
        count = patterns[:, nearest].sum(axis=1)
        if count.min() >= wanted:
            return np.flatnonzero(nearest)
        others = np.flatnonzero(allowed & ~nearest)
        others = others[np.argsort(-self._covariance[nearest].sum(axis=0)[others], kind="stable")]
        thin = patterns[count < wanted][:, others]
        needed = thin & (thin.cumsum(axis=1) + count[count < wanted, None] <= wanted)
        return np.append(np.flatnonzero(nearest), others[needed.any(axis=0)])

    def _weights(
        self, groups: list[_Group], donors: Indices, patterns: Mask, covariance: Array
    ) -> tuple[Array, Array]:
        """By [pattern, basin, donor], and the variance that they explain. A group uses its own."""
        weights = np.zeros((len(patterns), len(covariance), len(donors)))
        explained, start = np.empty(weights.shape[:2]), 0
        for group in groups:
            rows, columns = slice(start, start + len(group.rows)), donors.searchsorted(group.donors)
            own_patterns, merged = distinct_columns(patterns[:, columns].T)
            own_weights, own_explained = _solved(
                self._covariance[np.ix_(group.donors, group.donors)],
                covariance[rows, group.donors],
                own_patterns,
                is_ordinary=not self.gauges.has_guess,
            )
            weights[:, rows, columns], explained[:, rows] = (
                own_weights[merged],
                own_explained[merged],
            )
            start = rows.stop
        return weights, explained

    def _kriged(
        self, basins: Catchments, groups: list[_Group], covariance: Array, signatures: Signatures
    ) -> Shape:
        donors, guided = np.unique(np.concatenate([g.donors for g in groups])), basins.has_guess
        all_patterns, of_step = self._patterns
        patterns, merged = distinct_columns(all_patterns[:, donors].T)
        pattern_of_step = merged[of_step]
        weights, explained = self._weights(groups, donors, patterns, covariance)
        own = self.likeness.variance(basins)
        variance = np.maximum(own - explained, 0) / own
        donor_scores = signatures.scores(self.roots, donors)
        if guided:
            donor_scores -= self.tuning.guess_weight * self._guessed[donors]
            variance *= self._guess_error(basins)
        delays = self.lag * (np.log(basins.area)[:, None] - np.log(self.gauges.area[donors]))
        delays = np.clip(delays, -self.tuning.longest_delay, self.tuning.longest_delay)
        steps_in = np.bincount(pattern_of_step, minlength=len(patterns)) * patterns.any(axis=1)
        late_weights = np.concatenate([weights, -weights * delays], axis=2)
        kriged = _by_pattern(late_weights, _scores_and_change(donor_scores), pattern_of_step)
        kriged[:, steps_in[pattern_of_step] == 0] = 0 if guided else np.nan
        runs_dry = np.zeros(kriged.shape, dtype=bool)
        if self._ever_dry[donors].any():
            is_dry = (self.roots[donors] == 0).astype(float)
            runs_dry = _by_pattern(weights, is_dry, pattern_of_step) > self.tuning.dry_weight
        if guided:  # The guess takes the weight that the gauges leave.
            steps_in = np.bincount(pattern_of_step, minlength=len(patterns))
            of_guess = 1 - (1 - self.tuning.guess_weight) * weights.sum(axis=2).T
            kriged += of_guess.take(pattern_of_step, axis=1) * _standardised(basins.guess)
        mean_weights = np.tensordot(steps_in / steps_in.sum(), weights, 1)
        return Shape(
            kriged, variance.T, pattern_of_step, runs_dry, donors, mean_weights, donor_scores
        )


def _together(groups: Iterable[_Group]) -> Iterator[list[_Group]]:
    """Runs of groups that have few donors between them."""
    run: list[_Group] = []
    donors: set[int] = set()
    for group in groups:
        own = set(group.donors.tolist())
        if run and len(donors | own) > _MOST_DONORS_TOGETHER:
            yield run
            run, donors = [], set()
        run.append(group)
        donors |= own
    if run:
        yield run


def _by_pattern(weights: Array, series: Array, pattern_of_step: Indices) -> Array:
    """Sums of series by [basin, step], with weights by [pattern, basin, series]."""
    if np.count_nonzero(np.diff(pattern_of_step)) < _RUNS_A_PATTERN * len(weights):
        return products_by_runs(weights, pattern_of_step, series)
    order = np.argsort(pattern_of_step, kind="stable")
    sums = products_by_runs(weights, pattern_of_step[order], series.take(order, axis=1))
    return sums.take(np.argsort(order), axis=1)


def _solved(
    among: Array, covariance: Array, patterns: Mask, *, is_ordinary: bool
) -> tuple[Array, Array]:
    """Kriging's weights by [pattern, basin, donor], and the variance that they explain.

    All patterns of gaps are solved in one call, which measures over ten times as fast as a
    `KrigingSystem` for each.
    """
    count = len(among)
    present = np.column_stack([patterns, patterns.any(axis=1) & is_ordinary])
    bordered = np.ones((count + 1, count + 1))
    bordered[:-1, :-1], bordered[-1, -1] = among, 0
    # An absent gauge keeps its row, with an equation that sets its weight to zero.
    systems = np.where(present[:, :, None] & present[:, None], bordered, np.eye(count + 1))
    sides = np.vstack([covariance.T, np.ones(len(covariance))]) * present[..., None]
    solutions = np.linalg.solve(systems, sides)
    return solutions[:, :count].transpose(0, 2, 1), (solutions * sides).sum(axis=1)


def _standardised(guess: Array) -> Array:
    roots = np.cbrt(guess)
    roots -= roots.mean(axis=1, keepdims=True)
    return roots.astype(float) / (roots.std(axis=1, keepdims=True) + 1e-9)


def _scores_and_change(scores: Array) -> Array:
    """The scores, and below them their rise in one step, centred; zero in or beside a gap."""
    both = np.empty((2 * len(scores), scores.shape[1]))
    both[: len(scores)], change = scores, both[len(scores) :]
    change[:, [0, -1]] = 0
    np.subtract(scores[:, 2:], scores[:, :-2], out=change[:, 1:-1])
    change *= 0.5
    both[np.isnan(both)] = 0
    return both
