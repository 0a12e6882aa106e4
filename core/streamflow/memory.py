"""Normal scores that remember: a seasonal autoregression for each station, with shared shocks.

A station's state is its last score, and three running means of the scores before that, which fade
over weeks, a season and a year. Few numbers so give months of memory, and as each station regresses
on its own past alone, the fit holds for more stations than years.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import Array, Indices
from ..support.products import product

FADING_MONTHS = np.array([0.7, 3.0, 12.0])
"""The time over which each running mean fades. A judgement, not fitted."""

_RIDGE = 0.05
"""The share that is added to each running mean's variance. A judgement, not fitted."""

_MOST_EXPLAINED = 0.6
"""The running means explain at most this share of what the last score leaves.
A judgement, not fitted."""

_SETTLING_YEARS = 12
_WARM_UP_YEARS = 40


def retention(periods: int) -> Array:
    """The share of each running mean that is kept from one period to the next."""
    return np.exp(-12 / (periods * FADING_MONTHS))


def transitions(gains: Array, periods: int) -> Array:
    """The matrices that take a state to the next, from the gains by [..., 4]."""
    matrix = np.zeros((*gains.shape[:-1], 4, 4))
    matrix[..., 0, :] = gains
    matrix[..., 1:, 0] = 1 - retention(periods)
    matrix[..., [1, 2, 3], [1, 2, 3]] = retention(periods)
    return matrix


def fit_alone(first_lag: Array, further: Array) -> Memory:
    """The memory of stations that share no shocks, and whose scores have a variance of 1.

    `first_lag` is the correlation with the last score. `further` is the covariance of each running
    mean with what the last score leaves unexplained, scaled to variance 1.
    """
    periods, stations = first_lag.shape
    covariance = np.tile(np.diag([1, 0.5, 0.2, 0.1]), (stations, 1, 1))
    gains = np.empty((periods, stations, 4))
    shock_variance = np.empty((periods, stations))
    for period in list(range(periods)) * _SETTLING_YEARS:
        with_last_score = covariance[:, 0, 1:]
        unexplained = 1 - first_lag[period] ** 2
        among_means = covariance[:, 1:, 1:] - with_last_score[:, :, None] * with_last_score[:, None]
        # The running means overlap, so a ridge keeps noise from driving their gains apart.
        ridged = among_means * (1 + _RIDGE * np.eye(3)) + 1e-4 * np.eye(3)
        mean_gains = np.linalg.solve(ridged, further[period][..., None])[..., 0]
        explained = np.einsum("sa,sab,sb->s", mean_gains, among_means, mean_gains)
        mean_gains *= np.sqrt(
            unexplained * _MOST_EXPLAINED / np.maximum(explained, _MOST_EXPLAINED)
        )[:, None]
        last_score_gain = first_lag[period] - (mean_gains * with_last_score).sum(axis=1)
        gains[period] = np.column_stack([last_score_gain, mean_gains])
        step = transitions(gains[period], periods)
        covariance = step @ covariance @ step.transpose(0, 2, 1)
        shock_variance[period] = 1 - covariance[:, 0, 0]
        covariance[:, 0, 0] = 1
    return Memory(gains, shock_variance[..., None] * np.eye(stations))


def fit_shocks(gains: Array, wanted: Array) -> tuple[Array, Array]:
    """The shocks that come nearest to the `wanted` correlation of scores, and what they reach."""
    periods, stations, _ = gains.shape
    covariance = np.zeros((stations, stations, 4, 4))
    shocks = np.empty(wanted.shape)
    reached = np.empty(wanted.shape)
    for period in list(range(periods)) * _SETTLING_YEARS:
        step = transitions(gains[period], periods)
        covariance = step[:, None] @ covariance @ step.transpose(0, 2, 1)
        shocks[period] = nearest_covariance(wanted[period] - covariance[..., 0, 0])
        covariance[..., 0, 0] += shocks[period]
        reached[period] = covariance[..., 0, 0]
    return shocks, reached


def nearest_covariance(matrix: Array) -> Array:
    """The matrix without its negative eigenvalues, and with the same variances."""
    spreads = np.sqrt(np.maximum(np.diag(matrix), 1e-12))
    scaled = np.clip(matrix / np.outer(spreads, spreads), -1, 1)
    np.fill_diagonal(scaled, 1)
    values, vectors = np.linalg.eigh(scaled)
    if values[0] < 0:
        scaled = product(vectors * np.maximum(values, 0), vectors.T)
        spreads = spreads / np.sqrt(np.diag(scaled))
    return np.asarray(scaled * np.outer(spreads, spreads))


