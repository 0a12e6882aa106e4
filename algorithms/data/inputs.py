"""The parameters of `delineatebasins`, read into values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.support import Array
from ...core.terrain import usual_snapping_radius
from ..framework.inputs import read_layer, read_raster
from ..framework.job import Job
from ..io.dem import Terrain
from ..io.layers import Records


@dataclass(frozen=True, eq=False)
class DelineationInputs:
    """A DEM and the outlets to place on its streams.

    Attributes
    ----------
    points, stated_km2
        For every record of `outlets`: the position in the DEM's plane, and the published area
        of the basin. Both are NaN where the record has none.
    snapping_radius
        How far an outlet may move, in metres.
    """

    terrain: Terrain
    outlets: Records
    points: Array
    stated_km2: Array
    snapping_radius: float


def read_delineation_inputs(job: Job) -> DelineationInputs:
    """Reads the outlets and the DEM, and routes the flow over the DEM."""
    outlets = read_layer(job, "OUTLETS")
    terrain = Terrain(read_raster(job, "DEM"), job.step("Routing the flow", 60))
    stated_km2 = np.full(len(outlets), np.nan)
    if job.given("AREA_FIELD"):
        stated_km2 = outlets.numbers(outlets.field(job.setting("AREA_FIELD")))
    points = outlets.points(terrain.raster.plane)
    radius = job.optional_number("SNAP")
    if radius is None:
        radius = usual_snapping_radius(terrain.cell_km2)
    return DelineationInputs(terrain, outlets, points, stated_km2, radius)
