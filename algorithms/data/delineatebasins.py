"""basinwise:delineatebasins"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class DelineateBasins(Algorithm):
    key = "delineatebasins"
    title = "Delineate basins"
    family = GROUP
    page = "downscaling"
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
            p.raster(
                "DEM", "DEM", "It must cover the basins whole. Depressions need not be filled."
            ),
            p.layer("OUTLETS", "Outlets", "Gauges, or any points on rivers.", p.POINTS),
            p.field(
                "AREA_FIELD",
                "Stated area field (km²)",
                "Each outlet snaps to the cell whose area matches best.",
                "OUTLETS",
            ),
            *p.advanced(
                p.number(
                    "SNAP",
                    "Snapping distance",
                    "How far an outlet may move. By default 5 cells, and at least 200 m.",
                    unit="m",
                    least=0,
                )
            ),
            p.layer_output(
                "OUTPUT",
                "Basins",
                "Each outlet's basin, with its attributes and area_km2.",
                p.POLYGONS,
                optional=False,
            ),
        ]

    def execute(self, job: Job) -> None:
        from .delineation import draw_basins, place_outlets, warn_of_doubtful_basins
        from .inputs import read_delineation_inputs
        from .results import write_basins

        inputs = read_delineation_inputs(job)
        outlet_cells = place_outlets(inputs)
        basins = draw_basins(inputs, outlet_cells, job.step("Drawing the basins", 95))
        warn_of_doubtful_basins(inputs, basins, job.log)
        write_basins(job, inputs.outlets, basins)
