"""Dates in any usual form, with the form decided from the whole column."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ....core import InputError
from ....core.flows.records import Days
from ....core.support.arrays import Array
from ..settings import Setting
from .cells import month_number
from .table import Column, Table

_CLOCK = r"(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)?\s*([ap]\.?m\.?)?"
_TIME_LAST = re.compile(
    rf"(?:^|[T\s,]+){_CLOCK}\s*(Z|[+-]\d\d(?::?\d\d)?|\(?[A-Z]{{3,4}}(?:[+-]\d\d?)?\)?)?$", re.I
)
_TIME_FIRST = re.compile(rf"{_CLOCK}()\s+(?=\d)", re.I)
_OTHER_CLOCK = re.compile(  # A whole date, and then 06h30, 06.30, 06 or a time zone alone.
    r"^(\d+[-/.]\d+[-/.]\d+)(?:[ T](\d\d?)(?:[h.](\d\d)?(?:\.\d\d)?)?|Z|[+-]\d\d:\d\d)$"
)
_COMPACT = re.compile(r"([12]\d{7})T?(\d\d)(\d\d)?(?:\d\d)?(Z?)")
_UTC = re.compile(r"Z|\(?(?:UTC|GMT)\)?|\+00:?(?:00)?", re.I)
_PARTS = re.compile(
    r"(\d{1,4})[-/.\s年]+(\d{1,2})(?:[-/.\s月]+(\d{1,4}))?[.日月]?|(\d{1,2})[-/.](\d{4})"
)
_DECIMAL = re.compile(r"\d+[.,]\d+")
_SERIAL = re.compile(r"(\d{1,5})([.,]\d+)?")
_WEEKDAY = re.compile(
    r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\.?,?\s+", re.I
)
_ANY_DAY = "2000/01/01"
_OPEN_END = 9999  # The year by which databases say "until further notice".
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30")

NO_TIME = -1
NO_DAY = np.datetime64("NaT", "D")
ONE_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True, eq=False)
class Dates:
    """Each row's day (NaT for none), and its minute of the day if the column has times.

    `ahead` is the minutes by which each stamp says that it is ahead of UTC, or NaN. `in_named_zone`
    is for a zone such as EST, whose offset the stamp does not give.
    """

    days: Days
    minutes: NDArray[np.int16] | None = None
    monthly: bool = False
    in_utc: bool = False
    ahead: NDArray[np.float16] | None = None
    in_named_zone: bool = False


def read_dates(column: Column, table: Table, order: Setting, months: bool = False) -> Dates:
    """`order` settles dates that end in their year. `months` says that each row is a month."""
    texts: dict[str, int] = {}
    zones: dict[str, int] = {}

    def split_all(stamps: list[str]) -> NDArray[np.int64]:
        day_texts, minutes, own_zones = zip(*map(_split, stamps))
        zone = np.array([zones.setdefault(text, len(zones)) for text in own_zones], np.int64)
        numbers = [texts.setdefault(text, len(texts)) for text in day_texts]
        return np.array(numbers, np.int64) << 32 | zone << 16 | np.array(minutes) + 1

    # One pass gives both the day's text and the minute, as a column may have millions of stamps.
    packed = column.mapped(split_all)
    which, minutes = packed >> 32, (packed & 0xFFFF).astype(np.int16) - 1
    parts = {text: found for text in texts if (found := _parts(text))}
    # Bare numbers are serials only where they are the rule: a stray "2024" below a table is not.
    serials = [found for found in map(_SERIAL.fullmatch, texts) if found]
    if len(serials) > 2 * len(parts) and not all(1800 <= int(s[1]) <= 2100 for s in serials):
        return _from_serials(list(texts), which, table.serial_shift)
    month_first = order.value == "month-first"
    if order.value in ("", "auto"):
        month_first = _is_month_first(parts, months, f"'{column.name}' of '{table.name}'", order)
    numbers = np.array([_numbers(parts.get(text), month_first) for text in texts]).reshape(-1, 3)
    dates = Dates(days_of(*numbers.T)[which], minutes if (minutes != NO_TIME).any() else None)
    monthly = bool(parts) and all(found[2] == "" for found in parts.values())
    if any(zones):
        ahead = np.array(list(map(minutes_ahead, zones)), np.float16)
        is_named = bool(np.isnan(ahead).all())
        dates = replace(dates, ahead=ahead[packed >> 16 & 0xFFFF], in_named_zone=is_named)
    return replace(dates, monthly=monthly, in_utc=any(map(_UTC.fullmatch, zones)))


def minutes_ahead(zone: str) -> float:
    """The offset in a zone such as Z, +05:30 or UTC-3; NaN if it gives none."""
    if found := re.search(r"([+-])\s*(\d\d?):?(\d\d)?", zone):
        return int(found[1] + "1") * (60 * int(found[2]) + int(found[3] or 0))
    return 0 if _UTC.fullmatch(zone) else np.nan


def days_of(year: Array, month: Array | float, day: Array | float = 1) -> Days:
    """The dates with these parts, or NaT. pandas' own dates cannot hold a simulated year 1."""
    valid = (year >= 0) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).view("M8[M]")
    days = months.astype("M8[D]") + np.where(valid, day - 1, 0).astype(np.int64) * ONE_DAY
    return np.where(valid & (days.astype("M8[M]") == months), days, NO_DAY)


def minute_of(text: str) -> int:
    """The minute of the day in a cell of a column of times, which may hold whole hours."""
    if text.isdecimal() and len(text) <= 4:
        return int(text) * 60 if len(text) <= 2 else int(text) // 100 * 60 + int(text) % 100
    return _split(text)[1]


