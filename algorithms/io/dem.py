"""A DEM, with the drainage that follows from its elevations."""

from __future__ import annotations

import numpy as np

from ...core import Drainage
from ...core.geometry import metres_per_degree
from ...core.support import Array, Progress
from .grids import check_size
from .log import blaming
from .raster_units import metres_in
from .rasters import Raster


class Terrain:
    """A DEM and its drainage. `widths` and `heights` are each row's cell sizes, in metres."""

    def __init__(self, raster: Raster, progress: Progress) -> None:
        self.raster = raster
        check_size(raster)
        self.widths, self.heights = _cell_sizes(raster)
        raster.warn_of_unused_bands()
        elevation = raster.read()
        elevation *= metres_in(raster.unit, raster.name)
        with blaming(raster.name):
            self.drainage = Drainage(elevation, self.widths, self.heights, progress=progress)

    @property
    def cell_km2(self) -> float:
        return float(np.mean(self.widths * self.heights)) / 1e6


def _cell_sizes(raster: Raster) -> tuple[Array, Array]:
    _, xx, xy, _, yx, yy = raster.placement
    rows, columns = raster.shape
    middles = raster.located(np.column_stack([np.full(rows, columns / 2), np.arange(rows) + 0.5]))
    if raster.crs.isGeographic():
        east, north = metres_per_degree(np.clip(middles[:, 1], -89.99, 89.99))
    else:
        metres = raster.plane.metres
        east = north = metres * np.sqrt(raster.plane.ground_area(middles * metres))
    return np.hypot(xx * east, yx * north), np.hypot(xy * east, yy * north)
