"""Columns of numbers that show by their values alone that they are no measurements."""

from __future__ import annotations

import re

import numpy as np

from ....core.flows import Days
from ..tables.table import Column

_ENOUGH_ROWS = 8
"""Fewer flows than this may count 1, 2, 3 by chance."""

_COORDINATE = re.compile(r"-?\d{1,3}[.,]\d{4,}|\d{6,7}(?:[.,]\d+)?")


def counts_or_locates(column: Column, days: Days) -> bool:
    """Whether a column counts the rows or a part of their dates, or repeats one coordinate."""
    cells = column.sample(5)
    if len(cells) == 1 and len(days) > 2:
        is_axis = column.name.lower() in ("x", "y")
        if is_axis or (len(days) >= _ENOUGH_ROWS and _COORDINATE.fullmatch(cells[0])):
            return len(column.sample()) == 1
    if len(cells) < 2 or not all(map(str.isdecimal, cells)):
        return False
    dated = ~np.isnat(days)
    values, days = column.numbers(".")[0][dated][:1000], days[dated][:1000]
    month, year = days.astype("M8[M]"), days.astype("M8[Y]")
    length = ((month + np.timedelta64(1, "M")).astype("M8[D]") - month).astype(int)
    # A count of measured days falls short of the month now and then.
    if len(values) > 2 and (values <= length).all() and (values == length).mean() > 0.7:
        return True
    if len(values) < _ENOUGH_ROWS:
        return False
    parts = (days - month, days - year, month - year, year.astype(int) + 1969)
    if any((values == part.astype(int) + 1).all() for part in parts):
        return True
    steps, restarts = np.diff(values), np.isin(values[1:], (0, 1))
    counts_on = ((steps == 1) | restarts).all() and (steps == 1).mean() > 0.8
    return bool(counts_on and values.min() <= 1)
