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
    ellipticity = 1 - _ECCENTRICITY_SQUARED * np.sin(angle) ** 2
    prime_vertical = math.radians(_RADIUS) / np.sqrt(ellipticity)
    along_parallel = prime_vertical * np.cos(angle)
    along_meridian = prime_vertical * (1 - _ECCENTRICITY_SQUARED) / ellipticity
    return along_parallel, along_meridian


def band_area(latitude: Array) -> Array:
    """The m² between the equator and this latitude, for each degree of longitude."""
    sine = np.sin(np.radians(np.clip(latitude, -90, 90)))
    e = math.sqrt(_ECCENTRICITY_SQUARED)
    authalic = (1 - e**2) * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e)
    return math.radians(_RADIUS**2) * authalic / 2


def centre_of(lonlat: Array) -> tuple[float, float]:
    """The middle of the points' extent, also where they straddle 180° or a pole."""
    longitudes = np.sort(lonlat[:, 0] % 360)
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    widest = int(gaps.argmax())
    # The middle lies opposite the middle of the widest gap between the longitudes.
    longitude = (longitudes[widest] + gaps[widest] / 2) % 360 - 180
    south, north = lonlat[:, 1].min(), lonlat[:, 1].max()
    around_a_pole = gaps[widest] < 90 and (south > 50 or north < -50)
    if around_a_pole:
        return 0.0, math.copysign(90.0, north)
    return float(longitude), float((south + north) / 2)


def ground_scales(triangles: Array) -> Array:
    """The longest and the shortest semi-axis, in metres, of what a small map step covers.

    Each triangle is the longitude and latitude of a point, and of the points one step from it
    along the map's two axes.
    """
    sides = triangles[:, 1:] - triangles[:, :1]
    sides[..., 0] = (sides[..., 0] + 180) % 360 - 180
    sides *= np.column_stack(metres_per_degree(triangles[:, 0, 1]))[:, None]
    return np.linalg.svd(sides, compute_uv=False)
