"""A variogram as points that can be dragged."""

from __future__ import annotations

import math
from dataclasses import replace

from .variogram import REACH, Variogram, mean_semivariance, range_ellipse


def handles(
    variogram: Variogram, azimuth: float | None, farthest: float = math.inf
) -> dict[str, tuple[float, float]]:
    """The position of each handle, by name.

    `nugget` and `sill` are (distance, semivariance) on the curve along `azimuth`. `major` and
    `minor` are (east, north) on the variogram map, at the ends of the ellipse's axes. `sill`
    lies where the curve levels off, or at the distance `farthest` if that comes first.
    """
    major_end, minor_end = range_ellipse(variogram, 5)[:2]  # A quarter turn apart.
    sill_distance = min(_reach_along(variogram, azimuth), farthest)
    sill_height = variogram.nugget + variogram.sill * _share_risen(
        variogram, sill_distance, azimuth
    )
    return {
        "nugget": (0.0, variogram.nugget),
        "sill": (sill_distance, sill_height),
        "major": tuple(major_end),
        "minor": tuple(minor_end),
    }


def dragged(
    variogram: Variogram,
    handle: str,
    to: tuple[float, float],
    azimuth: float | None,
    farthest: float = math.inf,
) -> Variogram:
    """The variogram whose `handle` lies as near the position `to` as a valid variogram allows."""
    x, y = to
    if handle == "nugget":
        total_sill = variogram.nugget + variogram.sill
        nugget = min(max(y, 0.0), total_sill)
        return replace(variogram, nugget=nugget, sill=total_sill - nugget)
    if handle == "sill":
        distance = min(_reach_along(variogram, azimuth), farthest)
        factor = x / distance if x > 0 else 1.0
        sill = max(y - variogram.nugget, 0.0) / _share_risen(variogram, distance, azimuth)
        return replace(_lengthened(variogram, factor), sill=sill)
    major_reach = variogram.range * REACH[variogram.model]
    length = math.hypot(x, y) or major_reach
    if handle == "minor":
        return replace(variogram, ratio=min(max(length / major_reach, 0.02), 1.0))
    major_azimuth = math.degrees(math.atan2(x, y)) % 180
    return replace(_lengthened(variogram, length / major_reach), azimuth=major_azimuth)


def _lengthened(variogram: Variogram, factor: float) -> Variogram:
    """The variogram with the ranges of both its structures multiplied by `factor`."""
    return replace(
        variogram, range=variogram.range * factor, short_range=variogram.short_range * factor
    )


def _share_risen(variogram: Variogram, distance: float, azimuth: float | None) -> float:
    """How much of its sill the curve has risen at a distance."""
    unit = replace(variogram, sill=1.0, nugget=0.0)
    if azimuth is None:
        return float(mean_semivariance(unit, distance)[0])
    return float(unit.semivariance(distance, azimuth)[0])


def _reach_along(variogram: Variogram, azimuth: float | None) -> float:
    """The distance at which the variogram levels off along `azimuth`; None is between its axes."""
    turn = math.radians(45 if azimuth is None else azimuth - variogram.azimuth)
    squeeze = math.hypot(math.cos(turn), math.sin(turn) / variogram.ratio)
    return variogram.range * REACH[variogram.model] / squeeze
