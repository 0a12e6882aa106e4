"""When each value of a table was measured, wherever the table says it and whatever its clock."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Callable

import numpy as np
from numpy.typing import NDArray

from ....core import InputError
from ....core.flows.records import Days, period_start
from ..log import Log
from ..settings import Setting, TableOptions
from ..tables.cells import month_number
from ..tables.dates import (
    NO_DAY,
    NO_TIME,
    ONE_DAY,
    Dates,
    days_of,
    is_date,
    minute_of,
    minutes_ahead,
    read_dates,
)
from ..tables.table import Column, Table
from ..tables.values import whole_numbers
from .columns import SeriesColumns
from .header import CAMELS_DATE, quantities_in
from .products import IMGW
from .vocabulary import day_number, role_of

_SPAN_OF_YEARS = re.compile(r"(\d{4})\s*[-/–]\s*(?:\d\d|\d{4})")
_HOUR = re.compile(r"([^\W\d_]*)[ _]?(\d\d?)(?::(\d\d)(?::00)?)?\s?(?:[hH時时시]|Uhr)?")
_PARTIAL_DATE = re.compile(r"(\d{4})(?:[-/](\d\d?)(?:[-/]00)?)?")
_DAY_OF_YEAR = ("doy", "yday", "jday", "day of year", "julian day")
_LATE_HOURS = (22 * 60, 23 * 60)  # Midnight in central Europe, in summer and in winter.
_UTC = re.compile(r"(?i)(?<![a-z])(?:utc|gmt|tu)(?![a-z]| ?[+-] ?\d)")
_OFFSET = re.compile(r"(?i)(?:utc|gmt)(?:[ _]?offset)?[\s:=,;]*([+-] ?\d\d?(?::?\d\d)?)(?![\d.])")
_ZONE_LINE = re.compile(r"(?i)time|zeit|heure|hora|\btz")


@dataclass(frozen=True, eq=False)
class Times:
    """The time of each row, and of each column where the columns are months or days.

    Attributes
    ----------
    days
        Each row's day, or NaT. With columns of months or days, the start of its year or month.
    columns
        The columns that the time was read from.
    across
        For each column of a month or a day, that column's day in each row.
    minutes
        Each row's minute of the day, if the table has times that differ.
    minute_across
        For each column of an hour, its minute of the day.
    """

    days: Days
    columns: list[Column]
    step: str = ""
    simulated: bool = False
    minutes: NDArray[np.int16] | None = None
    across: dict[Column, Days] = field(default_factory=dict)
    minute_across: dict[Column, int] = field(default_factory=dict)


def read_times(columns: SeriesColumns, options: TableOptions, log: Log) -> Times | None:
    """None if the table has no dates."""
    if columns.quantity.is_annual:
        return _years_of_peaks(columns, options)
    year = columns.chosen(options.year_column, "year")
    month = columns.chosen(options.month_column, "month")
    day, period = columns.first("day"), columns.first("period")
    day_of_year = columns.table.find(*_DAY_OF_YEAR)
    by_parts = options.year_column.value and not options.date_column.value
    has_parts = bool(year and (month or period or day_of_year))
    stamps = None if by_parts else _date_column(columns, options, has_parts)
    if (first := columns.table.columns[0]).name.startswith(CAMELS_DATE):
        times = Times(days_of(*first.each(_three_numbers).T), [first])
    elif stamps is not None:
        times = _from_stamps(columns, stamps, options, log)
    elif year and month and (day or not day_of_year):
        years, months = whole_numbers(year), whole_numbers(month)
        if columns.product is IMGW:  # Its years start in November.
            years = years - (months >= 11)
        if day is None:
            times = Times(days_of(years, months), [year, month], "month")
        else:
            times = Times(days_of(years, months, whole_numbers(day)), [year, month, day])
            times = _with_clock(times, Dates(times.days), columns, options, log)
    elif year and period:
        return _from_periods(year, period)
    elif year and day_of_year:
        times = _from_days_of_year(year, day_of_year)
        times = _with_clock(times, Dates(times.days), columns, options, log)
    else:
        return _months_across(columns, year, day, log)
    return _days_across(columns, times) or _hours_across(columns, times, log) or times


def _three_numbers(text: str) -> list[float]:
    return [float(number) for number in (*re.findall(r"\d+", text), 0, 0, 0)[:3]]


def _years_of_peaks(columns: SeriesColumns, options: TableOptions) -> Times | None:
    """A water year counts before a date, and stands as its 1 January. So does an unknown month."""
    dates = columns.chosen(options.date_column, "date")
    years = columns.chosen(options.year_column, "water year")
    if options.date_column.value and not options.year_column.value:
        years = None
    elif years is None and dates is None:
        years = columns.first("year")
    if years is not None:
        is_span = years.each(lambda text: bool(_SPAN_OF_YEARS.fullmatch(text)))
        return Times(days_of(years.each(_first_year) + is_span, 1), [years], "year")
    if dates is None:
        return None
    # An old peak may lack its day or its month, as 1913-03-00 does.
    days = days_of(*dates.each(_year_and_month).reshape(-1, 2).T)
    if np.isnat(days).any():
        days = np.where(
            np.isnat(days), read_dates(dates, columns.table, options.date_order).days, days
        )
    return Times(days, [dates], "year")


def _year_and_month(text: str) -> tuple[float, float]:
    found = _PARTIAL_DATE.fullmatch(text)
    return (float(found[1]), float(found[2] or 0) or 1) if found else (np.nan, np.nan)


def _date_column(columns: SeriesColumns, options: TableOptions, has_parts: bool) -> Column | None:
    if options.date_column.value:
        return columns.chosen(options.date_column)

    def has_dates(column: Column, bare_digits: bool = True) -> bool:
        cells = column.sample(50)
        return sum(is_date(c) and (bare_digits or len(c) > 6) for c in cells) > len(cells) / 2

    # A plain date names the day better than a stamp beside it.
    named = sorted(columns.having("date"), key=lambda column: "time" in column.name.lower())
    dated = list(filter(has_dates, named + columns.having("time", "month", "day", "period")))
    if dated or has_parts:
        return next(iter(dated), None)
    if len(_numbered(columns, month_number)) >= 12 and not named:
        return None
    unnamed = [column for column in columns.having("", "other") if has_dates(column, False)]
    return next(iter(named + unnamed + columns.having("time")), None)


def _from_stamps(columns: SeriesColumns, stamps: Column, options: TableOptions, log: Log) -> Times:
    of_months = len(_days_numbered(columns)) >= 28
    dates = read_dates(stamps, columns.table, options.date_order, of_months)
    return _with_clock(
        Times(dates.days, [stamps], "month" * dates.monthly), dates, columns, options, log
    )


def _with_clock(
    times: Times, dates: Dates, columns: SeriesColumns, options: TableOptions, log: Log
) -> Times:
    """Adds the times of day, and cuts the days at local midnight."""
    clock = next((c for c in columns.having("time") if c not in times.columns), None)
    minutes = dates.minutes
    if clock is not None and (minutes is None or not minutes.any()):
        minutes = clock.each(minute_of).astype(np.int16)
        times = replace(times, columns=[*times.columns, clock])
        if past := columns.table.find("minute", "minutes"):
            minutes += np.nan_to_num(whole_numbers(past)).clip(0, 59).astype(np.int16)
            times.columns.append(past)
    if minutes is None:
        return times
    titles = " ".join(column.name for column in times.columns)
    dates = replace(dates, minutes=minutes)
    days, minutes = _local_days(dates, titles, columns.table, options.utc_offset, log)
    return replace(times, days=days, minutes=minutes)


def _local_days(
    dates: Dates, titles: str, table: Table, asked: Setting, log: Log
) -> tuple[Days, NDArray[np.int16] | None]:
    """Each row's day, and its minute if the times differ. `titles` names the columns of time."""
    days, minutes = dates.days, np.asarray(dates.minutes)
    stated = np.flatnonzero(np.bincount(minutes[minutes != NO_TIME])).tolist()
    if not any(stated):
        return days, None  # Midnight alone is a way to write a date.
    is_daily = len(stated) == 1 or (len(stated) == 2 and stated[1] - stated[0] == 60)
    zone_lines = [line for line in table.above if _ZONE_LINE.search(line) and len(line) < 120]
    zone_column = table.find("tz_cd", "tz", "timezone")
    zones = " ".join(zone_column.sample(3)) if zone_column else ""
    notes = "\n".join([titles, zones, *zone_lines])
    offset = _OFFSET.search(notes)
    noted = minutes_ahead(offset[1]) if offset else np.nan
    in_utc = dates.in_utc or bool(_UTC.search(titles) or (not offset and _UTC.search(notes)))
    local = 60 * float(asked.value) if asked.value else noted if in_utc else np.nan
    if np.isfinite(local) and not in_utc and not offset and (dates.in_named_zone or zones):
        log.warn(f"The times of '{table.name}' are local already, so {asked.name} is not used.")
    elif np.isfinite(local):
        own = 0 if in_utc or not offset else noted
        ahead = own if dates.ahead is None else np.nan_to_num(dates.ahead.astype(float), nan=own)
        # A day's stamp may lie an hour before midnight, through summer time.
        shifted = np.maximum(minutes, 0) + np.round(local - ahead).astype(int) + 60 * is_daily
        later, minutes = np.divmod(shifted, 24 * 60)
        log.note(f"The days of '{table.name}' are cut at midnight of UTC{local / 60:+g}.")
        return days + later * ONE_DAY, minutes.astype(np.int16) if len(stated) > 1 else None
    remedy = f"set {asked.name} to the hours that local time is ahead of UTC"
    if is_daily and stated[0] > 12 * 60 and not stated[-1] % 30:
        stamp = f"'{table.name}' stamps each day {stated[-1] // 60}:{stated[-1] % 60:02}"
        if in_utc and stated[0] >= 21 * 60 and stated[-1] < 24 * 60:
            log.warn(f"{stamp} UTC, which is taken as the start of the next local day.")
            return days + ONE_DAY, None
        if in_utc or stated[-1] in _LATE_HOURS:
            log.warn(
                f"{stamp}, which may be the start of the next local day. The dates are kept as "
                f"they are written; if that is wrong, {remedy}."
            )
    elif in_utc and not is_daily:
        log.warn(f"The days of '{table.name}' are cut at midnight UTC; for local days, {remedy}.")
    return days, minutes if len(stated) > 1 else None


