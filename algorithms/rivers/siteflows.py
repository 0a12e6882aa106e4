"""basinwise:siteflows"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import common
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, parameters

if TYPE_CHECKING:
    from ..framework.job import Job


class SiteFlows(Algorithm):
    key = "siteflows"
    title = "Flows at sites"
    step = 2
    family = GROUP
    summary = (
        "Gives the basin, the flow statistics and the series of flows of any points on the rivers "
        "of a saved model. It needs none of the data that the model was made from."
    )
    example = "Give the model that 'Flows on every river' saved, and your intakes."
    keywords = (
        "site, intake, ungauged, basin, daily flow, streamstats, river model, site report, "
        "environmental flow"
    )

    def parameters(self) -> list[p.Parameter]:
        return [
            *parameters.model_and_sites("Points on or near the rivers.", "Becomes station_id."),
            common.stated_area("SITES"),
            *parameters.influences(
                "Proposed works", "They are tried on top of the model's own, with no new fit."
            ),
            p.added(
                parameters.climate_change(
                    "A field scenario names each of several, and every site is then given once "
                    "for each. It needs a model that was made with weather, and no new fit."
                )
            ),
            p.added(
                p.flag(
                    "NATURAL",
                    "Natural series",
                    "Gives the series and their members as they would be without any work. The "
                    "fields and the report stay those of the river as used.",
                    False,
                )
            ),
            p.added(
                p.number(
                    "RELIABILITY",
                    "Reliability of the water available",
                    "The time for which a new take, and every take downstream, must be whole.",
                    90,
                    unit="%",
                    least=1,
                    most=100,
                )
            ),
            p.added(
                p.number(
                    "HANDS_OFF",
                    "Hands-off flow of a new take",
                    "For the water available. By default it is each site's natural Q95.",
                    unit="m³/s",
                    least=0,
                )
            ),
            *p.advanced(common.snap()),
            *map(p.added, (p.date_order(), *p.text_options())),
            p.layer_output(
                "OUTPUT",
                "Site basins",
                "Each site's basin, with its attributes, station_id, reach_id, area_km2, "
                f"{parameters.ESTIMATED}. {parameters.MARKS} {parameters.FLOODS} "
                f"{parameters.AS_USED} The field available_m3s is the largest new steady take at "
                "that site alone, above the hands-off flow available_above_m3s, and limited_by "
                "names the place that binds.",
                p.POLYGONS,
                optional=False,
            ),
            p.layer_output("OUTPUT_FLOWS", "Site flows", common.SERIES, p.TABLE),
            *parameters.members(),
            p.report(),
        ]

    def mistake(self, job: Job) -> str:
        return parameters.influences_mistake(job)

    def execute(self, job: Job) -> None:
        from ..io.rasters.river_models import read_river_model
        from .available import read_terms
        from .climates import read_climates, sites_in_climates
        from .results import write_sites
        from .sites import read_sites
        from .works import with_proposed

        job.step("Reading", 20)
        placed = with_proposed(job, read_river_model(job.path("MODEL")))
        sites = read_sites(job, placed)
        if climates := read_climates(job):
            sites = sites_in_climates(job, sites, climates)
        write_sites(job, sites)
        if job.wants("REPORT"):
            from ..framework.results import write_report
            from .site_report import sites_page

            progress = job.step("Writing the report", 100)
            write_report(job, sites_page(sites.models[0], sites, read_terms(job), progress))
