"""A first guess of runoff, from daily weather or from any other model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..flows.records import Days
from ..flows.timeline import as_days
from ..support.arrays import Array, Indices, spans, with_gaps
from ..support.errors import InputError
from ..support.progress import Progress, silent, tracked
from .daily import monthly_means
from .ensemble import LAPSE_RATE, mean_runoff
from .forcing import Forcing, oudin_pet
from .learned import network_inputs, with_learned
from .model import weather_table

_VALUES_AT_ONCE = 1_600_000

TRICKLE = 0.02
"""This share of the mean is added to both climates, lest dry days give wild ratios. Judged."""

MOST_KEPT = 60_000.0
"""Half precision holds little more, and no day's weather comes near it."""

_BAND_SCORES = np.array([-1.28, -0.52, 0, 0.52, 1.28])


class ClimateChange(NamedTuple):
    """The per cent more precipitation and the °C more, of each month from January."""

    p_percent: Array
    t_celsius: Array
    name: str = ""


@dataclass(frozen=True, eq=False)
class KeptWeather:
    """The weather that some columns were run on, so that they can be run in other climates.

    It is in mm and °C by [date, place], in half precision. Without temperature, that table has no
    dates. Each column has a `place`, and `heights` by [column, band]. Indexing selects columns.
    """

    dates: Days
    rain: Array
    pet: Array
    temperature: Array
    place: Indices
    heights: Array

    def __getitem__(self, columns: Indices | slice) -> KeptWeather:
        used, place = np.unique(self.place[columns], return_inverse=True)
        rain, pet, warmth = (x[:, used] for x in (self.rain, self.pet, self.temperature))
        return KeptWeather(self.dates, rain, pet, warmth, place, self.heights[columns])

    def in_climates(
        self, climates: Sequence[ClimateChange], known: Array | None, progress: Progress
    ) -> list[ModelledRunoff]:
        """If the observed runoff is `known`, by [date, column], the networks need not run."""
        rain, pet, warmth = (x.astype("f4") for x in (self.rain, self.pet, self.temperature))
        weather = _Weather(rain, pet, warmth if len(warmth) else None)
        changes = [_checked_change(self.dates, *own[:2], len(warmth) > 0) for own in climates]
        return _run_climates(
            self.dates, weather, self.place, self.heights, changes, progress, known
        )