def _hours_across(columns: SeriesColumns, times: Times, log: Log) -> Times | None:
    """A row a day, and a column for each hour or each time of the clock."""
    minutes = {}
    for column in columns.having("", "value", "time"):
        found = _HOUR.fullmatch(column.name)
        if found and (found[1].lower() in ("", "h") or role_of(found[1]) == "time"):
            minutes[column] = 60 * int(found[2]) + int(found[3] or 0)
    hours = sorted(minutes.values())
    all_day = hours in (list(range(0, 1440, 60)), list(range(60, 1441, 60)))
    on_the_clock = len(hours) > 1 and all(":" in column.name for column in minutes)
    if times.step or times.minutes is not None or not (all_day or on_the_clock):
        return None
    if all(column.name.isdigit() for column in minutes):
        log.warn(
            f"The 24 numbered columns of '{columns.table.name}' are taken for the hours of a day. "
            "If they are stations, put a letter before each number."
        )
    return replace(times, across=dict.fromkeys(minutes, times.days), minute_across=minutes)


def _from_periods(year: Column, period: Column) -> Times:
    """A simulated series, which numbers the months or the ten-day periods of each year."""
    years, periods = whole_numbers(year), whole_numbers(period)
    step, count = ("ten-day", 36) if np.nanmax(periods, initial=0) > 12 else ("month", 12)
    valid = (years >= 0) & (periods >= 1) & (periods <= count)
    number = np.where(valid, years * count + periods - 1, 0).astype(np.intp)
    days = np.where(valid, period_start(number, step), NO_DAY)
    return Times(days, [year, period], step, simulated=True)


