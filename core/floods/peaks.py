"""One gauge's annual peaks, with its historic floods, and its daily means raised to peaks.

The factor by which a year's peak exceeds its highest daily mean follows from how sharply that day
stands above the days beside it. Gauges that have both peaks and daily flows correct the usual rule,
each for itself and together for their region.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..support import arguments
from ..support.arrays import Array, Indices, Mask, as_floats, with_gaps
from ..support.errors import InputError

_SLOPE, _BEND = 0.36, 0.55
"""The slope was set on 28 gauges in Michigan. With the bend, a flood that is over in a day peaks at
a little over twice its mean, as a triangle would."""

_GAUGE_SPREAD, _YEAR_SPREAD, _REGION_SPREAD = 0.45, 0.6, 0.5
"""How far a gauge, a year and a region depart from the rule, in logs. The first two were set on
Michigan, and the last is judged."""

_USUAL_SHARPNESS, _SHARPNESS_SPREAD = 0.22, 0.9
"""Michigan's median and its spread in logs, for a gauge without daily flows."""

_ROUNDING = 0.01
"""Flows are published to about this share, so a smaller excess says nothing."""

YEAR_STARTS = (10, 1, *range(2, 10), 11, 12)
"""The months in which a water year may start, the usual ones first."""

_BY_YEAR = ("peaks", "years", "upper", "historic", "daily_means")

_LEAST_CHANCE = 0.05
"""A threshold is too low if, by the gauged years, so few floods above it are less likely."""


@dataclass(frozen=True)
class PeakFactor:
    """A gauge's factor, and the standard errors of its logarithm.

    `shared_error` is that of the region's rule, which no number of gauges averages away.
    """

    value: float = 1.0
    own_error: float = 0.0
    shared_error: float = 0.0

    @property
    def error(self) -> float:
        return float(np.hypot(self.own_error, self.shared_error))


def peak_factors(sharpness: Array, log_ratios: Sequence[Array]) -> list[PeakFactor]:
    """Each gauge's factor, from the logs of peak over daily mean in its years that have both.

    `sharpness` is the share by which the days beside a flood lie below it, or NaN.
    """
    is_known = np.isfinite(sharpness)
    sharpness = np.where(is_known, sharpness, _USUAL_SHARPNESS)
    usual = _SLOPE * sharpness / (1 - _BEND * sharpness) + _ROUNDING
    years = np.array([len(own) for own in log_ratios])
    measured = np.array([max(own.mean(), 0) if len(own) else 0 for own in log_ratios]) + _ROUNDING
    departure = np.log(measured / usual)
    spread = _GAUGE_SPREAD**2 + ~is_known * _SHARPNESS_SPREAD**2
    weights = years / (years * spread + _YEAR_SPREAD**2)
    region_variance = 1 / (weights.sum() + _REGION_SPREAD**-2)
    region, own_share = region_variance * weights @ departure, weights * spread
    excess = usual * np.exp(region + own_share * (departure - region))
    return [
        PeakFactor(*map(float, own))
        for own in zip(
            np.exp(np.maximum(excess - _ROUNDING, 0)),
            excess * np.sqrt(np.expm1(spread * (1 - own_share))),
            excess * np.sqrt(np.expm1(region_variance)) * (1 - own_share),
        )
    ]


class PeakRecord:
    """The largest flow of each year at one gauge, with what is known of the years without one.

    Parameters
    ----------
    peaks
        In m³/s. NaN is a missing year, and 0 a year in which the river never ran.
    years
        The year of each peak. By default they are counted from 1.
    upper
        Where a peak is known only to lie in a range, that range's upper end; `peaks` is the lower.
    historic
        True for a flood that is known only because it was large.
    thresholds
        Rows of a first year, a last year, and the m³/s above which a flood then would be known.
        For a historic flood that has none, they are inferred.
    daily_means
        True for a value that is only the year's highest daily mean. A fit raises it to a peak.
    regulated
        Whether a dam or a town shapes the floods. Such a gauge is no donor for other rivers. By
        default a gauge is natural unless it fits no neighbour.

    Examples
    --------
    >>> PeakRecord([12, np.nan, 30, 95], [2001, 2002, 2003, 1890], historic=[0, 0, 0, 1]).gauged
    array([12., 30.])
    """

    def __init__(
        self,
        peaks: ArrayLike,
        years: ArrayLike | None = None,
        *,
        upper: ArrayLike | None = None,
        historic: ArrayLike | None = None,
        thresholds: ArrayLike = (),
        daily_means: ArrayLike | None = None,
        regulated: bool | None = None,
    ) -> None:
        lower = with_gaps(peaks, "peaks")
        numbers = np.arange(1.0, lower.size + 1) if years is None else with_gaps(years, "years")
        most = lower if upper is None else as_floats(upper, "upper")
        if (
            lower.ndim != 1
            or not numbers.shape == most.shape == lower.shape
            or np.isnan(numbers).any()
        ):
            raise InputError("Give the peaks as one row, and a year and any upper end for each.")
        if (lower < 0).any() or (most < lower).any() or len(np.unique(numbers)) < len(numbers):
            raise InputError("Give one peak for each year, none negative or above its upper end.")
        periods = with_gaps(thresholds, "thresholds") if np.size(thresholds) else np.empty((0, 3))
        if (
            periods.shape[1:] != (3,)
            or not ((periods[:, 0] <= periods[:, 1]) & (periods[:, 2] >= 0)).all()
        ):
            raise InputError("Give each threshold as a first year, a last year and a flow.")
        rows = np.flatnonzero(np.isfinite(lower))
        rows = rows[np.argsort(numbers[rows])]
        self.years: Indices = numbers[rows].astype(np.intp)
        self.peaks: Array = lower[rows]
        self.upper: Array = np.where(np.isnan(most), lower, most)[rows]
        self.historic: Mask = arguments.flags(historic, "historic", len(lower))[rows]
        self.daily_means: Mask = arguments.flags(daily_means, "daily_means", len(lower))[rows]
        self.thresholds, self.regulated = periods, regulated
        self._factor: PeakFactor | None = None

    @property
    def gauged(self) -> Array:
        """The peaks that are not historic, with the middle of any range."""
        return middles(self)[is_gauged(self)]


def as_record(peaks: PeakRecord | ArrayLike) -> PeakRecord:
    return peaks if isinstance(peaks, PeakRecord) else PeakRecord(peaks)


def raised(record: PeakRecord, factor: PeakFactor | None = None) -> PeakRecord:
    """With its daily means raised to peaks, once. By default the factor is the usual one."""
    if record._factor is not None or not record.daily_means.any():
        return record
    record = copy(record)
    record._factor = factor or peak_factors(np.array([np.nan]), [np.empty(0)])[0]
    by_year = np.where(record.daily_means, record._factor.value, 1)
    record.peaks, record.upper = record.peaks * by_year, record.upper * by_year
    return record


def factor_of(record: PeakRecord) -> PeakFactor:
    """What a record's daily means were raised by, and the errors that this gives all its floods."""
    if record._factor is None:
        return PeakFactor()
    factor, share = (
        record._factor,
        float(record.daily_means.sum() / (~record.historic).sum().clip(1)),
    )
    return PeakFactor(factor.value, share * factor.own_error, share * factor.shared_error)


def filled(record: PeakRecord, other: PeakRecord) -> PeakRecord:
    """With the other's peaks in the years that it lacks. No year that either gauged is historic."""
    lacking = ~np.isin(other.years, record.years)
    rows = {
        name: np.append(getattr(record, name), getattr(other, name)[lacking]) for name in _BY_YEAR
    }
    rows["historic"] &= ~np.isin(rows["years"], other.years[is_gauged(other)])
    thresholds = np.vstack([other.thresholds, record.thresholds])
    both = PeakRecord(**rows, thresholds=thresholds, regulated=other.regulated or record.regulated)
    both._factor = record._factor or other._factor
    return both


def without(record: PeakRecord, is_dropped: Mask) -> PeakRecord:
    record = copy(record)
    for name in _BY_YEAR:
        setattr(record, name, getattr(record, name)[~is_dropped])
    return record


def middles(record: PeakRecord) -> Array:
    return np.where(np.isinf(record.upper), record.peaks, (record.peaks + record.upper) / 2)


def thresholds_in(record: PeakRecord, years: Indices) -> Array:
    """Each year's threshold, or 0. A later row overrules an earlier one."""
    found = np.zeros(len(years))
    for first, last, flow in record.thresholds:
        found[(years >= first) & (years <= last)] = flow
    return found


