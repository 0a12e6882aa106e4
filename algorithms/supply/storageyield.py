"""basinwise:storageyield"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, parameters

if TYPE_CHECKING:
    from ..framework.job import Job


class StorageYield(Algorithm):
    key = "storageyield"
    title = "Reservoir storage for a yield"
    family = GROUP
    summary = (
        "Finds how large a reservoir must be to give a steady supply in a chosen share of the "
        "years. On simulated flows it also shows how far a short record could mislead."
    )
    example = "Give the flows at a dam site, and the m³/s that the reservoir must supply."
    keywords = (
        "reservoir, storage, yield, reliability, sequent peak, dam, capacity, environmental flow, "
        "climate change"
    )

    def parameters(self) -> list[p.Parameter]:
        return [
            p.flows(
                "Flows",
                "Observed or simulated. Each station is a site of its own. "
                f"{parameters.WITH_MEMBERS}",
            ),
            p.number(
                "YIELD",
                "Yield",
                "The steady supply. By default 10 to 90 % of each station's mean flow today.",
                unit="m³/s",
                least=0,
            ),
            reliability(),
            p.number(
                "ENVIRONMENTAL_FLOW",
                "Environmental flow",
                "Passes the reservoir before any water is stored or taken.",
                unit="m³/s",
                least=0,
            ),
            *p.advanced(
                p.integer(
                    "RECORD_YEARS",
                    "Length of the observed record (years)",
                    "Simulated flows are also cut into records this long, to show how much the "
                    "answer from one such record is down to chance.",
                    30,
                    least=2,
                ),
                *reservoir(),
                p.number(
                    "RELEASE",
                    "Release for the river",
                    "Always passes the dam, from storage if need be.",
                    unit="m³/s",
                    least=0,
                ),
            ),
            *parameters.by_month(),
            *p.flow_options(),
            p.layer_output(
                "OUTPUT",
                "Storage",
                "A table of station_id, yield_m3s, reliability and storage_mcm. For simulated "
                "flows, nine short records in ten call for between short_low and short_high. "
                "Members add storage_lower and storage_upper.",
                p.TABLE,
                optional=False,
            ),
            p.report(),
        ]

    def mistake(self, job: Job) -> str:
        return evaporation_mistake(job)

    def execute(self, job: Job) -> None:
        from ..framework.results import write_report
        from .storage import read_sites, say_what_is_borne, size_reservoirs, write_storage

        job.step("Reading", 25)
        sizings = size_reservoirs(job, read_sites(job), job.step("Sizing", 70))
        say_what_is_borne(sizings, job.log)
        write_storage(job, sizings)
        if job.wants("REPORT"):
            from .storage_report import storage_report

            write_report(job, storage_report(sizings, job.step("Drawing the curves", 98)))


def reliability() -> p.Parameter:
    return p.number(
        "RELIABILITY",
        "Reliability",
        "The share of later years in which the supply must never fail. If the flows are "
        "too short to bear it, the results give the less that they do bear.",
        0.95,
        least=0,
        most=1,
    )


def reservoir() -> list[p.Parameter]:
    return [
        p.number(
            "SURFACE_KM2",
            "Surface when full",
            "Needed for evaporation.",
            unit="km²",
            least=0,
        ),
        p.number(
            "DEAD_STORAGE",
            "Dead storage",
            "Lies below the outlet, and is part of the result.",
            unit="mcm",
            least=0,
        ),
    ]


def evaporation_mistake(job: Job) -> str:
    if job.given("EVAPORATION") and not job.optional_number("SURFACE_KM2"):
        return f"Evaporation needs a surface; give {job.label('SURFACE_KM2')}."
    return ""
