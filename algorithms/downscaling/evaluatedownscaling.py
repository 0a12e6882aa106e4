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
    knows_units = False

    def parameters(self) -> list[p.Parameter]:
        return [
            p.raster(
                "INPUT",
                "Downscaled raster",
                "A band a step. A stated unit is converted to the reference's.",
            ),
            p.raster(
                "REFERENCE",
                "Reference",
                "The true fine values that the downscaled raster is scored against, with the same "
                "steps.",
            ),
            p.raster(
                "BENCHMARK",
                "Benchmark",
                "A simpler result that the downscaled raster should beat, such as the coarse "
                "source. By default the mean of the reference.",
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
        from ..framework.results import write_report
        from .evaluation import overall_scores, overall_skills, score_maps
        from .inputs import read_comparison
        from .results import write_score_maps

        comparison = read_comparison(job)
        job.step("Scoring", 40)
        skills = overall_skills(comparison)
        job.give(**overall_scores(skills))
        if not job.wants("LOCAL", "REPORT"):
            return
        maps = score_maps(comparison, job.step("Scoring each window", 90))
        write_score_maps(job, comparison.cells, maps)
        if job.wants("REPORT"):
            from .report import evaluation_report

            write_report(job, evaluation_report(comparison, skills, maps))
