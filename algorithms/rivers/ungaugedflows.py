"""basinwise:ungaugedflows"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import common
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, parameters

if TYPE_CHECKING:
    from ..framework.job import Job


class UngaugedFlowsAlgorithm(Algorithm):
    key = "ungaugedflows"
    title = "Flows for basin polygons"
    family = GROUP
    summary = (
        "Estimates a daily or monthly series of flows, and its statistics, for basins without a "
        "gauge. Both come with 95 % intervals, which are checked on each gauge in turn."
    )
    example = "Give the gauges' basins, their flows, and the basins of your intakes or dam sites."
    keywords = (
        "ungauged, daily flow, regionalisation, hydrograph, low flow, Q95, top-kriging, "
        "rainfall-runoff model, climate change, weather"
    )
    numbers = common.SKILL
    first_run = {
        "Give the places to estimate": "TARGETS",
        "Give gauges, weather or both. Gauges": "GAUGED ID_FIELD FLOWS FLOW_UNIT",
        "Weather as grids": "DAILY_P DAILY_T",
        "Or weather at stations": "WEATHER_STATIONS P_TABLE T_TABLE",
    }

    def parameters(self) -> list[p.Parameter]:
        return [
            p.layer(
                "GAUGED",
                "Gauged basins",
                "The whole area upstream of each gauge. They may be nested. With weather there may "
                "be none.",
                p.POLYGONS,
                optional=True,
            ),
            *parameters.gauge_flows("GAUGED"),
            p.layer(
                "TARGETS",
                "Ungauged basins",
                "The whole area upstream of each site. Without them, the method is only validated.",
                p.POLYGONS,
                optional=True,
            ),
            common.target_id(),
            p.field(
                "AREA_FIELD",
                "Area field (km²)",
                "In the gauged and the ungauged basins alike. By default area_km2 if that fits the "
                "polygons, and else their own areas.",
                "GAUGED",
            ),
            *common.climate_fields(),
            *common.climate_rasters(),
            p.raster(
                "DEM",
                "DEM",
                "A basin leans on gauges at a like height, and its snow lies in bands. By default "
                "that is the field elevation_m.",
                optional=True,
            ),
            *parameters.weather(),
            *parameters.likeness(),
            *p.advanced(
                p.field(
                    "COVARIATES",
                    "Covariates",
                    "Fields, such as the share of glacier, that shape the flows.",
                    "GAUGED",
                    several=True,
                )
            ),
            *parameters.choice_of_gauges("GAUGED"),
            *common.years(),
            *p.flow_options(),
            *p.advanced(p.scheduler()),
            p.layer_output("OUTPUT", "Estimated flows", common.SERIES, p.TABLE),
            p.layer_output(
                "STATISTICS",
                "Estimated statistics",
                f"The ungauged basins with station_id, {parameters.ESTIMATED}. {parameters.MARKS}",
                p.POLYGONS,
            ),
            *parameters.members(),
            parameters.validation(),
            p.report(),
        ]

    def mistake(self, job: Job) -> str:
        if not (job.given("GAUGED") or job.given("TARGETS")):
            return f"Give {job.label('GAUGED')}, or {job.label('TARGETS')} with weather."
        return parameters.gauges_mistake(job, "GAUGED")

    def execute(self, job: Job) -> None:
        from ..framework.flows import write_skill
        from ..framework.results import write_report
        from ..framework.workers import cluster_for, threads
        from .basins import fit_to_basins, read_basins
        from .columns import role_columns
        from .results import write_targets

        cluster = cluster_for(job)  # A wrong address is refused before the long work starts.
        job.step("Reading", 10)
        gauged, targets = read_basins(job)
        stations, model = fit_to_basins(job, gauged, targets)
        write_skill(job, stations, model.regional.skill, role_columns(model.regional))
        estimates = None
        if targets is not None:
            executor, progress = cluster or threads(job), job.step("Estimating", 90)
            estimates = write_targets(job, model, stations, targets, executor, progress)
        if job.wants("REPORT"):
            from .report import ungauged_report

            job.step("Writing the report", 100)
            shown = targets or (gauged.basins if gauged else None)
            write_report(job, ungauged_report(stations, model, estimates, shown))