def is_date(text: str) -> bool:
    """Whether a text is a day or a month in one order or another, and no decimal number."""
    day_text = _split(text)[0]
    parts = None if _DECIMAL.fullmatch(day_text) or len(text) > 50 else _parts(day_text)
    if parts is None:
        return False
    month, day = int(parts[1]), int(parts[2] or 1)
    if parts[3]:
        month, day = sorted((month, day))
    return 1 <= month <= 12 and 1 <= day <= 31 and (len(parts[0]) < 4 or "17" < parts[0] < "22")


def _split(stamp: str) -> tuple[str, int, str]:
    """A stamp's date, its minute of the day, and its time zone."""
    if stamp[4:14:3] in ("-- :", "--T:"):
        # ISO's form, as loggers write it: a million stamps have few times of day.
        day_text, minute, zone = _split_any_day(stamp[10:])
        if day_text == _ANY_DAY:
            return stamp[:10], minute, zone
    if (":" not in stamp or stamp[10:11] in ("+", "-")) and len(stamp) > 10:
        stamp = _OTHER_CLOCK.sub(lambda m: f"{m[1]} {m[2] or 0}:{m[3] or '00'}", stamp)
    if ":" not in stamp:
        compact = _COMPACT.fullmatch(stamp) if len(stamp) > 9 else None
        if compact is None:
            return stamp, NO_TIME, ""
        return compact[1], int(compact[2]) * 60 + int(compact[3] or 0), compact[4]
    time = _TIME_LAST.search(stamp) or _TIME_FIRST.match(stamp)
    if time is None:
        return stamp, NO_TIME, ""
    hour = int(time[1])
    if time[3]:
        hour = hour % 12 + 12 * (time[3][0] in "pP")
    return stamp[: time.start()] + stamp[time.end() :], hour * 60 + int(time[2]), time[4] or ""


@lru_cache(maxsize=2**12)
def _split_any_day(time: str) -> tuple[str, int, str]:
    return _split(_ANY_DAY + time)


@lru_cache(maxsize=2**16)
def _parts(text: str) -> tuple[str, str, str, bool] | None:
    """Year, month, day (empty for a month), and whether the last two may be the other way round."""
    if compact := re.fullmatch(r"([12]\d{3})(\d\d)(\d\d)?(?:\.0+)?", text):
        return compact[1], compact[2], compact[3] or "", False
    if found := _PARTS.fullmatch(text):
        first, second, third, month, year = found.groups("")
        if year:
            return year, month, "", False
        if len(first) == 4:
            return (first, second, third, False) if len(third) < 3 else None
        return (third, second, first, True) if len(third) in (2, 4) and len(first) < 3 else None
    words = re.findall(
        r"[^\W\d_]+|\d+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    )
    words = [word for word in words if word.lower() not in ("de", "del", "of")]
    digits = [word for word in words if word.isdecimal()]
    months = [month_number(word) for word in words if not word.isdecimal()]
    if len(months) != 1 or not months[0] or len(digits) not in (1, 2) or max(map(len, digits)) > 4:
        return None
    if len(digits) == 1 and (
        len(digits[0]) == 1 or re.fullmatch(r"(?i)[ivx]+\d+|[ivx]+.\d\d", text)
    ):
        return None  # V1 and X-12 are ids, though V and X are months too.
    digits = digits if len(digits[0]) == 4 else digits[::-1]
    return digits[0], str(months[0]), digits[1] if len(digits) == 2 else "", False


def _is_month_first(
    parts: dict[str, tuple[str, str, str, bool]], months: bool, column: str, order: Setting
) -> bool:
    open_ended = {text: (int(p[2]), int(p[1])) for text, p in parts.items() if p[3]}
    firsts, seconds = ({pair[index] for pair in open_ended.values()} for index in (0, 1))
    day_first, month_first = (max(numbers, default=0) > 12 for numbers in (firsts, seconds))
    if day_first != month_first:
        return month_first
    if not day_first:
        if all(a == b or "." in text for text, (a, b) in open_ended.items()):
            return False  # Nobody writes the month first with dots.
        whole_years = len(open_ended) > 12 and sorted((len(firsts), len(seconds))) == [1, 12]
        if whole_years or (months and {1} in (firsts, seconds)):
            return len(seconds) == 1 and (whole_years or seconds == {1})
    example = min(text for text, (a, b) in open_ended.items() if a != b or a > 12)
    cause = "mixes day-first and month-first dates" if day_first else "has ambiguous dates"
    raise InputError(
        f"Column {column} {cause}: is the day or the month first in '{example}'? "
        f"Set {order.name} to day-first or month-first."
    )


def _numbers(parts: tuple[str, str, str, bool] | None, month_first: bool) -> tuple[int, int, int]:
    if parts is None:
        return 0, 0, 0
    year, month, day = int(parts[0]), int(parts[1]), int(parts[2] or 1)
    if len(parts[0]) <= 2:  # A record cannot lie in the future.
        year += 2000 if 2000 + year <= date.today().year else 1900
    if year == _OPEN_END:
        return 0, 0, 0
    return (year, day, month) if parts[3] and month_first else (year, month, day)


def _from_serials(texts: list[str], which: NDArray[np.int64], shift: int) -> Dates:
    serials = np.array(
        [t.replace(",", ".") if _SERIAL.fullmatch(t) else "nan" for t in texts], float
    )
    whole, minutes = np.divmod(np.round(np.nan_to_num(serials) * 1440).astype(np.int64), 1440)
    days = np.where(np.isnan(serials), NO_DAY, _SPREADSHEET_EPOCH + (whole + shift) * ONE_DAY)
    return Dates(days[which], minutes.astype(np.int16)[which] if minutes.any() else None)
