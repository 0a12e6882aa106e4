"""basinwise:spline"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP
from . import parameters as shared

if TYPE_CHECKING:
    from ...core.support.arrays import Array
    from ...core.support.progress import Progress
    from ..framework.job import Job

_VALIDATION_METHOD = "Each place is predicted without its tenth of the places."


class SplineAlgorithm(Algorithm):
    key = "spline"
    title = "Spline"
    family = GROUP
    page = "interpolation#other-methods"
    summary = (
        "Makes the smooth surface that bends least between the points. It can overshoot the "
        "data, though rain stays at zero or above."
    )
    example = "Give rain gauges and their rain field; the weight is chosen for you."
    keywords = "spline, thin plate, tension, regularised, regularized, interpolate, surface"
    numbers = shared.CROSS_VALIDATED
    knows_units = False

    def parameters(self) -> list[p.Parameter]:
        return [
            *shared.samples(),
            p.choice(
                "KIND",
                "Kind",
                "A regularised spline smooths through noise. One with tension meets every point, "
                "and overshoots less.",
                ["regularised", "tension"],
            ),
            *shared.targets(),
            *p.advanced(
                p.number(
                    "WEIGHT",
                    "Weight",
                    "How strongly the surface is smoothed, or pulled taut. It has no unit. "
                    f"{shared.TUNED}",
                    least=0,
                    most=1e6,
                ),
                shared.neighbours(shared.TUNED),
            ),
            *shared.outputs(),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ...core import Spline
        from ..framework.workers import threads
        from ..io.log import blaming
        from . import inputs, results

        given = inputs.read_surface_inputs(job)
        samples = given.samples
        executor = threads(job)

        model = Spline(
            kind=job.choice("KIND"),
            weight=job.optional_number("WEIGHT"),
            neighbours=job.optional_integer("NEIGHBOURS"),
        )
        with blaming(samples.records.name):
            model.fit(samples.points, samples.values, progress=job.step("Choosing settings", 30))
        validation = model.cross_validation()

        def predict(points: Array, progress: Progress) -> Array:
            return model.predict(points, executor=executor, progress=progress)

        results.note_settings(job, WEIGHT=model.weight, NEIGHBOURS=model.neighbours)
        results.write_without_errors(job, given, predict, validation, _VALIDATION_METHOD)
