"""The steps of `delineatebasins`: placing the outlets, drawing their basins, and checking both."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsGeometry

from ...core import InputError
from ...core.support import Array, Indices, Mask, Progress, tracked
from ...core.terrain import reaches_edge, snapped_outlets
from ..io.geometry import cells_geometry, reprojected
from ..io.log import Log, listed
from .inputs import DelineationInputs

_AREA_TOLERANCE = 0.1


@dataclass(frozen=True, eq=False)
class DrawnBasins:
    """For each kept outlet: its basin in the outlets' CRS, and whether the DEM cuts that short."""

    shapes: list[QgsGeometry]
    area_km2: Array
    cut_off: Mask


def place_outlets(inputs: DelineationInputs) -> Indices:
    """The (row, column) of each outlet on a stream. An outlet outside the DEM is left out."""
    outlets, terrain = inputs.outlets, inputs.terrain
    dem = terrain.raster
    cells = snapped_outlets(
        terrain.drainage.upstream_area(),
        dem.pixels(inputs.points[outlets.rows], dem.plane),
        terrain.widths,
        terrain.heights,
        inputs.snapping_radius,
        inputs.stated_km2[outlets.rows],
    )
    cells_on_dem = [cell for cell in cells if cell is not None]
    if not cells_on_dem:
        raise InputError(
            f"No outlet of '{outlets.name}' lies on '{dem.name}'; check the CRS of both."
        )
    outside = np.zeros(len(outlets), dtype=bool)
    outside[outlets.rows] = [cell is None for cell in cells]
    outlets.leave_out(outside, f"it lies outside '{dem.name}'")
    return np.array(cells_on_dem)


def draw_basins(
    inputs: DelineationInputs, outlet_cells: Indices, progress: Progress
) -> DrawnBasins:
    """The whole upstream basin of each outlet, as a polygon that follows the DEM's cells."""
    dem, drainage = inputs.terrain.raster, inputs.terrain.drainage
    shapes, cut_off = [], []
    basins = drainage.basins(outlet_cells)
    for outlet in tracked(outlet_cells, progress):
        window, inside = next(basins)
        shape = cells_geometry(inside, window, dem.placement)
        shapes.append(reprojected(shape, dem.crs, inputs.outlets.crs, dem.plane.context))
        cut_off.append(reaches_edge(drainage, window, inside, outlet))
    row, column = outlet_cells.T
    return DrawnBasins(shapes, drainage.upstream_area()[row, column], np.array(cut_off))


def warn_of_doubtful_basins(inputs: DelineationInputs, basins: DrawnBasins, log: Log) -> None:
    """Names the basins that reach the DEM's edge, and the basins that miss their stated area."""
    outlets = inputs.outlets
    if basins.cut_off.any():
        log.warn(
            f"The basin of {listed(outlets.labels(outlets.rows[basins.cut_off]))} reaches the "
            f"edge of '{inputs.terrain.raster.name}', and may go on beyond it."
        )
    stated_km2 = inputs.stated_km2[outlets.rows]
    missed = np.abs(basins.area_km2 - stated_km2) > _AREA_TOLERANCE * stated_km2
    if missed.any():
        labels = outlets.labels(outlets.rows[missed])
        misses = [
            f"{label} ({drawn:,.1f} km² for {stated:,.1f})"
            for label, drawn, stated in zip(labels, basins.area_km2[missed], stated_km2[missed])
        ]
        log.warn(
            f"These basins miss their stated area by over 10 %: {listed(misses, 30)}. Move the "
            "outlets, or raise SNAP."
        )
