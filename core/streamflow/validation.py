"""The paper's validation: the record against many simulated blocks as long as itself."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices, Mask
from ..support.products import product
from ..support.progress import Progress
from .model import StreamflowModel
from .record import (
    cross_correlation,
    lag_correlation,
    moments,
    period_weights,
    standardised,
    years_measured,
)

EXCEEDED = np.array([1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 99]) / 100
DROUGHT = 0.2
"""A drought is a run of periods that are dry, or below the flow that this share of years lack."""

_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Check:
    """A statistic of the record, and of each block along a first axis."""

    observed: Array
    blocks: Array

    @property
    def band(self) -> Array:
        """The 2.5 % quantile, the mean and the 97.5 % quantile over the blocks."""
        low, high = np.quantile(self.blocks, [0.025, 0.975], axis=0)
        return np.array([low, self.blocks.mean(axis=0), high])

    @property
    def outside(self) -> Array:
        """1 where the record's value lies outside the band, and else 0."""
        low, _, high = self.band
        slack = 1e-6 * np.abs(high)
        return ((self.observed < low - slack) | (self.observed > high + slack)).astype(float)

    @property
    def ratio(self) -> float:
        """The median of simulated over observed, of the observed values above zero."""
        positive = self.observed > 0
        if not positive.any():
            return np.nan
        _, simulated, _ = self.band
        return float(np.median(simulated[positive] / self.observed[positive]))


@dataclass(frozen=True, eq=False)
class BlockValidation:
    """Each statistic's check, and four correlation matrices of the `shown` stations.

    The matrices have rows and columns by period and then station. They are the record's, the
    model's, and the mean and standard deviation of the blocks'.
    """

    checks: dict[str, Check]
    shown: Indices
    observed_correlation: Array
    model_correlation: Array
    simulated_correlation: Array
    simulated_correlation_sd: Array


def validate(
    model: StreamflowModel, flow: Array, blocks: int, seed: int, progress: Progress
) -> BlockValidation:
    """Set the record against simulated blocks. Each block gets the record's gaps."""
    years, periods, _ = flow.shape
    count = years_measured(flow)
    longest_first = np.argsort(-count.sum(axis=0), kind="stable")
    shown = np.sort(longest_first[:_SHOWN])
    mean, _ = moments(flow)
    drought_rank = (DROUGHT * count).astype(int)
    threshold = np.take_along_axis(np.sort(flow, axis=0), drought_rank[None], 0)[0]
    gaps = np.isnan(flow)

    block_statistics = []
    correlation_sum = np.zeros((periods * len(shown), periods * len(shown)))
    correlation_squares = np.zeros_like(correlation_sum)
    for block in _blocks(model.simulate(blocks * years, seed=seed, progress=progress), years):
        correlation = _correlation(block, shown)
        correlation_sum += correlation
        correlation_squares += correlation**2
        block_statistics.append(_statistics(np.where(gaps, np.nan, block), threshold, mean))

    checks = {}
    for name, observed in _statistics(flow, threshold, mean).items():
        simulated = [statistics[name] for statistics in block_statistics]
        checks[name] = Check(observed, np.array(simulated))
    mean_correlation = correlation_sum / blocks
    variance = np.maximum(correlation_squares / blocks - mean_correlation**2, 0)
    return BlockValidation(
        checks,
        shown,
        observed_correlation=_correlation(flow, shown),
        model_correlation=model.generator.correlation(shown),
        simulated_correlation=mean_correlation,
        simulated_correlation_sd=np.sqrt(variance),
    )


def _blocks(chunks: Iterator[Array], years: int) -> Iterator[Array]:
    """The simulated chunks, cut anew into blocks of `years`."""
    held = next(chunks)
    while True:
        while len(held) >= years:
            yield held[:years]
            held = held[years:]
        chunk = next(chunks, None)
        if chunk is None:
            return
        held = np.concatenate([held, chunk])


def _correlation(flow: Array, stations: Indices) -> Array:
    scores = standardised(flow[..., stations]).reshape(len(flow), -1)
    if np.isfinite(scores).all():
        return product(scores.T, scores) / (len(flow) - 1)
    return cross_correlation(scores)[0]


def _statistics(flow: Array, threshold: Array, record_mean: Array) -> dict[str, Array]:
    """The statistics that are checked, each with the stations along its last axis."""
    stations = flow.shape[2]
    mean, spread = moments(flow)
    scores = (flow - mean) / np.where(spread > 0, spread, np.nan)
    weights = period_weights(flow.shape[1])
    in_drought = ((flow < threshold) | (flow == 0)).reshape(-1, stations)
    # The depth of a drought is what it lacks of the threshold, in days of mean flow.
    mean_flow = np.maximum(weights @ record_mean, 1e-300)
    deficit = (365 * (threshold - flow) * weights[:, None] / mean_flow).reshape(-1, stations)
    return {
        "mean": mean,
        "spread": spread,
        "duration": _duration_curve(flow.reshape(-1, stations)),
        "annual": _annual_spread(weights @ flow),
        "lag": lag_correlation(scores, 1)[0].mean(axis=0),
        "together": cross_correlation(scores.reshape(-1, stations))[0].mean(axis=0),
        "length": _worst_run(in_drought, in_drought.astype(float)),
        "depth": _worst_run(in_drought, np.where(in_drought, deficit, 0)),
    }


def _duration_curve(series: Array) -> Array:
    """The flows that are `EXCEEDED`, from flows by [step, station]."""
    ranks = (1 - EXCEEDED[:, None]) * np.isfinite(series).sum(axis=0)
    return np.take_along_axis(np.sort(series, axis=0), ranks.astype(int), 0)


def _annual_spread(annual: Array) -> Array:
    """The standard deviation of the whole years' flow; zero with fewer than two."""
    whole_years = np.isfinite(annual).sum(axis=0)
    anomaly = annual - np.nansum(annual, axis=0) / np.maximum(whole_years, 1)
    return np.sqrt(np.nansum(anomaly**2, axis=0) / np.maximum(whole_years - 1, 1))


def _worst_run(in_drought: Mask, amounts: Array) -> Array:
    """The largest sum of `amounts` over an unbroken drought, by station."""
    total = np.cumsum(amounts, axis=0)
    total_before_drought = np.maximum.accumulate(np.where(in_drought, 0, total), axis=0)
    return (total - total_before_drought).max(axis=0)
