"""Weather at stations or over areas, carried to other places and heights."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..support.arrays import Array, Indices, spans
from ..support.products import product
from .ensemble import LAPSE_RATE

_PRIOR_RELIEF_M = 400.0
"""Stations must differ in height by about this to move a gradient from its usual value. Judged."""

_MOST_RAIN_FACTOR = 2.0
_DAYS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class WeatherPlaces:
    """Centres in metres, areas in m² that are 0 for points, and elevations in metres or NaN."""

    centre: Array
    area: Array
    elevation: Array

    def distance_to(self, others: WeatherPlaces) -> Array:
        """For each of the others, roughly the metres to the nearest land of these places."""
        return np.asarray((cdist(others.centre, self.centre) - np.sqrt(self.area)).min(axis=1))


def from_stations(
    values: Array,
    stations: WeatherPlaces,
    places: WeatherPlaces,
    own: Indices,
    *,
    is_temperature: bool,
) -> Array:
    """By inverse distance, from values by [day, station] to values by [day, place].

    Each day uses the stations that have a value. A place with an `own` station, and not -1, takes
    that station's values as they are.
    """
    # The land of a large area lies far from any one place, even from its own centre.
    squared = cdist(places.centre, stations.centre, "sqeuclidean") + 1.0
    weights = (squared + (places.area[:, None] + stations.area) / (2 * np.pi)) ** -1.5
    weights /= weights.max(axis=1, keepdims=True)
    known, given = np.isfinite(values), np.nan_to_num(values)
    above = np.nan_to_num(places.elevation[:, None] - stations.elevation)
    means = given.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    if is_temperature:
        scaled = weights
        shifted = weights * above * _gradient(stations.elevation, means, -LAPSE_RATE)
    else:
        factor = np.exp(above * _gradient(stations.elevation, np.log(means + 1e-3), 0.0))
        scaled = weights * factor.clip(1 / _MOST_RAIN_FACTOR, _MOST_RAIN_FACTOR)
    carried: Array = np.empty((len(values), len(weights)), np.float32)
    for days in spans(len(values), _DAYS_AT_ONCE):
        sums, total = product(given[days], scaled.T), product(known[days], weights.T)
        if is_temperature:
            sums += product(known[days], shifted.T)
        carried[days] = sums / np.where(total > 0, total, np.nan)
    for place in np.flatnonzero(own >= 0):
        np.copyto(carried[:, place], values[:, own[place]], where=known[:, own[place]])
    return carried


def _gradient(elevation: Array, means: Array, usual: float) -> float:
    known = np.isfinite(elevation)
    if not known.any():
        return usual
    height, prior = elevation[known] - elevation[known].mean(), 3 * _PRIOR_RELIEF_M**2
    return float((height @ means[known] + prior * usual) / (height @ height + prior))
