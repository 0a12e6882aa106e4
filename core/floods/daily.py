"""Adds the annual maxima of daily flows to the gauges' peaks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..flows.timeline import Timeline
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from .peaks import YEAR_STARTS, PeakRecord, filled, peak_factors, raised

_LEAST_SEASON = 0.8
"""A year counts if this share of its chance of a flood fell on measured days. Judged."""

_LARGE_FLOOD = 0.75
"""A flood above this quantile of the other years' counts, whatever its year lacks. Judged."""

_POSSIBLE_RATIOS = (0.8, 20.0)
"""Peaks that are usually outside these multiples of the daily means are not of the same river, or
not in the same unit. Judged."""

_LEAST_FOR_OWN_START, _CLEARLY_LESS = 8, 0.8
"""A gauge departs from the table's years if so many peaks then scatter this much less. Judged."""

_FIRST_DATED_YEAR = 1000
"""Peaks that were given without years are counted from 1, and so match no year of the flows."""


class Maxima(NamedTuple):
    """Each year's highest daily mean, and the share by which the days beside it are lower."""

    years: Indices
    flow: Array
    sharpness: Array


@dataclass(frozen=True, eq=False)
class DailyFloods:
    """Each gauge's peaks and raised maxima. At `contradicted` gauges the maxima stand alone."""

    records: list[PeakRecord]
    contradicted: Indices


def with_daily_maxima(
    peaks: Sequence[PeakRecord | None],
    flow: Array,
    timeline: Timeline,
    year_start: int | None = None,
) -> DailyFloods:
    """From each gauge's peaks if it has any, and daily flows by [gauge, day].

    By default the years are those that agree best with the peaks. Without peaks they start in the
    month of the lowest flows, so that no flood counts twice.
    """
    season = _flood_season(flow, timeline)
    months = [_Months.of(series, timeline, season) for series in flow]
    both = [(own, record) for own, record in zip(months, peaks) if record is not None]
    usual = year_start or min(YEAR_STARTS, key=lambda start: _disagreement(both, start))
    maxima = [
        own.maxima(year_start or (own.driest if record is None else _own_start(own, record, usual)))
        for own, record in zip(months, peaks)
    ]
    records = [PeakRecord([]) if record is None else record for record in peaks]
    ratios = [_log_ratios(record, own) for record, own in zip(records, maxima)]
    contradicted = _contradicted(ratios)
    for gauge in contradicted:
        records[gauge] = PeakRecord([], regulated=records[gauge].regulated)
        ratios[gauge] = np.empty(0)
    sharpness = np.array([_mean(own.sharpness) for own in maxima])
    for gauge, (own, factor) in enumerate(zip(maxima, peak_factors(sharpness, ratios))):
        record = records[gauge]
        if not (record.years < _FIRST_DATED_YEAR).all() or not len(record.years):
            daily = PeakRecord(own.flow, own.years, daily_means=np.ones(len(own.years), bool))
            record = filled(record, daily)
        records[gauge] = raised(record, factor)
    return DailyFloods(records, contradicted)


