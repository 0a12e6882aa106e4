"""Intervals, sized by how each gauge is estimated without its own record.

Errors are measured on the cube root of flow over the estimated mean, where floods, low flows and
a dry bed are on one scale. Each is divided by what the kriging expects of it, and the quantiles of
those ratios then size the intervals of any basin.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..flows.statistics import STATISTICS
from ..support.arrays import Array
from .hydrographs import Levels
from .region import Estimates
from .tuning import Tuning

_SCORE_EDGES = np.array([-1.3, -0.9, -0.4, 0.2, 0.9, 1.8])
"""Between the classes of flow, from low to flood, that get their own band. Judged."""

_LEAST_IN_A_CLASS = 200
_SAMPLED_STEPS = 3000
_MARGIN = 1.06
"""A band that holds 95 % of all days holds far less at the hardest sites, so it gets a margin.

Set by hand on the Great Lakes and eastern Austria.
"""

_MOST_OVER_RANK = 1.15
"""An interval is at most this much wider than the ranked errors call for. Judged."""

_MEAN, _BFI = STATISTICS.index("mean"), STATISTICS.index("bfi")


@dataclass(frozen=True, eq=False)
class Calibration:
    """How far the truth lies from an estimate, in units of the expected error.

    Attributes
    ----------
    band
        The rows of lower and upper reach, for each class of flow.
    reach
        For each of `STATISTICS`, on either side.
    """

    band: Array
    reach: Array
    tuning: Tuning

    def limits(self, estimates: Estimates) -> tuple[Array, Array]:
        """The 95 % limits of each flow, by [basin, step]."""
        roots, expected, scores = _expected_errors(estimates, self.tuning)
        mean = estimates.levels.mean[:, None]
        lower, upper = (
            np.maximum(roots + expected * np.interp(scores, self.tuning.class_middles, side), 0)
            for side in self.band
        )
        flow = estimates.flow
        lower = np.minimum(mean * lower * lower * lower, flow)
        return lower, np.maximum(mean * upper * upper * upper, flow)

    def intervals(self, statistics: Array, levels: Levels) -> tuple[Array, Array]:
        """The 95 % limits of statistics by [statistic, basin]."""
        scaled = _on_error_scale(statistics, levels.mean)
        reach = self.reach[:, None] * _expected_of_statistics(scaled, levels, self.tuning)
        lower, upper = (_in_own_unit(scaled + side * reach, levels.mean) for side in (-1, 1))
        return np.minimum(lower, statistics), np.maximum(upper, statistics)


@dataclass(frozen=True, eq=False)
class Errors:
    """One withheld gauge's errors over the expected ones: of some steps, and of its statistics."""

    scores: Array
    of_steps: Array
    of_statistics: Array

    @classmethod
    def of(cls, estimates: Estimates, observed: Array, statistics: Array, tuning: Tuning) -> Errors:
        """`statistics` has a column for the observed flows, and one for their estimates."""
        roots, expected, scores = (values[0] for values in _expected_errors(estimates, tuning))
        levels = estimates.levels
        of_steps = (np.cbrt(observed / levels.mean) - roots) / expected
        steps = np.flatnonzero(np.isfinite(of_steps))
        steps = steps[:: len(steps) // _SAMPLED_STEPS + 1]
        truth, estimate = np.split(_on_error_scale(statistics, levels.mean), 2, axis=1)
        of_statistics = (truth - estimate) / _expected_of_statistics(estimate, levels, tuning)
        return cls(scores[steps], of_steps[steps], of_statistics[:, 0])


def calibrated(gauges: Sequence[Errors], tuning: Tuning) -> Calibration:
    scores = np.concatenate([gauge.scores for gauge in gauges])
    errors = np.concatenate([gauge.of_steps for gauge in gauges])
    classes = np.digitize(scores, _SCORE_EDGES)
    band = []
    for number in range(len(tuning.class_middles)):
        alike = errors[classes == number]
        alike = alike if len(alike) >= _LEAST_IN_A_CLASS else errors
        band.append(np.quantile(alike, [0.025, 0.975]) if len(alike) else [-2, 2])
    # A few gauges show less of the variety of rivers than there is.
    widening = _MARGIN * _student(len(gauges)) / _student(np.inf)
    lower, upper = widening * np.transpose(band)
    of_statistics = np.transpose([gauge.of_statistics for gauge in gauges])
    reach = np.array([_reach(errors[np.isfinite(errors)]) for errors in of_statistics])
    return Calibration(np.array([np.minimum(lower, -0.1), np.maximum(upper, 0.1)]), reach, tuning)


def _reach(errors: Array) -> float:
    """What 95 % of new errors will lie within. NaN if too few gauges have the statistic."""
    count = len(errors)
    if count < 2:
        return np.nan
    by_spread = _student(count - 1) * np.sqrt(np.mean(errors**2))
    if count < 20:
        return float(by_spread)
    by_rank = np.quantile(np.abs(errors), min(0.95 * (count + 1) / count, 1))
    # One faulty gauge inflates the spread, and must not widen every interval.
    return float(np.clip(by_spread, by_rank, _MOST_OVER_RANK * by_rank))


def _student(freedom: float) -> float:
    return float(special.stdtrit(min(freedom, 1e6), 0.975))


def _expected_errors(estimates: Estimates, tuning: Tuning) -> tuple[Array, Array, Array]:
    """The flows on the scale of errors, their expected errors, and their standard scores."""
    levels, shape = estimates.levels, estimates.shape
    roots = np.cbrt(estimates.flow / levels.mean[:, None])
    scores = roots - np.nanmean(roots, axis=1, keepdims=True)
    scores /= np.nanstd(scores, axis=1, keepdims=True) + 1e-12
    # Where the donors disagree on a day, the truth is less sure too.
    weights, donors = shape.weights**2 + 1e-12, shape.donor_scores
    known, values = np.isfinite(donors), np.nan_to_num(donors)
    total = weights @ known + 1e-300
    discord = np.maximum(weights @ values**2 / total - (weights @ values / total) ** 2, 0)
    of_shape = levels.variability[:, None] ** 2 * (shape.variance + tuning.discord_weight * discord)
    of_mean = roots**2 * levels.mean_variance[:, None] / 9
    is_low = special.ndtr((tuning.low_flow_score - scores) / tuning.low_flow_fade)
    of_low_flows = levels.low_variance[:, None] * is_low
    return (
        roots,
        np.sqrt(tuning.shape_error_weight * of_shape + of_mean + of_low_flows + 1e-8),
        scores,
    )


def _on_error_scale(statistics: Array, mean: Array) -> Array:
    scaled = np.cbrt(statistics / mean)
    scaled[_MEAN] = np.log(np.maximum(statistics[_MEAN] / mean, 1e-9))
    scaled[_BFI] = statistics[_BFI]
    return scaled


def _in_own_unit(scaled: Array, mean: Array) -> Array:
    statistics = mean * np.maximum(scaled, 0) ** 3
    statistics[_MEAN] = mean * np.exp(np.minimum(scaled[_MEAN], 20))
    statistics[_BFI] = np.clip(scaled[_BFI], 0, 1)
    return statistics


def _expected_of_statistics(scaled: Array, levels: Levels, tuning: Tuning) -> Array:
    relative = levels.mean_variance + tuning.gauge_error**2
    variance = levels.low_variance + scaled**2 * relative / 9 + 1e-8
    variance[_MEAN] = relative
    variance[_BFI] = levels.low_variance + 1e-5
    return np.sqrt(variance)
