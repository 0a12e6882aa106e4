"""basinwise:spline"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, inputs

if TYPE_CHECKING:
    from ..framework.job import Job


class SplineAlgorithm(Algorithm):
    key = "spline"
    title = "Spline"
    family = GROUP
    page = "rain-surfaces"
    summary = (
        "Makes the smooth surface that bends least between the points. It can overshoot the "
        "data, so give a least possible value for rain."
    )
    example = "Give rain gauges and their rain field, with a least possible value of 0."
    keywords = "spline, thin plate, tension, regularised, regularized, interpolate, surface"
    numbers = inputs.CROSS_VALIDATED

    def parameters(self) -> list[p.Parameter]:
        return [
            *inputs.samples(),
            p.choice(
                "KIND",
                "Kind",
                "A regularised spline smooths through noise. One with tension meets every point, "
                "and overshoots less.",
                ["regularised", "tension"],
            ),
            *inputs.targets(),
            *p.advanced(
                p.number(
                    "WEIGHT",
                    "Weight",
                    f"Of the smoothing or the tension, free of units. {inputs.TUNED}",
                    least=0,
                    most=1e6,
                ),
                inputs.neighbours(inputs.TUNED),
            ),
            *inputs.outputs(),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ...core import Spline
        from ..framework.workers import threads
        from ..io.log import blaming
        from . import plain, results

        (samples, output_grid), executor = results.read_inputs(job), threads(job)
        model = Spline(
            kind=job.choice("KIND"),
            weight=job.optional_number("WEIGHT"),
            neighbours=job.optional_integer("NEIGHBOURS"),
        )
        with blaming(samples.records.name):
            model.fit(samples.points, samples.values, progress=job.step("Choosing settings", 30))
        plain.chosen(job, WEIGHT=model.weight, NEIGHBOURS=model.neighbours)
        plain.write_results(
            job,
            samples,
            output_grid,
            lambda points, step: model.predict(points, executor=executor, progress=step),
            model.cross_validation(),
            "Each place is predicted without its tenth of the places.",
        )
