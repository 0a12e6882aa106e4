"""From the readings of a whole download to the quantity's own step and unit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ....core import InputError
from ....core.floods.peaks import year_start_of
from ....core.flows.steps import day_means
from ....core.support.arrays import Array
from ....core.weather.daily import by_day
from ..log import Log, counted, listed
from ..settings import TableOptions
from .quantities import PRECIPITATION, TEMPERATURE, Quantity
from .readings import (
    WHOLE_DAY,
    Readings,
    by_day_and_column,
    categories,
    first_of_each,
    merged,
    side_by_side,
    starts_of,
    with_step,
)
from .weather import in_standard_unit, unit_to_read

_MOST_PEAKS_A_YEAR = 10
_MINUTES_A_DAY = 1440
_DAYS_OF_A_SEASON = 90


def mean_flows(readings: Readings, name: str, log: Log) -> Readings:
    """Merged flows by the day, in which each reading counts for its time."""
    if "minute" in readings.rows:
        starts, flow = starts_of(readings.keys(by_minute=False)), readings.values
        if len(starts) < len(flow):
            log.note(f"'{name}' has several flows a day; each counts for its time.")
            day = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(flow)))
            means = day_means(day, np.maximum(readings.column("minute"), 0), flow)
            is_steady = np.maximum.reduceat(flow, starts) == np.minimum.reduceat(flow, starts)
            means = np.where(is_steady, flow[starts], means)
            readings = first_of_each(readings, starts).having(value=means)
    return with_step(readings.having(minute=None))


def annual_peaks(
    readings: Readings, name: str, options: TableOptions, log: Log
) -> tuple[Readings, Array]:
    """The largest peak of each water year, dated 1 January, and the top of its range or NaN.

    Unless the user says when years start, they start so that the fewest have two peaks.
    """
    peaks, lower, top = side_by_side(readings)
    is_range = np.isnan(peaks.values)
    upper = np.where(is_range, np.where(np.isnan(top), np.inf, top), np.nan)
    peaks = peaks.having(value=np.where(is_range, np.nan_to_num(lower), peaks.values), upper=upper)
    codes = peaks.rows["flag"].astype(str)
    reason = "a dam failed, or the peak was no regular measurement"
    is_negative, is_no_flood = peaks.values < 0, codes.str.contains("[3O]").to_numpy(bool)
    log.leave_out(name, peaks.named(is_negative), "the peak is negative")
    log.leave_out(name, peaks.named(is_no_flood & ~is_negative), reason, is_expected=True)
    peaks = peaks.where(~is_negative & ~is_no_flood)
    if not len(peaks.rows):
        raise InputError(f"'{name}' has no peak with a year; check its columns.")

    year, month = np.divmod(peaks.days.astype("M8[M]").astype(int) + 1970 * 12, 12)
    if len(year) > _MOST_PEAKS_A_YEAR * len(np.unique((peaks.station << 32) + year)):
        raise InputError(
            f"'{name}' has many flows in each year, so it is a series and no table of peaks; give "
            "it as FLOWS."
        )
    start = int(options.year_start.value or 0) or year_start_of(peaks.station, year, month + 1)
    if month.any():
        log.note(f"The years of '{name}' start in month {start}.")
    water_year = year + ((month + 1 >= start) & (start > 1))
    new_year = (water_year - 1970).astype("M8[Y]").astype("M8[D]")
    peaks = peaks.having(day=new_year.view(np.int64))
    peaks = peaks.where(np.lexsort((-peaks.values, peaks.keys())))
    starts = starts_of(peaks.keys())
    largest = np.repeat(peaks.values[starts], np.diff(starts, append=len(peaks.rows)))
    reason = "the year has a larger peak"
    log.leave_out(name, peaks.named(peaks.values < largest), reason, is_expected=True)
    peaks = peaks.where(starts)
    return peaks, peaks.column("upper")


def daily_weather(
    parts: list[Readings], quantity: Quantity, name: str, options: TableOptions, log: Log
) -> Readings:
    """The parts of each unit are judged together, as a dry station or month proves nothing."""
    groups: dict[object, list[Readings]] = {}
    for part in parts:
        groups.setdefault(part.unit or part.temperature_unit, []).append(part)
    parts.clear()
    for group in groups.values():
        readings = merged(group, quantity, name, options, log)
        parts.append(_in_standard_days(readings, quantity, name, options, log))
    readings = merged(parts, quantity, name, options, log)
    return _from_extremes(readings, name, log) if "bound" in readings.rows else readings


def _in_standard_days(
    readings: Readings, quantity: Quantity, name: str, options: TableOptions, log: Log
) -> Readings:
    asked = quantity.asked(options)
    unit = unit_to_read(readings.unit, quantity, asked)
    are_totals = quantity.in_a_step == "sum" and (unit is None or unit.kind == "step depth")
    if quantity is PRECIPITATION and are_totals:
        readings = _without_running_totals(readings, name, log)
    count = len(readings.rows)
    readings = (
        _whole_days(readings, are_totals, name, log) if "minute" in readings.rows else readings
    )
    column = pd.factorize(readings.series(), sort=True)[0]
    apart = np.diff(readings.days).astype(int)[np.diff(column) == 0]
    if len(apart) and (apart.min() > 1 or readings.step not in ("", "day")):
        raise InputError(
            f"The steps of '{name}' are {np.median(apart):.0f} days apart, and the model needs "
            f"{quantity.name} for each day; download daily values."
            + " Monthly or yearly totals can be given as P_RASTER."
            * (quantity is PRECIPITATION)
        )
    if quantity is PRECIPITATION:
        _refuse_wet_days_alone(readings, name)
    dates, table = by_day_and_column(name, readings.days, column, readings.values)
    table = in_standard_unit(
        table,
        quantity,
        name,
        readings.unit,
        asked,
        log,
        is_summed=are_totals and len(readings.rows) < count,
        temperature_unit=readings.temperature_unit,
    )
    values = table[(readings.days - dates[0]).astype(int), column]
    return replace(readings.having(value=values).where(np.isfinite(values)), step="day")


def _refuse_wet_days_alone(readings: Readings, name: str) -> None:
    """Dry days that were left blank would be filled as gaps, with the depth of a wet day."""
    station = readings.station
    follows_gap = np.diff(readings.days, prepend=readings.days[:1]).astype(int) > 1
    gaps, dry, rows = (
        np.bincount(station, own) for own in (follows_gap, readings.values <= 0, None)
    )
    lacks_dry_days = (gaps >= 10) & (gaps > rows / 10) & (dry <= gaps / 10)
    if lacks_dry_days.any():
        stations = [readings.stations[number] for number in np.flatnonzero(lacks_dry_days)]
        raise InputError(
            f"In '{name}', {listed(stations)} has many gaps and hardly a day without "
            "precipitation, so a gap may be a dry day or a missing one; write 0 for each dry day."
        )


def _without_running_totals(readings: Readings, name: str, log: Log) -> Readings:
    """A gauge's counter, which falls at most once a month, becomes the depth of each step."""
    station, values = readings.station, readings.values
    rise = np.diff(values, prepend=np.nan)
    gap = np.diff(readings.days, prepend=readings.days[:1]).astype(int)
    is_first = np.diff(station, prepend=-1) != 0
    rise[is_first], gap[is_first] = np.nan, 0
    rises, falls, days, wet, rows = (
        np.bincount(station, own) for own in (rise > 0, rise < 0, gap > 0, values > 0, None)
    )
    often_rises = rises >= np.where(days < _DAYS_OF_A_SEASON, 10, 3)
    is_counter = often_rises & (rises > 3 * falls) & (25 * falls < days) & (wet > rows / 4)
    if not is_counter.any():
        return readings
    counters = [readings.stations[number] for number in np.flatnonzero(is_counter)]
    log.note(f"In '{name}', the values of {listed(counters)} are running totals, taken apart.")
    depths = np.where(gap > 1, np.nan, np.where(rise < 0, values, rise))
    depths = np.where(is_counter[station], depths, values)
    return readings.having(value=depths).where(np.isfinite(depths))


