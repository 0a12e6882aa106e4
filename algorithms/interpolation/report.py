"""The reports on a variogram and on an interpolated surface."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core import Grid, Transform, Validation, Variogram
from ...core.geostat.survey import Survey
from ...core.geostat.variogram import REACH
from ...core.support.arrays import Array
from ..report import plots
from ..report.page import Page, amount, shown, trust
from ..report.variogram_plots import draw_variogram, nugget_of
from .inputs import SurfaceInputs
from .samples import BeyondCells, Samples

Preview = tuple[Grid, Sequence[Array]]
"""The grid, with a coarse copy of the surface and of its standard error if there is one."""


def surface_page(
    title: str,
    samples: Samples,
    validation: Validation,
    validation_method: str,
    preview: Preview | None,
) -> Page:
    """The map and the validation. `validation_method` says how each sample was predicted."""
    page = Page(title, _lead(samples, validation))
    if preview is not None:
        grid, surfaces = preview
        page.section("The surface")
        figure = plots.surfaces(grid, surfaces, samples.field, samples.unit)
        page.figure(figure, "The estimate in each cell.")
    page.section("Validation", f"{validation_method} Errors are observed minus predicted.")
    _add_scores(page, validation)
    _add_error_plots(page, samples, validation)
    return page


def kriging_page(
    title: str,
    samples: Samples,
    validation: Validation,
    survey: Survey,
    variogram: Variogram,
    transform: Transform,
    preview: Preview | None = None,
) -> Page:
    """The page of a surface, with a section on the variogram."""
    validation_method = (
        "Each place is predicted from the others, without fitting the variogram again."
    )
    page = surface_page(title, samples, validation, validation_method, preview)
    lags = f"There are {survey.lags.count} lags of {shown(survey.lags.size / 1000)} km."
    page.section("The variogram", f"{lags} {_levelling_off(variogram)}")
    if survey.is_areal:
        page.text("The curves are the point model averaged over the basins.")
    row = {
        "Model": variogram.model,
        "Transform": transform.name,
        "Nugget": nugget_of(variogram),
        "Partial sill": variogram.sill,
        "Range, m": variogram.range,
        "Azimuth, °": variogram.azimuth,
        "Ratio": variogram.ratio,
    }
    if variogram.short_share:
        row["Short share of the sill"] = variogram.short_share
        row["Short range, m"] = variogram.short_range
    page.table(list(row), [list(row.values())])
    figure, axes = plots.panels(4, 2, 3.6)
    draw_variogram(survey, variogram, axes)
    label = "Value" if transform.name == "none" else f"{transform.name} of the value"
    plots.histogram(axes[3], survey.values, label)
    page.figure(
        figure,
        "The empirical variogram with its numbers of pairs, the same by direction (clockwise from "
        "north), its map with the model's range, and the values.",
    )
    return page


def add_extrapolation(page: Page, given: SurfaceInputs, cells: BeyondCells | None) -> None:
    """A section on the cells beyond the gauges, unless there are hardly any."""
    if cells is None or given.output_grid is None or not cells.summary():
        return
    page.section("Beyond the gauges", cells.summary())
    grid = given.output_grid.grid
    figure, (plot,) = plots.panels(1, height=plots.map_height(grid.bounds, 3.5))
    plots.grid_map(plot, grid, cells.marks, "Extrapolated cells", "uncertainty", (0, 2))
    plot.plot(*given.samples.points.T / 1000, "k.", ms=3, scalex=False, scaley=False)
    page.figure(figure, "The darker cells are extrapolated. The dots are the gauges.")


def _has_intervals(validation: Validation) -> bool:
    return bool(np.isfinite(validation.predicted.se).all())


def _lead(samples: Samples, validation: Validation) -> list[str]:
    scores = validation.scores()
    values, unit = samples.values, samples.unit
    if _has_intervals(validation):
        on_intervals = trust(scores.coverage, len(validation.observed))
    else:
        on_intervals = "This method gives no intervals; kriging does."
    return [
        f"The {len(values):,} values of '{samples.field}' run from {shown(values.min())} to "
        f"{amount(values.max(), unit)}.",
        f"Between the samples, expect an estimate to be off by about {amount(scores.mae, unit)}.",
        on_intervals,
    ]


def _add_scores(page: Page, validation: Validation) -> None:
    scores = validation.scores()
    row = {"RMSE": scores.rmse, "MAE": scores.mae, "Bias": scores.bias, "R²cv": scores.r2cv}
    if _has_intervals(validation):
        row["Inside the 95 % interval"] = scores.coverage
    page.table(list(row), [list(row.values())])


def _add_error_plots(page: Page, samples: Samples, validation: Validation) -> None:
    figure, (left, right) = plots.panels(2, height=4)
    plots.against(left, validation.observed, validation.predicted.value, "", samples.unit)
    points = validation.points if len(validation.points) else samples.points
    dots = plots.point_map(right, points, validation.errors, "", "diverging")
    plots.colour_bar(right, dots, plots.with_unit("Error", samples.unit))
    page.figure(figure, "Observed against predicted, and where the errors lie.")


def _levelling_off(variogram: Variogram) -> str:
    if variogram.model == "linear":
        return "The model never levels off."
    reach_km = variogram.range * REACH[variogram.model] / 1000
    return f"The model levels off at about {shown(reach_km)} km along its major axis."