def is_gauged(record: PeakRecord) -> Mask:
    """A peak is historic too where only floods above the usual one would have been noticed."""
    threshold = thresholds_in(record, record.years)
    return np.asarray(
        ~record.historic & (threshold <= np.median(record.peaks if len(threshold) else 0))
    )


def quiet_thresholds(record: PeakRecord) -> Array:
    """In rising order, the thresholds of the years that are known only to have lain below one."""
    periods = [np.arange(first, last + 1) for first, last, _ in record.thresholds]
    quiet = np.setdiff1d(np.concatenate([[], *periods]), record.years).astype(np.intp)
    below = thresholds_in(record, quiet)
    return np.sort(below[(below > 0) & np.isfinite(below)])


def plotting_periods(record: PeakRecord) -> tuple[Array, Array]:
    """The peaks in rising order, and their return periods by Gringorten's rule.

    A year that is known only to lie below a threshold counts for the floods above that threshold,
    as in Kaplan and Meier's estimate. A historic flood without a threshold has no period.
    """
    has_threshold = thresholds_in(record, record.years) > 0
    peaks = np.sort(middles(record)[~record.historic | has_threshold])
    below = quiet_thresholds(record)
    not_larger = np.arange(1, len(peaks) + 1) + np.searchsorted(below, peaks, side="right")
    reached = np.append(np.cumprod(1 - 1 / not_larger[:0:-1])[::-1], 1)
    years = len(peaks) + len(below)
    return peaks, (years + 0.12) / years / (1 - reached + 0.56 * reached / not_larger)


def year_start_of(station: Indices, year: Indices, month: Indices) -> int:
    """The month in which the years of some dated peaks start: that with the fewest repeats."""
    distinct = [
        len(set(zip(station.tolist(), (year + ((month >= x) & (x > 1))).tolist())))
        for x in YEAR_STARTS
    ]
    is_unusual = np.arange(len(YEAR_STARTS)) > 1  # One repeat is a slip, and no reason.
    return YEAR_STARTS[int(np.argmax(distinct - 1.5 * is_unusual))]


def prepared(record: PeakRecord) -> PeakRecord:
    """A record as every fit takes it: of peaks alone, and each historic one with a threshold.

    An ungauged stretch takes the lowest of its historic floods that is a credible threshold, and
    smaller ones are dropped. A gap counts whole. Before and after the gauged years, a stretch ends
    at its furthest flood.
    """
    record = raised(record)
    is_unused = record.historic & (thresholds_in(record, record.years) == 0)
    if not is_unused.any():
        return record
    gauged_years, lacking = record.years[is_gauged(record)], np.flatnonzero(is_unused)
    stretch, inferred = np.searchsorted(gauged_years, record.years[lacking]), []
    for number in np.unique(stretch) if len(gauged_years) else ():
        own = lacking[stretch == number]
        for threshold in np.unique(record.peaks[own]):
            above = own[record.peaks[own] >= threshold]
            first = gauged_years[number - 1] + 1 if number else record.years[above[0]]
            is_last = number == len(gauged_years)
            last = record.years[above[-1]] if is_last else gauged_years[number] - 1
            if _is_credible(threshold, len(above), last - first + 1, record.gauged):
                inferred.append((first, last, threshold))
                is_unused[above] = False
                break
    record = without(record, is_unused)
    record.thresholds = np.vstack([np.reshape(inferred, (-1, 3)), record.thresholds])
    return record


def completed_peaks(record: PeakRecord) -> Array:
    """A peak for every year of a `prepared` record, so that L-moments weigh its historic floods.

    The years that lay below a threshold take even quantiles of the other peaks below it.
    """
    peaks = middles(record)
    thresholds, counts = np.unique(quiet_thresholds(record), return_counts=True)
    for threshold, count in zip(thresholds, counts):
        below = np.sort(peaks[peaks < threshold])
        if len(below):
            peaks = np.append(
                peaks, below[((np.arange(count) + 0.5) * len(below) / count).astype(int)]
            )
    return peaks


def _is_credible(threshold: float, known: int, years: int, gauged: Array) -> bool:
    """Whether these can be all the floods above a threshold. Agencies list small old peaks too."""
    rate = (gauged >= threshold).mean()
    return bool(rate < 0.5 and special.bdtr(known, years, rate) >= _LEAST_CHANCE)