@dataclass(frozen=True, eq=False)
class ModelledRunoff:
    """The runoff of some basins or cells by a model, which gauges then correct.

    Indexing selects columns.

    Attributes
    ----------
    dates
        Every day, or a day of every month.
    runoff_mm
        The mm of each step by [date, column], without gaps.
    changed_mm
        The same in a changed climate. If it is given, the estimates are for that climate.
    snow_mm
        The mean snow of each month by [climate, month, column]: the observed, and any changed one.
    forcing_mm
        With a changed climate, by [column, quantity], the mm a year of precipitation, of its gains
        and of its losses, and the same three of PET. They bound the change of mean flow.
    distance_km
        How far each column lies outside the weather that it was given. That widens the intervals.
    weather
        What `from_weather` ran on. A river model keeps it, to answer for other climates.

    Examples
    --------
    >>> days = np.arange("2001-01-01", "2003-01-01", dtype="M8[D]")
    >>> guess = ModelledRunoff.from_weather(days, np.full(730, 4.0), pet=np.ones(730))
    >>> round(float(guess.runoff_mm.mean()))
    3
    """

    dates: Days
    runoff_mm: Array
    changed_mm: Array | None = None
    snow_mm: Array | None = None
    forcing_mm: Array | None = None
    distance_km: Array | None = None
    weather: KeptWeather | None = None

    def __getitem__(self, columns: Indices | slice) -> ModelledRunoff:
        changed, snow = (
            x if x is None else x[..., columns] for x in (self.changed_mm, self.snow_mm)
        )
        forcing, distance = (
            x if x is None else x[columns] for x in (self.forcing_mm, self.distance_km)
        )
        weather = self.weather and self.weather[columns]
        return ModelledRunoff(
            self.dates, self.runoff_mm[:, columns], changed, snow, forcing, distance, weather
        )

    @classmethod
    def from_weather(
        cls,
        dates: ArrayLike,
        precipitation: ArrayLike,
        temperature: ArrayLike | None = None,
        pet: ArrayLike | None = None,
        *,
        latitude: ArrayLike | None = None,
        heights_m: ArrayLike | None = None,
        p_percent: ArrayLike | None = None,
        t_celsius: ArrayLike | None = None,
        weather_columns: ArrayLike | None = None,
        progress: Progress = silent,
    ) -> ModelledRunoff:
        """The mean of eight usual versions of `RainfallRunoff` and of three trained networks.

        The versions, held near the Budyko curve, alone give the long-term mean and any change of
        climate. The networks need temperature, and give way in climates that they have not seen.

        Parameters
        ----------
        dates
            Consecutive days, for a year or more.
        precipitation, temperature, pet
            In mm and °C by [date, column], without gaps. Without temperature no snow falls, and
            without PET it is Oudin's.
        latitude
            Each column's degrees north, for Oudin's PET.
        heights_m
            By [column, band]: how far equal parts of the land lie above the weather's own height.
        p_percent, t_celsius
            A change of climate: one number, or one for each month from January. PET follows the
            temperature.
        weather_columns
            Where several columns share their weather: the column of the weather, and of
            `latitude`, that each has.
        progress
            Called with the share of the work that is done. It raises to cancel.

        Returns
        -------
        The runoff of every day, as the model is warmed up beforehand. It is that of the land: the
        estimators add its way down the rivers.
        """
        days = as_days(dates)
        weather = _checked_weather(days, precipitation, temperature, pet, latitude)
        place = _checked_places(weather_columns, weather.rain.shape[1])
        heights, changes = _checked_heights(heights_m, len(place)), []
        if p_percent is not None or t_celsius is not None:
            changes.append(_checked_change(days, p_percent, t_celsius, temperature is not None))
        (runoff,) = _run_climates(days, weather, place, heights, changes, progress)
        tables = (weather.rain[:0] if x is None else x for x in weather)
        rain, demand, warmth = map(_in_half_precision, tables)
        return replace(runoff, weather=KeptWeather(days, rain, demand, warmth, place, heights))


def usual_relief(elevation_m: Array) -> Array:
    """`heights_m` for basins of which only the mean elevation is known. Judged."""
    return np.nan_to_num(np.clip(0.3 * (elevation_m - 300), 0, 550))[:, None] * _BAND_SCORES


class _Change(NamedTuple):
    """The per cent more precipitation and the °C more of each day, as columns."""

    wetter: Array
    warmer: Array


class _Weather(NamedTuple):
    """In mm and °C by [date, column]."""

    rain: Array
    pet: Array
    temperature: Array | None

    def of(self, columns: Indices) -> _Weather:
        temperature = None if self.temperature is None else self.temperature[:, columns]
        return _Weather(self.rain[:, columns], self.pet[:, columns], temperature)

    def changed(self, change: _Change) -> _Weather:
        rain, pet, temperature = self
        if temperature is not None:  # PET grows as Oudin's does, but stays finite in the cold.
            pet = pet * np.maximum(1 + change.warmer / np.maximum(temperature + 5, 5), 0)
            temperature = temperature + change.warmer
        return _Weather(rain * (1 + change.wetter / 100), pet, temperature)


def _checked_weather(
    days: Days,
    precipitation: ArrayLike,
    temperature: ArrayLike | None,
    pet: ArrayLike | None,
    latitude: ArrayLike | None,
) -> _Weather:
    def checked(values: ArrayLike, name: str) -> Array:
        return weather_table(values, name, np.shape(precipitation), np.float32)

    rain = checked(precipitation, "precipitation")
    if days.shape != rain.shape[:1] or (np.diff(days).astype(int) != 1).any() or len(days) < 365:
        raise InputError("Give the weather for consecutive days, and for a year or more.")
    warmth = None if temperature is None else checked(temperature, "temperature")
    if pet is not None:
        demand = checked(pet, "pet")
    elif warmth is None or latitude is None:
        raise InputError("Give pet, or else temperature and latitude.")
    else:
        demand = oudin_pet(days, warmth, _each(latitude, "latitude", rain.shape[1]))
    return _Weather(rain, demand, warmth)


