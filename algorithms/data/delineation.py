"""The steps of `delineatebasins`."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.support import Array, Indices, tracked
from ...core.terrain import reaches_edge, snapped_outlet
from ..framework.job import Job
from ..framework.results import write_records
from ..framework.styles import Style
from ..io.dem import Terrain
from ..io.geometry import cells_geometry, reprojected
from ..io.layers import Records
from ..io.log import listed

_AREA_TOLERANCE = 0.1


def write_basins(job: Job, outlets: Records, terrain: Terrain) -> None:
    dem, drainage = terrain.raster, terrain.drainage
    stated = (
        outlets.numbers(outlets.field(job.setting("AREA_FIELD")))
        if job.given("AREA_FIELD")
        else np.full(len(outlets), np.nan)
    )
    cells = _snapped(job, outlets, terrain, stated)
    area, stated = drainage.upstream_area()[tuple(cells.T)], stated[outlets.rows]
    shapes, cut_off, basins = [], [], drainage.basins(cells)
    for cell in tracked(cells, job.step("Drawing the basins", 95)):
        window, inside = next(basins)
        shapes.append(
            reprojected(
                cells_geometry(inside, window, dem.placement),
                dem.crs,
                outlets.crs,
                dem.plane.context,
            )
        )
        cut_off.append(reaches_edge(drainage, window, inside, cell))
    if any(cut_off):
        job.log.warn(
            f"The basin of {listed(outlets.labels(outlets.rows[cut_off]))} reaches the edge of "
            f"'{dem.name}', and may go on beyond it."
        )
    missed = np.abs(area - stated) > _AREA_TOLERANCE * stated
    if missed.any():
        cases = zip(outlets.labels(outlets.rows[missed]), area[missed], stated[missed])
        said = [f"{name} ({found:,.1f} km² for {given:,.1f})" for name, found, given in cases]
        job.log.warn(
            f"These basins miss their stated area by over 10 %: {listed(said, 30)}. Move the "
            "outlets, or raise SNAP."
        )
    write_records(
        job,
        "OUTPUT",
        outlets,
        {"area_km2": area},
        Style("water", "area_km2"),
        only_kept=True,
        shapes=shapes,
    )


def _snapped(job: Job, outlets: Records, terrain: Terrain, stated: Array) -> Indices:
    dem, area = terrain.raster, terrain.drainage.upstream_area()
    points, found = outlets.points(dem.plane), {}
    radius = job.optional_number("SNAP")
    radius = max(5000 * terrain.cell_km2**0.5, 200) if radius is None else radius
    for row, position in zip(outlets.rows, dem.pixels(points[outlets.rows], dem.plane)):
        line = int(np.clip(position[1], 0, dem.shape[0] - 1))
        size = terrain.widths[line], terrain.heights[line]
        found[row] = snapped_outlet(area, position, size, radius, stated[row])
    if not any(found.values()):
        raise InputError(
            f"No outlet of '{outlets.name}' lies on '{dem.name}'; check the CRS of both."
        )
    outlets.leave_out(
        np.array([not found.get(row) for row in range(len(outlets))]),
        f"it lies outside '{dem.name}'",
    )
    return np.array([found[row] for row in outlets.rows])
