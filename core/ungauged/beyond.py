"""How far basins lie outside the gauges' range, which widens their intervals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..geostat.extrapolation import Extrapolation, beyond_discs
from ..support.arrays import Array
from .catchments import Catchments
from .fields import Field
from .tuning import Tuning


@dataclass(frozen=True, eq=False)
class Beyond:
    """In the logarithm of area, in metres of elevation, and in km from the nearest gauged land.

    `weather` is in km from the weather, or from a gauge that corrects it if that is nearer.
    """

    size: Array
    elevation: Array
    distance: Array
    weather: Array

    @classmethod
    def of(cls, basins: Catchments, gauges: Catchments) -> Beyond:
        apart = cdist(basins.centre, gauges.centre) - np.sqrt(2 * gauges.spread)
        distance = np.maximum(apart.min(axis=1, initial=np.inf), 0)
        weather = np.minimum(basins.weather_km, distance)
        if basins.has_guess:  # Far from the gauges the guess remains, with its own error.
            none = np.zeros(len(basins))
            return cls(none, none, none, weather)
        return cls(
            _outside(np.log(basins.area), np.log(gauges.area)),
            _outside(basins.elevation, gauges.elevation),
            distance,
            weather,
        )

    def variance(self, tuning: Tuning) -> Array:
        """What this adds to the variance of the logarithm of mean flow."""
        return (
            (tuning.size_doubt * self.size) ** 2
            + (tuning.elevation_doubt * self.elevation / 1000) ** 2
            + (tuning.distance_doubt * self.distance / 1000) ** 2
            + tuning.weather_doubt**2 * tuning.strangeness(self.weather)
        )


def unusable(basins: Catchments, runoff: Field) -> Extrapolation:
    """The basins that are so unlike every gauge that no interval can be trusted."""
    gauges, tuning = runoff.gauges, runoff.tuning
    weather = {"weather": basins.weather_km > tuning.weather_margin_km}
    if basins.has_guess:
        return Extrapolation(weather)
    beyond = Beyond.of(basins, gauges)
    is_outside = beyond_discs(
        gauges.centre, np.sqrt(2 * gauges.spread), basins.centre, tuning.widest_gap
    )
    wetness = runoff.wetness(basins), runoff.wetness(gauges)
    return Extrapolation(
        {
            "space": is_outside & (beyond.distance >= tuning.space_margin_km),
            "size": beyond.size > np.log(tuning.size_margin),
            "climate": _outside(*wetness) > tuning.climate_margin,
            "elevation": beyond.elevation > tuning.elevation_margin_m,
            **weather,
        }
    )


def _outside(values: Array, gauged: Array) -> Array:
    least, most = np.fmin.reduce(gauged), np.fmax.reduce(gauged)
    return np.nan_to_num(np.maximum(least - values, values - most)).clip(0)
