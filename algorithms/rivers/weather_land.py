"""The land that needs weather: some basins, or blocks of a terrain in bands of elevation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import Grid, Outline
from ...core.geometry import covered_window
from ...core.support import Array, Indices
from ...core.weather import land_units, usual_relief
from ..framework.inputs import read_raster
from ..framework.job import Job
from ..io.crs import Frame
from ..io.rasters.dem import Terrain
from ..io.units import metres_in
from .traits import land_map, on_terrain

_SAMPLES_ACROSS = 24
_BANDS = (0.1, 0.3, 0.5, 0.7, 0.9)


@dataclass(frozen=True, eq=False)
class WeatherLand:
    """Places with their ids, or "", and mean elevations, and the columns that the model runs for.

    Each column has the weather of its `place`, and `heights` by [column, band] above that place.
    """

    outlines: Sequence[Outline]
    frame: Frame
    ids: Sequence[str]
    elevation: Array
    place: Indices
    heights: Array


def basin_land(
    job: Job, outlines: list[Outline], frame: Frame, ids: list[str], elevation: Array
) -> WeatherLand:
    heights = usual_relief(elevation)
    if job.given("DEM"):
        dem, points = read_raster(job, "DEM"), [_points_in(outline) for outline in outlines]
        samples = dem.sample(np.concatenate(points), frame) * metres_in(dem.unit, dem.name)
        for row, own in enumerate(np.split(samples, np.cumsum(list(map(len, points)))[:-1])):
            if np.isfinite(own).any():
                heights[row] = np.nanquantile(own, _BANDS) - np.nanmean(own)
    return WeatherLand(outlines, frame, ids, elevation, np.arange(len(ids)), heights)


def terrain_land(job: Job, terrain: Terrain) -> tuple[WeatherLand, Indices]:
    """Also a map of the column that each cell has."""
    raster, on_land = terrain.raster, land_map(terrain)
    elevation = np.full(on_land.shape, np.nan)
    if job.given("DEM"):
        dem = read_raster(job, "DEM")
        elevation = on_terrain(dem, terrain, job.log) * metres_in(dem.unit, dem.name)
    else:
        job.log.note("Without a DEM, snow falls and melts at the weather's own height.")
    units = land_units(elevation, on_land)
    scale = np.divide(raster.shape, on_land.shape)[::-1]
    corners = raster.located(units.corners.reshape(-1, 2) * scale)
    blocks = raster.plane.into(corners, raster.crs, raster.name).reshape(-1, 4, 2)
    outlines, ids = [Outline([ring]) for ring in blocks], [""] * len(blocks)
    land = WeatherLand(
        outlines, raster.plane, ids, units.elevation, units.block, units.above[:, None]
    )
    return land, units.columns


def _points_in(outline: Outline) -> Array:
    west, south, east, north = outline.bounds
    size = max(east - west, north - south) / _SAMPLES_ACROSS
    grid = Grid(west, north, size, size, _SAMPLES_ACROSS, _SAMPLES_ACROSS)
    top, left, shares = covered_window(outline, grid)
    row, column = np.nonzero(shares >= shares.max() / 2)
    return grid.centres((row + top) * grid.columns + column + left)
