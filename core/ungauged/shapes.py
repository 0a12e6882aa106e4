"""Kriging of the rise and fall of the rivers, step by step, from the gauges that have a flow."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..flows.timeline import distinct_columns
from ..support.arrays import Array, Indices, Mask
from .catchments import Catchments
from .likeness import Likeness, Separation, steadied
from .signatures import Signatures
from .tuning import Tuning


@dataclass(frozen=True, eq=False)
class Shape:
    """Kriged scores of some basins by [basin, step], NaN where no gauge or guess has a flow.

    Attributes
    ----------
    variance
        The kriging variance, by [basin, step].
    is_dry
        Where most of the weight lies on gauges that are dry.
    donors, weights
        The gauges used, and their mean weights over the steps by [basin, donor].
    donor_scores
        The donors' own scores, by [donor, step].
    """

    scores: Array
    variance: Array
    is_dry: Mask
    donors: Indices
    weights: Array
    donor_scores: Array


@dataclass(frozen=True, eq=False)
class ShapeKriging:
    """One covariance for all steps. Fitting it to a region's gauges measured no gain.

    `roots` are the cube roots of the flows by [gauge, step]. A larger basin answers to rain
    later: by `lag` steps for each unit of the logarithm of its area.
    """

    gauges: Catchments
    roots: Array
    likeness: Likeness
    lag: float
    tuning: Tuning

    def predict(
        self, basins: Catchments, signatures: Signatures, withheld: int = -1
    ) -> Iterator[tuple[Indices, Shape]]:
        """The shapes of the basins, in groups that have the same donors, with each group's rows."""
        covariance = Separation.between(basins, self.gauges, slice(None), self.tuning).covariance(
            self.likeness
        )
        allowed = np.arange(len(self.gauges)) != withheld
        if not allowed.any():
            guess, none = _standardised(basins.guess), np.arange(0)
            variance = np.full(guess.shape, self.tuning.guess_error)
            yield (
                np.arange(len(basins)),
                Shape(guess, variance, variance < 0, none, covariance[:, none], guess[none]),
            )
            return
        best = np.argsort(np.where(allowed, -covariance, np.inf), axis=1, kind="stable")
        is_donor = np.zeros(covariance.shape, dtype=bool)
        np.put_along_axis(is_donor, best[:, : self.tuning.donors], True, axis=1)
        groups, group_of = distinct_columns((is_donor & allowed).T)
        for number, nearest in enumerate(groups):
            rows, donors = np.flatnonzero(group_of == number), self._covering(nearest, allowed)
            yield rows, self._kriged(basins[rows], donors, covariance[rows][:, donors], signatures)

    @cached_property
    def _covariance(self) -> Array:
        separation = Separation.between(self.gauges, self.gauges, slice(None), self.tuning)
        return steadied(separation.covariance(self.likeness))

    @cached_property
    def _guessed(self) -> Array:
        return _standardised(self.gauges.guess)

    @cached_property
    def _patterns(self) -> tuple[Mask, Indices]:
        """Which gauges have a flow, by [pattern, gauge], and each step's pattern."""
        return distinct_columns(np.isfinite(self.roots))

    def _covering(self, nearest: Mask, allowed: Mask) -> Indices:
        """The nearest gauges, and those that stand in for them in the years that they lack."""
        patterns, _ = self._patterns
        wanted = self.tuning.donors_a_step
        count = patterns[:, nearest].sum(axis=1)
        others = np.flatnonzero(allowed & ~nearest)
        others = others[np.argsort(-self._covariance[nearest].sum(axis=0)[others], kind="stable")]
        thin = patterns[count < wanted][:, others]
        needed = thin & (thin.cumsum(axis=1) + count[count < wanted, None] <= wanted)
        return np.append(np.flatnonzero(nearest), others[needed.any(axis=0)])

    def _kriged(
        self, basins: Catchments, donors: Indices, covariance: Array, signatures: Signatures
    ) -> Shape:
        all_patterns, of_step = self._patterns
        patterns, merged = distinct_columns(all_patterns[:, donors].T)
        pattern_of_step = merged[of_step]
        among, guided = self._covariance[donors][:, donors], basins.has_guess
        weights, explained = _solved(among, covariance, patterns, is_ordinary=not guided)
        own = Separation.from_themselves(basins).covariance(self.likeness)
        variance = np.maximum(own - explained, 0) / own
        donor_scores = signatures.scores(self.roots, donors)
        if guided:
            donor_scores -= self.tuning.guess_weight * self._guessed[donors]
            variance *= self.tuning.guess_error
        scores, change = np.nan_to_num(donor_scores), _change(donor_scores)
        delays = self.lag * (np.log(basins.area)[:, None] - np.log(self.gauges.area[donors]))
        delays = np.clip(delays, -self.tuning.longest_delay, self.tuning.longest_delay)
        is_dry = self.roots[donors] == 0
        kriged = np.full((len(basins), len(of_step)), np.nan)
        dry_share = np.zeros(kriged.shape)
        order = np.argsort(pattern_of_step, kind="stable")
        steps_in = np.bincount(pattern_of_step, minlength=len(patterns)) * patterns.any(axis=1)
        by_pattern = np.split(order, np.flatnonzero(np.diff(pattern_of_step[order])) + 1)
        any_dry = is_dry.any()
        for pattern_weights, steps, count in zip(weights, by_pattern, steps_in):
            if count:
                late = (pattern_weights * delays) @ change[:, steps]
                kriged[:, steps] = pattern_weights @ scores[:, steps] - late
            if count and any_dry:
                dry_share[:, steps] = pattern_weights @ is_dry[:, steps]
        if guided:  # What the gauges leave unsaid, the guess says.
            steps_in = np.bincount(pattern_of_step, minlength=len(patterns))
            say = 1 - (1 - self.tuning.guess_weight) * weights.sum(axis=2).T[:, pattern_of_step]
            kriged = np.nan_to_num(kriged) + say * _standardised(basins.guess)
        mean_weights = np.tensordot(steps_in / steps_in.sum(), weights, 1)
        by_step = variance.T[:, pattern_of_step]
        runs_dry = dry_share > self.tuning.dry_weight
        return Shape(kriged, by_step, runs_dry, donors, mean_weights, donor_scores)


