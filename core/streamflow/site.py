"""The `site` model: each station's own distributions, measured correlations, and memory.

A low river is fed from storage and stays low, while a flood soon passes. One autoregression cannot
do both, so two run on the same shocks: one for low flows and one for the rest.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..support.arrays import Array, Indices, spans
from ..support.progress import Progress, part
from .correlations import Excess, fit_separately, fit_together, flow_correlations
from .marginals import SCORES, Marginals, Quantiles, fit_marginals
from .memory import Memory, run_together
from .record import (
    cross_correlation,
    identical_pairs,
    lag_correlation,
    period_weights,
    standardised,
    years_measured,
)

_TRIAL_VALUES = 400_000
_TRIAL_YEARS = (300, 1500)
"""The fewest and the most years that are simulated to measure what the low flows' memory adds."""


@dataclass(frozen=True, eq=False)
class SiteModel:
    """Normal scores, which `marginals` turn into flows.

    The scores of low flows come from `low_memory`, and the others from `memory`, which also gives
    the shocks of both their correlation. A model saved in format 1 has `memory` alone.
    """

    marginals: Marginals
    memory: Memory
    low_memory: Memory | None = None

    @cached_property
    def quantiles(self) -> Quantiles:
        return self.marginals.quantiles()

    def scores(self, random: np.random.Generator, counts: list[int]) -> Iterator[Array]:
        if self.low_memory is None:
            return (scores for (scores,) in run_together([self.memory], random, counts))
        memories = [self.memory, self.low_memory]
        return (_joined(*both) for both in run_together(memories, random, counts))

    def correlation(self, stations: Indices) -> Array:
        """The flows' correlation within a year, in rows and columns by period and then station."""
        count, periods = len(stations), len(self.memory.gains)
        first, second = np.repeat(stations, count), np.tile(stations, count)
        by_pair = flow_correlations(self.memory, self.quantiles, first, second)
        by_period = by_pair.reshape(count, count, periods, periods).transpose(2, 0, 3, 1)
        lower = np.tril(by_period.reshape(count * periods, count * periods))
        correlation = lower + np.tril(lower, -1).T
        if self.low_memory is None:
            return correlation
        alone, joined = (
            cross_correlation(standardised(flow).reshape(len(flow), -1))[0]
            for flow in _trial(self.memory, self.low_memory, self.quantiles, 4000, stations)
        )
        return np.asarray(np.clip(correlation + joined - alone, -1, 1))


def fit_site(flow: Array, correlation_by_distance: Array, progress: Progress) -> SiteModel:
    """Fit the low flows' memory to the record's dry spells, and then the other to its flows."""
    marginals = fit_marginals(flow)
    quantiles = marginals.quantiles()
    originals = np.arange(flow.shape[2])
    for original, twin in identical_pairs(flow):
        originals[twin] = original
    by_distance = correlation_by_distance[originals][:, originals]
    low_memory = fit_separately(*_dryness(flow, marginals), part(progress, 0.05, 0.25))

    def excess_of(memory: Memory) -> Excess:
        return _excess(memory, low_memory, quantiles)

    memory = fit_together(flow, quantiles, by_distance, excess_of, part(progress, 0.25, 1))
    return SiteModel(marginals, memory, low_memory)


def _joined(scores: Array, low_scores: Array) -> Array:
    """The low flows' score where the two average below the median, and else the other.

    The result is still exactly standard normal, so each period keeps its distribution: the sum of
    two such scores is independent of their difference, and the choice only flips the latter's sign.
    """
    return np.where(scores + low_scores < 0, low_scores, scores)


def _dryness(flow: Array, marginals: Marginals) -> tuple[Array, Quantiles]:
    """How far each flow's normal score lies below zero, and that as a function of a score.

    Dryness rises as the score falls, which leaves the correlations of the scores as they are.
    Zero flows share their middle rank.
    """
    # NaN compares as false, so a gap counts neither below a flow nor level with it.
    rank = np.array([(flow < year).sum(axis=0) + (flow == year).sum(axis=0) / 2 for year in flow])
    share_below = rank / np.maximum(years_measured(flow), 1)
    dryness = np.where(np.isnan(flow), np.nan, np.maximum(-special.ndtri(share_below), 0))
    dry = marginals.dry[..., None]
    chance = special.ndtr(-SCORES)
    table = np.maximum(-special.ndtri(np.where(chance < dry, dry / 2, chance)), 0)
    return dryness, Quantiles(table)


def _trial(
    memory: Memory, low_memory: Memory, quantiles: Quantiles, years: int, stations: Indices
) -> tuple[Array, Array]:
    """Flows at the `stations` from `memory` alone, and from both memories.

    The two runs share their noise and their floods, so few years measure how they differ.
    """
    counts = [chunk.stop - chunk.start for chunk in spans(years, 250)]
    alone, joined = [], []
    for scores, low_scores in run_together([memory, low_memory], np.random.default_rng(0), counts):
        joined.append(quantiles.flows(_joined(scores, low_scores))[..., stations])
        alone.append(quantiles.flows(scores)[..., stations])
    return np.concatenate(alone), np.concatenate(joined)


def _excess(memory: Memory, low_memory: Memory, quantiles: Quantiles) -> Excess:
    """What the low flows' memory adds to the statistics that `memory` is fitted to."""
    periods, stations, _ = memory.gains.shape
    years = int(np.clip(_TRIAL_VALUES // (periods * stations), *_TRIAL_YEARS))

    def statistics(flow: Array) -> tuple[Array, Array, Array]:
        scores = standardised(flow)
        return (
            lag_correlation(scores, 1)[0],
            cross_correlation(scores.reshape(-1, stations))[0],
            np.maximum((period_weights(periods) @ flow).var(axis=0), 1e-100),
        )

    alone, joined = _trial(memory, low_memory, quantiles, years, np.arange(stations))
    lag_alone, cross_alone, annual_alone = statistics(alone)
    lag, cross, annual = statistics(joined)
    return Excess(lag - lag_alone, cross - cross_alone, annual / annual_alone)
