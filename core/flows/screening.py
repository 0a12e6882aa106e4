"""What looks wrong in a flow record: long constant runs, jumps in level, a change of unit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from ..support.arrays import Array
from ..support.ranks import known_medians
from .records import Days, Flows
from .regression import best_correlated
from .timeline import ONE_DAY, Timeline, checked_record, placed_in_time, runs_of

_CONSTANT_STEPS = {"day": 30, "ten-day": 6, "month": 4}
_LEAST_MONTHS = 3
_MOST_MONTHS = 2400
_LEAST_FACTOR = 1.5
_UNIT_FACTOR = 15
"""Only a drought changes a river by this much; cubic feet and cubic metres differ by 35."""

_SEARCHED_DAYS = 200
"""How far from the edge of an odd stretch of months its sudden step is looked for."""

_SUDDEN_SHARE = 0.6
"""The share of a change, in logarithms, that comes in one step if it is one of unit. A drought
comes on slowly. Set on British Columbia and the large rivers of the United States."""

_LEVEL_WEIGHT, _RIVAL = 0.03, 1.0
"""In dating a step: the weight of staying level against staying smooth, and the misfit within
which another date is as likely. Set on changes put into real records."""

_SIGNIFICANT = 6.5
"""Standard errors. Many stretches are tried, and a record's wet and dry years come in runs."""


@dataclass(frozen=True)
class Suspicion:
    """A doubtful stretch of one station's record, from its `first` day to its `last`.

    The `kind` is `constant` or `jump`. The `size` is the constant flow in m³/s, or the factor by
    which the stretch differs from the rest.
    """

    station: int
    kind: str
    first: np.datetime64
    last: np.datetime64
    size: float


@dataclass(frozen=True)
class UnitChange:
    """The `rows` of some flows that are suddenly `factor` times the rest of their station's.

    `error` is the standard error of the factor's logarithm. Unless the change `is_dated`, a flood
    nearby could be its edge as well.
    """

    rows: slice
    factor: float
    error: float
    is_dated: bool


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
            start, stop, factor, _ = shift
            first, end = (first_month + np.array([start, stop], "m8[M]")).astype("M8[D]")
            found.append(Suspicion(station, "jump", first, end - ONE_DAY, factor))
    return found


def unit_change(flows: Flows, rows: slice) -> UnitChange | None:
    """The stretch of one station's `rows` that steps away from the rest as no river does."""
    day, flow = flows.day[rows], flows.flow[rows]
    flowing = np.flatnonzero(flow > 0)
    if len(flowing) < 24 or flow.max() < _UNIT_FACTOR * flow[flowing].min():
        return None
    timeline, place = placed_in_time(day, flows.step)
    series = np.full(len(timeline), np.nan)
    series[place] = flow
    shift = _shift(_monthly_logs(series, timeline), _UNIT_FACTOR)
    if shift is None:
        return None
    start, stop, factor, error = shift
    place, size = place[flowing], np.log(factor)
    month = timeline.month_number[place] - timeline.month_number[0]
    logs, calendar = np.log(flow[flowing]), month % 12
    level = logs - size * ((month >= start) & (month < stop))
    usual = np.bincount(calendar, level, 12) / np.maximum(np.bincount(calendar, minlength=12), 1)
    if not timeline.is_daily:
        logs = logs - usual[calendar]
    reach = int(_SEARCHED_DAYS / timeline.days.mean())
    edges = np.searchsorted(month, [start, stop])
    firsts, ends = (
        [edge] if edge in (0, len(logs)) else _sudden_steps(logs, edge, reach, step)
        for edge, step in zip(edges, (size, -size))
    )
    if not (firsts and ends and firsts[0] < ends[0]):
        return None
    bounds = rows.start + np.concatenate([[0], flowing[1:], [len(flow)]])
    odd_rows = slice(int(bounds[firsts[0]]), int(bounds[ends[0]]))
    return UnitChange(odd_rows, factor, error, is_dated=len(firsts) == len(ends) == 1)


def _sudden_steps(logs: Array, near: int, reach: int, size: float) -> list[int]:
    """The likely places, within `reach` of `near`, from which the logarithms are `size` higher."""
    first = max(near - reach, 0)
    around = logs[first : near + reach] / size
    lasting = median_filter(around, 5, mode="nearest")
    is_sudden = (np.diff(around) > _SUDDEN_SHARE) & (np.diff(lasting) > _SUDDEN_SHARE / 2)
    places = np.flatnonzero(is_sudden) + 1
    if not len(places):
        return []
    # A flood rises suddenly too, but only the true step leaves the rest smooth and level.
    mended = around - (np.arange(len(around)) >= places[:, None])
    misfit = np.abs(np.diff(mended)).sum(axis=1) + _LEVEL_WEIGHT * len(around) * mended.var(axis=1)
    order = np.argsort(misfit)
    return [first + int(place) for place in places[order][misfit[order] < misfit.min() + _RIVAL]]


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
    usual = known_medians(years.T)
    return np.asarray((years - usual).ravel()[: len(monthly)])


def _shift(
    logs: Array, least_factor: float = _LEAST_FACTOR
) -> tuple[int, int, float, float] | None:
    """The months from which and before which the level is off, by what factor, and its error."""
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
    least_factor = least_factor if stop - start >= 24 else _UNIT_FACTOR
    if size < max(_SIGNIFICANT * error, np.log(least_factor)):
        return None
    return int(months[start]), int(months[stop - 1]) + 1, float(np.exp(coefficients[0])), error


def _most_apart(values: Array) -> tuple[int, int]:
    """The start and the stop of the stretch whose mean differs most surely from the rest's."""
    sums = np.append(0, np.cumsum(values - values.mean()))
    start, stop = np.triu_indices(len(sums), _LEAST_MONTHS)
    length, rest = stop - start, len(values) - (stop - start)
    score = (sums[stop] - sums[start]) ** 2 / (length * np.maximum(rest, 1))
    best = np.argmax(score * (rest >= _LEAST_MONTHS))
    return int(start[best]), int(stop[best])
