"""From a kriged shape and kriged signatures to flows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import Array, Indices, Mask, spans
from ..support.ranks import VALUES_IN_CACHE, at_ranks
from .shapes import Shape
from .signatures import LOW_LEVELS
from .tuning import Tuning


@dataclass(frozen=True, eq=False)
class Levels:
    """The kriged signatures of some basins, with a row for each. Indexing selects rows.

    Attributes
    ----------
    mean, mean_variance
        The mean flow in m³/s, and the variance of its logarithm.
    variability
        The standard deviation of the flow's cube root, over the mean of that root.
    low_flows, low_variance
        The cube roots of the flows at `LOW_LEVELS` over the mean, and their mean variance.
    """

    mean: Array
    mean_variance: Array
    variability: Array
    low_flows: Array
    low_variance: Array

    def __getitem__(self, rows: Indices | slice) -> Levels:
        return Levels(*(values[rows] for values in vars(self).values()))

    def moved_to(self, mean: Array, tuning: Tuning) -> Levels:
        """With the means of a network, where those are not NaN. The move counts as a doubt."""
        mean = np.where(np.isnan(mean), self.mean, mean)
        doubt = (tuning.balance_doubt * np.log(mean / self.mean)) ** 2
        return replace(self, mean=mean, mean_variance=self.mean_variance + doubt)


def hydrographs(shape: Shape, levels: Levels, days: Array, tuning: Tuning) -> Array:
    """Flows by [basin, step] that rise and fall as the shape does, and have the kriged levels.

    Kriging smooths, so the shape gets its variance back, and its low flows their kriged quantiles.
    """
    known = np.isfinite(shape.scores[0])
    steps = slice(None) if known.all() else np.flatnonzero(known)
    weights = days[steps] / days[steps].sum()
    flow = np.full(shape.scores.shape, np.nan)
    for rows in spans(len(flow), VALUES_IN_CACHE // len(days)):
        scores = np.ascontiguousarray(shape.scores[rows, steps])
        flow[rows, steps] = _flows(scores, shape.is_dry[rows, steps], levels[rows], weights, tuning)
    return flow


def _flows(scores: Array, is_dry: Mask, levels: Levels, weights: Array, tuning: Tuning) -> Array:
    """`hydrographs` for steps without a gap, whose `weights` sum to 1."""
    roots = scores - scores.mean(axis=1, keepdims=True)
    spread = np.sqrt(np.einsum("ij,ij->i", roots, roots) / len(weights))
    roots *= (levels.variability / (spread + 1e-12))[:, None]
    roots += 1
    roots *= 1 / np.cbrt(np.einsum("ij,j->i", _positive_cubes(roots), weights))[:, None]
    _pull_low_flows(roots, levels.low_flows, tuning)
    flow = _positive_cubes(roots)
    flow[is_dry] = 0
    flow *= (levels.mean / np.maximum(np.einsum("ij,j->i", flow, weights), 1e-12))[:, None]
    return flow


def _pull_low_flows(roots: Array, kriged: Array, tuning: Tuning) -> None:
    """Moves the cube roots below the median towards the kriged quantiles, in place."""
    pull = np.interp(LOW_LEVELS, [tuning.whole_pull_below, tuning.no_pull_above], [1.0, 0.0])
    own = at_ranks(roots, np.round(LOW_LEVELS * (roots.shape[1] - 1)).astype(np.intp))
    wanted = np.minimum.accumulate((own + pull * (kriged - own))[:, ::-1], axis=1)[:, ::-1]
    # Below the lowest quantile the flows fall as they do just above it.
    slope = (wanted[:, 3] - wanted[:, 0]) / np.maximum(own[:, 3] - own[:, 0], 1e-9)
    fall = np.maximum(own[:, 0] - roots.min(axis=1), 0) + 1
    own = np.column_stack([own[:, 0] - fall, own])
    wanted = np.column_stack([wanted[:, 0] - np.minimum(slope, 1) * fall, wanted])
    for series, before, after in zip(roots, own, wanted):
        low = np.flatnonzero(series < before[-1])
        series[low] = np.interp(series[low], before, after)


def _positive_cubes(values: Array) -> Array:
    """Several times faster than a power."""
    cubes = values * values
    cubes *= values
    cubes[values < 0] = 0
    return cubes
