"""A model's runoff as the first guess, on the same steps as the gauges' flows."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..flows.timeline import Timeline, as_days, checked_record, placed_in_time
from ..scores.pairwise import Pairwise
from ..support.arrays import Array
from ..support.errors import InputError
from ..weather.runoff import ModelledRunoff
from ..weather.travel import TRAVEL_DAYS, at_outlets, travel_time
from .catchments import Catchments

_OFFSETS = (0, -1, 1, -2, 2)
_LEAST_GAIN = 0.15
"""An offset must raise the median correlation of the daily rises by this. At the true offset, no
other raises it by as much in the Swiss Rhine, Erie or the plains."""


@dataclass(frozen=True, eq=False)
class Guess:
    """Mean runoff in mm a year, and mm a day by [column, step] now and in a changed climate.

    The tables have no steps where there is no such series. `forcing` and `weather_km` are as in
    `Catchments`. `travel` is `TRAVEL_DAYS` in steps, until the runoff has arrived.
    """

    runoff: Array
    series: Array
    changed: Array
    forcing: Array
    weather_km: Array
    travel: Array = field(default_factory=lambda: np.zeros(2))

    def arriving(self, area_km2: Array) -> Guess:
        """At the outlets of basins of these areas, one for each column."""
        steps = travel_time(area_km2, self.travel)
        series, changed = (at_outlets(table, steps) for table in (self.series, self.changed))
        return replace(self, series=series, changed=changed, travel=np.zeros(2))

    def of(self, basins: Catchments) -> Catchments:
        return replace(
            basins,
            runoff=self.runoff,
            guess=self.series,
            changed=self.changed,
            forcing=self.forcing,
            weather_km=self.weather_km,
        )


@dataclass(frozen=True, eq=False)
class Alignment:
    """The steps of a model, and the days by which the rivers are later than the guess."""

    timeline: Timeline
    offset: int = 0

    def guess(self, runoff: ModelledRunoff) -> Guess:
        own, table = _daily_rates(runoff.dates, runoff.runoff_mm)
        changed = forcing = table[:, :0]
        if runoff.changed_mm is not None:
            changed = self._on_steps(*_daily_rates(runoff.dates, runoff.changed_mm))
            forcing = forcing if runoff.forcing_mm is None else runoff.forcing_mm
        distance = np.zeros(len(table)) if runoff.distance_km is None else runoff.distance_km
        if np.shape(distance) != (len(table),) or not np.all(np.greater_equal(distance, 0)):
            raise InputError("Give the runoff a distance_km of zero or more for each column.")
        series = self._on_steps(own, table)
        mean = self.timeline.mean_of(series) if series.shape[1] else own.mean_of(table)
        travel = TRAVEL_DAYS / self.timeline.days.mean()
        return Guess(365.25 * mean, series, changed, forcing, np.asarray(distance, float), travel)

    def _on_steps(self, own: Timeline, table: Array) -> Array:
        if _is_coarser(own, self.timeline):
            return table[:, :0]
        starts = np.searchsorted(own.dates, self.timeline.dates)
        end = self.timeline.dates[-1] + np.timedelta64(int(self.timeline.days[-1]), "D")
        if (
            own.dates[0] > self.timeline.dates[0]
            or own.days[starts[0] :].sum() < self.timeline.days.sum()
        ):
            raise InputError("Give the basins runoff for the same dates as the gauges.")
        later = (np.arange(np.searchsorted(own.dates, end)) - self.offset).clip(0, len(own) - 1)
        # Unlike an index, `take` keeps each series whole in memory, as the rivers' sums need it.
        if own.step == self.timeline.step:
            return table.take(later[starts], axis=1)
        table, days = table.take(later, axis=1), own.days[: len(later)]
        return (np.add.reduceat(table * days, starts, axis=1) / self.timeline.days).astype(
            np.float32
        )


def aligned(
    flow: ArrayLike | None, dates: ArrayLike | None, runoff: ModelledRunoff | None, area_km2: Array
) -> tuple[Alignment, Array]:
    """The model's steps, and a caller's flows on them by [gauge, step].

    `runoff` is that of the gauges' basins. The steps cover its period, unless it is the coarser.
    """
    gauges = len(area_km2)
    if not gauges:
        if runoff is None:
            raise InputError("Give at least one gauge, or runoff from the weather.")
        timeline = _daily_rates(runoff.dates, np.zeros((len(runoff.dates), 1)))[0]
        return Alignment(timeline), np.empty((0, len(timeline)))
    if flow is None or dates is None:
        raise InputError("Give the gauges' flow, and its dates.")
    timeline, table = checked_record(flow, dates)
    if len(table) != gauges:
        raise InputError(
            f"There are {gauges} gauges and flows for {len(table)}; give flow by [date, gauge], "
            "with a column for each."
        )
    if runoff is None:
        return Alignment(timeline), table
    own, guess = _daily_rates(runoff.dates, runoff.runoff_mm)
    if len(guess) != gauges:
        raise InputError(f"Give runoff a column for each of the {gauges} gauges.")
    if _is_coarser(own, timeline):
        return Alignment(timeline), table
    whole = _whole_steps(own, timeline.step)
    moved = np.full((gauges, len(whole)), np.nan)
    moved[:, np.isin(whole.dates, timeline.dates)] = table[:, np.isin(timeline.dates, whole.dates)]
    if not whole.is_daily:
        return Alignment(whole), moved
    return Alignment(whole, _offset(at_outlets(guess, travel_time(area_km2)), moved)), moved


def _daily_rates(dates: ArrayLike, runoff_mm: Array) -> tuple[Timeline, Array]:
    days, table = as_days(dates), np.asarray(runoff_mm, dtype=np.float32)
    table = table.reshape(len(table), -1) if table.size else table
    timeline = checked_record(np.zeros(len(table)), days)[0]
    if len(timeline) != len(days) or not (table >= 0).all() or timeline.days.sum() < 365:
        raise InputError("Give runoff for a year or more, with no gap and no negative value.")
    rates = np.divide(table.T, timeline.days.astype(np.float32), order="C")
    rates += 1e-6
    return timeline, rates


def _is_coarser(own: Timeline, other: Timeline) -> bool:
    return bool(own.days.mean() > 1.5 * other.days.mean())


def _whole_steps(own: Timeline, step: str) -> Timeline:
    if own.step == step:
        return own
    timeline, place = placed_in_time(own.dates, step)
    is_whole = np.bincount(place, own.days) == timeline.days
    return Timeline(timeline.dates[is_whole], step)


def _offset(guess: Array, flow: Array) -> int:
    """Weather and flows may be dated by different ends of the day, or in different time zones."""
    guessed, measured = (np.diff(np.cbrt(x), axis=1) for x in (guess, flow))
    records = np.flatnonzero(np.isfinite(measured).sum(axis=1) > 180)
    if not len(records):
        return 0
    shifted = (np.array([np.roll(guessed[g], days) for days in _OFFSETS], float) for g in records)
    fits = [Pairwise.of(measured[[g]], own).correlation[0] for g, own in zip(records, shifted)]
    fit = np.median(np.nan_to_num(fits), axis=0)
    return _OFFSETS[int(fit.argmax())] if fit.max() > fit[0] + _LEAST_GAIN else 0
