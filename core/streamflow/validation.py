"""The paper's validation: the record against many simulated blocks as long as itself."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices, Mask
from ..support.products import product
from ..support.progress import Progress
from .model import StreamflowModel, inner_of
from .record import cross_correlation, lag_correlation, moments, period_weights, standardised

EXCEEDED = np.array([1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 99]) / 100
DROUGHT = 0.2
"""A drought is a run of periods below the flow that this share of the years fall short of."""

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
        low, _, high = self.band
        slack = 1e-6 * np.abs(high)
        return ((self.observed < low - slack) | (self.observed > high + slack)).astype(float)


@dataclass(frozen=True, eq=False)
class BlockValidation:
    """Each statistic's check, and the `shown` stations' correlation: observed, model, mean, sd."""

    checks: dict[str, Check]
    shown: Indices
    matrices: list[Array]


def validate(
    model: StreamflowModel, flow: Array, blocks: int, seed: int, progress: Progress
) -> BlockValidation:
    """Each block gets the record's gaps, so that like is compared with like."""
    shown = np.sort(np.argsort(-np.isfinite(flow).sum(axis=(0, 1)), kind="stable")[:_SHOWN])
    mean, _ = moments(flow)
    ordered, count = np.sort(flow, axis=0), np.isfinite(flow).sum(axis=0)
    threshold = np.take_along_axis(ordered, (DROUGHT * count).astype(int)[None], 0)[0]
    found, sums = [], np.zeros((2, *(flow.shape[1] * len(shown),) * 2))
    for block in _blocks(
        model.simulate(blocks * len(flow), seed=seed, progress=progress), len(flow)
    ):
        matrix = _matrix(block, shown)
        sums += matrix, matrix**2
        found.append(_statistics(block + 0 * flow, threshold, mean))
    observed, (average, square) = _statistics(flow, threshold, mean), sums / blocks
    checks = {
        name: Check(x, np.array([one[name] for one in found])) for name, x in observed.items()
    }
    matrices = [_matrix(flow, shown), inner_of(model).correlation(shown), average]
    return BlockValidation(checks, shown, [*matrices, np.sqrt(np.maximum(square - average**2, 0))])


def _blocks(chunks: Iterator[Array], years: int) -> Iterator[Array]:
    held = next(chunks)
    while True:
        while len(held) >= years:
            yield held[:years]
            held = held[years:]
        chunk = next(chunks, None)
        if chunk is None:
            return
        held = np.concatenate([held, chunk])


def _matrix(flow: Array, stations: Indices) -> Array:
    scores = standardised(flow[..., stations]).reshape(len(flow), -1)
    if np.isfinite(scores).all():
        return product(scores.T, scores) / (len(flow) - 1)
    return cross_correlation(scores)[0]


def _statistics(flow: Array, threshold: Array, normal: Array) -> dict[str, Array]:
    (mean, spread), weights, stations = moments(flow), period_weights(flow.shape[1]), flow.shape[2]
    scores = (flow - mean) / np.where(spread > 0, spread, np.nan)
    ordered, count = np.sort(flow.reshape(-1, stations), axis=0), np.isfinite(flow).sum(axis=(0, 1))
    annual = weights @ flow
    whole = np.isfinite(annual).sum(axis=0)
    annual -= np.nansum(annual, axis=0) / np.maximum(whole, 1)
    dry = (flow < threshold).reshape(-1, stations)
    # The depth of a drought is what it lacks of the threshold, in days of mean flow.
    lack = 365 * (threshold - flow) * weights[:, None] / np.maximum(weights @ normal, 1e-300)
    length, depth = (
        _worst_run(dry, x) for x in (dry.astype(float), np.where(dry, lack.reshape(dry.shape), 0))
    )
    return {
        "mean": mean,
        "spread": spread,
        "duration": np.take_along_axis(ordered, ((1 - EXCEEDED[:, None]) * count).astype(int), 0),
        "annual": np.sqrt(np.nansum(annual**2, axis=0) / np.maximum(whole - 1, 1)),
        "lag": lag_correlation(scores, 1)[0].mean(axis=0),
        "together": cross_correlation(scores.reshape(-1, stations))[0].mean(axis=0),
        "length": length,
        "depth": depth,
    }


def _worst_run(dry: Mask, amounts: Array) -> Array:
    total = np.cumsum(amounts, axis=0)
    return (total - np.maximum.accumulate(np.where(dry, 0, total), axis=0)).max(axis=0)