def symmetric_root(covariance: Array) -> Array:
    """The symmetric square root, which is the same on every machine and allows identical gauges."""
    values, vectors = np.linalg.eigh(covariance)
    values = np.where(values > 1e-10 * values[-1], values, 0)
    return product(vectors * np.sqrt(values), vectors.T)


@dataclass(frozen=True, eq=False)
class Memory:
    """`gains` by [period, station, 4]; the covariance of `shocks` by [period, station, station]."""

    gains: Array
    shocks: Array

    @property
    def shock_variance(self) -> Array:
        """By [period, station]."""
        return np.diagonal(self.shocks, axis1=1, axis2=2)

    def run(self, shocks: Array, state: Array) -> tuple[Array, Array]:
        """Scores by [year, period, station] from `shocks` by [period, station, year].

        The run starts from `state`, by [station, 4, 1], and its last state is returned too. The
        model is linear, so all the years run side by side from a state of zero, and what each
        inherits from the last is added afterwards.
        """
        _, stations, years = shocks.shape
        whole_year, score_from_start = self._year_transitions
        scores = shocks.copy()
        end_states = self._run_from_zero(scores)
        start_states = np.empty((years, stations, 4))
        for start, end in zip(start_states, end_states):
            start[:] = state[..., 0]
            state = whole_year @ state + end[..., None]
        inherited = start_states.transpose(1, 0, 2) @ score_from_start
        return np.add(scores.transpose(2, 0, 1), inherited.transpose(1, 2, 0), order="C"), state

    def correlations(self, first: Indices, second: Indices) -> Array:
        """By [pair, period, period]: the first station with the second, then or earlier."""
        periods, pairs = len(self.gains), len(first)
        steps = transitions(self.gains, periods)
        covariance = np.zeros((pairs, 4, 4))
        with_earlier_scores = np.zeros((pairs, 4, periods))
        correlation = np.zeros((pairs, periods, periods))
        for period in list(range(periods)) * _SETTLING_YEARS:
            covariance = (
                steps[period, first] @ covariance @ steps[period, second].transpose(0, 2, 1)
            )
            covariance[:, 0, 0] += self.shocks[period, first, second]
            with_earlier_scores = steps[period, first] @ with_earlier_scores
            with_earlier_scores[..., period] = covariance[..., 0]
            correlation[:, period] = with_earlier_scores[:, 0]
        return np.tril(correlation)

    @cached_property
    def _year_transitions(self) -> tuple[Array, Array]:
        """The matrices that take a year's first state to its last, and to each period's score."""
        periods, stations, _ = self.gains.shape
        transition = np.tile(np.eye(4), (stations, 1, 1))
        score_from_start = np.empty((stations, 4, periods))
        for period, step in enumerate(transitions(self.gains, periods)):
            transition = step @ transition
            score_from_start[..., period] = transition[:, 0]
        return transition, score_from_start

    def _run_from_zero(self, shocks: Array) -> Array:
        """Turn shocks by [period, station, year] into scores in place, each year on its own.

        Returns the state at the end of each year, by [year, station, 4].
        """
        periods, stations, years = shocks.shape
        kept = retention(periods)[:, None, None]
        last_score = np.zeros((stations, years))
        means = np.zeros((3, stations, years))
        for gains, score in zip(self.gains, shocks):
            score += gains[:, :1] * last_score + np.einsum("sk,ksy->sy", gains[:, 1:], means)
            means -= last_score
            means *= kept
            means += last_score
            last_score = score
        return np.concatenate([last_score[None], means]).T


def run_together(
    memories: list[Memory], random: np.random.Generator, counts: list[int]
) -> Iterator[list[Array]]:
    """Each memory's scores, in chunks of `counts` years that join up.

    All take the shocks of the first memory, scaled to their own variance.
    """
    periods, stations, _ = memories[0].gains.shape
    roots = np.array([symmetric_root(covariance) for covariance in memories[0].shocks])
    variances = np.maximum([memory.shock_variance for memory in memories], 1e-12)
    scales = np.sqrt(variances / variances[0])[..., None]
    states = [np.zeros((stations, 4, 1)) for _ in memories]
    for chunk, years in enumerate([_WARM_UP_YEARS, *counts]):
        noise = random.standard_normal((years, periods, stations))
        shocks = roots @ noise.transpose(1, 2, 0).copy()
        runs = [
            memory.run(shocks * scale, state)
            for memory, scale, state in zip(memories, scales, states)
        ]
        states = [state for _, state in runs]
        if chunk > 0:
            yield [scores for scores, _ in runs]