def _whole_days(readings: Readings, are_totals: bool, name: str, log: Log) -> Readings:
    """Each series has its own step. A day that lacks a part of its readings is left out."""
    minute = readings.column("minute")
    is_timed = minute != WHOLE_DAY
    values, series = readings.values.copy(), readings.series()
    for rows in np.split(np.arange(len(series)), starts_of(series)[1:]):
        rows = rows[is_timed[rows]]
        if len(rows):
            log.check()
            days, clock = readings.days[rows], np.maximum(minute[rows], 0)
            if clock.max() == _MINUTES_A_DAY:  # Hours from 1 to 24 name the end of each step.
                clock = clock - clock[clock > 0].min()
            stamps = days + clock.astype("m8[m]")
            every_day, table, done = by_day(stamps, values[rows, None], are_totals=are_totals)
            place = np.searchsorted(every_day, days).clip(max=len(every_day) - 1)
            values[rows] = np.where(every_day[place] == days, table[place, 0], np.nan)
            if done:
                log.note(f"In '{name}', {done}.")
    starts = starts_of(readings.keys(by_minute=False))
    daily = first_of_each(readings.having(value=values, minute=None), starts)
    is_part = np.isnan(daily.values)
    if is_part.all():
        raise InputError(
            f"'{name}' has no whole day; give every step of each day, or daily values."
        )
    log.leave_out(name, daily.named(is_part), "the day lacks readings", is_expected=True)
    return daily.where(~is_part)


def _from_extremes(readings: Readings, name: str, log: Log) -> Readings:
    """A day without a mean temperature takes the middle of its minimum and its maximum."""
    days, lowest, highest = side_by_side(readings)
    means = np.where(np.isnan(days.values), (lowest + highest) / 2, days.values)
    is_lone = np.isnan(means)
    if is_lone.mean() > 0.5:
        has, lacks = ("maximum", "minimum")[:: 1 if np.isnan(lowest[is_lone]).mean() > 0.5 else -1]
        raise InputError(
            f"'{name}' has the {has} {TEMPERATURE.name} of its days, and neither their {lacks} nor "
            "their mean; add one of those, in a column or in a file of the same zip."
        )
    log.leave_out(name, days.named(is_lone), "the day has only a minimum or only a maximum")
    if count := int((np.isnan(days.values) & ~is_lone).sum()):
        log.note(
            f"In '{name}', {counted(count, 'day takes', 'days take')} the mean of two extremes."
        )
    days = days.having(value=means).where(~is_lone)
    return days.having(station=categories(days.stations, days.station))
