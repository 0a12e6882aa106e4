"""A variogram as points that can be dragged."""

from __future__ import annotations

import math
from dataclasses import replace

from .variogram import REACH, Variogram, range_ellipse


def handles(variogram: Variogram, azimuth: float | None) -> dict[str, tuple[float, float]]:
    """`nugget` and `sill` on the curve along this azimuth; `major` and `minor` on the map."""
    ellipse = range_ellipse(variogram, 5)
    return {
        "nugget": (0.0, variogram.nugget),
        "sill": (_reach(variogram, azimuth), variogram.nugget + variogram.sill),
        "major": tuple(ellipse[0]),
        "minor": tuple(ellipse[1]),
    }


def dragged(
    variogram: Variogram, handle: str, to: tuple[float, float], azimuth: float | None
) -> Variogram:
    """The variogram that has this handle there, as nearly as it can."""
    v, (x, y), major = variogram, to, variogram.range * REACH[variogram.model]
    if handle == "nugget":
        nugget = min(max(y, 0.0), v.nugget + v.sill)
        return replace(v, nugget=nugget, sill=v.nugget + v.sill - nugget)
    if handle == "sill":
        factor = x / _reach(v, azimuth) if x > 0 else 1.0
        return replace(v, range=v.range * factor, sill=max(y - v.nugget, 0.0))
    length = math.hypot(x, y) or major
    if handle == "minor":
        return replace(v, ratio=min(max(length / major, 0.02), 1.0))
    return replace(v, range=v.range * length / major, azimuth=math.degrees(math.atan2(x, y)) % 180)


def _reach(variogram: Variogram, azimuth: float | None) -> float:
    turn = math.radians(45 if azimuth is None else azimuth - variogram.azimuth)
    squeeze = math.hypot(math.cos(turn), math.sin(turn) / variogram.ratio)
    return variogram.range * REACH[variogram.model] / squeeze
