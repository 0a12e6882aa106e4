"""basinwise:fitvariogram"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP
from . import parameters as shared

if TYPE_CHECKING:
    from ..framework.job import Job

ANISOTROPIES = ("auto", "off", "on")
METHODS = ("reml", "wls")


class FitVariogram(Algorithm):
    key = "fitvariogram"
    title = "Fit variogram"
    family = GROUP
    summary = (
        "Finds how values differ with distance and direction, and saves that for kriging. "
        "For basins it finds the variogram of the points beneath them. The Basinwise menu has a "
        "dialog that does the same by hand."
    )
    example = "Fit to rain gauges, read the report, and give the file to 'Kriging'."
    keywords = "variogram, semivariogram, nugget, sill, range, anisotropy, reml, geostatistics"
    numbers = {
        "NUGGET": "Nugget",
        "SILL": "Partial sill",
        "RANGE": "Range along the major axis (m)",
        "AZIMUTH": "Major axis (degrees clockwise from north)",
        "RATIO": "Minor range over major",
        **p.SCORES,
    }
    texts = {"FITTED_MODEL": "Model"}
    knows_units = False

    def parameters(self) -> list[p.Parameter]:
        return [
            *shared.samples(p.POINTS, p.POLYGONS),
            *p.advanced(
                shared.model(),
                *shared.transform(),
                p.choice(
                    "ANISOTROPY",
                    "Anisotropy",
                    "Whether values stay alike farther in one direction than in another. With "
                    "auto, that is assumed only if the data support it.",
                    ANISOTROPIES,
                ),
                p.choice(
                    "METHOD",
                    "Method",
                    "How the curve is fitted. Reml (restricted maximum likelihood) uses all the "
                    "values at once, and wls (weighted least squares) follows the dots of the "
                    "plot.",
                    METHODS,
                ),
                p.number(
                    "LAG",
                    "Lag size",
                    "Pairs of points are grouped by their distance, in steps of this size. By "
                    "default the mean distance to the nearest neighbour.",
                    unit="m",
                    least=0,
                ),
                p.integer(
                    "LAGS",
                    "Number of lags",
                    "How many steps of distance are plotted. By default enough to reach half the "
                    "largest distance.",
                    least=1,
                    most=1000,
                ),
                shared.minimum(),
                p.crs(),
            ),
            p.json_output(
                "OUTPUT",
                "Variogram",
                "The fitted curve of how values differ with distance, to give to 'Kriging' "
                "or to the two methods of runoff that use top-kriging.",
            ),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ...core import variogram_to_json
        from ...core.geostat.fitting import Recipe, fit_survey
        from ...core.interpolation.study import why_flat
        from ..framework.results import write_document, write_report
        from ..io.log import blaming
        from . import inputs, results

        samples, study = inputs.read_study(job, job.step("Reading", 15))
        recipe = Recipe(job.choice("MODEL"), job.choice("ANISOTROPY"), job.choice("METHOD"))

        with blaming(samples.records.name):
            variogram = fit_survey(study.survey, recipe, job.step("Fitting", 75))
        validation = study.validate(variogram, job.step("Validating", 90))

        results.note_variogram(job.log, variogram, study.transform)
        job.log.warn(why_flat(study.survey, variogram, validation))
        results.give_variogram(job, variogram)
        job.give_scores(validation.scores())
        write_document(job, "OUTPUT", variogram_to_json(variogram, study.transform))
        if job.wants("REPORT"):
            from .report import kriging_page

            page = kriging_page(
                "Variogram", samples, validation, study.survey, variogram, study.transform
            )
            write_report(job, page)
