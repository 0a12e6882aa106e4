"""basinwise:runoffdepth"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class RunoffDepth(Algorithm):
    key = "runoffdepth"
    title = "Monthly runoff depth"
    step = 1
    family = GROUP
    summary = (
        "Turns the flows of natural stations into monthly runoff depths, for 'Water yield'. "
        "Stations with larger basins are set aside to validate it."
    )
    example = "Give stations with area_km2 and regulated fields, and a table of daily flows."
    keywords = "runoff depth, monthly, gauge, station, hydat, natural flow, water account"
    numbers = {
        "STATION_COUNT": "Stations kept",
        "VALIDATION_COUNT": "Stations set aside for validation",
    }

    def parameters(self) -> list[p.Parameter]:
        return [
            p.layer("STATIONS", "Stations", "The gauges.", p.POINTS),
            p.station_id("STATIONS"),
            p.flows("Flows", "Daily or monthly means."),
            p.field(
                "AREA_FIELD",
                "Drainage area field (km²)",
                "By default area_km2, or else the area of the basin.",
                "STATIONS",
                usual="area_km2",
            ),
            p.field(
                "REGULATED_FIELD",
                "Regulation field",
                "Stations with 1, true or yes are left out. By default the field regulated.",
                "STATIONS",
            ),
            p.layer(
                "BASINS",
                "Basins",
                "The stations' basins. A station that has one is moved to its centre, which "
                "describes its runoff better than the outlet does.",
                p.POLYGONS,
                optional=True,
            ),
            *p.advanced(
                p.field(
                    "BASIN_ID_FIELD",
                    "Basin id field",
                    "By default named like the stations'.",
                    "BASINS",
                ),
                p.number(
                    "MAX_AREA",
                    "Largest basin to krige from",
                    "Larger basins are not used for the map, because their runoff says little "
                    "about any one place.",
                    5000,
                    unit="km²",
                    least=0,
                ),
                p.number(
                    "VALIDATION_MAX_AREA",
                    "Largest basin to validate with",
                    "Basins that are too large for the map, up to this size, are set aside to "
                    "check it with.",
                    10_000,
                    unit="km²",
                    least=0,
                ),
                p.least_share(),
            ),
            *p.flow_options(),
            *_outputs(),
        ]

    def execute(self, job: Job) -> None:
        from ...core import InputError
        from .inputs import read_gauges
        from .results import write_depths, write_rejected
        from .stations import monthly_depths

        job.step("Reading", 60)
        gauges = read_gauges(job)
        depths = monthly_depths(gauges, job.number("LEAST_SHARE"), job.log)

        job.step("Writing", 100)
        small = gauges.area_km2 <= job.number("MAX_AREA")
        to_krige = gauges.records.kept & small
        to_validate = gauges.records.kept & ~small
        if not to_krige.any():
            raise InputError(
                f"No usable station of layer '{gauges.records.name}' is within MAX_AREA; raise it, "
                "or check that areas are in km²."
            )
        write_depths(job, "OUTPUT", gauges, depths, to_krige)
        write_depths(job, "VALIDATION", gauges, depths, to_validate)
        write_rejected(job, gauges)
        job.give(STATION_COUNT=to_krige.sum(), VALIDATION_COUNT=to_validate.sum())


def _outputs() -> list[p.Parameter]:
    fields = (
        "A point for each station and month, with station_id, year, month, runoff_mm, the "
        "basin's area_km2, and at_outlet, which is 0 for a station moved to its basin's centre."
    )
    return [
        p.layer_output("OUTPUT", "Runoff depth", fields, p.POINTS, optional=False),
        p.layer_output(
            "VALIDATION",
            "Validation depth",
            "The monthly depths of the larger basins that are set aside to check the map.",
            p.POINTS,
        ),
        p.layer_output(
            "REJECTED",
            "Rejected stations",
            "Every station left out, with station_id and reason.",
            p.POINTS,
        ),
    ]
