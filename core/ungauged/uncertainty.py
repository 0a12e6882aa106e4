"""Intervals, sized by how each gauge is estimated without its own record.

Errors are measured on the cube root of flow over the estimated mean, where floods, low flows and
a dry bed are on one scale. Each is divided by what the kriging expects of it, and the quantiles of
those ratios then size the intervals of any basin.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..flows.statistics import STATISTICS
from ..support.arrays import Array, Indices, Mask
from ..support.products import product
from ..support.ranks import quantiles
from .natural import Estimates, Levels
from .tuning import Tuning

_SCORE_EDGES = np.array([-1.3, -0.9, -0.4, 0.2, 0.9, 1.8])
"""Between the classes of flow, from low to flood, that get their own band. Judged."""

_BAND_ENDS = np.array([0.025, 0.975])
_LEAST_IN_A_CLASS = 200
_SAMPLED_STEPS = 3000
_MARGIN = 1.06
"""A band that holds 95 % of all days holds far less at the hardest sites, so it gets a margin.

Set by hand on the Great Lakes and eastern Austria.
"""

_USUAL_BAND = ((-1.5, -1.6, -1.7, -2.0, -2.1, -2.4, -3.0), (2.4, 2.1, 2.0, 2.0, 2.2, 2.4, 2.5))
_USUAL_HALF_WIDTHS = (2.1, 1.9, 1.9, 2.3, 2.3, 2.7, 2.2)
_PRIOR_GAUGES = 12
"""The band and the half widths without any gauge's errors, and the gauges that they count as. The
first two are about the medians of four regions; the last was set on draws of a few gauges there."""

_HALF_WIDTHS_AROUND_A_GUESS = (2.3, 2.0, 2.2, 2.55, 2.55, 3.0, 3.3)
"""A guess's errors have longer tails. Set by hand on the coverage of all the world's sets."""

_MOST_FOR_MISFITS, _MOST_FOR_LOW_FLOWS = 1.35, 1.15
"""For the band and the mean, and for other statistics. Set on the Swiss Rhine and the plains."""

FOLDS = 5

_MEAN, _Q10, _BFI = map(STATISTICS.index, ("mean", "q10", "bfi"))


def folds_by_size(area: Array, is_scored: Mask) -> Indices:
    """Each gauge's fold, or -1 if it is not scored. Every fold gets basins of every size."""
    by_size = np.flatnonzero(is_scored)[np.argsort(area[is_scored], kind="stable")]
    fold = np.full(len(is_scored), -1)
    fold[by_size] = np.arange(len(by_size)) % FOLDS
    return fold


@dataclass(frozen=True)
class IntervalSizing:
    """How the errors at withheld gauges size an interval, for flows and floods alike.

    Attributes
    ----------
    least_gauges, prior_gauges
        The usual width stands below the first number of gauges, and then counts as the second.
    in_rms, wildest_error
        The width in root mean squares of the errors, and the most that one error counts for.
    over_ranked, most_over_usual
        One faulty gauge inflates the mean square, and must not widen every interval. So the width
        stays between these multiples of what the ranked errors call for, and under this multiple of
        the usual width.
    """

    least_gauges: int
    prior_gauges: int
    in_rms: float
    over_ranked: tuple[float, float]
    wildest_error: float = np.inf
    most_over_usual: float = np.inf

    def half_width(self, errors: Array, usual: float) -> float:
        """What 95 % of new errors will lie within. All are in units of the expected error."""
        count, sizes = len(errors), np.abs(errors)
        if count < self.least_gauges:
            return usual
        ranked = np.quantile(sizes, min(0.95 * (count + 1) / count, 1))
        rms = np.sqrt(np.mean(np.minimum(sizes, self.wildest_error) ** 2))
        own = np.clip(self.in_rms * rms, *np.multiply(self.over_ranked, ranked))
        own = min(own, self.most_over_usual * usual)
        return float(own + (usual - own) * self.prior_gauges / (count + self.prior_gauges))


_SIZING = IntervalSizing(
    least_gauges=20,  # Fewer errors have already scaled the kriging variance.
    prior_gauges=_PRIOR_GAUGES,
    in_rms=1.96,
    over_ranked=(1.0, 1.15),
    most_over_usual=2.0,
)
"""For the statistics of flow. Judged."""


