"""What a licence lets a user take from a river day by day, and the energy that it gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..flows.records import Days, period_days
from ..flows.timeline import Timeline, checked_record, runs_of
from ..support import arguments
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from ..support.units import DAY
from . import checks

_KW_FOR_A_METRE = 9.81
"""For each m³/s."""

_MOST_MISSING_DAYS = 10


@dataclass(frozen=True, eq=False)
class Abstraction:
    """What `abstraction` returns, with a column for each station.

    Attributes
    ----------
    dates, take
        Every day, and the m³/s taken by [date, station]; NaN in a gap.
    stop_days, volume_mcm, energy_mwh
        The means for a year. NaN if some month of the year was never measured.
    monthly, annual
        Those three by [result, month, station] and by [result, year, station]. A calendar year that
        lacks over ten days is NaN.
    years
        The calendar years of `annual`.
    longest_stop
        The most consecutive days on which nothing can be taken.

    Examples
    --------
    >>> days = np.arange("2001-01-01", "2002-01-01", dtype="M8[D]")
    >>> abstraction(np.repeat([1, 3], [40, 325]), days, hands_off=2).longest_stop.tolist()
    [40.0]
    """

    dates: Days
    take: Array
    stop_days: Array
    volume_mcm: Array
    energy_mwh: Array
    monthly: Array
    annual: Array
    years: Indices
    longest_stop: Array


def abstraction(
    flow: ArrayLike,
    dates: ArrayLike,
    *,
    hands_off: ArrayLike = 0.0,
    max_take: float | None = None,
    min_take: float = 0.0,
    share: float = 1.0,
    head: float | None = None,
    efficiency: float = 0.8,
) -> Abstraction:
    """Take a share of the flow above a hands-off flow, on every day.

    Parameters
    ----------
    flow
        Daily means in m³/s by [date, station], with NaN for a gap.
    dates
        The day of each row.
    hands_off
        The m³/s that must stay in the river: one number, or one for each station.
    max_take, min_take
        The most m³/s that can be taken, and the least that is worth taking.
    share
        The share, 0 to 1, of the flow above the hands-off flow that may be taken.
    head, efficiency
        The net head in metres, and the share of the water's power that a plant delivers. Without a
        head the energy is NaN.

    Returns
    -------
    The take of each day, and the stops, volumes and energy by month and year.

    Examples
    --------
    >>> days = np.arange("2001-01-01", "2002-01-01", dtype="M8[D]")
    >>> flow = np.repeat([1, 3, 10], [73, 73, 219])
    >>> found = abstraction(flow, days, hands_off=2, max_take=4, head=10)
    >>> [round(float(x[0]), 2) for x in (found.stop_days, found.volume_mcm, found.energy_mwh)]
    [73.0, 81.99, 1787.46]
    """
    timeline, table = checked_record(flow, dates)
    if not timeline.is_daily:
        raise InputError(
            f"The flows are {timeline.step} means, which hide the days on which a river is low; "
            "give daily flows."
        )
    arguments.amounts(max_take=max_take or 0, min_take=min_take, head=head or 0)
    arguments.shares(share=share, efficiency=efficiency)
    if max_take is not None and min_take > max_take:
        raise InputError(
            f"The least take, {min_take:g}, is above the most, {max_take:g}; swap them."
        )
    above = np.maximum(table - checks.by_station(hands_off, "hands_off", len(table))[:, None], 0)
    take = np.minimum(share * above, np.inf if max_take is None else max_take)
    take[take < min_take * (1 - 1e-12)] = 0
    years, year = np.unique(timeline.month_number // 12, return_inverse=True)
    month_days = period_days(years, "month")
    by_month = _totals(take, timeline.month, _usual_days(timeline, month_days[year]), 31)
    by_year = _totals(take, year, month_days.sum(axis=1), _MOST_MISSING_DAYS)
    mwh_an_mcm = np.nan if head is None else _KW_FOR_A_METRE * head * efficiency / 3.6
    monthly, annual = (
        np.array([stops, mcm, mcm * mwh_an_mcm]) for stops, mcm in (by_month, by_year)
    )
    longest = np.array([np.diff(runs_of(series == 0)).max(initial=0) for series in take], float)
    stop_days, volume, energy = monthly.sum(axis=1)
    return Abstraction(
        timeline.dates, take.T, stop_days, volume, energy, monthly, annual, years, longest
    )


def _usual_days(timeline: Timeline, days_of_months: Array) -> Array:
    """The mean length of each calendar month in the record, as February's varies."""
    own = days_of_months[np.arange(len(timeline)), timeline.month]
    months = np.bincount(timeline.month, 1 / own, 12)
    return np.round(np.bincount(timeline.month, minlength=12) / np.where(months, months, np.nan), 9)


def _totals(take: Array, group: Indices, days: Array, most_missing: int) -> Array:
    """Stop days and million m³ by [result, group, station], scaled to the groups' `days`."""
    in_group = (group == np.arange(len(days))[:, None]).astype(float)
    known = in_group @ np.isfinite(take).T
    scale = days[:, None] / np.where(
        (known > 0) & (known >= days[:, None] - most_missing), known, np.nan
    )
    return (
        np.array([in_group @ (take == 0).T, in_group @ np.nan_to_num(take).T * DAY / 1e6]) * scale
    )
