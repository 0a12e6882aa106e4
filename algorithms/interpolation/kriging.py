"""basinwise:kriging"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP
from . import parameters as shared

if TYPE_CHECKING:
    from ...core import Estimate
    from ...core.support.arrays import Array
    from ...core.support.progress import Progress
    from ..framework.job import Job


class KrigingAlgorithm(Algorithm):
    key = "kriging"
    title = "Kriging"
    family = GROUP
    summary = (
        "Makes a surface from points, with a standard error for every cell. It fits its own "
        "variogram unless you give one, and checks itself by leaving each point out."
    )
    example = (
        "Give rain gauges and their rain field, and a DEM as the drift if rain follows height."
    )
    keywords = (
        "kriging, ordinary, external drift, universal, interpolate, geostatistics, surface, rain"
    )
    numbers = p.SCORES
    knows_units = False

    def parameters(self) -> list[p.Parameter]:
        return [
            *shared.samples(),
            shared.drift(),
            *shared.targets(),
            p.file(
                "VARIOGRAM",
                "Variogram (fitted to the points if empty)",
                "A saved variogram, taken as known. It replaces the model and the transform "
                "under Advanced.",
                p.JSON,
                optional=True,
            ),
            *p.advanced(
                *_variogram_by_hand(),
                *shared.transform(),
                p.back_transform(),
                shared.neighbours("By default all, up to 1,500 points, and else 32."),
            ),
            *shared.outputs(
                "estimate, se, lower and upper. The field extrapolated says if a target lies "
                "beyond the points in space or in drift"
            ),
            p.raster_output(
                "OUTPUT_SE",
                "Standard error",
                "How far each cell's estimate is likely to be off. The truth lies within about "
                "twice this, 19 times in 20.",
            ),
            p.layer_output(
                "VALIDATION",
                "Validation",
                "The points with observed, predicted, se and error, each predicted from the "
                "others.",
                p.GEOMETRY,
                usual=False,
            ),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ...core import Kriging
        from ..framework.workers import threads
        from ..io.log import blaming
        from . import inputs, results

        given = inputs.read_surface_inputs(job)
        samples = given.samples
        executor = threads(job)
        settings = inputs.read_variogram_settings(job, samples.values)

        model = Kriging(
            variogram=settings.variogram,
            model=job.choice("MODEL"),
            held=settings.held,
            transform=settings.transform,
            back_transform=job.choice("BACK_TRANSFORM"),
            neighbours=job.optional_integer("NEIGHBOURS"),
            minimum=samples.minimum,
        )
        with blaming(samples.records.name):
            model.fit(
                samples.points,
                samples.values,
                drift=samples.drift,
                executor=executor,
                progress=job.step("Fitting", 30),
            )

        def predict(points: Array, progress: Progress) -> Estimate:
            drift = samples.drift_at(points)
            return model.predict(points, drift=drift, executor=executor, progress=progress)

        results.note_kriging(job.log, model, settings)
        results.write_kriging(job, given, predict, model, settings.transform)


def _variogram_by_hand() -> list[p.Parameter]:
    return [
        shared.model(),
        p.number(
            "NUGGET",
            "Nugget",
            "How much two values differ however close they are, as a variance. If empty "
            "it is fitted, or 0 if the model, the sill and the range are given.",
            least=0,
        ),
        p.number(
            "SILL",
            "Partial sill",
            "How much more distant values differ than close ones, as a variance of the "
            "transformed values. If empty it is fitted.",
            least=0,
        ),
        p.number(
            "RANGE",
            "Range",
            "The scale of the distance over which values stay alike, along the main "
            "direction, as in gstat. If empty it is fitted.",
            unit="m",
            least=0,
        ),
        p.number(
            "AZIMUTH",
            "Azimuth",
            "The direction in which values stay alike farthest, clockwise from north.",
            unit="degrees",
        ),
        p.number(
            "RATIO",
            "Anisotropy ratio",
            "The range across the main direction, over the range along it. 1 means that "
            "all directions are alike.",
            least=0,
            most=1,
        ),
    ]
