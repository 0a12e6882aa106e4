"""What a licence lets a user take from a river day by day, and the energy that it gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..flows.records import Days, period_days
from ..flows.statistics import mean_and_exceeded
from ..flows.timeline import Timeline, checked_record, runs_of
from ..flows.years import LEAST_DAYS_OF_A_YEAR, across_short_gaps
from ..support import arguments
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from ..support.units import DAY
from . import checks

_KW_FOR_A_METRE = 9.81
"""For each m³/s."""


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
        Those three by [result, month, station] and by [result, year, station]. In a year, gaps of
        up to a month are bridged. A calendar year that then lacks over a month is NaN.
    years
        The calendar years of `annual`.
    longest_stop
        The most consecutive days on which nothing can be taken, across gaps of up to a month.
    completed, missing_days
        `annual` for every year, in which a day that is lacking counts as usual for its month; and
        the days without a measured flow, by [year, station].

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
    completed: Array
    missing_days: Array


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
        The most m³/s that can be taken, and the least that is worth taking. By default a plant with
        a head is sized to its station's mean flow, and any other intake has no limit.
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
    most = _capacities(table, timeline, max_take, is_plant=bool(head))
    if min_take > most.min():
        remedy = "swap them" if max_take is not None else "that is the mean flow, so give max_take"
        raise InputError(
            f"The least take, {min_take:g}, is above the most, {most.min():g}; {remedy}."
        )
    reserved = checks.by_station(hands_off, "hands_off", len(table))[:, None]

    def worth_taking(flows: Array) -> Array:
        take = taken(flows, reserved, most[:, None], share)
        take[take < min_take * (1 - 1e-12)] = 0
        return take

    take = bridged = worth_taking(table)
    if np.isnan(table).any():
        bridged = worth_taking(np.array([across_short_gaps(series, "day") for series in table]))
    years, year = np.unique(timeline.month_number // 12, return_inverse=True)
    month_days = period_days(years, "month")
    measured, known = (_sums_by_month(x, timeline, len(years)) for x in (take, bridged))
    measured_days = measured[2].sum(axis=0)
    in_a_day = measured[:2].sum(axis=1) / np.where(measured_days > 0, measured_days, np.nan)
    lacking = month_days[..., None] - known[2]
    by_year = (known[:2] + np.where(lacking > 0, lacking * in_a_day[:, None], 0)).sum(axis=2)
    by_month = in_a_day * _usual_days(timeline, month_days[year])[:, None]
    mwh_an_mcm = np.nan if head is None else _KW_FOR_A_METRE * head * efficiency / 3.6
    monthly, completed = (
        np.array([stops, mcm, mcm * mwh_an_mcm]) for stops, mcm in (by_month, by_year)
    )
    stop_days, volume, energy = monthly.sum(axis=1)
    return Abstraction(
        dates=timeline.dates,
        take=take.T,
        stop_days=stop_days,
        volume_mcm=volume,
        energy_mwh=energy,
        monthly=monthly,
        annual=np.where(known[2].sum(axis=1) >= LEAST_DAYS_OF_A_YEAR, completed, np.nan),
        years=years,
        longest_stop=np.array([np.diff(runs_of(x == 0)).max(initial=0) for x in bridged], float),
        completed=completed,
        missing_days=(month_days[..., None] - measured[2]).sum(axis=1),
    )


def taken(flow: Array, hands_off: Array | float, most: Array | float, share: float = 1) -> Array:
    """What an intake gets: its share of the flow above the hands-off flow, up to the `most`."""
    return np.asarray(np.minimum(share * np.maximum(flow - hands_off, 0), most))


def _capacities(table: Array, timeline: Timeline, max_take: float | None, is_plant: bool) -> Array:
    """The most m³/s that each station can take. No turbine is built to pass every flood."""
    if max_take is not None or not is_plant:
        return np.full(len(table), np.inf if max_take is None else max_take)
    means = np.concatenate([mean_and_exceeded(x, timeline.dates, np.empty(0)) for x in table])
    if np.isnan(means).any():
        raise InputError(
            "Some month of the year is never measured, so there is no mean flow to size the plant "
            "to; give max_take."
        )
    return means


def _usual_days(timeline: Timeline, days_of_months: Array) -> Array:
    """The mean length of each calendar month in the record, as February's varies."""
    own = days_of_months[np.arange(len(timeline)), timeline.month]
    months = np.bincount(timeline.month, 1 / own, 12)
    return np.round(np.bincount(timeline.month, minlength=12) / np.where(months, months, np.nan), 9)


def _sums_by_month(take: Array, timeline: Timeline, years: int) -> Array:
    """The stop days, the million m³ and the days with a take, by [sum, year, month, station]."""
    starts = timeline.month_starts
    sums = np.zeros((3, 12 * years, len(take)))
    months = timeline.month[0] + np.arange(len(starts))
    for total, daily in zip(sums, (take == 0, np.nan_to_num(take) * DAY / 1e6, np.isfinite(take))):
        total[months] = np.add.reduceat(daily, starts, axis=1, dtype=float).T
    return sums.reshape(3, years, 12, -1)
