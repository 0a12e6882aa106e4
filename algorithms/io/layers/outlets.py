"""Points of a layer, placed on the rivers of a terrain."""

from __future__ import annotations

import numpy as np

from ....core import InputError
from ....core.support import Array, Indices
from ....core.terrain import AREA_TOLERANCE, snapped_outlets, usual_snapping_radius
from ..log import Log, listed
from ..rasters.dem import Terrain
from .records import LayerRecords


def place_outlets(
    outlets: LayerRecords, terrain: Terrain, stated_km2: Array, radius: float | None
) -> Indices:
    """The (row, column) of each record on a stream. A record outside the terrain is left out.

    `stated_km2` has a value or NaN for every record, and `radius` is in metres.
    """
    raster = terrain.raster
    points, rows = outlets.points(raster.plane), outlets.rows
    found = snapped_outlets(
        terrain.drainage.upstream_area(),
        raster.pixels(points[rows], raster.plane),
        terrain.widths,
        terrain.heights,
        usual_snapping_radius(terrain.cell_km2) if radius is None else radius,
        stated_km2[rows],
    )
    if not any(found):
        raise InputError(
            f"No outlet of '{outlets.name}' lies on '{raster.name}'; check the CRS of both."
        )
    cells = np.full((len(outlets), 2), -1)
    cells[rows] = [cell or (-1, -1) for cell in found]
    outlets.leave_out(cells[:, 0] < 0, f"it lies outside '{raster.name}'")
    return cells


def warn_of_missed_areas(
    outlets: LayerRecords, drawn_km2: Array, stated_km2: Array, log: Log
) -> None:
    """Names the basins that miss their stated area. The areas are those of the kept records."""
    missed = np.abs(drawn_km2 - stated_km2) > AREA_TOLERANCE * stated_km2
    if missed.any():
        outlets.doubt(outlets.rows[missed], "its basin misses its stated area by over 10 %")
        labels = outlets.labels(outlets.rows[missed])
        misses = [
            f"{label} ({drawn:,.1f} km² for {stated:,.1f})"
            for label, drawn, stated in zip(labels, drawn_km2[missed], stated_km2[missed])
        ]
        log.warn(
            f"These basins miss their stated area by over 10 %: {listed(misses, 30)}. Move the "
            "points onto their rivers, or raise SNAP."
        )


def warn_of_cut_basins(labels: list[str], grid: str, log: Log) -> None:
    if labels:
        log.warn(
            f"The basin of {listed(labels)} reaches the edge of '{grid}', and may go on beyond it."
        )
