"""The statistics of a flow record: its mean, its duration curve and its low flows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from ..support.products import product
from ..support.progress import Progress, silent, tracked
from ..support.ranks import by_blocks, quantiles, weighted_quantiles
from .low_flows import (
    annual_minima,
    baseflow_indices,
    low_flow_quantile,
    minima_despite_gaps,
    monthly_minima,
    whole_years,
)
from .records import Days
from .timeline import LEAST_DAYS_OF_A_MONTH, Timeline, checked_record

STATISTICS = ("mean", "q10", "q50", "q95", "mam7", "q710", "bfi")

EXCEEDANCE: Array = np.concatenate([[0.1, 0.5], np.arange(1.0, 100), [99.5, 99.9]]) / 100
"""The shares of the time at which a duration curve is given."""

QUANTILES: Array = 1.0 - np.array([0.1, 0.5, 0.95])
"""The shares of the time below Q10, Q50 and Q95."""

_YEARS_FOR_MAM7 = 2
_YEARS_FOR_7Q10 = 10


@dataclass(frozen=True, eq=False)
class FlowStatistics:
    """What `flow_statistics` returns, with a value for each station and flows in m³/s.

    A statistic that the record is too short for is NaN, and `reasons` says why.

    Attributes
    ----------
    years, year_start
        The number of whole years, and the month, 1 to 12, in which they start.
    mean, q10, q50, q95
        The mean, and the flows that are exceeded 10, 50 and 95 % of the time.
    mam7, q710
        The mean of the annual seven-day minima, and the minimum of one year in ten.
    bfi
        The baseflow index: the share, 0 to 1, of the flow that comes from storage.
    exceedance, duration
        Shares of the time from 0 to 1, and the flows exceeded so often by [share, station].
    monthly
        The mean flow by [calendar month, station].
    minima
        For each station, the seven-day minimum of each whole year, and then of each year whose
        gaps are unlikely to hide a lower one.
    reasons
        For each station, why some statistics are NaN; empty if none is.

    Examples
    --------
    >>> days = np.arange("2001-01-01", "2001-07-01", dtype="M8[D]")
    >>> flow_statistics(np.ones(len(days)), days).reasons
    ['the record misses some months of the year']
    """

    years: Indices
    year_start: Indices
    mean: Array
    q10: Array
    q50: Array
    q95: Array
    mam7: Array
    q710: Array
    bfi: Array
    exceedance: Array
    duration: Array
    monthly: Array
    minima: list[Array]
    reasons: list[str]


def flow_statistics(
    flow: ArrayLike,
    dates: ArrayLike,
    *,
    year_start: int | None = None,
    reversing: bool = False,
    progress: Progress = silent,
) -> FlowStatistics:
    """The mean, the duration curve, the regime and the low flows of each station.

    Each calendar month has its due weight, whatever the gaps and the part years.

    Parameters
    ----------
    flow
        Daily, ten-day or monthly means in m³/s by [date, station], with NaN for a gap.
    dates
        The day of each row, or any day of its month or ten-day period.
    year_start
        The month, 1 to 12, in which a year starts. By default each station's month of highest
        flow, so that no dry season is cut in two.
    reversing
        Whether flows may be negative, as a tidal river's are. Otherwise those are refused.
    progress
        Called with the share of the work that is done. It raises to cancel.

    Returns
    -------
    The statistics. MAM7 needs two whole years of daily flows, and 7Q10 ten.

    References
    ----------
    Gustard, Bullock and Dixon (1992), *Low flow estimation in the United Kingdom*, Institute of
    Hydrology Report 108. Riggs (1972), *Low-flow investigations*, USGS.

    Examples
    --------
    >>> days = np.arange("2001-01-01", "2004-01-01", dtype="M8[D]")
    >>> statistics = flow_statistics(np.tile(np.arange(1.0, 366), 3), days, year_start=1)
    >>> statistics.mean.tolist(), statistics.mam7.round(6).tolist()
    ([183.0], [4.0])
    """
    if year_start is not None and year_start not in range(1, 13):
        raise InputError(f"The year must start in a month from 1 to 12, not {year_start!r}.")
    timeline, table = checked_record(flow, dates, reversing)
    records = [Summary(series[None], timeline, year_start) for series in tracked(table, progress)]
    values = dict(zip(STATISTICS, np.hstack([record.values for record in records])))
    return FlowStatistics(
        years=np.concatenate([record.years for record in records]),
        year_start=np.concatenate([record.year_start for record in records]),
        exceedance=EXCEEDANCE.copy(),
        duration=np.hstack([record.exceeded(EXCEEDANCE) for record in records]),
        monthly=np.hstack([record.monthly.T for record in records]),
        minima=[record.minima[0] for record in records],
        reasons=[record.reason() for record in records],
        **values,
    )


def mean_and_exceeded(flow: Array, dates: Days, shares: Array) -> Array:
    """Of one station's flows by [date, member]: the mean, then the flow exceeded for each share.

    They are those of `flow_statistics`, and the median of the members'. All are NaN if some month
    of the year was never measured.
    """
    timeline, table = checked_record(flow, dates)
    summary = Summary(table, timeline, with_low_flows=False)
    return np.asarray(np.median([summary.values[0], *summary.exceeded(shares)], axis=1))


class Summary:
    """The statistics of flows by [series, step] that all have the same gaps.

    `values` has a row for each of `STATISTICS`, and a column for each series. Those after Q95
    take most of the time, and are NaN unless `with_low_flows`. `around` is as in `quantiles`.
    """

    def __init__(
        self,
        flow: Array,
        timeline: Timeline,
        year_start: int | None = None,
        *,
        with_low_flows: bool = True,
        around: Array | None = None,
    ) -> None:
        self._flow, self._timeline = flow, timeline
        self._known: Mask = np.isfinite(flow[0])
        self._measured = flow if self._known.all() else flow.compress(self._known, axis=1)
        month, days = timeline.month[self._known], timeline.days[self._known]
        month_days = np.bincount(month, days, 12)
        starts = np.flatnonzero(np.diff(month, prepend=-1))
        volumes = self._measured if timeline.is_daily else self._measured * days
        totals = product(np.add.reduceat(volumes, starts, axis=1), np.eye(12)[month[starts]])
        is_measured = month_days >= LEAST_DAYS_OF_A_MONTH
        self.monthly = totals / np.where(is_measured, month_days, np.nan)
        self._has_all_months = bool(is_measured.all())
        self.year_start = np.nan_to_num(self.monthly, nan=-1).argmax(axis=1) + 1
        if year_start is not None:
            self.year_start[:] = year_start
        self.years = np.zeros(len(flow), dtype=np.intp)
        self.minima = [np.empty(0)] * len(flow)
        self.values = np.full((len(STATISTICS), len(flow)), np.nan)
        self._weights = timeline.month_weights(self._known)
        if not self._has_all_months:
            return
        of_months = np.ones(12)
        if self._weights is not None:
            of_months[month] = self._weights
        self.values[0] = totals @ of_months / (month_days @ of_months)
        self.values[1:4] = self._quantiles(QUANTILES, around)
        if with_low_flows:
            self._add_low_flows()

    def exceeded(self, shares: Array) -> Array:
        """The flows that are exceeded for these shares of the time, by [share, series]."""
        if not self._has_all_months:
            return np.full((len(shares), len(self._flow)), np.nan)
        return self._quantiles(1 - shares)

    def _quantiles(self, below: Array, around: Array | None = None) -> Array:
        if self._weights is None:
            return quantiles(self._measured, below, around)
        return weighted_quantiles(self._measured, self._weights, below)

    def reason(self) -> str:
        """Why the first series lacks some statistics; empty if it has all."""
        years = len(self.minima[0])
        if not self._has_all_months:
            return "the record misses some months of the year"
        if not self._timeline.is_daily:
            return "MAM7, 7Q10 and the baseflow index need daily flows"
        if (self._measured[0] < 0).any():
            return "7Q10 and the baseflow index need flows that never reverse"
        if years < _YEARS_FOR_MAM7:
            return (
                f"MAM7 needs {_YEARS_FOR_MAM7} whole years and 7Q10 {_YEARS_FOR_7Q10}, not {years}"
            )
        if years < _YEARS_FOR_7Q10:
            return f"7Q10 needs {_YEARS_FOR_7Q10} whole years, not {years}"
        return "the river has no baseflow to measure" if np.isnan(self.values[6, 0]) else ""

    def _add_low_flows(self) -> None:
        timeline = self._timeline

        def of_days(flow: Array) -> Array:
            least = np.fmin.reduce(flow, axis=1)
            return np.column_stack([least, baseflow_indices(flow), monthly_minima(flow, timeline)])

        found = by_blocks(of_days, self._flow) if timeline.is_daily else None
        for month in np.unique(self.year_start):
            rows = np.flatnonzero(self.year_start == month)
            years = whole_years(self._known, timeline, int(month))
            self.years[rows] = len(years)
            if found is None:
                continue
            by_month = found[rows, 2:]
            minima = annual_minima(by_month, timeline, years)
            if self._known.all():
                self._add_minima(rows, minima)
                continue
            more = minima_despite_gaps(by_month, self._known, timeline, int(month), years)
            for row, own in zip(rows, np.hstack([minima, more])):
                self._add_minima(np.array([row]), own[None, np.isfinite(own)])
        if found is not None:
            self.values[6] = found[:, 1]
            self.values[5:, found[:, 0] < 0] = np.nan

    def _add_minima(self, rows: Indices, minima: Array) -> None:
        for row, own in zip(rows, minima):
            self.minima[row] = own
        if minima.shape[1] >= _YEARS_FOR_MAM7:
            self.values[4, rows] = minima.mean(axis=1)
        if minima.shape[1] >= _YEARS_FOR_7Q10:
            self.values[5, rows] = low_flow_quantile(minima, 0.1)
