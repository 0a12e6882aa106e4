"""The steps of a record, and flows as a table with a row for each station."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, Indices, Mask, with_gaps
from ..support.errors import InputError
from .records import (
    MOST_PERIOD_VALUES,
    Days,
    Flows,
    month_length,
    period_number,
    period_start,
    step_of,
)

MOST_COMPARED = 10_000
"""The stations of a record. Each is compared with every other, in a square table."""

ONE_DAY = np.timedelta64(1, "D")

LEAST_DAYS_OF_A_MONTH = 15
_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_EVEN_ENOUGH = 1.15
"""Without `even_months`, steps weigh alike until a month is measured this much more often."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """The first days of consecutive steps, each a `day`, a `ten-day` period or a `month`.

    Only a river model of format 1 or 2, whose answers must stay, has no `even_months`.
    """

    dates: Days
    step: str
    even_months: bool = True

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def is_daily(self) -> bool:
        return self.step == "day"

    @cached_property
    def month_number(self) -> Indices:
        """Months since the start of the year 0."""
        return period_number(self.dates, "month")

    @cached_property
    def month(self) -> Indices:
        """The calendar month of each step, 0 for January."""
        return self.month_number % 12

    @cached_property
    def month_starts(self) -> Indices:
        """The first step of each month."""
        return np.flatnonzero(np.diff(self.month, prepend=-1))

    @cached_property
    def days(self) -> Array:
        """The length of each step."""
        if self.is_daily:
            return np.ones(len(self))
        ends = period_start(period_number(self.dates, self.step) + 1, self.step)
        return (ends - self.dates).astype(float)

    @cached_property
    def _share_of_month(self) -> Array:
        return self.days / month_length(self.dates)

    def month_weights(self, known: Mask) -> Array | None:
        """For each `known` step, the weight that gives its calendar month its due share of a year.

        None if the months are measured equally often, or some month hardly at all.
        """
        month = self.month[known]
        month_days = np.bincount(month, self.days[known], 12)
        times_measured = month_days / _MONTH_DAYS
        if self.even_months:
            is_even = np.ptp(np.bincount(month, self._share_of_month[known], 12)) < 1e-6
        else:
            is_even = times_measured.max() <= _EVEN_ENOUGH * times_measured.min()
        if is_even or month_days.min() < LEAST_DAYS_OF_A_MONTH:
            return None
        return np.asarray(1 / times_measured[month])

    def due_days(self, known: Mask) -> Array:
        """Each step's weight in a mean over the `known` ones, in which no season counts twice."""
        days = self.days.copy()
        if self.even_months and (weights := self.month_weights(known)) is not None:
            days[known] *= weights
        return days

    def mean_of(self, flow: Array) -> Array:
        """The mean through time of flows by [series, step], passing over gaps."""
        known = np.isfinite(flow)
        days = self.due_days(np.atleast_2d(known).any(axis=0))
        return np.nan_to_num(flow) @ days / (known @ days)

    @property
    def least_overlap(self) -> int:
        """The steps that two records must share before one can tell anything of the other."""
        return 90 if self.is_daily else 12


def placed_in_time(dates: Days, step: str) -> tuple[Timeline, Indices]:
    """The timeline from the first date to the last, and each date's place in it."""
    if step == "day":
        first = dates.min()
        return Timeline(np.arange(first, dates.max() + ONE_DAY, ONE_DAY), step), (
            dates - first
        ).astype(np.intp)
    number = period_number(dates, step)
    starts = period_start(np.arange(number.min(), number.max() + 1), step)
    return Timeline(starts, step), number - number.min()


