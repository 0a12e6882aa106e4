"""The reports on a variogram and on an interpolated surface."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core import Grid, Transform, Validation, Variogram
from ...core.geostat import REACH, Survey
from ...core.support import Array
from ..framework.job import Job
from ..framework.results import write_report
from ..report import plots
from ..report.page import Page, amount, shown, trust
from ..report.variogram_plots import draw_variogram
from .samples import Samples

Preview = tuple[Grid, Sequence[Array]]
"""A coarse copy of the surface, and of its standard error if there is one."""


def surface_page(
    job: Job,
    title: str,
    samples: Samples,
    validation: Validation,
    preview: Preview | None,
    how: str,
) -> Page:
    """The map and the validation. `how` says how each sample was predicted."""
    scores, values, unit = validation.scores(), samples.values, samples.unit
    has_limits = bool(np.isfinite(validation.predicted.se).all())
    lead = [
        f"The {len(values):,} values of '{samples.field}' run from {shown(values.min())} to "
        f"{amount(values.max(), unit)}.",
        f"Between the samples, expect an estimate to be off by about {amount(scores.mae, unit)}.",
        trust(scores.coverage, len(values))
        if has_limits
        else "This method gives no intervals; kriging does.",
    ]
    page = Page(title, lead)
    if preview is not None:
        page.section("The surface")
        page.figure(plots.surfaces(*preview, samples.field, unit), "The estimate in each cell.")
    page.section("Validation", f"{how} Errors are observed minus predicted.")
    row = {"RMSE": scores.rmse, "MAE": scores.mae, "Bias": scores.bias, "R²cv": scores.r2cv}
    row.update({"Inside the 95 % interval": scores.coverage} if has_limits else {})
    page.table(list(row), [list(row.values())])
    figure, (left, right) = plots.panels(2, height=4)
    plots.against(left, validation.observed, validation.predicted.value, "", unit)
    points = validation.points if len(validation.points) else samples.points
    dots = plots.point_map(right, points, validation.errors, "", "diverging")
    plots.colour_bar(right, dots, plots.with_unit("Error", unit))
    page.figure(figure, "Observed against predicted, and where the errors lie.")
    return page


def write_kriging_report(
    job: Job,
    title: str,
    samples: Samples,
    validation: Validation,
    survey: Survey,
    variogram: Variogram,
    transform: Transform,
    preview: Preview | None = None,
) -> None:
    how = "Each sample is predicted from the others, with the variogram held fixed."
    page = surface_page(job, title, samples, validation, preview, how)
    lags, v = survey.lags, variogram
    reach = shown(v.range * REACH[v.model] / 1000)
    page.section(
        "The variogram",
        f"There are {lags.count} lags of {shown(lags.size / 1000)} km. "
        + (
            "The model never levels off."
            if v.model == "linear"
            else f"The model levels off at about {reach} km along its major axis."
        ),
        "The curves are the point model averaged over the basins." * survey.is_areal,
    )
    page.table(
        ["Model", "Transform", "Nugget", "Partial sill", "Range, m", "Azimuth, °", "Ratio"],
        [(v.model, transform.name, v.nugget, v.sill, v.range, v.azimuth, v.ratio)],
    )
    figure, axes = plots.panels(4, 2, 3.6)
    draw_variogram(survey, variogram, axes)
    plots.histogram(
        axes[3],
        survey.values,
        "Value" if transform.name == "none" else f"{transform.name} of the value",
    )
    page.figure(
        figure,
        "The empirical variogram with its numbers of pairs, the same by direction (clockwise from "
        "north), its map with the model's range, and the values.",
    )
    write_report(job, page)
