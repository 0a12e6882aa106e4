"""Where streams start, by the area that drains through a cell."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, Mask

_ROUNDING = 1e-9
"""A sum of cell areas may fall short of its exact value by this share."""


def usual_stream_area(area: Array, cell_km2: float) -> float:
    """The km² at which a stream starts by default: 1 km² or 25 cells, but less on a small DEM."""
    return min(max(1.0, 25 * cell_km2), float(np.nanmax(area)) / 4)


def usual_river_area(area: Array, cell_km2: float) -> float:
    """The km² at which a mapped river starts by default, for some thousands of reaches at most."""
    land_km2 = np.isfinite(area).sum() * cell_km2
    by_count = min(land_km2 / 10_000, float(np.nanmax(area)) / 4)
    return float(f"{max(usual_stream_area(area, cell_km2), by_count):.2g}")


def cells_draining(area: Array, least_km2: float) -> Mask:
    """The cells whose upstream `area`, in km², is at least `least_km2`."""
    return area >= least_km2 * (1 - _ROUNDING)
