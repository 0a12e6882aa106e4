"""Lengths and areas on the WGS 84 ellipsoid, from longitude and latitude in degrees."""

from __future__ import annotations

import math

import numpy as np

from ..support.arrays import Array

_RADIUS = 6378137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def metres_per_degree(latitude: Array) -> tuple[Array, Array]:
    """The length of a degree of longitude, and of latitude.

    >>> [round(float(length)) for length in metres_per_degree(np.array(45.0))]
    [78847, 111132]
    """
    angle = np.radians(latitude)
    squeeze = 1 - _ECCENTRICITY_SQUARED * np.sin(angle) ** 2
    across = math.radians(_RADIUS) / np.sqrt(squeeze)
    return across * np.cos(angle), across * (1 - _ECCENTRICITY_SQUARED) / squeeze


def band_area(latitude: Array) -> Array:
    """The m² between the equator and this latitude, for each degree of longitude."""
    sine, e = np.sin(np.radians(np.clip(latitude, -90, 90))), math.sqrt(_ECCENTRICITY_SQUARED)
    authalic = (1 - e**2) * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e)
    return math.radians(_RADIUS**2) * authalic / 2


def centre_of(lonlat: Array) -> tuple[float, float]:
    """The middle of the points' extent, also where they straddle 180° or a pole."""
    longitudes = np.sort(lonlat[:, 0] % 360)
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    widest = int(gaps.argmax())
    longitude = (longitudes[widest] + gaps[widest] / 2) % 360 - 180
    south, north = lonlat[:, 1].min(), lonlat[:, 1].max()
    if gaps[widest] < 90 and (south > 50 or north < -50):
        return 0.0, math.copysign(90.0, north)
    return float(longitude), float((south + north) / 2)


def ground_scales(triangles: Array) -> Array:
    """The semi-axes in metres of what each small unit square, given by 3 corners, covers."""
    sides = triangles[:, 1:] - triangles[:, :1]
    sides[..., 0] = (sides[..., 0] + 180) % 360 - 180
    sides *= np.column_stack(metres_per_degree(triangles[:, 0, 1]))[:, None]
    return np.linalg.svd(sides, compute_uv=False)