def _checked_places(weather_columns: ArrayLike | None, count: int) -> Indices:
    place = np.arange(count) if weather_columns is None else np.asarray(weather_columns)
    if place.ndim != 1 or not place.size or not np.isin(place, np.arange(count)).all():
        raise InputError(f"Give weather_columns as whole numbers from 0 to {count - 1}.")
    return place.astype(np.intp)


def _checked_heights(heights_m: ArrayLike | None, columns: int) -> Array:
    heights = np.zeros((columns, 1)) if heights_m is None else with_gaps(heights_m, "heights_m")
    if heights.ndim != 2 or len(heights) != columns or not np.isfinite(heights).all():
        raise InputError("Give heights_m by [column, band], without gaps.")
    return heights


def _checked_change(
    days: Days, p_percent: ArrayLike | None, t_celsius: ArrayLike | None, has_temperature: bool
) -> _Change:
    wetter, warmer = (
        _each(0 if x is None else x, name, 12)[_months(days), None]
        for name, x in (("p_percent", p_percent), ("t_celsius", t_celsius))
    )
    if (wetter < -100).any():
        raise InputError("Precipitation can fall by 100 % at most; correct p_percent.")
    if not has_temperature and warmer.any():
        raise InputError("Warming needs temperature; make the model with it, or drop t_celsius.")
    return _Change(wetter, warmer)


def _run_climates(
    days: Days,
    weather: _Weather,
    place: Indices,
    heights: Array,
    changes: Sequence[_Change],
    progress: Progress,
    known: Array | None = None,
) -> list[ModelledRunoff]:
    """The runoff with each change of climate, or else the observed one alone."""
    climates, columns, month = 1 + len(changes), len(heights), _months(days)
    runoff: Array = np.empty((climates, len(days), columns), np.float32)
    snow, forcing = np.empty((climates, 12, columns)), np.empty((climates, columns, 6))
    for some in tracked(spans(columns, _VALUES_AT_ONCE // len(days)), progress):
        observed = weather.of(place[some])
        conceptual, lying = mean_runoff(*observed, heights[some])
        if known is None:
            today = _with_learned(conceptual, observed, lying, heights[some], month)
        else:
            today = known[:, some]
        runoff[0, :, some], snow[0, :, some] = today, monthly_means(lying, month)
        for n, change in enumerate(changes, 1):
            changed = observed.changed(change)
            then, lying = mean_runoff(*changed, heights[some])
            runoff[n, :, some] = _moved(today, conceptual, then)
            snow[n, :, some] = monthly_means(lying, month)
            own = Forcing.of(observed.rain, changed.rain, observed.pet, changed.pet)
            before, after = 365.25 * runoff[[0, n], :, some].mean(axis=1, dtype=float)
            runoff[n, :, some] *= own.bounded(before, after) / after
            forcing[n, some] = own.table
    return [
        ModelledRunoff(days, runoff[0], runoff[n], snow[[0, n]], forcing[n])
        for n in range(1, climates)
    ] or [ModelledRunoff(days, runoff[0], None, snow)]


def _with_learned(
    conceptual: Array, weather: _Weather, snow: Array, heights: Array, month: Indices
) -> Array:
    if weather.temperature is None:
        return conceptual
    on_the_land = weather.temperature - LAPSE_RATE * heights.mean(axis=1, dtype=np.float32)
    inputs = network_inputs(weather.rain, weather.pet, on_the_land, snow, month)
    return with_learned(conceptual, inputs)


def _moved(runoff: Array, before: Array, after: Array) -> Array:
    """Runoff that changes each day, and in its mean, as the conceptual model's does."""
    trickle = TRICKLE * before.mean(axis=0)
    moved = runoff * (after + trickle) / (before + trickle)
    return np.asarray(moved * (after.mean(axis=0) / moved.mean(axis=0)))


def _in_half_precision(table: Array) -> Array:
    return np.asarray(table.clip(-MOST_KEPT, MOST_KEPT).astype(np.float16))


def _months(days: Days) -> Indices:
    return days.astype("M8[M]").astype(int) % 12


def _each(values: ArrayLike, name: str, count: int) -> Array:
    numbers = with_gaps(values, name)
    if numbers.shape not in ((), (count,)) or np.isnan(numbers).any():
        raise InputError(f"Give {name} as one number, or as {count}.")
    return np.broadcast_to(numbers, count)
