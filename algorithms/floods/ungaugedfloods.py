"""basinwise:ungaugedfloods"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import common
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, parameters

if TYPE_CHECKING:
    from ..framework.job import Job


class UngaugedFloodsAlgorithm(Algorithm):
    key = "ungaugedfloods"
    title = "Floods at ungauged basins"
    family = GROUP
    summary = (
        "Gives the design floods of any basin with 95 % intervals, from the peaks of the gauges "
        "around it. At a gauge, it pools the record with the region."
    )
    example = "Give the gauges, their annual peaks, and the basins of your culverts or bridges."
    keywords = (
        "regional flood frequency, index flood, 100-year flood, ungauged, culvert, streamstats, FEH"
    )
    numbers = {
        "FSE_MEDIAN": "Factorial standard error of the median flood",
        "FSE_100": "Factorial standard error of the 100-year flood",
        "COVERAGE": "Share of the gauges' own 100-year floods inside their 95 % interval",
    }
    first_run = {
        "Give the gauges": "GAUGED ID_FIELD",
        "Give either, or both": "PEAKS FLOWS",
        "Give the places to estimate": "TARGETS",
        "If you have it": "P_RASTER",
        "Check": "FLOW_UNIT RETURN_PERIODS",
    }

    def parameters(self) -> list[p.Parameter]:
        kinds = "The whole basins, or points with an area."
        return [
            p.layer("GAUGED", "Gauged basins", kinds, p.POLYGONS, p.POINTS),
            p.added(p.station_id("GAUGED")),
            *parameters.records(),
            p.layer(
                "TARGETS",
                "Ungauged basins",
                f"{kinds} Without them, the method is only validated.",
                p.POLYGONS,
                p.POINTS,
                optional=True,
            ),
            common.target_id(),
            p.field(
                "AREA_FIELD",
                "Area field (km²)",
                "In both layers. By default area_km2, or the polygons' own areas.",
                "GAUGED",
            ),
            common.climate_fields()[0],
            common.climate_rasters()[0],
            p.field(
                "COVARIATES",
                "Covariates",
                "Fields of both layers, such as lakes, soil or slope.",
                "GAUGED",
                several=True,
            ),
            *p.advanced(common.regulated("GAUGED")),
            *parameters.options(),
            p.layer_output(
                "OUTPUT",
                "Design floods",
                f"{parameters.FLOODS} It also has influenced_by and extrapolated.",
                p.TABLE,
            ),
            p.layer_output(
                "VALIDATION",
                "Validation",
                "Each gauge's role, and its median and 100-year flood from its own peaks and from "
                "the others.",
                p.TABLE,
                usual=False,
            ),
            p.report(),
        ]

    def mistake(self, job: Job) -> str:
        return parameters.records_mistake(job)

    def execute(self, job: Job) -> None:
        from ..framework.results import write_report
        from .gauges import estimate_targets, fit_region
        from .results import write_basin_floods, write_flood_scores

        region = fit_region(job)
        write_flood_scores(job, region.stations, region.model.regional, region.model.validation)
        targets = estimate_targets(job, region) if job.given("TARGETS") else None
        if targets:
            write_basin_floods(job, targets[0], region.stations, targets[1])
        if job.wants("REPORT"):
            from .report import region_report

            job.step("Writing the report", 100)
            write_report(job, region_report(region, targets))
