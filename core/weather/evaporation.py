"""Potential evapotranspiration from temperature and the sun (Oudin and others, 2005)."""

from __future__ import annotations

import numpy as np

from ..flows.records import Days
from ..support.arrays import Array

_SOLAR_MJ_A_DAY = 118.08
_LATENT_MJ_A_MM = 2.45


def oudin_pet(dates: Days, temperature: Array, latitude: Array) -> Array:
    """In mm by [day, column], from °C and each column's degrees north."""
    season = 2 * np.pi * ((dates - dates.astype("M8[Y]")).astype(float)[:, None] + 1) / 365
    # The radiation at the top of the atmosphere, by equations 21 to 25 of FAO 56.
    declination, north = 0.409 * np.sin(season - 1.39), np.radians(latitude)
    sunset = np.arccos(np.clip(-np.tan(north) * np.tan(declination), -1, 1))
    height = sunset * np.sin(north) * np.sin(declination)
    height += np.cos(north) * np.cos(declination) * np.sin(sunset)
    radiation = _SOLAR_MJ_A_DAY / np.pi * (1 + 0.033 * np.cos(season)) * height
    return np.asarray(radiation / _LATENT_MJ_A_MM * np.maximum(temperature + 5, 0) / 100)