@dataclass(frozen=True, eq=False)
class Expected:
    """All that a band needs of some estimates, by [basin, step].

    `roots` are the flows on the scale of errors, `errors` what is expected of those, and `scores`
    their standard scores.
    """

    flow: Array
    levels: Levels
    roots: Array
    errors: Array
    scores: Array

    def sides(self) -> Iterator[Array]:
        """The `errors` below the flows and above them, with the tails of the mean."""
        for tail in self.levels.tails[:, 0].T:
            added = tail[:, None] / 9
            yield np.sqrt(self.errors**2 + self.roots**2 * added) if tail.any() else self.errors


@dataclass(frozen=True, eq=False)
class Calibration:
    """How far the truth lies from an estimate, in units of the expected error.

    Attributes
    ----------
    band
        The rows of lower and upper limits, for each class of flow.
    half_widths
        For each of `STATISTICS`, on either side.
    """

    band: Array
    half_widths: Array
    tuning: Tuning

    def limits(self, expected: Expected) -> tuple[Array, Array]:
        """The 95 % limits of each flow, by [basin, step]."""
        flow, mean, middles = (
            expected.flow,
            expected.levels.mean[:, None],
            self.tuning.class_middles,
        )
        lower, upper = (
            np.maximum(expected.roots + errors * np.interp(expected.scores, middles, side), 0)
            for errors, side in zip(expected.sides(), self.band)
        )
        lower = np.minimum(mean * lower * lower * lower, flow)
        return lower, np.maximum(mean * upper * upper * upper, flow)

    def intervals(self, statistics: Array, levels: Levels) -> tuple[Array, Array]:
        """The 95 % limits of statistics by [statistic, basin]."""
        scaled = on_error_scale(statistics, levels.mean)
        below, above = self.half_widths[:, None] * expected_of_statistics(
            scaled, levels, self.tuning
        )
        lower, upper = (_in_own_unit(x, levels.mean) for x in (scaled - below, scaled + above))
        return np.minimum(lower, statistics), np.maximum(upper, statistics)

    def of_mean(self, mean: Array, levels: Levels) -> tuple[Array, Array]:
        """`intervals` for the mean flow alone."""
        lower, upper = self.intervals(np.tile(mean, (len(STATISTICS), 1)), levels)
        return lower[_MEAN], upper[_MEAN]


