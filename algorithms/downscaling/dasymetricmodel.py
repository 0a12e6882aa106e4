"""basinwise:dasymetricmodel"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP
from .parameters import NUMBERS, option_parameters, output_parameters, zone_parameters

if TYPE_CHECKING:
    from ..framework.job import Job


class DasymetricModelAlgorithm(Algorithm):
    key = "dasymetricmodel"
    title = "Downscale with predictors (dasymetric model)"
    family = GROUP
    summary = (
        "Downscales a model's output by learning how it follows rain and terrain. A meta-model is "
        "trained on the source zones, applied to the targets, and corrected to keep each zone's "
        "water."
    )
    example = "Give coarse monthly runoff, a fine target, fine monthly rain, and elevation."
    keywords = "dasymetric, downscale, meta-model, random forest, bias correction, runoff"
    numbers = {
        **NUMBERS,
        "TEST_KGE": "KGE of the pattern that is used, on the withheld quarter of the source",
    }
    knows_units = False

    def parameters(self) -> list[p.Parameter]:
        return [
            *zone_parameters(),
            p.rasters(
                "DYNAMIC",
                "Dynamic predictors",
                "Fine rasters with the source's steps: rain first, then temperature, say.",
            ),
            p.rasters(
                "STATIC",
                "Static predictors",
                "Fine rasters of one band, such as elevation or DUNE.",
            ),
            p.choice(
                "MODEL",
                "Meta-model",
                "Quadratic adds the products of the rain with itself and its two lags, so it "
                "bends. The forest needs scikit-learn.",
                ["linear", "forest", "quadratic"],
            ),
            *p.advanced(
                p.choice(
                    "CORRECTION",
                    "Correction",
                    "How the prediction is made to agree with the source. Scaling and adding keep "
                    "each zone's mean; by default values with a sign get adding. Variance also "
                    "sets the spread, and quantile the whole distribution.",
                    ["scaling", "variance", "quantile", "none", "adding", "auto"],
                    "auto",
                ),
                p.choice(
                    "REFERENCE_STEP",
                    "Reference step",
                    "Keep each zone's water at every step, or only over each month or year.",
                    ["same", "month", "year"],
                ),
                p.raster(
                    "SPREAD",
                    "Spread within the zones",
                    "For the variance correction: a standard deviation, in one band or one a step.",
                    optional=True,
                ),
                p.raster(
                    "DISTRIBUTION",
                    "Reference distribution",
                    "For the quantile correction: a fine raster whose values in a zone give its "
                    "shape.",
                    optional=True,
                ),
                p.seed(),
            ),
            *option_parameters(),
            *output_parameters(),
            p.report(),
        ]

    def mistake(self, job: Job) -> str:
        correction = job.text("CORRECTION")
        needed = {"variance": "SPREAD", "quantile": "DISTRIBUTION"}.get(correction)
        if needed is None or job.given(needed):
            return ""
        remedy = "give it, or keep the default"
        return f"With CORRECTION set to {correction}, {job.label(needed)} is needed; {remedy}."

    def execute(self, job: Job) -> None:
        from ..framework.inputs import read_rasters
        from ..framework.results import write_report
        from ..framework.workers import thread_count
        from .batches import Downscaling, learned_pattern
        from .inputs import read_correction, read_learning, require_model_packages
        from .results import write_downscaled
        from .zoning import read_zoning

        require_model_packages(job)
        dynamic, static = read_rasters(job, "DYNAMIC"), read_rasters(job, "STATIC")
        zoning = read_zoning(job, [*dynamic, *static], learns=True)
        correction = read_correction(job, zoning)
        learning = read_learning(job, dynamic, static, zoning)

        if learning is None:
            fit = None
            downscaling = Downscaling(zoning, zoning.even_pattern())
        else:
            training = job.step("Training", 80)
            pattern, fit = learned_pattern(
                learning, zoning, correction, thread_count(), job.log, training
            )
            job.give(TEST_KGE=fit.test_kge)
            downscaling = Downscaling(zoning, pattern, correction)
        del learning  # The predictors can be large, and the correction needs the memory.

        write_downscaled(job, downscaling)
        if job.wants("REPORT"):
            from .report import model_report

            target_means = downscaling.transfer.target_means
            write_report(job, model_report(zoning, target_means, fit, job.choice("MODEL")))
