"""The dates of a series' steps."""

from __future__ import annotations

import numpy as np

from ..flows.records import Days


def is_daily(dates: Days | None) -> bool:
    if dates is None or len(dates) < 2:
        return False
    return bool(np.median(np.diff(dates).astype(int)) <= 1)


def periods_of(dates: Days, unit: str) -> list[slice]:
    """The steps of each `month` or `year`."""
    period = dates.astype("M8[M]" if unit == "month" else "M8[Y]").astype(int)
    starts = np.flatnonzero(np.diff(period, prepend=period[0] - 1)).tolist()
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(dates)])]


def same_steps(first: Days, second: Days) -> bool:
    """Whether two series of one length match. A monthly step may be dated by any of its days."""
    monthly = len(first) > 1 and len(np.unique(first.astype("M8[M]"))) == len(first)
    unit = "M8[M]" if monthly else "M8[D]"
    return bool((first.astype(unit) == second.astype(unit)).all())
