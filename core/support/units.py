"""Conversions between a depth of runoff and a flow."""

from __future__ import annotations

from .arrays import Array

DAY = 86_400.0
YEAR = 365.25 * DAY


def flow_of(depth_mm: Array, area_km2: Array, seconds: Array | float = YEAR) -> Array:
    """The mean flow, in m³/s, that carries a depth of water off an area in `seconds`.

    >>> round(float(flow_of(1000.0, 31.5576)), 6)
    1.0
    """
    return depth_mm * area_km2 * 1e3 / seconds


def depth_of(flow_m3s: Array, area_km2: Array, seconds: Array | float = YEAR) -> Array:
    """The depth of water, in mm, that a flow carries off an area in `seconds`."""
    return flow_m3s * seconds / (area_km2 * 1e3)
