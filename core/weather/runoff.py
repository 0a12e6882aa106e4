"""A first guess of runoff, from daily weather or from any other model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..flows.records import Days
from ..flows.timeline import as_days
from ..support.arrays import Array, Indices, spans, with_gaps
from ..support.errors import InputError
from ..support.progress import Progress, silent, tracked
from .ensemble import VERSIONS, mean_runoff
from .evaporation import oudin_pet
from .model import weather_table

_VALUES_AT_ONCE = 12_000_000
_BAND_SCORES = np.array([-1.28, -0.52, 0, 0.52, 1.28])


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

    def __getitem__(self, columns: Indices | slice) -> ModelledRunoff:
        changed, snow = (
            x if x is None else x[..., columns] for x in (self.changed_mm, self.snow_mm)
        )
        return ModelledRunoff(self.dates, self.runoff_mm[:, columns], changed, snow)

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
        progress: Progress = silent,
    ) -> ModelledRunoff:
        """The mean of 16 usual versions of `RainfallRunoff`, held near the Budyko curve.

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
        progress
            Called with the share of the work that is done. It raises to cancel.

        Returns
        -------
        The runoff of every day, as the model is warmed up beforehand.
        """
        days, shape = as_days(dates), np.shape(precipitation)
        rain = weather_table(precipitation, "precipitation")
        if (
            days.shape != rain.shape[:1]
            or (np.diff(days).astype(int) != 1).any()
            or len(days) < 365
        ):
            raise InputError("Give the weather for consecutive days, and for a year or more.")
        warmth = None if temperature is None else weather_table(temperature, "temperature", shape)
        if pet is not None:
            demand = weather_table(pet, "pet", shape)
        elif warmth is None or latitude is None:
            raise InputError("Give pet, or else temperature and latitude.")
        else:
            demand = oudin_pet(days, warmth, _each(latitude, "latitude", rain.shape[1]))
        heights = (
            np.zeros((rain.shape[1], 1)) if heights_m is None else with_gaps(heights_m, "heights_m")
        )
        if heights.ndim != 2 or len(heights) != rain.shape[1] or not np.isfinite(heights).all():
            raise InputError("Give heights_m by [column, band], without gaps.")
        month = days.astype("M8[M]").astype(int) % 12
        is_changed = p_percent is not None or t_celsius is not None
        wetter, warmer = (
            _each(0 if x is None else x, name, 12)[month, None]
            for name, x in (("p_percent", p_percent), ("t_celsius", t_celsius))
        )
        if (wetter < -100).any() or (warmth is None and warmer.any()):
            raise InputError(
                "Precipitation can fall by 100 % at most, and warming needs temperature."
            )
        runoff = np.empty((1 + is_changed, *rain.shape), np.float32)
        snow = np.empty((len(runoff), 12, rain.shape[1]))
        of_month = (month == np.arange(12)[:, None]) / np.bincount(month)[:, None]
        for some in tracked(
            spans(rain.shape[1], _VALUES_AT_ONCE // (VERSIONS * len(days))), progress
        ):
            weather = rain[:, some], demand[:, some], None if warmth is None else warmth[:, some]
            for climate in range(len(runoff)):
                own = _changed(*weather, wetter, warmer) if climate else weather
                runoff[climate, :, some], lying = mean_runoff(*own, heights[some])
                snow[climate, :, some] = of_month @ lying
        return cls(days, runoff[0], runoff[1] if is_changed else None, snow)


def usual_relief(elevation_m: Array) -> Array:
    """`heights_m` for basins of which only the mean elevation is known. Judged."""
    return np.nan_to_num(np.clip(0.3 * (elevation_m - 300), 0, 550))[:, None] * _BAND_SCORES


def _changed(
    rain: Array, pet: Array, temperature: Array | None, wetter: Array, warmer: Array
) -> tuple[Array, Array, Array | None]:
    if temperature is not None:  # PET grows as Oudin's does, but stays finite in the cold.
        pet = pet * np.maximum(1 + warmer / np.maximum(temperature + 5, 5), 0)
        temperature = temperature + warmer
    return rain * (1 + wetter / 100), pet, temperature


def _each(values: ArrayLike, name: str, count: int) -> Array:
    numbers = with_gaps(values, name)
    if numbers.shape not in ((), (count,)) or np.isnan(numbers).any():
        raise InputError(f"Give {name} as one number, or as {count}.")
    return np.broadcast_to(numbers, count)