def _from_days_of_year(year: Column, day_of_year: Column) -> Times:
    new_year = days_of(whole_numbers(year), 1)
    days = new_year + (np.nan_to_num(whole_numbers(day_of_year)).astype(int) - 1) * ONE_DAY
    in_year = days.astype("M8[Y]") == new_year.astype("M8[Y]")
    return Times(np.where(in_year, days, NO_DAY), [year, day_of_year])


def _numbered(columns: SeriesColumns, number_of: Callable[[str], int]) -> dict[Column, int]:
    values = columns.having("", "value", "day")
    return {column: number_of(column.name) for column in values if number_of(column.name)}


def _days_numbered(columns: SeriesColumns) -> dict[Column, int]:
    return _numbered(columns, lambda name: day_number(name, columns.quantity))


def _days_across(columns: SeriesColumns, times: Times) -> Times | None:
    """A row a month and a column a day, unless the columns are stations with small numbers."""
    numbered = _days_numbered(columns)
    months = times.days.astype("M8[M]")
    dated = ~np.isnat(months)
    has_more_numbers = columns.table.find("32") is not None
    if len(numbered) < 28 or has_more_numbers or (times.days != months)[dated].any():
        return None
    _refuse_repeats(columns, numbered, "day")
    across = {}
    for column, number in numbered.items():
        days = times.days + (number - 1) * ONE_DAY
        no_such_day = dated & (days.astype("M8[M]") != months)
        if column.name.isdigit() and no_such_day.any():
            flows = column.numbers(columns.table.likely_mark or ".")[0][no_such_day]
            if ((flows > 0) & ~np.isin(np.floor(flows), (999, 9999, 99999, 999999))).mean() > 0.5:
                return None
        across[column] = np.where(no_such_day, NO_DAY, days)
    return Times(times.days, times.columns, across=across)