def wide_table(flows: Flows) -> tuple[Days, Array]:
    """Every step's date, and the flows by [step, station] with NaN for a gap."""
    if not len(flows.flow):
        raise InputError("There is no usable flow; check the table's values and the years.")
    if len(flows.stations) > MOST_COMPARED:
        raise InputError(
            f"There are {len(flows.stations):,} stations and the limit is {MOST_COMPARED:,}; work "
            "region by region."
        )
    timeline, place = placed_in_time(flows.day, flows.step)
    if len(timeline) * len(flows.stations) > MOST_PERIOD_VALUES:
        raise InputError(
            f"{len(flows.stations):,} stations from {timeline.dates[0]} to {timeline.dates[-1]} "
            f"are beyond the limit of {MOST_PERIOD_VALUES:,} values; use fewer stations or years."
        )
    table = np.full((len(flows.stations), len(timeline)), np.nan)
    table[flows.station, place] = flows.flow
    return timeline.dates, table.T


def as_days(dates: ArrayLike) -> Days:
    """A caller's dates. One with a time zone keeps its own day, which numpy would move to UTC's."""
    try:
        given = np.asarray(dates)
        if given.dtype == object:
            local = [x.date() if isinstance(x, datetime) else x for x in given.ravel()]
            return np.array(local, dtype="M8[D]").reshape(given.shape)
        return np.asarray(dates, dtype="M8[D]")
    except (TypeError, ValueError):
        raise InputError("The dates must be days, such as '2001-03-31'.") from None


def checked_record(
    flow: ArrayLike, dates: ArrayLike, reversing: bool = False
) -> tuple[Timeline, Array]:
    """A caller's flows by [date, station], as a timeline and flows by [station, step]."""
    values = with_gaps(flow, "flow")
    values = values[:, None] if values.ndim == 1 else values
    days = as_days(dates)
    if values.ndim != 2 or days.shape != values.shape[:1] or not values.size:
        raise InputError(
            f"Give flow by [date, station]; its shape is {values.shape}, for {days.size} dates."
        )
    if np.isnat(days).any() or (np.diff(days).astype(int) <= 0).any():
        raise InputError("The dates must rise, with none missing or repeated; sort the rows.")
    if not reversing and (values < 0).any():
        raise InputError("Some flows are negative; correct them, or make them NaN.")
    timeline, place = placed_in_time(days, step_of(np.zeros(len(days), np.intp), days))
    table = np.full((values.shape[1], len(timeline)), np.nan)
    table[:, place] = values.T
    return timeline, table


def known_neighbours(known: Mask) -> tuple[Array, Array]:
    """The steps back to the last known step, and on to the next; infinite if there is none."""
    place = np.arange(len(known), dtype=float)
    last = np.maximum.accumulate(np.where(known, place, -np.inf))
    following = np.minimum.accumulate(np.where(known, place, np.inf)[::-1])[::-1]
    return place - last, following - place


def bridged(series: Array, longest: int) -> Array:
    """One series, with straight lines across its gaps of at most `longest` steps."""
    known = np.isfinite(series)
    if known.all() or not known.any():
        return series
    back, on = known_neighbours(known)
    line = np.interp(np.arange(len(series)), np.flatnonzero(known), series[known])
    return np.where(back + on <= longest + 1, line, np.nan)


def runs_of(marked: Mask) -> Indices:
    """The start and the stop of each run of marked steps, as rows."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def distinct_columns(marks: Mask) -> tuple[Mask, Indices]:
    """The distinct columns of a table, as rows, and the number of each column among them."""
    # Gaps come in runs, so only the columns that differ from the last need sorting.
    changes = np.append(True, (marks[:, 1:] != marks[:, :-1]).any(axis=0))
    firsts = marks[:, changes].T
    packed = np.ascontiguousarray(np.packbits(firsts, axis=1))
    keys = packed.view(f"S{packed.shape[1]}").ravel()
    _, example, number = np.unique(keys, return_index=True, return_inverse=True)
    return firsts[example], number[np.cumsum(changes) - 1]


VALUES_AT_ONCE = 1_500_000
"""Basins times steps. Callers with many basins ask for this many at a time."""
