"""One gauge's annual peaks."""

from __future__ import annotations

from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from ..support import arguments
from ..support.arrays import Array, Indices, Mask, as_floats, with_gaps
from ..support.errors import InputError
from .peak_factor import PeakFactor, peak_factors

YEAR_STARTS = (10, 1, *range(2, 10), 11, 12)
"""The months in which a water year may start, the usual ones first."""

_BY_YEAR = ("peaks", "years", "upper", "historic", "daily_means")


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
        Whether a dam or a town shapes the floods. Such a gauge teaches other rivers nothing. By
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
