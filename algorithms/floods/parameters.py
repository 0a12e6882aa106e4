"""The parameters that the family's algorithms share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import common
from ..framework import parameters as p

if TYPE_CHECKING:
    from ..framework.job import Job

FLOODS = "A table of station_id, return_period, flow_m3s, and its 95 % limits lower and upper."


def records() -> list[p.Parameter]:
    return [
        common.peaks(),
        p.added(
            p.flows(
                "Daily flows",
                "In place of peaks, or beside them. In a year without a peak, the highest daily "
                "mean is raised to one.",
            )
        ),
    ]


def options() -> list[p.Parameter]:
    periods = p.text("RETURN_PERIODS", "Return periods (years)", "With commas between them.")
    periods.setDefaultValue("2,5,10,25,50,100,200,500")
    start = p.integer(
        "YEAR_START",
        "First month of a water year",
        "By default that which fits the peaks' dates, or the month of the lowest flows.",
        least=1,
        most=12,
    )
    return [periods, *p.advanced(start), *p.flow_options()]


def records_mistake(job: Job) -> str:
    if not (job.given("PEAKS") or job.given("FLOWS")):
        return f"Give {job.label('PEAKS')}, {job.label('FLOWS')} or both."
    return ""
