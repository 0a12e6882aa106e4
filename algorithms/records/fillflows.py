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
        import numpy as np

        from ...core import fill_flows
        from ..framework.flows import chosen_years, read_records_by_step, write_skill
        from ..framework.results import refuse_too_many_rows, write_report
        from ..framework.workers import threads
        from .results import completed, describe_filling, side_by_side, write_filled

        job.step("Reading", 20)
        records = read_records_by_step(job, all_years=True)  # The regressions use every year.
        dates = np.concatenate([record.dates for record, _ in records])
        ends = np.cumsum([len(record.dates) for record, _ in records])
        chosen = np.split(chosen_years(job, dates, records[0][0].name), ends[:-1])
        rows = sum(steps.sum() * len(own) for steps, (_, own) in zip(chosen, records))
        refuse_too_many_rows(job, "OUTPUT", rows, "fewer years")
        parts, executor = [], threads(job)
        for number, (steps, (record, own)) in enumerate(zip(chosen, records), 1):
            progress = job.step("Filling", 20 + 50 * number / len(records))
            filled = fill_flows(
                record.flow, record.dates, reversing=True, executor=executor, progress=progress
            )
            parts.append(completed(record, filled, steps, own))
            describe_filling(parts[-1], job.log)
        write_filled(job, parts, job.step("Writing", 95))
        skill = side_by_side([part.filled.skill for part in parts])
        write_skill(job, [station for part in parts for station in part.stations], skill)
        if job.wants("REPORT"):
            from .filling_report import filling_report

            write_report(job, filling_report(parts, skill))
