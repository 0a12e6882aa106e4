"""basinwise:abstraction"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, parameters

if TYPE_CHECKING:
    from ..framework.job import Job


class AbstractionAlgorithm(Algorithm):
    key = "abstraction"
    title = "Abstraction licence and hydropower"
    family = GROUP
    page = "abstraction"
    summary = (
        "Says how much can be taken from a river under a hands-off flow, and on how many days it "
        "must stop. With a head, it gives the energy of a run-of-river plant."
    )
    example = "Give the daily flows at the intake, and the most that the pump or turbine can take."
    keywords = (
        "licence, permit, hands-off flow, stop days, hydropower, run of river, energy, intake, "
        "environmental flow, e-flow, climate change, turbine, capacity factor"
    )

    def parameters(self) -> list[p.Parameter]:
        return [
            p.flows("Flows", f"Daily means. {parameters.WITH_MEMBERS}"),
            *parameters.licence(),
            *p.advanced(parameters.flow_change()),
            *p.flow_options(),
            p.layer_output(
                "OUTPUT",
                "Abstraction",
                "A row for each station, with hands_off_m3s and max_take_m3s, and a year's mean "
                "stop_days, volume_mcm and energy_mwh. A plant has installed_kw and "
                "capacity_factor. The fields dry_stop_days and dry_volume_mcm "
                "are for the driest year, and longest_stop_days for the whole record. Members add "
                "limits such as stop_lower.",
                p.TABLE,
                optional=False,
            ),
            p.layer_output(
                "MONTHLY",
                "Abstraction by month",
                "The means for each station and month.",
                p.TABLE,
                usual=False,
            ),
            p.layer_output(
                "ANNUAL",
                "Abstraction by year",
                "Each station's whole calendar years, and its driest, with their missing_days.",
                p.TABLE,
                usual=False,
            ),
            p.layer_output(
                "OUTPUT_FLOWS",
                "Flows left in the river",
                "A series of flow_m3s below the intake, with take_m3s.",
                p.TABLE,
                usual=False,
            ),
            p.layer_output(
                "DESIGN_CURVE",
                "Energy by design flow",
                "For each station, the installed_kw, energy_mwh and capacity_factor of plants of "
                "several sizes. It needs a head.",
                p.TABLE,
                usual=False,
            ),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ..framework.results import write_report
        from .licence import read_licence, write_abstraction

        job.step("Reading", 50)
        licence = read_licence(job)
        write_abstraction(job, licence, job.step("Taking the water", 80))
        if job.wants("REPORT"):
            from .licence_report import licence_report

            write_report(job, licence_report(licence, job.step("Writing the report", 98)))
