"""basinwise:evaluatedownscaling"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class EvaluateDownscaling(Algorithm):
    key = "evaluatedownscaling"
    title = "Evaluate downscaling"
    family = GROUP
    summary = (
        "Scores a downscaled raster against a fine reference, overall and from place to place. "
        "Rasters on other grids are first brought to the reference's by area."
    )
    example = (
        "Give the downscaled runoff, a fine model run, and the coarse runoff as the benchmark."
    )
    keywords = "evaluate, kge, kling-gupta, nrmse, skill, validation, downscale"
    numbers = {
        "RMSE": "Root mean square error over all cells and steps",
        "NRMSE": "RMSE over the reference's mean",
        "KGE": "Kling-Gupta efficiency",
        "KGE_NP": "Non-parametric KGE",
        "KGE_SS": "Skill of KGE over the benchmark",
        "KGE_NP_SS": "Skill of non-parametric KGE over the benchmark",
    }

    def parameters(self) -> list[p.Parameter]:
        return [
            p.raster("INPUT", "Downscaled raster", "Intensive values, a band a step."),
            p.raster("REFERENCE", "Reference", "What it should have been, with the same steps."),
            p.raster(
                "BENCHMARK",
                "Benchmark",
                "What it has to beat, such as the coarse source. By default the reference's mean.",
                optional=True,
            ),
            p.raster_output(
                "LOCAL",
                "Local scores",
                "Bands of KGE_NP, KGE, KGE_SS, KGE_NP_SS, NRMSE and the bias ratio, over 3 × 3 "
                "cells.",
            ),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from .evaluation import Evaluation

        found = Evaluation(job)
        job.give(**found.scores(found.overall))
        if job.wants("LOCAL", "REPORT"):
            maps = found.write_local("LOCAL")
        if job.wants("REPORT"):
            from .evaluation_report import write_evaluation_report

            write_evaluation_report(job, found, maps)
