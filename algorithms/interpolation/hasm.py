"""basinwise:hasm"""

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

_VALIDATION_METHOD = "Each place is predicted without its fifth of the places, on a coarser grid."


class HasmAlgorithm(Algorithm):
    key = "hasm"
    title = "HASM surface"
    family = GROUP
    page = "interpolation#other-methods"
    summary = (
        "Makes a surface by high accuracy surface modelling. It starts from another method's "
        "surface, and corrects that towards the points by solving its Gauss equations."
    )
    example = "Give rain gauges and their rain field, and a DEM as the drift."
    keywords = (
        "hasm, high accuracy surface modelling, gauss equations, precipitation, rain, interpolate"
    )
    numbers = shared.CROSS_VALIDATED
    knows_units = False

    def parameters(self) -> list[p.Parameter]:
        return [
            *shared.samples(),
            shared.drift(),
            *shared.targets(),
            *p.advanced(
                p.choice(
                    "STENCIL",
                    "Stencil",
                    "The diagonal along which the surface's twist is measured: none is the "
                    "original HASM, nw-se is HASM-PRE and sw-ne is HASM.MOD. Auto takes the one "
                    "that best predicts withheld points.",
                    ["auto", "none", "nw-se", "sw-ne"],
                ),
                p.choice(
                    "DRIVER",
                    "Driving surface",
                    "The first surface, which HASM then corrects towards the points. Trend is a "
                    "tilted plane.",
                    ["kriging", "idw", "spline", "trend"],
                ),
                p.number(
                    "WEIGHT",
                    "Weight of the samples",
                    "How closely the surface follows the points: 0.5 is loose, and 30 is almost "
                    f"exact. {shared.TUNED}",
                    least=0,
                    most=1e6,
                ),
                p.integer(
                    "PASSES",
                    "Passes",
                    f"How often the surface is corrected towards the points. {shared.TUNED}",
                    least=1,
                    most=200,
                ),
            ),
            *shared.outputs(),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ...core import Hasm
        from ...core.interpolation.drift_trend import fit_trend
        from ...core.interpolation.hasm.estimator import MOST_CELLS
        from ...core.scores.estimates import shifted
        from ..framework.workers import threads
        from ..io.log import blaming
        from . import inputs, results

        given = inputs.read_surface_inputs(job, MOST_CELLS)
        samples = given.samples

        with blaming(samples.records.name):
            progress = job.step("Fitting the drift", 10)
            trend = fit_trend(samples.points, samples.values, samples.drift, progress)
            model = Hasm(
                stencil=job.choice("STENCIL"),
                driver=job.choice("DRIVER"),
                variogram=trend.variogram if job.choice("DRIVER") == "kriging" else None,
                weight=job.optional_number("WEIGHT"),
                passes=job.optional_integer("PASSES"),
            )
            model.fit(
                samples.points,
                trend.removed_from(samples.values, samples.drift),
                grid=given.output_grid.grid if given.output_grid else None,
                executor=threads(job),
                progress=job.step("Solving", 85),
            )
        results.note_settings(job, STENCIL=model.stencil, WEIGHT=model.weight, PASSES=model.passes)
        of_residuals = model.cross_validation(progress=job.step("Validating", 88))
        validation = shifted(of_residuals, trend.at(samples.drift_at(of_residuals.points)))

        def predict(points: Array, progress: Progress) -> Array:
            residuals = model.predict(points, progress=progress)
            return trend.added_to(residuals, samples.drift_at(points))

        results.write_without_errors(job, given, predict, validation, _VALIDATION_METHOD)