def _months_across(
    columns: SeriesColumns, year: Column | None, day: Column | None, log: Log
) -> Times | None:
    """A column a month, with a row a year or a row for each day of the month."""
    numbered = _numbered(columns, month_number)
    if len(numbered) < 3 and sorted(_numbered(columns, day_number).values()) == list(range(1, 13)):
        numbered = _numbered(columns, day_number)
    first = columns.table.columns[0]
    year = year or columns.first("water year")
    if year is None and first not in numbered and first is not day:
        year = first if np.nanmin(first.each(_first_year), initial=np.inf) > 1700 else None
    if year is None and day is not None and list(numbered.values()) == list(range(1, 13)):
        return _yearbook_page(columns, day, numbered, log)
    if year is None or len(numbered) < 3:
        return None
    _refuse_repeats(columns, numbered, "month")
    years, months = year.each(_first_year), np.array(list(numbered.values()))
    in_next_year = np.cumsum(np.diff(months, prepend=0) < 0)
    if in_next_year.any() and not any(map(_SPAN_OF_YEARS.fullmatch, year.sample())):
        years = years - _years_back(columns, year, log)
    day_of_month = whole_numbers(day) if day else 1
    across = {
        column: days_of(years + later, month, day_of_month)
        for column, month, later in zip(numbered, months, in_next_year)
    }
    used = [year, day] if day else [year]
    return Times(days_of(years, 1, day_of_month), used, "" if day else "month", across=across)


def _yearbook_page(
    columns: SeriesColumns, day: Column, months: dict[Column, int], log: Log
) -> Times | None:
    """A row a day and a column a month, for the one year that the title names."""
    table, days = columns.table, whole_numbers(day)
    titles = [
        line
        for line in table.above
        if columns.quantity.noun in quantities_in(line)
        or role_of(re.split(r"[\W\d]", line.strip("# "))[0]) == "year"
    ]
    years = set(re.findall(r"(?<![\w./-])(?:18|19|20)\d\d(?![\w./-])", "\n".join(titles)))
    if len(years) != 1 or np.isfinite(days).sum() > 31:
        return None
    year = np.full(table.rows, float(years.pop()))
    log.warn(
        f"The {columns.quantity.plural} of '{table.name}' are dated {year[0]:.0f}, the year in its "
        "title."
    )
    across = {column: days_of(year, month, days) for column, month in months.items()}
    return Times(days_of(year, 1, days), [day], across=across)


def _first_year(text: str) -> float:
    found = _SPAN_OF_YEARS.fullmatch(text) or re.fullmatch(r"(\d{1,4})(?:\.0)?", text)
    return float(found[1]) if found else np.nan


def _years_back(columns: SeriesColumns, year: Column, log: Log) -> int:
    """A year that starts before January is named after its end in some countries only."""
    name = columns.table.name
    if columns.description(year).role != "water year":
        raise InputError(
            f"The months of '{name}' do not start in January, so '{year.name}' may be the year of "
            "the first month or of the last; write each year as 2000/01."
        )
    log.warn(
        f"Each water year of '{name}' is taken to be named after its end. If it is named after "
        "its start, write the years as 2000/01."
    )
    return 1


def _refuse_repeats(columns: SeriesColumns, numbered: dict[Column, int], step: str) -> None:
    if len(set(numbered.values())) < len(numbered):
        raise InputError(
            f"'{columns.table.name}' has several columns for one {step}; keep the "
            f"{columns.quantity.plural} alone."
        )
