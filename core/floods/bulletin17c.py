"""Bulletin 17C: log-Pearson III by the Expected Moments Algorithm (England and others, 2018).

Low floods are found by the Multiple Grubbs-Beck test (Cohn and others, 2013), and the limits are
those of Cohn, Lane and Stedinger (2001). The Pearson type III functions are for a mean of 0 and a
standard deviation of 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import optimize, special

from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from .peaks import PeakRecord, is_gauged, thresholds_in

_NO_SKEW = 1e-4
_FAR = 1e3

_OUTWARD_LEVEL, _INWARD_LEVEL = 0.005, 0.10
_SCORES = np.linspace(-5.5, 5.5, 111)

_LONGEST_IN_FORMULA = 150
_LEAST_FREEDOM, _LEAST_DIVISOR = 5.0, 0.5
"""These keep the limits of a short record finite, as in the Bulletin's program."""

_POWERS = np.add.outer(np.arange(1, 4), np.arange(1, 4))
_STEP = 1e-3
_LOWER = np.tril_indices(3)
_CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))

_LEAST_SKEW = -1.41
"""The Bulletin's program goes no lower."""

_MOST_ITERATIONS = 2000


def standard_quantile(not_exceeded: Array, skew: float) -> Array:
    if abs(skew) < _NO_SKEW:
        return np.asarray(special.ndtri(not_exceeded))
    shape = 4 / skew**2
    inverse = special.gammaincinv if skew > 0 else special.gammainccinv
    return np.asarray((inverse(shape, not_exceeded) - shape) * skew / 2)


def moments_below(limit: Array, skew: float, order: int) -> Array:
    """By [power, limit], the integral of x to that power over the distribution below each limit."""
    limit = np.clip(limit, -_FAR, _FAR)
    if abs(skew) < _NO_SKEW:
        chance, edge = special.ndtr(limit), np.exp(-(limit**2) / 2) / np.sqrt(2 * np.pi)
    else:
        shape = 4 / skew**2
        gamma = np.maximum(shape + 2 * limit / skew, 1e-300)
        chance = (special.gammainc if skew > 0 else special.gammaincc)(shape, gamma)
        edge = np.exp(shape * np.log(gamma) - gamma - special.gammaln(shape)) / np.sqrt(shape)
    # `edge` is the density times 1 + x skew / 2, whose derivative is minus x times the density.
    moments = [chance, -edge]
    for power in range(1, order):
        moments.append(power * (moments[-2] + skew / 2 * moments[-1]) - limit**power * edge)
    return np.array(moments)


def moments_between(lower: Array, upper: Array, skew: float) -> Array:
    """By [power from 1 to 3, range], the mean of x to that power within each range."""
    within = moments_below(upper, skew, 3) - moments_below(lower, skew, 3)
    nearest = np.clip(0, lower, upper) ** np.arange(1, 4)[:, None]
    return np.where(within[0] > 1e-12, within[1:] / np.maximum(within[0], 1e-12), nearest)