@dataclass(frozen=True, eq=False)
class Errors:
    """One withheld gauge's errors over the expected ones: of some steps, and of its statistics."""

    scores: Array
    of_steps: Array
    of_statistics: Array

    @classmethod
    def of(cls, expected: Expected, observed: Array, statistics: Array, tuning: Tuning) -> Errors:
        """`statistics` has a column for the observed flows, and one for their estimates."""
        levels = expected.levels
        of_steps = np.cbrt(observed / levels.mean) - expected.roots[0]
        of_steps /= np.where(of_steps < 0, *expected.sides())[0]
        # Days that are rightly dry would hide how far off the band is when the river flows.
        steps = np.flatnonzero(np.isfinite(of_steps) & (observed + expected.flow[0] > 0))
        steps = steps[:: len(steps) // _SAMPLED_STEPS + 1]
        truth, estimate = np.split(on_error_scale(statistics, levels.mean), 2, axis=1)
        below, above = expected_of_statistics(estimate, levels, tuning)
        of_statistics = (truth - estimate) / np.where(truth < estimate, below, above)
        return cls(expected.scores[0, steps], of_steps[steps], of_statistics[:, 0])


def calibrated(
    natural: Sequence[Errors], misfits: Sequence[Errors], tuning: Tuning, *, has_guess: bool
) -> Calibration:
    """A site may be a misfit too, so those widen the intervals, but never enough to spoil them."""
    usual = _HALF_WIDTHS_AROUND_A_GUESS if has_guess else _USUAL_HALF_WIDTHS
    least = _updated(natural, usual, tuning)
    most = _updated([*natural, *misfits], usual, tuning) if misfits else least
    widest = np.where(np.arange(len(STATISTICS)) == _MEAN, _MOST_FOR_MISFITS, _MOST_FOR_LOW_FLOWS)
    band = least.band * np.clip(most.band / least.band, 1, _MOST_FOR_MISFITS)
    return Calibration(
        band, np.clip(most.half_widths, least.half_widths, widest * least.half_widths), tuning
    )


def _updated(
    gauges: Sequence[Errors], usual_widths: Sequence[float], tuning: Tuning
) -> Calibration:
    """What other regions show, updated by the errors at some gauges, of which there may be none."""
    band = np.array(_USUAL_BAND)
    if gauges:
        weight = len(gauges) / (len(gauges) + _PRIOR_GAUGES)
        band += weight * (_band(gauges) - band)
    of_statistics = np.reshape([gauge.of_statistics for gauge in gauges], (-1, len(STATISTICS))).T
    half_widths = [
        _SIZING.half_width(own[np.isfinite(own)], usual)
        for own, usual in zip(of_statistics, usual_widths)
    ]
    return Calibration(band, np.array(half_widths), tuning)


def _band(gauges: Sequence[Errors]) -> Array:
    scores = np.concatenate([gauge.scores for gauge in gauges])
    errors = np.concatenate([gauge.of_steps for gauge in gauges])
    classes, band = np.digitize(scores, _SCORE_EDGES), []
    for number in range(len(_SCORE_EDGES) + 1):
        alike = errors[classes == number]
        alike = alike if len(alike) >= _LEAST_IN_A_CLASS else errors
        band.append(quantiles(alike[None], _BAND_ENDS)[:, 0] if len(alike) else np.array([-2.0, 2]))
    lower, upper = _MARGIN * np.transpose(band)
    return np.array([np.minimum(lower, -0.1), np.maximum(upper, 0.1)])


def expected_of(estimates: Estimates, tuning: Tuning) -> Expected:
    levels, shape = estimates.levels, estimates.shape
    roots = np.cbrt(estimates.flow / levels.mean[:, None])
    scores = roots - np.nanmean(roots, axis=1, keepdims=True)
    scores /= np.nanstd(scores, axis=1, keepdims=True) + 1e-12
    # Where the donors disagree on a day, the truth is less sure too.
    weights, donors = shape.weights**2 + 1e-12 * (shape.weights != 0), shape.donor_scores
    known = np.isfinite(donors)
    values, total = np.where(known, donors, 0), product(weights, known) + 1e-300
    mean, mean_square = (product(weights, x) / total for x in (values, values * values))
    discord = np.maximum(mean_square - mean**2, 0)
    of_shape = levels.variability[:, None] ** 2 * (shape.variance + tuning.discord_weight * discord)
    of_mean = roots**2 * levels.mean_variance[:, None] / 9
    is_low = special.ndtr((tuning.low_flow_score - scores) / tuning.low_flow_fade)
    of_low_flows = levels.low_variance[:, None] * is_low
    of_day = tuning.shape_error_weight * of_shape + of_low_flows
    errors = np.sqrt(of_day * estimates.unmeasured + estimates.doubt + of_mean + 1e-8)
    return Expected(estimates.flow, levels, roots, errors, scores)


def on_error_scale(statistics: Array, mean: Array) -> Array:
    scaled = np.cbrt(statistics / mean)
    scaled[_MEAN] = np.log(np.maximum(statistics[_MEAN] / mean, 1e-9))
    scaled[_BFI] = statistics[_BFI]
    return scaled


def _in_own_unit(scaled: Array, mean: Array) -> Array:
    statistics = mean * np.maximum(scaled, 0) ** 3
    statistics[_MEAN] = mean * np.exp(np.minimum(scaled[_MEAN], 20))
    statistics[_BFI] = np.clip(scaled[_BFI], 0, 1)
    return statistics


def expected_of_statistics(scaled: Array, levels: Levels, tuning: Tuning) -> Array:
    """The errors below the statistics, and those above them."""
    of_mean, of_low_flows = levels.tails.transpose(1, 2, 0)[:, :, None]
    relative = levels.mean_variance + of_mean + tuning.gauge_error**2
    variance = levels.low_variance + of_low_flows + scaled**2 * relative / 9 + 1e-8
    variance[:, _Q10] -= of_low_flows[:, 0]  # A river that runs dry still has its high flows.
    variance[:, _MEAN] = relative[:, 0]
    variance[:, _BFI] = levels.low_variance + 1e-5
    return np.asarray(np.sqrt(variance))