def _solved(
    among: Array, covariance: Array, patterns: Mask, *, is_ordinary: bool
) -> tuple[Array, Array]:
    """Kriging's weights by [pattern, basin, donor], and the variance that they explain.

    All patterns of gaps are solved in one call, which measures over ten times as fast as a
    `KrigingSystem` for each.
    """
    count = len(among)
    present = np.column_stack([patterns, patterns.any(axis=1) & is_ordinary])
    bordered = np.pad(among, (0, 1), constant_values=1)
    bordered[-1, -1] = 0
    # An absent gauge keeps its row, with an equation that sets its weight to zero.
    systems = np.where(present[:, :, None] & present[:, None], bordered, np.eye(count + 1))
    sides = np.vstack([covariance.T, np.ones(len(covariance))]) * present[..., None]
    solutions = np.linalg.solve(systems, sides)
    return solutions[:, :count].transpose(0, 2, 1), (solutions * sides).sum(axis=1)


def _standardised(guess: Array) -> Array:
    roots = np.cbrt(guess)
    roots -= roots.mean(axis=1, keepdims=True)
    return roots.astype(float) / (roots.std(axis=1, keepdims=True) + 1e-9)


def _change(scores: Array) -> Array:
    """The rise in one step, centred on each step; zero beside a gap."""
    change = np.zeros(scores.shape)
    change[:, 1:-1] = (scores[:, 2:] - scores[:, :-2]) / 2
    change[np.isnan(change)] = 0
    return change
