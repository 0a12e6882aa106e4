"""Drawing the basins of `delineatebasins`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsGeometry

from ...core.support import Array, Indices, Mask, Progress, tracked
from ...core.terrain import reaches_edge
from ..io.crs import Crs
from ..io.geometry import cells_geometry, reprojected
from ..io.rasters.dem import Terrain


@dataclass(frozen=True, eq=False)
class DrawnBasins:
    """For each outlet: its basin, and whether the edge of the terrain cuts that short."""

    shapes: list[QgsGeometry]
    area_km2: Array
    cut_off: Mask


def draw_basins(terrain: Terrain, outlets: Indices, crs: Crs, progress: Progress) -> DrawnBasins:
    """The whole upstream basin of each (row, column), as a polygon that follows the cells."""
    raster, drainage = terrain.raster, terrain.drainage
    shapes, cut_off = [], []
    for outlet, (window, inside) in zip(tracked(outlets, progress), drainage.basins(outlets)):
        shape = cells_geometry(inside, window, raster.placement)
        shapes.append(reprojected(shape, raster.crs, crs, raster.plane.context))
        cut_off.append(reaches_edge(drainage, window, inside, outlet))
    row, column = outlets.T
    return DrawnBasins(shapes, drainage.upstream_area()[row, column], np.array(cut_off))
