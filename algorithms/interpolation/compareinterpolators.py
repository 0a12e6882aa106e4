"""basinwise:compareinterpolators"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP
from . import parameters as shared

if TYPE_CHECKING:
    from ..framework.job import Job


class CompareInterpolators(Algorithm):
    key = "compareinterpolators"
    title = "Compare interpolators"
    family = GROUP
    page = "interpolation#other-methods"
    summary = (
        "Finds which method predicts your own points best. It withholds a random share of them "
        "many times, and tunes HASM, kriging, IDW and splines on the rest alone."
    )
    example = (
        "Give rain gauges; if the report calls the lead unclear, prefer kriging for its errors."
    )
    keywords = "compare, cross-validation, holdout, hasm, kriging, idw, spline, accuracy"
    texts = {"BEST": "The method with the least mean RMSE"}
    knows_units = False

    def parameters(self) -> list[p.Parameter]:
        return [
            *shared.samples(),
            shared.drift(),
            *p.advanced(
                p.integer(
                    "REPEATS",
                    "Repeats",
                    "How many times a random share of the points is withheld and predicted.",
                    20,
                    least=2,
                    most=1000,
                ),
                p.number(
                    "HOLDOUT",
                    "Share to withhold",
                    "The share of the points that is withheld and predicted in each repeat.",
                    0.15,
                    least=0.001,
                    most=0.9,
                ),
                shared.minimum(),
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
        from ...core import compare_interpolators
        from ..framework.results import write_report, write_table
        from ..framework.workers import executor_for
        from ..io.log import blaming
        from . import inputs

        executor = executor_for(job)
        samples = inputs.read_point_samples(job)

        with blaming(samples.records.name):
            comparison = compare_interpolators(
                samples.points,
                samples.values,
                drift=samples.drift,
                repeats=job.integer("REPEATS"),
                holdout=job.number("HOLDOUT"),
                seed=job.integer("SEED"),
                minimum=samples.minimum,
                executor=executor,
                progress=job.step("Comparing", 90),
            )

        write_table(job, "OUTPUT", comparison.summary())
        job.give(BEST=comparison.ranking[0])
        if job.wants("REPORT"):
            from .comparison_report import comparison_page

            progress = job.step("Drawing the maps", 100)
            write_report(job, comparison_page(samples, comparison, progress))
