"""What makes basins alike: elevation, lakes and covariates, for polygons and for a network."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import Grid, InputError, Outline
from ...core.geometry.coverage import covered_window
from ...core.geometry.outline import areas
from ...core.geometry.overlap import overlaps
from ...core.support.arrays import Array, Mask
from ..framework.inputs import read_layer, read_raster, read_rasters
from ..framework.job import Job
from ..io.crs import Frame
from ..io.layers.basins import BasinLayer
from ..io.log import Log
from ..io.rasters.dem import Terrain
from ..io.rasters.raster import Raster
from ..io.units import metres_in

_MAP_CELLS = 1_000_000
ELEVATION_FIELDS = ("elevation_m", "elev_mean", "mean_elevation", "ele_mt_sav")


@dataclass(frozen=True, eq=False)
class BasinTraits:
    """With a row for each record of a layer, and NaN where a value is unknown."""

    elevation_m: Array
    lake_share: Array
    covariates: Array


def basin_traits(job: Job, layer: BasinLayer, frame: Frame) -> BasinTraits:
    records, rows, outlines = layer.records, list(layer.outlines), list(layer.outlines.values())

    def means(raster: Raster) -> Array:
        values, (mean, covered) = np.full(len(records), np.nan), raster.means(outlines, frame)
        values[rows] = np.where(covered >= 0.5, mean, np.nan)
        _check_cover(raster, float(np.mean(covered >= 0.5)), f"'{records.name}'", job.log)
        return values

    elevation, lakes = np.full((2, len(records)), np.nan)
    if job.given("DEM"):
        dem = read_raster(job, "DEM")
        elevation = means(dem) * metres_in(dem.unit, dem.name)
    elif field := records.find(*ELEVATION_FIELDS):
        elevation = records.numbers(field)
        job.log.note(f"'{field}' of '{records.name}' is taken as the mean elevation in metres.")
    if job.given("LAKES"):
        covered = np.ravel(overlaps(outlines, _lakes(job, frame)).sum(axis=1))
        lakes[rows] = np.clip(covered / areas(outlines), 0, 1)
        if not covered.any():
            job.log.note(f"No lake of {job.label('LAKES')} lies in a basin of '{records.name}'.")
    covariates = [means(raster) for raster in read_rasters(job, "COVARIATE_RASTERS")]
    return BasinTraits(elevation, lakes, np.reshape(covariates, (-1, len(records))).T)


def elevation_map(job: Job, terrain: Terrain) -> Array | None:
    """The DEM beside flow directions. A DEM that routes the water is in the terrain already."""
    if not (job.given("DEM") and job.given("FLOW_DIRECTION")):
        return None
    dem = read_raster(job, "DEM")
    return on_terrain(dem, terrain, job.log) * metres_in(dem.unit, dem.name)


def lake_map(job: Job, terrain: Terrain) -> Array | None:
    """The share of lake in each cell of a lattice that covers the terrain."""
    if not job.given("LAKES"):
        return None
    raster, shares = terrain.raster, np.zeros(_lattice_shape(terrain.raster))
    height, width = np.divide(raster.shape, shares.shape)
    lattice = Grid(0, 0, width, height, *shares.shape)
    for footprint in raster.footprints(_lakes(job, raster.plane), raster.plane)[1]:
        top, left, covered = covered_window(footprint, lattice)
        shares[top : top + len(covered), left : left + covered.shape[1]] += covered
    if not shares.any():
        job.log.warn(f"No lake of {job.label('LAKES')} lies on '{raster.name}'; check its CRS.")
    return shares.clip(0, 1)


def on_terrain(source: Raster, terrain: Terrain, log: Log) -> Array:
    """A raster's values on a lattice that covers the terrain."""
    grid, on_land = terrain.raster, land_map(terrain)
    points = grid.plane.into(grid.located(_lattice(grid)), grid.crs, grid.name)
    values = source.sample(points, grid.plane).reshape(on_land.shape)
    _check_cover(source, float(np.isfinite(values[on_land]).mean()), f"'{grid.name}'", log)
    return values


def land_map(terrain: Terrain) -> Mask:
    """Where that lattice lies on the terrain's land."""
    cells = tuple(_lattice(terrain.raster).T[::-1].astype(int))
    return np.isfinite(terrain.drainage.upstream_area()[cells]).reshape(
        _lattice_shape(terrain.raster)
    )


def _lattice(grid: Raster) -> Array:
    """The lattice's points as fractional (column, row) of the grid."""
    rows, columns = _lattice_shape(grid)
    row, column = (np.indices((rows, columns)).reshape(2, -1) + 0.5) / [[rows], [columns]]
    return np.column_stack([column, row]) * grid.shape[::-1]


def _lattice_shape(grid: Raster) -> tuple[int, int]:
    stride = max(np.sqrt(np.prod(grid.shape) / _MAP_CELLS), 1)
    rows, columns = np.ceil(np.array(grid.shape) / stride).astype(int)
    return rows, columns


def _check_cover(source: Raster, covered: float, what: str, log: Log) -> None:
    if not covered:
        raise InputError(
            f"Raster '{source.name}' does not cover {what}; choose one that does, or check the CRS "
            "of both."
        )
    if covered < 0.95:
        log.warn(
            f"'{source.name}' covers {covered:.0%} of {what}. Basins that it mostly misses are "
            "estimated without it."
        )


def _lakes(job: Job, frame: Frame) -> list[Outline]:
    return list(read_layer(job, "LAKES", may_be_empty=True).outlines(frame).values())
