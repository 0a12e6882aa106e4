"""Potential evapotranspiration, and what a change of climate can do to mean runoff."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..flows.records import Days
from ..runoff.budyko import fu_runoff
from ..support.arrays import Array, spans
from .ensemble import OMEGA

_SOLAR_MJ_A_DAY = 118.08
_LATENT_MJ_A_MM = 2.45

_TRACE_MM = 1e-3


def oudin_pet(dates: Days, temperature: Array, latitude: Array) -> Array:
    """In mm by [day, column], from °C and each column's degrees north."""
    season = 2 * np.pi * np.arange(1, 367)[:, None] / 365
    # The radiation at the top of the atmosphere, by equations 21 to 25 of FAO 56.
    declination, north = 0.409 * np.sin(season - 1.39), np.radians(latitude)
    sunset = np.arccos(np.clip(-np.tan(north) * np.tan(declination), -1, 1))
    height = sunset * np.sin(north) * np.sin(declination)
    height += np.cos(north) * np.cos(declination) * np.sin(sunset)
    radiation = _SOLAR_MJ_A_DAY / np.pi * (1 + 0.033 * np.cos(season)) * height
    day, pet = (dates - dates.astype("M8[Y]")).astype(int), np.maximum(temperature + 5.0, 0)
    for some in spans(len(day), 366):  # A year at a time, to spare memory.
        pet[some] = radiation[day[some]] / _LATENT_MJ_A_MM * pet[some] / 100
    return np.asarray(pet)


@dataclass(frozen=True, eq=False)
class Forcing:
    """The precipitation and the PET of some basins, and their change, in mm a year.

    `table` has a row for each basin. Its columns are the observed precipitation, what it gains on
    the days that get more, and what it loses on the others; and then the same of PET.
    """

    table: Array

    @classmethod
    def of(cls, rain: Array, changed_rain: Array, pet: Array, changed_pet: Array) -> Forcing:
        """From mm by [day, basin]."""
        means = []
        for observed, change in ((rain, changed_rain - rain), (pet, changed_pet - pet)):
            parts = observed, change.clip(0), (-change).clip(0)
            means += [part.mean(axis=0, dtype=float) for part in parts]
        return cls(365.25 * np.transpose(means))

    def changed_runoff(self, runoff: Array, guess: Array, changed_guess: Array) -> Array:
        """The runoff in the changed climate, of basins whose model goes from one guess to another.

        Runoff above the guess is precipitation that the weather missed. Evaporation takes no more
        from it, so the guess's share of change is lessened as the Budyko curve's is.
        """
        lessened = self._budyko_factor(np.maximum(runoff, guess)) / self._budyko_factor(guess)
        return self.bounded(runoff, runoff * changed_guess / guess * lessened)

    def bounded(self, runoff: Array, changed: Array) -> Array:
        """Runoff gains no more than falls or stops evaporating, and conversely."""
        rain, more_rain, less_rain, _, more_pet, less_pet = self.table.T
        # No less has fallen than runs off, whatever the weather says.
        fallen = np.maximum(runoff / (rain + _TRACE_MM), 1)
        least = runoff - fallen * less_rain - more_pet
        return np.clip(changed, least, runoff + fallen * more_rain + less_pet)

    def _budyko_factor(self, runoff: Array) -> Array:
        """The change of runoff on Fu's curve, from the precipitation that yields this runoff."""
        rain, more_rain, less_rain, pet, more_pet, less_pet = self.table.T
        fallen = ((runoff + pet) ** OMEGA - pet**OMEGA) ** (1 / OMEGA)
        wetter = np.maximum(1 + (more_rain - less_rain) / (rain + _TRACE_MM), 0)
        changed = fu_runoff(fallen * wetter, np.maximum(pet + more_pet - less_pet, 0), OMEGA)
        return (changed + _TRACE_MM) / (runoff + _TRACE_MM)
