"""basinwise:dune"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class Dune(Algorithm):
    key = "dune"
    title = "DUNE index and height above drainage"
    family = GROUP
    summary = (
        "Maps how gently the land falls to its stream, a predictor of runoff. DUNE is minus the "
        "logarithm of the height above the nearest drainage over the flow distance to it."
    )
    example = "Give a DEM, and use the result as a static predictor of 'Downscale with predictors'."
    keywords = "dune, hand, height above nearest drainage, flow accumulation, terrain, dem"

    def parameters(self) -> list[p.Parameter]:
        return [
            p.raster("DEM", "DEM", "Elevations in metres. Depressions need not be filled."),
            p.number(
                "STREAM_AREA",
                "Area that starts a stream",
                "By default 1 km², or 25 cells if that is more.",
                unit="km²",
                least=0,
            ),
            *p.advanced(
                p.raster_or_lines(
                    "STREAMS",
                    "Streams",
                    "Lines, or a raster that is above zero on streams, in place of that area.",
                )
            ),
            p.raster_output(
                "OUTPUT",
                "DUNE",
                "An index of how slowly land drains to its stream. It is high on flats, and "
                "low on steep slopes.",
                optional=False,
            ),
            p.raster_output(
                "HAND",
                "Height above nearest drainage",
                "In metres, along the flow path.",
                usual=False,
            ),
            p.raster_output(
                "DISTANCE",
                "Distance to nearest drainage",
                "In metres, along the flow path.",
                usual=False,
            ),
            p.raster_output(
                "ACCUMULATION", "Upstream area", "In km², with the cell itself.", usual=False
            ),
        ]

    def execute(self, job: Job) -> None:
        from ..framework.inputs import read_raster
        from ..framework.results import write_like
        from ..io.rasters.dem import terrain_from_dem
        from .inputs import read_streams

        dem = read_raster(job, "DEM")
        terrain = terrain_from_dem(dem, job.step("Routing the flow", 60))
        streams = read_streams(job, terrain)
        progress = job.step("Following the flow", 90)
        height, distance, dune = terrain.drainage.to_streams(streams, progress=progress)
        write_like(job, "OUTPUT", dem, dune, "DUNE", "", "water")
        write_like(job, "HAND", dem, height, "Height above nearest drainage", "m", "terrain")
        write_like(job, "DISTANCE", dem, distance, "Distance to nearest drainage", "m", "terrain")
        if job.wants("ACCUMULATION"):
            upstream_km2 = terrain.drainage.upstream_area()
            write_like(job, "ACCUMULATION", dem, upstream_km2, "Upstream area", "km²", "water")
