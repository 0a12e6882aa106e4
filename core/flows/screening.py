"""What looks wrong in a flow record: long constant runs, jumps in level, a change of unit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from .records import Days
from .regression import best_correlated
from .timeline import ONE_DAY, Timeline, checked_record, runs_of

_CONSTANT_STEPS = {"day": 30, "ten-day": 6, "month": 4}
_LEAST_MONTHS = 3
_MOST_MONTHS = 2400
_LEAST_FACTOR = 1.5
_UNIT_FACTOR = 15
"""No river changes by this much; cubic feet and cubic metres differ by 35."""

_SIGNIFICANT = 6.5
"""Standard errors. Many stretches are tried, and a record's wet and dry years come in runs."""


@dataclass(frozen=True)
class Suspicion:
    """A doubtful stretch of one station's record, from its `first` day to its `last`.

    The `kind` is `constant`, `jump` or `unit`. The `size` is the constant flow in m³/s, or the
    factor by which the stretch differs from the rest.
    """

    station: int
    kind: str
    first: np.datetime64
    last: np.datetime64
    size: float


def suspicions(flow: Array, dates: Days) -> list[Suspicion]:
    """The doubtful stretches of flows by [date, station]."""
    timeline, table = checked_record(flow, dates, reversing=True)
    logs = np.array([_monthly_logs(series, timeline) for series in table])
    anomalies = np.array([_without_season(series) for series in logs])
    # A jump hardly spoils the correlation of changes.
    alike = best_correlated(np.diff(anomalies, axis=1), 24, 0.6, 5)
    first_month = timeline.dates[0].astype("M8[M]")
    found = []
    for station, series in enumerate(table):
        found += _constant_runs(station, series, timeline)
        # What the neighbours share is weather, and without it a jump stands out.
        neighbours = anomalies[alike[station]]
        weather = 0.0
        if len(neighbours) >= 3:
            weather = np.ma.median(np.ma.masked_invalid(neighbours), axis=0).filled(0)
        if shift := _shift(logs[station] - weather):
            start, stop, factor = shift
            kind = "unit" if max(factor, 1 / factor) > _UNIT_FACTOR else "jump"
            first, end = (first_month + np.array([start, stop], "m8[M]")).astype("M8[D]")
            found.append(Suspicion(station, kind, first, end - ONE_DAY, factor))
    return found


def _constant_runs(station: int, series: Array, timeline: Timeline) -> list[Suspicion]:
    """A river may stay dry for months, but it does not hold one flow."""
    dates = timeline.dates
    repeats = runs_of((series[1:] == series[:-1]) & (series[1:] > 0))
    return [
        Suspicion(station, "constant", dates[start], dates[last], float(series[start]))
        for start, last in repeats
        if last - start + 1 >= _CONSTANT_STEPS[timeline.step]
    ]


def _monthly_logs(series: Array, timeline: Timeline) -> Array:
    """The mean logarithm of each month in which the river mostly flows."""
    month, flowing = timeline.month_number - timeline.month_number[0], series > 0
    count = np.bincount(month, flowing)
    total = np.bincount(month, np.log(np.where(flowing, series, 1.0)))
    return total / np.where(count > np.bincount(month) / 2, count, np.nan)


def _without_season(monthly: Array) -> Array:
    years = np.pad(monthly, (0, -len(monthly) % 12), constant_values=np.nan).reshape(-1, 12)
    usual = np.ma.median(np.ma.masked_invalid(years), axis=0).filled(np.nan)
    return np.asarray((years - usual).ravel()[: len(monthly)])


def _shift(logs: Array) -> tuple[int, int, float] | None:
    """The months from which and before which the level is off, and by what factor."""
    months = np.flatnonzero(np.isfinite(logs))[-_MOST_MONTHS:]
    count = len(months)
    if count < 24:
        return None
    start, stop = _most_apart(_without_season(logs)[months])
    inside = (np.arange(count) >= start) & (np.arange(count) < stop)
    if inside.mean() > 0.5 and (start == 0 or stop == count):  # The shorter part is the odd one.
        start, stop = (stop, count) if start == 0 else (0, start)
        inside = ~inside
    terms = np.column_stack([inside, months[:, None] % 12 == np.arange(12)]).astype(float)
    coefficients = np.linalg.lstsq(terms, logs[months], rcond=None)[0]
    residuals = logs[months] - terms @ coefficients
    variance = residuals @ residuals / (count - 13) + 1e-12
    persistence = np.clip(residuals[1:] @ residuals[:-1] / (count * variance), 0, 0.95)
    inflation = (1 + persistence) / (1 - persistence)
    error = np.sqrt(variance * inflation * (1 / inside.sum() + 1 / (~inside).sum()))
    size = abs(coefficients[0])
    # A drought can take a river far down for some months, but not for years.
    least_factor = _LEAST_FACTOR if stop - start >= 24 else _UNIT_FACTOR
    if size < max(_SIGNIFICANT * error, np.log(least_factor)):
        return None
    return int(months[start]), int(months[stop - 1]) + 1, float(np.exp(coefficients[0]))


def _most_apart(values: Array) -> tuple[int, int]:
    """The start and the stop of the stretch whose mean differs most surely from the rest's."""
    sums = np.append(0, np.cumsum(values - values.mean()))
    start, stop = np.triu_indices(len(sums), _LEAST_MONTHS)
    length, rest = stop - start, len(values) - (stop - start)
    score = (sums[stop] - sums[start]) ** 2 / (length * np.maximum(rest, 1))
    best = np.argmax(score * (rest >= _LEAST_MONTHS))
    return int(start[best]), int(stop[best])
