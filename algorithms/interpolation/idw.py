"""basinwise:idw"""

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

_VALIDATION_METHOD = "Each place is predicted from the others."


class IdwAlgorithm(Algorithm):
    key = "idw"
    title = "Inverse distance weighting"
    family = GROUP
    page = "interpolation#other-methods"
    summary = (
        "Makes a surface from the nearest points, weighted by distance. It never leaves the range "
        "of the data, and draws a bull's eye around each point."
    )
    example = (
        "Give rain gauges and their rain field; the power and the neighbours are chosen for you."
    )
    keywords = "idw, inverse distance, interpolate, surface, rain"
    numbers = shared.CROSS_VALIDATED
    knows_units = False

    def parameters(self) -> list[p.Parameter]:
        power = p.number(
            "POWER",
            "Power",
            f"The higher it is, the more near points count. {shared.TUNED}",
            least=0,
            most=50,
        )
        return [
            *shared.samples(),
            *shared.targets(),
            *p.advanced(power, shared.neighbours(shared.TUNED)),
            *shared.outputs(),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ...core import Idw
        from ..framework.workers import threads
        from . import inputs, results

        given = inputs.read_surface_inputs(job)
        samples = given.samples
        executor = threads(job)

        model = Idw(
            power=job.optional_number("POWER"), neighbours=job.optional_integer("NEIGHBOURS")
        )
        model.fit(samples.points, samples.values, progress=job.step("Choosing settings", 20))
        validation = model.cross_validation()

        def predict(points: Array, progress: Progress) -> Array:
            return model.predict(points, executor=executor, progress=progress)

        results.note_settings(job, POWER=model.power, NEIGHBOURS=model.neighbours)
        results.write_without_errors(job, given, predict, validation, _VALIDATION_METHOD)
