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
from .hydropower import Plant, load_of, plant_of


@dataclass(frozen=True, eq=False)
class Abstraction:
    """What `abstraction` returns, with a column for each station.

    Attributes
    ----------
    dates, take
        Every day, and the m³/s taken by [date, station]; NaN in a gap.
    stop_days, volume_mcm, energy_mwh
        The means for a year. NaN if some month of the year was never measured.
    installed_kw, capacity_factor
        The plant's greatest power, and its energy as a share of a whole year at that power.
    monthly, annual
        Stops, volume and energy by [result, month, station] and by [result, year, station]. In a
        year, gaps of up to a month are bridged. A year that then lacks over a month is NaN.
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
    installed_kw: Array
    capacity_factor: Array


def abstraction(
    flow: ArrayLike,
    dates: ArrayLike,
    *,
    hands_off: ArrayLike = 0.0,
    max_take: float | None = None,
    min_take: float = 0.0,
    share: float = 1.0,
    head: float | None = None,
    efficiency: float | None = None,
    gross_head: float | None = None,
    turbine: str | None = None,
) -> Abstraction:
    """Take a share of the flow above a hands-off flow, on every day.

    Parameters
    ----------
    flow
        Daily means in m³/s by [date, station], with NaN for a gap.
    dates
        The day of each row.
    hands_off
        The m³/s that must stay in the river: one number, one for each station, or a table by
        [month, station].
    max_take, min_take
        The most m³/s that can be taken, and the least that is worth taking. By default a plant with
        a head is sized to its station's mean flow, and any other intake has no limit.
    share
        The share, 0 to 1, of the flow above the hands-off flow that may be taken.
    head, gross_head
        The metres at the design flow, and at rest. Between them, the loss grows with the square of
        the take. A gross head alone loses 5 %, and a net head alone is steady. Without either, the
        energy is NaN.
    efficiency, turbine
        The share of the water's power that a plant delivers at its best: by default 0.8, or 0.75
        for a crossflow. It falls at part load if the turbine is "kaplan", "propeller", "francis",
        "pelton" or "crossflow".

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
    arguments.amounts(max_take=max_take or 0, min_take=min_take)
    arguments.shares(share=share)
    plant = plant_of(head, gross_head, efficiency, turbine)
    most = _capacities(table, timeline, max_take, is_plant=bool(plant and plant.head))
    if min_take > most.min():
        remedy = "swap them" if max_take is not None else "that is the mean flow, so give max_take"
        raise InputError(
            f"The least take, {min_take:g}, is above the most, {most.min():g}; {remedy}."
        )
    reserved = checks.by_period(hands_off, "hands_off", 12, len(table)).T

    def worth_taking(flows: Array) -> Array:
        take = taken(flows, reserved[:, timeline.month], most[:, None], share)
        take[take < min_take * (1 - 1e-12)] = 0
        if plant and turbine:
            take[plant.efficiency_at(load_of(take, most[:, None])) == 0] = 0
        return take

    take = bridged = worth_taking(table)
    if np.isnan(table).any():
        bridged = worth_taking(np.array([across_short_gaps(series, "day") for series in table]))
    return _summed(timeline, take, bridged, plant, most)


def _summed(
    timeline: Timeline, take: Array, bridged: Array, plant: Plant | None, most: Array
) -> Abstraction:
    """The results of the takes by [station, day], as measured and with short gaps bridged."""
    years, year = np.unique(timeline.month_number // 12, return_inverse=True)
    month_days = period_days(years, "month")

    def sums_of(own: Array) -> Array:
        power = plant.power(own, most[:, None]) if plant else np.zeros(own.shape)
        return _sums_by_month(own, power, timeline, len(years))

    measured = sums_of(take)
    known = measured if bridged is take else sums_of(bridged)
    measured_days = measured[3].sum(axis=0)
    in_a_day = measured[:3].sum(axis=1) / np.where(measured_days > 0, measured_days, np.nan)
    lacking = month_days[..., None] - known[3]
    completed = (known[:3] + np.where(lacking > 0, lacking * in_a_day[:, None], 0)).sum(axis=2)
    usual_days = _usual_days(timeline, month_days[year])
    monthly = in_a_day * usual_days[:, None]
    if plant is None:
        monthly[2] = completed[2] = np.nan
    stop_days, volume, energy = monthly.sum(axis=1)
    designs = np.where(np.isfinite(most), most, np.nan)
    installed = plant.installed(designs) if plant else np.full(len(take), np.nan)
    full_mwh = np.where(installed > 0, installed, np.nan) * 24 * usual_days.sum() / 1000
    return Abstraction(
        dates=timeline.dates,
        take=take.T,
        stop_days=stop_days,
        volume_mcm=volume,
        energy_mwh=energy,
        installed_kw=installed,
        capacity_factor=energy / full_mwh,
        monthly=monthly,
        annual=np.where(known[3].sum(axis=1) >= LEAST_DAYS_OF_A_YEAR, completed, np.nan),
        years=years,
        longest_stop=np.array([np.diff(runs_of(x == 0)).max(initial=0) for x in bridged], float),
        completed=completed,
        missing_days=(month_days[..., None] - measured[3]).sum(axis=1),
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


def _sums_by_month(take: Array, power: Array, timeline: Timeline, years: int) -> Array:
    """The stop days, million m³, MWh and days with a take, by [sum, year, month, station]."""
    starts = timeline.month_starts
    sums = np.zeros((4, 12 * years, len(take)))
    months = timeline.month[0] + np.arange(len(starts))
    mcm, mwh = np.nan_to_num(take) * DAY / 1e6, np.nan_to_num(power) * 24 / 1000
    for total, daily in zip(sums, (take == 0, mcm, mwh, np.isfinite(take))):
        total[months] = np.add.reduceat(daily, starts, axis=1, dtype=float).T
    return sums.reshape(4, years, 12, -1)
