"""basinwise:idw"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, inputs

if TYPE_CHECKING:
    from ..framework.job import Job


class IdwAlgorithm(Algorithm):
    key = "idw"
    title = "Inverse distance weighting"
    family = GROUP
    page = "rain-surfaces"
    summary = (
        "Makes a surface from the nearest points, weighted by distance. It never leaves the range "
        "of the data, and draws a bull's eye around each point."
    )
    example = (
        "Give rain gauges and their rain field; the power and the neighbours are chosen for you."
    )
    keywords = "idw, inverse distance, interpolate, surface, rain"
    numbers = inputs.CROSS_VALIDATED

    def parameters(self) -> list[p.Parameter]:
        power = p.number("POWER", "Power", f"Of the distance. {inputs.TUNED}", least=0, most=50)
        return [
            *inputs.samples(),
            *inputs.targets(),
            *p.advanced(power, inputs.neighbours(inputs.TUNED)),
            *inputs.outputs(),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ...core import Idw
        from ..framework.workers import threads
        from . import plain, results

        (samples, output_grid), executor = results.read_inputs(job), threads(job)
        model = Idw(
            power=job.optional_number("POWER"), neighbours=job.optional_integer("NEIGHBOURS")
        )
        model.fit(samples.points, samples.values, progress=job.step("Choosing settings", 20))
        plain.chosen(job, POWER=model.power, NEIGHBOURS=model.neighbours)
        plain.write_results(
            job,
            samples,
            output_grid,
            lambda points, step: model.predict(points, executor=executor, progress=step),
            model.cross_validation(),
            "Each place is predicted from the others.",
        )
