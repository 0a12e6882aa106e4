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
    page = "basins"
    summary = (
        "Draws the whole area upstream of each outlet, from a DEM, flow directions or catchments "
        "that each drain to the next. The basins are nested, as the runoff "
        "algorithms want them, and keep the outlets' attributes."
    )
    example = (
        "Give a DEM and your gauges, with their published area to place them on the right river."
    )
    keywords = (
        "watershed, catchment, basin, delineate, upstream, snap, pour point, dem, hydrobasins"
    )
    first_run = {
        "Give one of these": "DEM FLOW_DIRECTION CATCHMENTS",
        "With a raster, also give": "OUTLETS",
        "If you have it": "AREA_FIELD",
    }

    def parameters(self) -> list[p.Parameter]:
        return [
            *common.terrain(),
            p.layer(
                "CATCHMENTS",
                "Catchments",
                "In place of a raster: polygons that each drain to the next, such as those of "
                "HydroBASINS, NHDPlus or MERIT-Basins.",
                p.POLYGONS,
                optional=True,
            ),
            p.layer(
                "FLOWLINES",
                "Flowlines",
                "The rivers or the table that hold the links, if the catchments do not.",
                p.TABLE,
                optional=True,
            ),
            *p.advanced(
                p.field(
                    "CATCHMENT_ID_FIELD",
                    "Catchment id field",
                    "Only needed if the field is not recognised.",
                    "CATCHMENTS",
                ),
                p.text(
                    "NEXT_FIELD",
                    "Field of the next id downstream",
                    "In the flowlines if they are given, and else in the catchments. Only needed "
                    "if the field is not recognised.",
                ),
            ),
            p.layer(
                "OUTLETS",
                "Outlets",
                "Gauges, or any points on rivers. With catchments, by default every catchment.",
                p.POINTS,
                optional=True,
            ),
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
        if job.given("CATCHMENTS"):
            return ""
        if common.terrain_mistake(job):
            rasters = f"{job.label('DEM')} or {job.label('FLOW_DIRECTION')}"
            return f"Give {rasters}, or else {job.label('CATCHMENTS')}."
        return "" if job.given("OUTLETS") else f"Give {job.label('OUTLETS')} with a raster."

    def execute(self, job: Job) -> None:
        from ...core.terrain.outlets import AREA_TOLERANCE
        from ..framework.inputs import read_layer, read_outlets, read_terrain
        from ..io.layers.outlets import warn_of_cut_basins, warn_of_missed_areas
        from .delineation import basins_from_catchments, draw_basins
        from .results import write_basins

        if job.given("CATCHMENTS"):
            write_basins(job, *basins_from_catchments(job))
            return
        outlets = read_layer(job, "OUTLETS")
        terrain = read_terrain(job, job.step("Routing the flow", 60))
        placed, stated_km2 = read_outlets(job, outlets, terrain)
        rows, cells = outlets.rows, placed.cells
        basins = draw_basins(terrain, cells[rows], outlets.crs, job.step("Drawing the basins", 95))
        is_whole = abs(basins.area_km2 / stated_km2[rows] - 1) <= AREA_TOLERANCE
        warn_of_cut_basins(
            outlets.labels(rows[basins.cut_off & ~is_whole]), terrain.raster.name, job.log
        )
        warn_of_missed_areas(outlets, basins.area_km2, stated_km2[rows], job.log)
        write_basins(job, outlets, basins)
