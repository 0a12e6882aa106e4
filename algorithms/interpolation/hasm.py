"""basinwise:hasm"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, inputs

if TYPE_CHECKING:
    from ..framework.job import Job


class HasmAlgorithm(Algorithm):
    key = "hasm"
    title = "HASM surface"
    family = GROUP
    page = "rain-surfaces"
    summary = (
        "Makes a surface by high accuracy surface modelling. It starts from another method's "
        "surface, and corrects that towards the points by solving its Gauss equations."
    )
    example = "Give rain gauges, a DEM as the drift, and a least possible value of 0."
    keywords = (
        "hasm, high accuracy surface modelling, gauss equations, precipitation, rain, interpolate"
    )
    numbers = inputs.CROSS_VALIDATED

    def parameters(self) -> list[p.Parameter]:
        return [
            *inputs.samples(),
            inputs.drift(),
            *inputs.targets(),
            *p.advanced(
                p.choice(
                    "STENCIL",
                    "Stencil",
                    "Of the mixed derivative: none is the original HASM, nw-se HASM-PRE and sw-ne "
                    "HASM.MOD. With auto, cross-validation chooses.",
                    ["auto", "none", "nw-se", "sw-ne"],
                ),
                p.choice(
                    "DRIVER",
                    "Driving surface",
                    "Where the passes start; trend is a plane.",
                    ["kriging", "idw", "spline", "trend"],
                ),
                p.number(
                    "WEIGHT",
                    "Weight of the samples",
                    f"λ, free of units: 0.5 is loose, and 30 all but exact. {inputs.TUNED}",
                    least=0,
                    most=1e6,
                ),
                p.integer("PASSES", "Passes", inputs.TUNED, least=1, most=200),
            ),
            *inputs.outputs(),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ...core import Hasm
        from ...core.interpolation import MOST_CELLS, without_drift
        from ...core.scores import shifted
        from ..framework.workers import threads
        from ..io.log import blaming
        from . import plain, results

        (samples, output_grid), executor = results.read_inputs(job, MOST_CELLS), threads(job)
        with blaming(samples.records.name):
            step = job.step("Fitting the drift", 10)
            values, effects, variogram = without_drift(
                samples.points, samples.values, samples.drift, step
            )
            model = Hasm(
                stencil=job.choice("STENCIL"),
                driver=job.choice("DRIVER"),
                variogram=variogram,
                weight=job.optional_number("WEIGHT"),
                passes=job.optional_integer("PASSES"),
            )
            grid = output_grid.grid if output_grid else None
            model.fit(
                samples.points,
                values,
                grid=grid,
                executor=executor,
                progress=job.step("Solving", 85),
            )
        plain.chosen(job, STENCIL=model.stencil, WEIGHT=model.weight, PASSES=model.passes)
        validation = model.cross_validation(progress=job.step("Validating", 88))
        plain.write_results(
            job,
            samples,
            output_grid,
            lambda points, step: model.predict(points, progress=step)
            + samples.drift_at(points) @ effects,
            shifted(validation, samples.drift_at(validation.points) @ effects),
            "Each place is predicted without its fifth of the places, on a coarser grid.",
        )
