"""Where the land lies whose runoff a gauge measures, if only its outlet and its area are known.

A gauge stands at the lowest point of its basin, and the land above is as a rule the wetter. So
the map places each gauge some way towards the side on which the other gauges show more runoff.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from ..geostat.solver import FullSystem
from ..geostat.survey import point_covariance
from ..geostat.variogram import Variogram, covariance, in_ranges
from ..support.arrays import Array
from .season import Season

_OUTLET_TO_CENTRE = 0.73
"""In square roots of the area. The median is 0.71 to 0.78 in Switzerland, Hesse and around the
Great Lakes."""

_SHARE_OF_THE_WAY = 0.5
"""The wetter side is only a guess at the basin's. Set on the same three regions, from 0.5 and 1."""

_UNSURE_SHARE = 0.15
"""How much of the usual difference between an outlet's runoff and its basin's stays in a region's
total, as a standard error. Set on the same three regions."""

_DIRECTIONS = 12


def placed_upstream(seasons: Sequence[Season], outlet_km2: Array) -> list[Season]:
    """One zone's seasons, mapped from the likely centres of the basins.

    `outlet_km2` is NaN for a station that stays where it is. The variograms and the calibration
    remain those of the outlets: fitted to places chosen by the runoff, they would be too sure.
    """
    distance = 1000 * _OUTLET_TO_CENTRE * np.sqrt(np.where(outlet_km2 > 0, outlet_km2, 0))
    points, shape = seasons[0].points, seasons[0].shapes.level
    levels = _annual_levels(seasons)
    known = np.isfinite(levels)
    if known.sum() < 3 or not (distance.any() and shape.sill > 0):
        return list(seasons)
    centres = points.copy()
    wetter = _wetter_side(points[known], levels[known], distance[known], shape)
    centres[known] += _SHARE_OF_THE_WAY * distance[known, None] * wetter
    return [
        replace(
            season,
            centres=centres,
            placing_variance=_placing_variance(season.level_variogram, distance[known]),
        )
        for season in seasons
    ]


def _annual_levels(seasons: Sequence[Season]) -> Array:
    """Each station's level over the year, in which a month weighs by its water."""
    levels = np.array([season.levels for season in seasons])
    water = np.array([np.nanmean(10**season.logs) for season in seasons])
    measured = water @ np.isfinite(levels)
    return np.log10(water @ np.nan_to_num(10**levels) / np.where(measured > 0, measured, np.nan))


def _wetter_side(points: Array, levels: Array, distance: Array, shape: Variogram) -> Array:
    """Unit vectors along which the other stations' map rises, over a circle around each point."""
    system = FullSystem(point_covariance(points, shape) + shape.nugget * np.eye(len(points)))
    pulls = system.precision @ (levels - levels.mean())
    # Row i holds the dual kriging weights of all stations but i.
    weights = pulls - system.precision * (pulls / np.diag(system.precision))[:, None]
    places = in_ranges(shape, points)
    rise = np.zeros_like(points)
    for angle in 2 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS:
        direction = np.array([np.cos(angle), np.sin(angle)])
        on_circle = in_ranges(shape, points + distance[:, None] * direction)
        mapped = (covariance(shape, cdist(on_circle, places)) * weights).sum(axis=1)
        rise += mapped[:, None] * direction
    steepness = np.hypot(*rise.T)[:, None]
    return rise / np.where(steepness > 1e-9, steepness, np.inf)


def _placing_variance(variogram: Variogram, distance: Array) -> float:
    """The variance that the unknown basins add to the logarithm of any region's volume."""
    ranges = distance / (variogram.range * np.sqrt(variogram.ratio))
    differences = 2 * (variogram.sill - covariance(variogram, ranges))
    return _UNSURE_SHARE**2 * float(differences.mean())
