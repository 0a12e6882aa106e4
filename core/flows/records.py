"""Records of flow through time, and their means over months or ten-day periods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError

PERIODS = {"ten-day": 36, "month": 12}
MOST_PERIOD_VALUES = 100_000_000

GAUGE_ERROR = 0.025
"""The relative standard error of a good gauge's mean flow: within 5 %, 19 times in 20."""

Days = NDArray[np.datetime64]


@dataclass(frozen=True, eq=False)
class Flows:
    """Flows in m³/s, sorted by station and day, each the mean of a `day`, `ten-day` or `month`.

    `station` points into `stations`. A `simulated` year has 365 days, whatever its number.
    """

    stations: Sequence[str]
    station: Indices
    day: Days
    flow: Array
    step: str = "day"
    simulated: bool = False

    def where(self, kept: Mask) -> Flows:
        """The rows that are `kept`, with the same list of stations."""
        return replace(self, station=self.station[kept], day=self.day[kept], flow=self.flow[kept])


def year_of(day: Days) -> Indices:
    return day.astype("M8[Y]").astype(np.intp) + 1970


def month_length(day: Days) -> Array:
    """The days in the month of each day; NaN for NaT."""
    month = day.astype("M8[M]")
    following = (month + np.timedelta64(1, "M")).astype("M8[D]")
    return (following - month) / np.timedelta64(1, "D")


def period_number(day: Days, step: str) -> Indices:
    """Periods since the start of the year 0. Ten-day ones are days 1-10, 11-20 and the rest."""
    month = day.astype("M8[M]")
    number = month.astype(np.intp) + 1970 * 12
    if step == "month":
        return number
    third = np.minimum((day - month).astype(int) // 10, 2)
    return 3 * number + third


def period_start(number: Indices, step: str) -> Days:
    """The first day of each period that `period_number` counts."""
    month, third = np.divmod(number, PERIODS[step] // 12)
    first = (month - 1970 * 12).astype("M8[M]").astype("M8[D]")
    return np.asarray(first + third * np.timedelta64(10, "D"))


def period_days(years: Indices, step: str, simulated: bool = False) -> Array:
    """The length of each period (columns) of each year (rows), in days.

    >>> period_days(np.array([1972]), "ten-day")[0, :6].tolist()
    [10.0, 10.0, 11.0, 10.0, 10.0, 9.0]
    """
    count = PERIODS[step]
    if simulated:
        years = np.ones_like(years)  # The year 1 is no leap year.
    first = count * years[:, None]
    return np.diff(period_start(first + np.arange(count + 1), step)).astype(float)


def step_of(station: Indices, day: Days) -> str:
    """What sorted, distinct days stand for: one to a month, three to a month, or days."""
    same_station = np.diff(station) == 0
    if not same_station.any() or (np.diff(day)[same_station] == np.timedelta64(1, "D")).any():
        return "day"
    for step in ("month", "ten-day"):
        if (np.diff(period_number(day, step))[same_station] > 0).all():
            return step
    return "day"


def period_means(flows: Flows, step: str, least_share: float) -> tuple[Indices, Array, int]:
    """The years, the mean flow by [year, period, station], and how many periods fell short.

    A period with less than `least_share` of its days is NaN.
    """
    if flows.step == "month" and step != "month":
        raise InputError("The flows are monthly and cannot give ten-day periods; use months.")
    if not len(flows.flow):
        raise InputError("There is no usable flow; check the table's values.")
    count, stations = PERIODS[step], len(flows.stations)
    number = period_number(flows.day, step)
    years = np.arange(number.min() // count, number.max() // count + 1)
    if len(years) * count * stations > MOST_PERIOD_VALUES:
        raise InputError(
            f"{stations:,} stations over the years {years[0]} to {years[-1]} are beyond the limit "
            f"of {MOST_PERIOD_VALUES:,} values; check the dates, or use fewer stations."
        )
    shape = (len(years), count, stations)
    slot = (number - years[0] * count) * stations + flows.station
    row_days = _days_of_rows(flows, years)
    measured_days = np.bincount(slot, row_days, np.prod(shape)).reshape(shape)
    total = np.bincount(slot, row_days * flows.flow, np.prod(shape)).reshape(shape)
    least_days = least_share * period_days(years, step, flows.simulated)[..., None]
    measured = measured_days > 0
    enough = measured & (measured_days >= least_days - 1e-9)
    means = total / np.where(enough, measured_days, np.nan)
    return years, means, int((measured & ~enough).sum())


def _days_of_rows(flows: Flows, years: Indices) -> Array:
    """The number of days that each row of the flows is the mean of."""
    if flows.step == "day":
        return np.ones(len(flows.day))
    period = period_number(flows.day, flows.step) - years[0] * PERIODS[flows.step]
    return period_days(years, flows.step, flows.simulated).ravel()[period]


def step_name(periods: int) -> str:
    return "month" if periods == 12 else "ten-day"


def months_of_periods(periods: int) -> tuple[Indices, Array]:
    """For each of a year's 12 or 36 periods: its month from 0, and its share of that month."""
    month, days = (
        np.arange(periods) * 12 // periods,
        period_days(np.array([1]), step_name(periods))[0],
    )
    return month, days / np.bincount(month, days)[month]
