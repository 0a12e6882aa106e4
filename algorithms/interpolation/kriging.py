"""basinwise:kriging"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, inputs

if TYPE_CHECKING:
    from ...core import Estimate, Transform, Variogram
    from ...core.support import Array, Progress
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

    def parameters(self) -> list[p.Parameter]:
        return [
            *inputs.samples(),
            inputs.drift(),
            *inputs.targets(),
            *p.advanced(
                p.file(
                    "VARIOGRAM",
                    "Variogram",
                    "A saved variogram. It replaces the model and the transform below.",
                    p.JSON,
                    optional=True,
                ),
                inputs.model(),
                p.number(
                    "NUGGET",
                    "Nugget",
                    "0 if the model, sill and range are given, else fitted if empty.",
                    least=0,
                ),
                p.number(
                    "SILL",
                    "Partial sill",
                    "In the transformed values' units, squared. Fitted if empty.",
                    least=0,
                ),
                p.number(
                    "RANGE",
                    "Range",
                    "Along the major axis, as in gstat. Fitted if empty.",
                    unit="m",
                    least=0,
                ),
                p.number(
                    "AZIMUTH", "Azimuth", "The major axis, clockwise from north.", unit="degrees"
                ),
                p.number(
                    "RATIO",
                    "Anisotropy ratio",
                    "The minor range over the major; 1 for none.",
                    least=0,
                    most=1,
                ),
                *inputs.transform(),
                p.back_transform(),
                inputs.neighbours("By default all, up to 1,500 points, and else 32."),
            ),
            *inputs.outputs("estimate, se, lower and upper"),
            p.raster_output("OUTPUT_SE", "Standard error", "That of each cell, nugget included."),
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
        from ...core.interpolation import survey_of, why_flat
        from ..framework.results import write_records
        from ..framework.styles import Style
        from ..framework.workers import threads
        from ..io.log import blaming
        from ..io.write_layers import validation_columns
        from . import results

        (samples, output_grid), executor = results.read_inputs(job), threads(job)
        variogram, held, transform = _asked(job, samples.values)
        model = Kriging(
            variogram=variogram,
            model=job.choice("MODEL"),
            held=held,
            transform=transform,
            back_transform=job.choice("BACK_TRANSFORM"),
            neighbours=job.optional_integer("NEIGHBOURS"),
        )
        with blaming(samples.records.name):
            step = job.step("Fitting", 30)
            model.fit(
                samples.points,
                samples.values,
                drift=samples.drift,
                executor=executor,
                progress=step,
            )
        if model.variogram.nugget > (
            variogram.nugget if variogram else held.get("nugget", float("inf"))
        ):
            job.log.warn(
                "A Gaussian model without a nugget is unstable on these points, so a nugget was "
                "fitted."
            )
        results.note_variogram(job, model.variogram, transform)
        job.log.note(
            "Each estimate uses "
            f"{f'the {model.neighbours} nearest' if model.neighbours else 'all the'} points."
        )
        validation = results.raised(job, model.leave_one_out())
        job.log.warn(why_flat(survey_of(model), model.variogram, validation))
        job.give_scores(validation.scores())

        def predict(points: Array, progress: Progress) -> Estimate:
            return model.predict(
                points, drift=samples.drift_at(points), executor=executor, progress=progress
            )

        results.write_targets(job, samples, predict, with_limits=True)
        preview = results.write_surfaces(job, samples, output_grid, predict, with_se=True)
        columns = {name: x[samples.firsts] for name, x in validation_columns(validation).items()}
        write_records(
            job, "VALIDATION", samples.records, columns, Style("diverging", "error"), only_kept=True
        )
        if job.wants("REPORT"):
            from .report import write_kriging_report

            survey = survey_of(model)
            write_kriging_report(
                job, "Kriging", samples, validation, survey, model.variogram, transform, preview
            )


def _asked(job: Job, values: Array) -> tuple[Variogram | None, dict[str, float], Transform]:
    """The variogram if it is given whole, the parameters that are given, and the transform."""
    from ...core import Variogram, variogram_from_json
    from ...core.geostat import suited_transform
    from ..io.documents import read_document

    names, model = ("NUGGET", "SILL", "RANGE", "AZIMUTH", "RATIO"), job.choice("MODEL")
    held = {name.lower(): job.number(name) for name in names if job.given(name)}
    if job.given("VARIOGRAM"):
        variogram, transform = read_document(job.path("VARIOGRAM"), variogram_from_json)
        if held or job.choice("TRANSFORM") not in ("none", transform.name):
            job.log.warn(
                "The variogram file is used; the model and the transform in the form are not."
            )
        return variogram, {}, transform
    transform = suited_transform(job.choice("TRANSFORM"), values, job.optional_number("OFFSET"))
    if model == "linear" and "sill" in held and not held.get("range"):
        held["range"] = 1.0  # As in gstat, the sill is then the slope.
    if model != "auto" and {"sill", "range"} <= set(held):
        return Variogram(model, **held), held, transform
    return None, held, transform