def low_flood_threshold(peaks: Array) -> float:
    """The smallest peak that is no low flood; 0 if there are none. Zeros always are."""
    ordered = np.sort(peaks)
    logs = np.log10(np.maximum(ordered, 1e-10 * ordered[-1]))
    chances = np.ones(len(logs) // 2 + 1)
    for low in range(len(chances) - 1):
        rest = logs[low + 1 :]
        chances[low] = _chance(
            len(logs), low + 1, (logs[low] - rest.mean()) / max(rest.std(ddof=1), 1e-9)
        )
    outward = np.flatnonzero(chances < _OUTWARD_LEVEL).max(initial=-1) + 1
    count = max(outward, int(np.argmax(chances >= _INWARD_LEVEL)), int((ordered == 0).sum()))
    return float(ordered[count]) if count else 0.0


def _chance(count: int, rank: int, score: float) -> float:
    """That the peak of this rank lies so far below the larger ones, in a normal sample."""
    weights, rest = np.exp(-(_SCORES**2) / 2), count - rank
    low = special.ndtri(special.betaincinv(rank, rest + 1, special.ndtr(_SCORES)))
    above = moments_below(-low, 0.0, 4)
    first, second, third, fourth = above[1:] / above[0] * np.array([-1, 1, -1, 1])[:, None]
    variance = second - first**2
    cubes = third - 3 * second * first + 2 * first**3
    fourths = fourth - 4 * third * first + 6 * second * first**2 - 3 * first**4
    # The larger peaks' variance is about gamma distributed, and their mean leans on its root.
    of_variance = (fourths - variance**2) / rest + 2 * variance**2 / (rest * (rest - 1))
    shape = variance**2 / of_variance
    spread = np.sqrt(variance / shape) * np.exp(
        special.gammaln(shape + 0.5) - special.gammaln(shape)
    )
    covariance = cubes / np.sqrt(rest * (rest - 1)) / (2 * spread)
    slope = covariance / (variance - spread**2)
    left = np.sqrt(np.maximum(variance / rest - slope * covariance, 1e-12))
    # The noncentral t distribution, by formula 26.7.10 of Abramowitz and Stegun.
    t, centre = -np.sqrt(variance) * (score + slope) / left, (first - slope * spread - low) / left
    beyond = special.ndtr((centre - t * (1 - 1 / (8 * shape))) / np.sqrt(1 + t**2 / (4 * shape)))
    return float(beyond @ weights / weights.sum())


@dataclass(frozen=True, eq=False)
class Censoring:
    """The log10 flows below which a peak would not be known, and the years that each holds for."""

    thresholds: Array
    years: Indices
    has_low_floods: bool = False


def skew_error(moments: Array, censoring: Censoring) -> float:
    """The mean square error of a station's skew: Bulletin 17B's formula, scaled for censoring."""
    years, size = int(censoring.years.sum()), abs(moments[2])
    level = -0.33 + 0.08 * size if size <= 0.9 else -0.52 + 0.3 * size
    decay = max(0.94 - 0.26 * size, 0.55)
    is_whole = censoring.thresholds.max() == -np.inf and years <= _LONGEST_IN_FORMULA
    if censoring.has_low_floods or is_whole:
        return float(10**level * (years / 10) ** -decay)
    years = min(years, _LONGEST_IN_FORMULA)
    whole = Censoring(np.array([-np.inf]), np.array([years]))
    ratio = _small_sample(moments, censoring)[2, 2] / _small_sample(moments, whole)[2, 2]
    return float(10**level * (years / 10) ** -decay * ratio)


def limits(
    moments: Array, censoring: Censoring, regional_error: float | None, chance: Array
) -> Array:
    """How far the 95 % limits lie from each log10 flood, as two rows.

    A flood and its standard error rise together, which moves both limits up.
    """

    def floods_around(middle: Array) -> tuple[Array, Array, Array]:
        nodes, weights = _nodes(middle, _root(_covariance(middle, censoring, regional_error)))
        floods = np.array(
            [mean + spread * standard_quantile(chance, skew) for mean, spread, skew in nodes]
        )
        return nodes, weights, floods - weights @ floods

    nodes, weights, floods = floods_around(moments)
    errors = np.array([np.sqrt(own @ others**2) for _, own, others in map(floods_around, nodes)])
    errors -= weights @ errors
    variance, covariance = weights @ floods**2, weights @ (floods * errors)
    slope = covariance / variance
    freedom = variance / (2 * np.maximum(weights @ errors**2 - slope * covariance, 1e-12))
    reach = np.array([[-1], [1]]) * special.stdtrit(np.maximum(freedom, _LEAST_FREEDOM), 0.975)
    return np.asarray(np.sqrt(variance) * reach / np.maximum(1 - slope * reach, _LEAST_DIVISOR))


def _covariance(moments: Array, censoring: Censoring, regional_error: float | None) -> Array:
    """Of the mean, the variance and the skew."""
    covariance, weight = _small_sample(moments, censoring), 1.0
    if regional_error is not None:
        weight = regional_error / (regional_error + skew_error(moments, censoring))
    scale = np.array([moments[1], moments[1] ** 2, weight])
    covariance *= np.outer(scale, scale)
    covariance[2, 2] += (1 - weight) ** 2 * (regional_error or 0)
    return covariance


def _small_sample(moments: Array, censoring: Censoring) -> Array:
    """That covariance for a standard distribution.

    It is the one whose `_nodes` give the means of x, x² and x³ their large-sample covariance.
    """
    skew = float(np.clip(moments[2], -1.5, 1.5))
    to_powers = np.array([[1, 0, 0], [0, 1, 0], [3, 1.5 * skew, 1]])
    covariance, middle = _large_sample(moments, skew, censoring), np.array([0, 1, skew])
    first = _root(covariance)
    whitening = np.linalg.inv(to_powers @ first)

    def root_of(change: Array) -> Array:
        factor = np.eye(3)
        factor[_LOWER] += change
        return np.asarray(first @ factor)

    def misfit(change: Array) -> Array:
        nodes, weights = _nodes(middle, root_of(change))
        mean, spread, skews = nodes.T
        powers = whitening @ [
            mean,
            spread**2 + mean**2,
            skews * spread**3 + 3 * mean * spread**2 + mean**3,
        ]
        powers -= (powers @ weights)[:, None]
        return np.asarray((powers * weights @ powers.T - np.eye(3))[_LOWER])

    root = root_of(
        optimize.root(
            misfit, np.zeros(6), method="lm", options={"xtol": 1e-4, "eps": 1e-12, "maxiter": 150}
        ).x
    )
    return np.asarray(root @ root.T)


def _large_sample(moments: Array, skew: float, censoring: Censoring) -> Array:
    """From the equations that the estimates solve."""
    limit = np.append(np.clip((censoring.thresholds - moments[0]) / moments[1], -1e3, 1e3), 1e3)
    stand_in = moments_between(np.full(len(limit) - 1, -np.inf), limit[:-1], skew)

    def expected(mean: float, variance: float, other_skew: float) -> Array:
        """The sum over the years of x, x² and x³, with their stand-ins below a threshold."""
        spread = np.sqrt(variance)
        below = moments_below((limit - mean) / spread, other_skew, 3)
        powers = np.array(
            [
                [special.comb(k, j) * mean ** max(k - j, 0) * spread**j for j in range(4)]
                for k in (1, 2, 3)
            ]
        )
        return np.asarray(
            (powers @ (below[:, -1:] - below[:, :-1]) + stand_in * below[0, :-1]) @ censoring.years
        )

    middle = np.array([0, 1, skew])
    slopes = np.transpose(
        [expected(*(middle + step)) - expected(*(middle - step)) for step in _STEP * np.eye(3)]
    ) / (2 * _STEP)
    below = moments_below(limit, skew, 6)
    products = ((below[:, -1:] - below[:, :-1]) @ censoring.years)[_POWERS]
    products += stand_in * below[0, :-1] * censoring.years @ stand_in.T
    inverse = np.linalg.pinv(slopes)
    return np.asarray(
        inverse @ (products - censoring.years.sum() * np.outer(middle, middle)) @ inverse.T
    )


def _root(covariance: Array) -> Array:
    """A square root whose first column is the variance's own error."""
    order = [1, 0, 2]
    values, vectors = np.linalg.eigh(covariance[np.ix_(order, order)])
    valid = vectors * np.maximum(values, 1e-10 * values[-1]) @ vectors.T
    return np.asarray(np.linalg.cholesky(valid)[order])


def _nodes(moments: Array, root: Array) -> tuple[Array, Array]:
    """Eight sets of moments with their weights, whose covariance has this `_root`.

    The variance is gamma distributed, so its two nodes lie unevenly.
    """
    lean = root[1, 0] / moments[1] ** 2
    reach = np.sqrt(lean**2 + 1)
    nodes = (_CORNERS * (reach, 1, 1) + (lean, 0, 0)) @ root.T + (
        moments[0],
        moments[1] ** 2,
        moments[2],
    )
    nodes[:, 1] = np.sqrt(np.maximum(nodes[:, 1], 1e-12))
    return nodes, (1 - _CORNERS[:, 0] * lean / reach) / 8


@dataclass(frozen=True, eq=False)
class LogPearson:
    """The mean, standard deviation and skew of log10 m³/s, and what they were fitted under."""

    moments: Array
    low_threshold: float
    censoring: Censoring
    regional_error: float | None

    def floods(self, return_periods: Array) -> Array:
        """The rows of flood, lower and upper limit."""
        chance, (mean, spread, skew) = 1 - 1 / return_periods, self.moments
        logs = mean + spread * standard_quantile(chance, skew)
        reach = limits(self.moments, self.censoring, self.regional_error, chance)
        return np.asarray(10 ** np.vstack([logs, logs + reach]))


def fit_log_pearson(record: PeakRecord, regional: tuple[float, float] | None) -> LogPearson:
    """`regional` is a skew and its mean square error."""
    lower, upper, threshold, is_systematic = _every_year(record)
    # A gauge that cannot see below its threshold may report that as its peak.
    is_hidden = (lower < upper) | (upper == threshold)
    exact = upper[is_systematic & (~is_hidden | (upper == 0))]
    hidden = upper[is_systematic & is_hidden & (upper > 0) & (upper <= exact.min(initial=np.inf))]
    low = low_flood_threshold(np.append(exact, hidden))
    is_low = upper < low
    lower, upper, threshold = (
        np.where(is_low, 0, lower),
        np.where(is_low, low, upper),
        np.maximum(threshold, low),
    )
    if len(np.unique(lower[lower == upper])) < 3:
        raise InputError("Under three different peaks are known exactly, and not low; give more.")
    with np.errstate(divide="ignore"):
        lower, upper, threshold = np.log10([lower, upper, threshold])
    censoring = Censoring(
        *np.unique(threshold, return_counts=True), has_low_floods=bool(is_low.any())
    )
    moments = own = _expected_moments(lower, upper, 1.0, 0.0)
    if regional is not None:
        skew, error = regional
        moments = _expected_moments(
            lower, upper, error / (error + skew_error(own, censoring)), skew
        )
    return LogPearson(moments, low, censoring, None if regional is None else regional[1])


def _every_year(record: PeakRecord) -> tuple[Array, Array, Array, Mask]:
    """Each year's range and threshold, and whether it was gauged.

    A year without a peak lay below its threshold. Without one its range is unbounded, as in the
    Bulletin's program, and a historic flood says nothing.
    """
    own = thresholds_in(record, record.years)
    own = np.where(record.peaks == 0, np.maximum(own, record.upper), own * (own <= record.peaks))
    used = ~record.historic | (own > 0)
    known = np.append(record.years[used], record.thresholds[:, :2]).astype(np.intp)
    below = thresholds_in(
        record, np.setdiff1d(np.arange(known.min(), known.max() + 1), record.years[used])
    )
    below[below == 0] = np.inf
    return (
        np.append(record.peaks[used], np.zeros(len(below))),
        np.append(record.upper[used], below),
        np.append(own[used], below),
        np.append(is_gauged(record)[used], below < np.median(record.peaks)),
    )


def _expected_moments(lower: Array, upper: Array, weight: float, regional_skew: float) -> Array:
    exact, years = lower[lower == upper], len(lower)
    ranges, repeats = np.unique(
        np.array([lower, upper])[:, lower < upper], axis=1, return_counts=True
    )
    count = len(exact)
    mean, spread, skew = exact.mean(), exact.std(), 0.0
    for _ in range(_MOST_ITERATIONS):
        bounds = (ranges - mean) / spread
        first, second, third = moments_between(bounds[0], bounds[1], skew) @ repeats
        scores, hidden = (exact - mean) / spread, years - count
        shift = (scores.sum() + first) / years
        # Only the exact peaks are corrected for bias, and by their own number.
        squares = ((scores - shift) ** 2).sum() * count / (count - 1)
        squares += second - 2 * shift * first + hidden * shift**2
        cubes = ((scores - shift) ** 3).sum() * count**2 / ((count - 1) * (count - 2))
        cubes += third - 3 * shift * second + 3 * shift**2 * first - hidden * shift**3
        stretch = np.sqrt(squares / years)
        mean, spread, before = mean + shift * spread, spread * stretch, skew
        skew = weight * cubes / years / stretch**3 + (1 - weight) * regional_skew
        skew = max(skew, _LEAST_SKEW)
        if max(abs(shift), abs(stretch - 1), abs(skew - before)) < 1e-9:
            break
    return np.array([mean, spread, skew])
