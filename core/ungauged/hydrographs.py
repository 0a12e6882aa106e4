"""From a kriged shape and kriged signatures to flows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import Array, Indices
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

    def __getitem__(self, rows: Indices) -> Levels:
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
    scores, weights = shape.scores[:, known], days[known] / days[known].sum()
    scores = scores - scores.mean(axis=1, keepdims=True)
    stretch = levels.variability / (scores.std(axis=1) + 1e-12)
    roots = 1 + stretch[:, None] * scores
    roots /= np.cbrt(_cubed(np.maximum(roots, 0)) @ weights)[:, None]
    pull = np.interp(LOW_LEVELS, [tuning.whole_pull_below, tuning.no_pull_above], [1.0, 0.0])
    for series, kriged in zip(roots, levels.low_flows):
        _pull_low_flows(series, kriged, pull)
    relative = _cubed(np.maximum(roots, 0))
    relative[shape.is_dry[:, known]] = 0
    relative *= (levels.mean / np.maximum(relative @ weights, 1e-12))[:, None]
    if known.all():
        return relative
    flow = np.full(shape.scores.shape, np.nan)
    flow[:, known] = relative
    return flow


def _pull_low_flows(series: Array, kriged: Array, pull: Array) -> None:
    """Moves the cube roots below the median towards the kriged quantiles, in place."""
    own = np.sort(series)[np.round(LOW_LEVELS * (len(series) - 1)).astype(int)]
    wanted = own + pull * (kriged - own)
    wanted = np.minimum.accumulate(wanted[::-1])[::-1]
    low = np.flatnonzero(series < own[-1])
    values = series[low]
    # Below the lowest quantile the flows fall as they do just above it.
    slope = (wanted[3] - wanted[0]) / max(own[3] - own[0], 1e-9)
    series[low] = np.interp(values, own, wanted) + min(slope, 1) * np.minimum(values - own[0], 0)


def _cubed(values: Array) -> Array:
    """Several times faster than a power."""
    return values * values * values
