"""basinwise:fillflows"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import common
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class FillFlows(Algorithm):
    key = "fillflows"
    title = "Fill gaps in flow records"
    family = GROUP
    summary = (
        "Fills the gaps in each record, and extends short records, from the gauges that are best "
        "correlated with it. Each filled flow has a 95 % interval, and observed flows never change."
    )
    example = "Give one table with the flows of all the gauges in and around your basin."
    keywords = "gap filling, infill, record extension, missing data, patch, impute"
    numbers = common.SKILL

    def parameters(self) -> list[p.Parameter]:
        return [
            p.flows("Flows", "Daily or monthly means of several gauges."),
            *common.years(),
            *p.flow_options(),
            p.layer_output(
                "OUTPUT",
                "Filled flows",
                f"{common.SERIES} The field filled is 1 for an estimate, and else 0.",
                p.TABLE,
                optional=False,
            ),
            common.validation("Up to three years of each gauge are withheld and filled."),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ...core import fill_flows
        from ..framework.flows import chosen_years, read_record, write_skill
        from ..framework.results import refuse_too_many_rows, write_report
        from ..framework.workers import threads
        from .messages import describe_filling
        from .results import write_filled

        job.step("Reading", 20)
        record = read_record(job, all_years=True)  # The other years still teach the regressions.
        steps = chosen_years(job, record.dates, record.name)
        refuse_too_many_rows(job, "OUTPUT", steps.sum() * len(record.stations), "fewer years")
        progress = job.step("Filling", 70)
        filled = fill_flows(record.flow, record.dates, executor=threads(job), progress=progress)
        describe_filling(record, filled, steps, job.log)
        write_filled(job, record.stations, filled, steps, job.step("Writing", 95))
        write_skill(job, record.stations, filled.skill)
        if job.wants("REPORT"):
            from .filling_report import filling_report

            write_report(job, filling_report(record.stations, filled, steps))
