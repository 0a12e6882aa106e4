"""Dates in any usual form, with the form decided from the whole column."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from ....core import InputError
from ....core.flows import Days
from ..names import simplified
from .table import Column

_MONTH_NAMES = (
    "jan ene gen",
    "feb fev",
    "mar mrz",
    "apr avr abr",
    "may mai mag",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_TIME = re.compile(
    r"[T\s,]+(\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?)\s*(?:Z|[+-]\d\d(?::?\d\d)?|[A-Z]{3,4})?$",
    re.I,
)
_PARTS = re.compile(
    r"(\d{1,4})[-/.\s年]+(\d{1,2})(?:[-/.\s月]+(\d{1,4}))?[.日月]?|(\d{1,2})[-/.](\d{4})"
)
_SERIAL = re.compile(r"(\d{1,5})([.,]\d+)?")
_WEEKDAY = re.compile(
    r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\.?,?\s+", re.I
)
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()
_NONE = np.iinfo(np.int64).min


@dataclass(frozen=True, eq=False)
class Dates:
    """Each row's day (NaT for none), whether they are whole months, and whether they have times."""

    days: Days
    monthly: bool
    timed: bool


def read_dates(column: Column, order: str, table: str) -> Dates:
    """`order` is auto, day-first or month-first, for dates that end in their year."""
    texts: set[str] = set()
    times: set[str] = set()
    for text in column.distinct():
        day, time = _split(text)
        texts.add(day)
        if len(times) < 3 and time:
            times.add(time)
    parts = {text: found for text in texts if (found := _parts(text))}
    if order == "auto":
        order = _order(parts, column.name, table)
    # Bare numbers are serials only where they are the rule: a stray "2024" below a table is not.
    serial = not parts and not all(
        1800 <= int(m[1]) <= 2100 for m in map(_SERIAL.fullmatch, texts) if m
    )
    numbers = {text: _serial(text) if serial else _number(parts.get(text), order) for text in texts}
    days = column.mapped(lambda some: np.array([numbers[_split(text)[0]] for text in some]))
    monthly = bool(parts) and all(found[2] == "" for found in parts.values())
    timed = len(times) > 1 or (serial and any(re.search(r"[.,]0*[1-9]", text) for text in texts))
    return Dates(days.astype(np.int64).view("M8[D]"), monthly, timed)


def looks_like_dates(texts: Iterable[str]) -> bool:
    some = [_split(text)[0] for text, _ in zip(filter(None, texts), range(50))]
    return sum(bool(_parts(text)) and not _SERIAL.fullmatch(text) for text in some) > len(some) / 2


def month_number(text: str) -> int:
    """1 to 12 for a month's name, and 0 for anything else."""
    name = simplified(text)
    return _MONTHS.get(name[:4]) or _MONTHS.get(name[:3], 0) if name.isalpha() else 0


def _split(text: str) -> tuple[str, str]:
    time = _TIME.search(text) if ":" in text else None
    return (text[: time.start()], time[1]) if time else (text, "")


@lru_cache(maxsize=2**16)
def _parts(text: str) -> tuple[str, str, str, bool] | None:
    """Year, month, day (empty for a month), and whether the last two may be the other way round."""
    if compact := re.fullmatch(r"([12]\d{3})(\d\d)(\d\d)?(?:T?\d{4,6}Z?|\.0+)?", text):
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
    digits = [word for word in words if word.isdecimal()]
    months = [month_number(word) for word in words if not word.isdecimal()]
    if len(months) != 1 or not months[0] or len(digits) not in (1, 2) or max(map(len, digits)) > 4:
        return None
    digits = digits if len(digits[0]) == 4 else digits[::-1]
    return digits[0], str(months[0]), digits[1] if len(digits) == 2 else "", False


def _order(parts: dict[str, tuple[str, str, str, bool]], column: str, table: str) -> str:
    open_ended = {text: (int(p[2]), int(p[1])) for text, p in parts.items() if p[3]}
    firsts, seconds = ({pair[index] for pair in open_ended.values()} for index in (0, 1))
    day_first, month_first = (max(numbers, default=0) > 12 for numbers in (firsts, seconds))
    if day_first != month_first:
        return "day-first" if day_first else "month-first"
    if not day_first:
        if all(a == b or "." in text for text, (a, b) in open_ended.items()):
            return "day-first"  # Nobody writes the month first with dots.
        if len(open_ended) > 12 and sorted((len(firsts), len(seconds))) == [1, 12]:
            return "day-first" if len(firsts) == 1 else "month-first"  # A monthly series.
    example = min(text for text, (a, b) in open_ended.items() if a != b or a > 12)
    cause = "mixes day-first and month-first dates" if day_first else "has ambiguous dates"
    raise InputError(
        f"Column '{column}' of '{table}' {cause}: is the day or the month first in '{example}'? "
        "Set DATE_ORDER to day-first or month-first."
    )


def _number(parts: tuple[str, str, str, bool] | None, order: str) -> int:
    if parts is None:
        return _NONE
    year, month, day = int(parts[0]), int(parts[1]), int(parts[2] or 1)
    if parts[3] and order == "month-first":
        month, day = day, month
    if len(parts[0]) <= 2:  # A record cannot lie in the future.
        year += 2000 if 2000 + year <= date.today().year else 1900
    try:
        return date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return _NONE


def _serial(text: str) -> int:
    found = _SERIAL.fullmatch(text)
    return int(found[1]) + _SPREADSHEET_EPOCH - _EPOCH if found else _NONE
