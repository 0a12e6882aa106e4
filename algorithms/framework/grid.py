"""The grid that EXTENT, CELL_SIZE and MASK describe."""

from __future__ import annotations

import math

import numpy as np

from ...core import Grid, InputError, Outline
from ...core.geometry.coverage import reached
from ...core.geometry.grid import Bounds, bounds_of, round_cell_size, snapped, with_breadth
from ...core.geometry.outline import joint_bounds
from ..io.crs import Frame, plainly_degrees
from ..io.rasters.grids import MOST_CELLS, OutputGrid, points_across, raster_bounds
from .inputs import is_raster, read_layer, read_raster
from .job import Job

_METRES_IN_A_DEGREE = 111_000


def read_grid(
    job: Job, frame: Frame, data: Bounds, cells: int = 100_000, most: int = MOST_CELLS
) -> OutputGrid:
    """The grid for the output rasters, of at most `most` cells.

    By default the grid has about `cells` cells, and covers the mask or else the `data`.
    """
    outlines: list[Outline] = []
    raster = None
    if is_raster(job, "MASK"):
        raster = read_raster(job, "MASK")
        data = raster_bounds(raster, frame)
    elif job.given("MASK"):
        records = read_layer(job, "MASK")
        outlines = list(records.outlines(frame).values())
        records.require_some()
        data = joint_bounds(outlines)
    bounds = _extent(job, frame, data) if job.given("EXTENT") else with_breadth(data)
    size = job.optional_number("CELL_SIZE") or round_cell_size(bounds, cells)
    _check_size(job, bounds, size, most)
    exact = job.given("EXTENT") or raster is not None
    grid = Grid.covering(bounds if exact else snapped(bounds, size), size)
    job.log.note(f"The grid has {grid.columns:,} × {grid.rows:,} cells of {size:,g} m.")
    if raster is not None:
        mask = np.isfinite(raster.on_grid(grid, frame))
    else:
        mask = reached(outlines, grid) if outlines else np.ones(grid.shape, dtype=bool)
    if not mask.any():
        raise InputError(f"{job.label('MASK')} lies outside the extent; change one of them.")
    return OutputGrid(frame, grid, mask, outlines)


def _extent(job: Job, frame: Frame, data: Bounds) -> Bounds:
    box, crs = job.extent("EXTENT")
    if not (box.width() > 0 and box.height() > 0 and box.isFinite()):
        raise InputError(f"{job.label('EXTENT')} has no area; give xmin,xmax,ymin,ymax.")
    points = points_across((box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()))
    if not crs.isValid():
        # Bare numbers are in the CRS of the main input, as elsewhere in QGIS.
        main = job.algorithm.parameterDefinitions()[0].name()
        crs = job.layers(main)[0].crs()
        crs = frame.crs if crs.isGeographic() and not plainly_degrees(points) else crs
    bounds = bounds_of(frame.into(points, crs, "the extent"))
    if bounds[0] > data[2] or bounds[2] < data[0] or bounds[1] > data[3] or bounds[3] < data[1]:
        job.log.warn("The extent lies outside the data; check its CRS.")
    return bounds


def _check_size(job: Job, bounds: Bounds, size: float, most: int) -> None:
    width, height = bounds[2] - bounds[0], bounds[3] - bounds[1]
    cells = max(width / size, 1) * max(height / size, 1)
    if cells <= most:
        return
    remedy = f"use cells of at least {round_cell_size(bounds, most):,g} m, or a smaller extent"
    if size <= 1:
        metres = float(f"{size * _METRES_IN_A_DEGREE:.2g}")
        remedy = (
            f"{size:g} looks like degrees, but the cell size is in metres: "
            f"{size:g} degrees is about {metres:,g} m"
        )
    count = f"{cells:,.0f}" if cells < 1e18 and math.isfinite(cells) else "countless"
    raise InputError(
        f"{job.label('CELL_SIZE')} of {size:g} m gives {count} cells and the limit is "
        f"{most:,}; {remedy}."
    )
