"""Bulletin 17C: log-Pearson III by the Expected Moments Algorithm (England and others, 2018)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Mask
from ..support.errors import InputError
from .ema_errors import Censoring, limits, skew_error
from .low_floods import low_flood_threshold
from .peaks import PeakRecord, is_gauged, thresholds_in
from .pearson import moments_between, standard_quantile

_LEAST_SKEW = -1.41
"""The Bulletin's program goes no lower."""

_MOST_ITERATIONS = 2000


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
