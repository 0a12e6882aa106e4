"""basinwise:compareinterpolators"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, inputs

if TYPE_CHECKING:
    from ..framework.job import Job


class CompareInterpolators(Algorithm):
    key = "compareinterpolators"
    title = "Compare interpolators"
    family = GROUP
    page = "rain-surfaces"
    summary = (
        "Finds which method predicts your own points best. It withholds a random share of them "
        "many times, and tunes HASM, kriging, IDW and splines on the rest alone."
    )
    example = (
        "Give rain gauges; if the report calls the lead unclear, prefer kriging for its errors."
    )
    keywords = "compare, cross-validation, holdout, hasm, kriging, idw, spline, accuracy"
    texts = {"BEST": "The method with the least mean RMSE"}

    def parameters(self) -> list[p.Parameter]:
        return [
            *inputs.samples(),
            inputs.drift(),
            *p.advanced(
                p.integer("REPEATS", "Repeats", "How many random splits.", 20, least=2, most=1000),
                p.number(
                    "HOLDOUT",
                    "Share to withhold",
                    "Of the places, in each split.",
                    0.15,
                    least=0.001,
                    most=0.9,
                ),
                p.seed(),
                p.crs(),
                p.scheduler(),
            ),
            p.layer_output(
                "OUTPUT",
                "Comparison",
                "A table of method, rmse, rmse_sd, mae and mae_sd.",
                p.TABLE,
                optional=False,
            ),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ...core.interpolation import METHODS, compare
        from ..framework.results import write_table
        from ..framework.workers import executor_for
        from ..io.log import blaming
        from . import results

        executor, (samples, _) = executor_for(job), results.read_inputs(job, 0)
        settings = job.integer("REPEATS"), job.number("HOLDOUT"), job.integer("SEED")
        with blaming(samples.records.name):
            found = compare(
                samples.points,
                samples.values,
                samples.drift,
                *settings,
                executor,
                job.step("Comparing", 90),
            )
        columns = {"method": np.array(METHODS)}
        for name, scores in (("rmse", found.rmse), ("mae", found.mae)):
            columns.update({name: scores.mean(axis=0), f"{name}_sd": scores.std(axis=0, ddof=1)})
        write_table(job, "OUTPUT", columns)
        job.give(BEST=METHODS[found.ranking[0]])
        if job.wants("REPORT"):
            from .comparison_report import write_comparison_report

            write_comparison_report(job, samples, found)
