"""Normal scores that remember: a seasonal autoregression for each station, with shared shocks.

A station's state is its last score, and three running means of the scores before that, which fade
over weeks, a season and a year. Few numbers so give months of memory, and as each station regresses
on its own past alone, it holds for more stations than years.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices
from ..support.products import product

FADING_MONTHS = np.array([0.7, 3.0, 12.0])

_SETTLING_YEARS = 12
_WARM_UP_YEARS = 40


def keeping(periods: int) -> Array:
    """The share of each running mean that is kept from one period to the next."""
    return np.exp(-12 / (periods * FADING_MONTHS))


def transitions(gains: Array, periods: int) -> Array:
    """The matrices that take a state to the next, from the gains by [..., 4]."""
    matrix = np.zeros((*gains.shape[:-1], 4, 4))
    matrix[..., 0, :], matrix[..., 1:, 0] = gains, 1 - keeping(periods)
    matrix[..., [1, 2, 3], [1, 2, 3]] = keeping(periods)
    return matrix


def fit_alone(first_lag: Array, further: Array) -> Memory:
    """Stations that share no shocks, and whose scores have a variance of 1.

    `first_lag` is the correlation with the last score. `further` is the covariance of what that
    leaves over, scaled to variance 1, with each running mean.
    """
    periods, stations = first_lag.shape
    state, gains = (
        np.tile(np.diag([1, 0.5, 0.2, 0.1]), (stations, 1, 1)),
        np.empty((periods, stations, 4)),
    )
    shocks = np.empty((periods, stations))
    for period in list(range(periods)) * _SETTLING_YEARS:
        shared, room = state[:, 0, 1:], 1 - first_lag[period] ** 2
        rest = state[:, 1:, 1:] - shared[:, :, None] * shared[:, None]
        # The running means overlap, so a ridge keeps noise from driving their gains apart.
        found = np.linalg.solve(
            rest * (1 + 0.05 * np.eye(3)) + 1e-4 * np.eye(3), further[period][..., None]
        )[..., 0]
        explained = np.einsum("sa,sab,sb->s", found, rest, found)
        found *= np.sqrt(room * 0.6 / np.maximum(explained, 0.6))[:, None]
        gains[period] = np.column_stack([first_lag[period] - (found * shared).sum(axis=1), found])
        step = transitions(gains[period], periods)
        state = step @ state @ step.transpose(0, 2, 1)
        shocks[period] = 1 - state[:, 0, 0]
        state[:, 0, 0] = 1
    return Memory(gains, shocks[..., None] * np.eye(stations))


def fit_shocks(gains: Array, together: Array) -> tuple[Array, Array]:
    """The shocks that come nearest to the wanted correlation of scores, and what they reach."""
    periods, stations, _ = gains.shape
    state, shocks, reached = (
        np.zeros((stations, stations, 4, 4)),
        np.empty(together.shape),
        np.empty(together.shape),
    )
    for period in list(range(periods)) * _SETTLING_YEARS:
        step = transitions(gains[period], periods)
        state = step[:, None] @ state @ step.transpose(0, 2, 1)
        shocks[period] = nearest_covariance(together[period] - state[..., 0, 0])
        state[..., 0, 0] += shocks[period]
        reached[period] = state[..., 0, 0]
    return shocks, reached


def nearest_covariance(matrix: Array) -> Array:
    """Without negative eigenvalues, and with the same variances."""
    sizes = np.sqrt(np.maximum(np.diag(matrix), 1e-12))
    scaled = np.clip(matrix / np.outer(sizes, sizes), -1, 1)
    np.fill_diagonal(scaled, 1)
    values, vectors = np.linalg.eigh(scaled)
    if values[0] < 0:
        scaled = product(vectors * np.maximum(values, 0), vectors.T)
        sizes = sizes / np.sqrt(np.diag(scaled))
    return np.asarray(scaled * np.outer(sizes, sizes))


def root_of(covariance: Array) -> Array:
    """The symmetric square root, which is the same on every machine and allows identical gauges."""
    values, vectors = np.linalg.eigh(covariance)
    values = np.where(values > 1e-10 * values[-1], values, 0)
    return product(vectors * np.sqrt(values), vectors.T)


@dataclass(frozen=True, eq=False)
class Memory:
    """`gains` by [period, station, 4]; the covariance of `shocks` by [period, station, station]."""

    gains: Array
    shocks: Array

    def scores(self, random: np.random.Generator, counts: list[int]) -> Iterator[Array]:
        """Years that join up, by [year, period, station], in chunks of these lengths.

        The model is linear, so all the years of a chunk run side by side from a state of zero,
        and what each inherits from the last is added afterwards.
        """
        periods, stations, _ = self.gains.shape
        roots, kept = (
            np.array([root_of(own) for own in self.shocks]),
            keeping(periods)[:, None, None],
        )
        year, legacy = np.tile(np.eye(4), (stations, 1, 1)), np.empty((stations, 4, periods))
        for period, step in enumerate(transitions(self.gains, periods)):
            year = step @ year
            legacy[..., period] = year[:, 0]
        carried = np.zeros((stations, 4, 1))
        for index, count in enumerate([_WARM_UP_YEARS, *counts]):
            found = (
                roots @ random.standard_normal((count, periods, stations)).transpose(1, 2, 0).copy()
            )
            last, means = np.zeros((stations, count)), np.zeros((3, stations, count))
            for gains, score in zip(self.gains, found):
                score += gains[:, :1] * last + np.einsum("sk,ksy->sy", gains[:, 1:], means)
                means -= last
                means *= kept
                means += last
                last = score
            starts = np.empty((count, stations, 4))
            for start, end in zip(starts, np.concatenate([last[None], means]).T):
                start[:] = carried[..., 0]
                carried = year @ carried + end[..., None]
            if index:
                inherited = starts.transpose(1, 0, 2) @ legacy
                yield np.add(found.transpose(2, 0, 1), inherited.transpose(1, 2, 0), order="C")

    def correlations(self, first: Indices, second: Indices) -> Array:
        """By [pair, period, period]: the first station with the second, then or earlier."""
        periods = len(self.gains)
        steps, state = transitions(self.gains, periods), np.zeros((len(first), 4, 4))
        earlier, found = (
            np.zeros((len(first), 4, periods)),
            np.zeros((len(first), periods, periods)),
        )
        for period in list(range(periods)) * _SETTLING_YEARS:
            state = steps[period, first] @ state @ steps[period, second].transpose(0, 2, 1)
            state[:, 0, 0] += self.shocks[period, first, second]
            earlier = steps[period, first] @ earlier
            earlier[..., period] = state[..., 0]
            found[:, period] = earlier[:, 0]
        return np.tril(found)