@dataclass(frozen=True, eq=False)
class _Months:
    """A gauge's highest day in each month, and the share of a year's floods that it measured."""

    number: Indices
    highest: Array
    sharpness: Array
    measured: Array
    driest: int

    @classmethod
    def of(cls, series: Array, timeline: Timeline, season: Array) -> _Months:
        starts, is_known = timeline.month_starts, np.isfinite(series)
        highest = np.fmax.reduceat(series, starts)
        is_highest = series == np.repeat(highest, np.diff(starts, append=len(series)))
        beside = np.pad((series[:-2] + series[2:]) / 2, 1, constant_values=np.nan)
        sharpness = np.where(is_highest, 1 - beside / np.where(series > 0, series, np.nan), np.nan)
        first = timeline.dates[starts].astype("M8[M]")
        following = first + np.timedelta64(1, "M")
        length = (following.astype("M8[D]") - first.astype("M8[D]")).astype(float)
        measured = np.add.reduceat(is_known * 1.0, starts) / length * season[timeline.month[starts]]
        return cls(
            timeline.month_number[starts],
            highest,
            np.fmax.reduceat(sharpness, starts).clip(0),
            measured,
            int(np.argmin(_by_month(series, timeline))) + 1,
        )

    def maxima(self, year_start: int) -> Maxima:
        year = (self.number + (13 - year_start) % 12) // 12
        starts = np.flatnonzero(np.diff(year, prepend=year[0] - 1))
        month = np.lexsort((-np.nan_to_num(self.highest, nan=-1), year))[starts]
        flow, counts = self.highest[month], np.add.reduceat(self.measured, starts) >= _LEAST_SEASON
        if counts.any():
            counts |= flow > np.quantile(flow[counts], _LARGE_FLOOD)
        return Maxima(year[starts][counts], flow[counts], self.sharpness[month][counts])


def _by_month(series: Array, timeline: Timeline) -> Array:
    """The mean of each calendar month, or 0 where it was never measured."""
    days = np.bincount(timeline.month, np.isfinite(series), 12)
    return np.bincount(timeline.month, np.nan_to_num(series), 12) / np.maximum(days, 1)


def _flood_season(flow: Array, timeline: Timeline) -> Array:
    """Each calendar month's share of the high flows, at all gauges together."""
    total, measuring = np.zeros((2, 12))
    for series in flow:
        is_measured = np.bincount(timeline.month, np.isfinite(series), 12) > 0
        high = _by_month((series - _mean(series)).clip(0) ** 2, timeline)
        if high.any():
            total += high / high[is_measured].mean()
            measuring += is_measured
    if (measuring > 0).sum() <= 6:  # So short a season may well miss the floods.
        return np.full(12, 1 / 12)
    shares = total / np.maximum(measuring, 1)
    return np.asarray(shares / shares.sum())


def _log_ratios(record: PeakRecord, maxima: Maxima) -> Array:
    is_peak = (record.peaks == record.upper) & (record.peaks > 0) & ~record.daily_means
    _, own, daily = np.intersect1d(record.years, maxima.years, return_indices=True)
    usable = is_peak[own] & (maxima.flow[daily] > 0)
    return np.asarray(np.log(record.peaks[own][usable] / maxima.flow[daily][usable]))


def _disagreement(gauges: Sequence[tuple[_Months, PeakRecord]], start: int) -> float:
    """How much the peaks scatter about the daily maxima. Tables seldom say when years start."""
    ratios = [_log_ratios(record, months.maxima(start)) for months, record in gauges]
    apart = [np.abs(own - np.median(own)) for own in ratios if len(own) > 1]
    return float(np.concatenate(apart).mean().round(3)) if apart else np.inf


def _own_start(months: _Months, record: PeakRecord, usual: int) -> int:
    """A table may join the water years of one agency and the calendar years of another."""
    if len(_log_ratios(record, months.maxima(usual))) < _LEAST_FOR_OWN_START:
        return usual
    scatter = {start: _disagreement([(months, record)], start) for start in (usual, 10, 1)}
    scatter[usual] *= _CLEARLY_LESS
    return min(scatter, key=scatter.__getitem__)


def _contradicted(log_ratios: Sequence[Array]) -> Indices:
    compared = np.flatnonzero([len(own) > 2 for own in log_ratios])
    usual = np.exp([np.median(log_ratios[gauge]) for gauge in compared])
    is_impossible = (usual < _POSSIBLE_RATIOS[0]) | (usual > _POSSIBLE_RATIOS[1])
    if is_impossible.sum() > len(compared) / 2:
        raise InputError(
            f"The annual peaks are {np.median(usual[is_impossible]):.2g} times the highest daily "
            "flows of the same years, which no river's are; check the units of both."
        )
    return compared[is_impossible]


def _mean(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan
