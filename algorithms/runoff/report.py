"""The report on mean annual runoff, with the figures and Table 2 of Qiu et al."""

from __future__ import annotations

import numpy as np

from ...core import Budyko, Estimate, Grid, fu_runoff
from ...core.runoff import Diagnostics, error_table
from ..framework.job import Job
from ..framework.results import write_report
from ..report import plots
from ..report.page import Page, amount, shown, trust
from .gauged import Basins


def write_runoff_report(
    job: Job, gauged: Basins, found: Diagnostics, surface: tuple[Grid, Estimate] | None
) -> None:
    page, unit = Page("Mean annual runoff", _lead(gauged, found)), gauged.unit
    if surface is not None:
        page.section("Runoff and how sure it is")
        grid, cells = surface
        figure = plots.surfaces(grid, [cells.value, cells.se], "Runoff", unit)
        page.figure(figure, "Runoff in each cell, and its standard error.")
    page.section(
        "Scores",
        "Each gauged basin is predicted without its own gauge. The Budyko curve is fitted again "
        "each time, and the variogram is held fixed. Errors are observed minus predicted"
        + (f", in {unit}." if unit else "."),
    )
    page.table(["", *found.validations], _score_rows(found))
    figure, axes = plots.panels(
        len(found.validations), 2 if len(found.validations) == 4 else 3, 3.6
    )
    for plot, (name, validation) in zip(axes, found.validations.items()):
        title = f"{name}: RMSE {shown(validation.scores().rmse)}"
        plots.against(plot, validation.observed, validation.predicted.value, title, unit)
    page.figure(figure, "Observed against predicted. A perfect method would stay on the line.")
    if gauged.outlines:
        figure, (plot,) = plots.panels(1, height=5)
        errors = found.validations[found.chosen].errors
        shapes = plots.basin_map(plot, gauged.outlines, errors, found.chosen, "diverging")
        plots.colour_bar(plot, shapes, plots.with_unit("Observed minus predicted", unit))
        page.figure(figure, "The errors. Blue basins yield more than predicted, brown ones less.")
    if found.budyko is not None:
        _budyko_section(page, gauged, found.budyko)
    if found.fields:
        _covariogram_section(page, found)
    write_report(job, page)


def _lead(gauged: Basins, found: Diagnostics) -> list[str]:
    scores, runoff = found.validations[found.chosen].scores(), gauged.runoff
    share = f", or {100 * scores.mae / runoff.mean():.0f} % of the mean" if runoff.mean() else ""
    return [
        f"The {len(runoff)} gauged basins yield {amount(runoff.mean(), gauged.unit)} on average, "
        f"from {shown(runoff.min())} to {shown(runoff.max())}.",
        f"For a basin like them without a gauge, expect the estimate ({found.chosen.lower()}) to "
        f"be off by about {amount(scores.mae, gauged.unit)}{share}.",
        trust(scores.coverage, len(runoff)),
    ]


def _score_rows(found: Diagnostics) -> list[list[str | float]]:
    columns = []
    for validation in found.validations.values():
        scores = validation.scores()
        columns.append(
            {
                "Root mean square error": scores.rmse,
                "Mean absolute error": scores.mae,
                "Bias": scores.bias,
                **error_table(validation),
                "R²cv": scores.r2cv,
                "Share inside the 95 % interval": scores.coverage,
            }
        )
    return [[name, *(column[name] for column in columns)] for name in columns[0]]


def _budyko_section(page: Page, gauged: Basins, budyko: Budyko) -> None:
    climate = gauged.climate
    own, outside = budyko.basin_omega, np.isnan(budyko.basin_omega)
    spread = (
        ""
        if outside.all()
        else f" The basins' own ω run from {np.nanmin(own):.2f} to {np.nanmax(own):.2f}."
    )
    page.section("The Budyko curve", f"The curve has ω = {budyko.omega:.3f}.{spread}")
    aridity = climate.pet / climate.precipitation
    evaporation = 1 - gauged.runoff / climate.precipitation
    figure, (plot,) = plots.panels(1, height=4)
    x = np.linspace(0, max(1.5, 1.1 * aridity.max()), 300)
    plot.plot(x, np.minimum(x, 1), color=plots.GREY, lw=1, label="Energy and water limits")
    plot.plot(
        x, 1 - fu_runoff(1.0, x, budyko.omega), color="black", label=f"ω = {budyko.omega:.3f}"
    )
    plot.plot(aridity[~outside], evaporation[~outside], ".", color=plots.BLUE, label="Basins")
    if outside.any():
        plot.plot(aridity[outside], evaporation[outside], "x", color=plots.ORANGE, label="No ω")
    plots.label(plot, "Aridity, PET / P", "Evaporation ratio, E / P")
    plots.legend(plot, loc="lower right")
    page.figure(figure, "Fu's curve, with the gauged basins on it.")
    page.table(
        ["Covariate", "Change in ln(ω − 1) for one standard deviation"],
        zip(gauged.covariates, budyko.effects),
    )
    if outside.any():
        page.text("These basins lie beyond the limits and have no ω of their own. They are kept.")
        columns = (gauged.runoff, climate.precipitation, climate.pet)
        page.table(
            ["Basin", "Runoff", "Precipitation", "PET"],
            zip(gauged.labels(outside), *(values[outside] for values in columns)),
        )


def _covariogram_section(page: Page, found: Diagnostics) -> None:
    page.section("The covariance")
    variograms = {name: field.variogram for name, field in found.fields.items()}
    page.table(
        ["Of", "Point model", "Sill", "Range, km", "Nugget"],
        [(name, v.model, v.sill, v.range / 1000, v.nugget) for name, v in variograms.items()],
    )
    figure, axes = plots.panels(len(found.fields), height=3.6)
    for plot, (name, field) in zip(axes, found.fields.items()):
        binned = field.covariogram()
        sizes = 12 + 80 * binned.pairs / binned.pairs.max(initial=1)
        plot.axhline(0, color=plots.GREY, lw=0.6)
        plot.scatter(binned.distance / 1000, binned.observed, sizes, plots.BLUE, label="Observed")
        plot.plot(binned.distance / 1000, binned.fitted, color=plots.ORANGE, label="Fitted model")
        plots.label(plot, "Geostatistical distance (km)", "Covariance", name)
        plots.legend(plot)
    page.figure(
        figure,
        "The covariogram of basins that do not overlap; larger dots rest on more pairs. The model "
        "is fitted by likelihood to all the basins, nested ones too, and not to these dots.",
    )
