"""basinwise:delineatebasins"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import common
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class DelineateBasins(Algorithm):
    key = "delineatebasins"
    title = "Delineate basins"
    family = GROUP
    page = "river-network"
    summary = (
        "Draws the whole area upstream of each outlet. The basins are nested, as the runoff "
        "algorithms want them, and keep the outlets' attributes."
    )
    example = (
        "Give a DEM and your gauges, with their published area to place them on the right river."
    )
    keywords = "watershed, catchment, basin, delineate, upstream, snap, pour point, dem"

    def parameters(self) -> list[p.Parameter]:
        return [
            *common.terrain(),
            p.layer("OUTLETS", "Outlets", "Gauges, or any points on rivers.", p.POINTS),
            common.stated_area("OUTLETS"),
            *p.advanced(common.snap()),
            p.layer_output(
                "OUTPUT",
                "Basins",
                "Each outlet's basin, with its attributes and area_km2.",
                p.POLYGONS,
                optional=False,
            ),
        ]

    def mistake(self, job: Job) -> str:
        return common.terrain_mistake(job)

    def execute(self, job: Job) -> None:
        from ..framework.inputs import read_layer, read_stated_areas, read_terrain
        from ..io.layers.outlets import place_outlets, warn_of_cut_basins, warn_of_missed_areas
        from .delineation import draw_basins
        from .results import write_basins

        outlets = read_layer(job, "OUTLETS")
        terrain = read_terrain(job, job.step("Routing the flow", 60))
        stated_km2 = read_stated_areas(job, outlets)
        cells = place_outlets(outlets, terrain, stated_km2, job.optional_number("SNAP"))
        rows = outlets.rows
        basins = draw_basins(terrain, cells[rows], outlets.crs, job.step("Drawing the basins", 95))
        warn_of_cut_basins(outlets.labels(rows[basins.cut_off]), terrain.raster.name, job.log)
        warn_of_missed_areas(outlets, basins.area_km2, stated_km2[rows], job.log)
        write_basins(job, outlets, basins)
