"""The report on mean annual runoff, with the figures and Table 2 of Qiu et al."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from ...core import Budyko, Estimate, Grid, Validation, fu_runoff
from ...core.geometry.outline import centroids
from ...core.runoff.diagnostics import Diagnostics, error_table
from ..report import plots
from ..report.page import Page, measured, shown, trust
from ..report.units import DISTANCE, Measure, measure_of
from ..report.variogram_plots import nugget_of
from .basins import GaugedRunoff, TargetBasins

_MOST_LISTED = 30
_MOST_NAMED = 12


def runoff_report(
    gauged: GaugedRunoff,
    targets: TargetBasins | None,
    diagnostics: Diagnostics,
    grid: Grid | None,
    surface: Estimate | None,
) -> Page:
    """The report on a fitted model. It opens with a map if there is a `surface` on a `grid`."""
    depth = measure_of(gauged.unit)
    page = Page("Mean annual runoff", _lead(gauged, diagnostics))
    if grid is not None and surface is not None:
        page.section("Runoff and how sure it is")
        figure = plots.surfaces(
            grid, [depth(surface.value), depth(surface.se)], "Runoff", depth.unit
        )
        page.figure(figure, "Runoff in each cell, and its standard error.")
    if targets is not None:
        _add_extrapolation(page, gauged, targets)
    _add_scores(page, gauged, diagnostics)
    if diagnostics.budyko is not None:
        _add_budyko_curve(page, gauged, diagnostics.budyko)
    if diagnostics.fields:
        _add_covariance(page, diagnostics, depth)
    return page


def _lead(gauged: GaugedRunoff, diagnostics: Diagnostics) -> list[str]:
    scores = diagnostics.validation.scores()
    runoff, depth = gauged.runoff, measure_of(gauged.unit)
    share = f", or {100 * scores.mae / runoff.mean():.0f} % of the mean" if runoff.mean() else ""
    return [
        f"The {len(runoff)} gauged basins yield {measured(depth, runoff.mean())} on average, "
        f"from {shown(depth(runoff.min()))} to {shown(depth(runoff.max()))}.",
        "For a basin like them without a gauge, expect the estimate "
        f"({diagnostics.chosen.lower()}) to be off by about "
        f"{measured(depth, scores.mae)}{share}.",
        trust(scores.coverage, len(runoff)),
    ]


def _add_extrapolation(page: Page, gauged: GaugedRunoff, targets: TargetBasins) -> None:
    extrapolation = targets.beyond(gauged)
    marked = np.flatnonzero(extrapolation.marked)
    if not len(marked):
        page.section("Extrapolation", "No ungauged basin lies beyond the gauged ones.")
        return
    page.section(
        "Extrapolation",
        f"{len(marked):,} of the {len(targets.area_km2):,} estimated basins lie beyond the gauged "
        "ones, so the scores below do not speak for them.",
    )
    rows = marked[:_MOST_LISTED]
    reasons = extrapolation.labels()
    page.table(
        ["Basin", "Beyond the gauges in"], zip(targets.labels(rows), (reasons[row] for row in rows))
    )
    if len(marked) > len(rows):
        page.text(f"These are the first {len(rows)}. The output's extrapolated field marks all.")


def _add_scores(page: Page, gauged: GaugedRunoff, diagnostics: Diagnostics) -> None:
    depth = measure_of(gauged.unit)
    in_unit = f", in {depth.unit}" if depth.unit else ""
    page.section(
        "Scores",
        "Each gauged basin is predicted without its own gauge. The Budyko curve is fitted again "
        "each time, and the variogram is held fixed. "
        f"Errors are observed minus predicted{in_unit}.",
    )
    page.table(["", *diagnostics.validations], _score_rows(diagnostics, depth))
    page.figure(
        _validation_plots(diagnostics, depth),
        "Observed against predicted. A perfect method would stay on the line.",
    )
    if gauged.outlines:
        page.figure(
            _error_map(gauged, diagnostics),
            "The errors. Blue basins yield more than predicted, brown ones less. The largest "
            "errors have their names.",
        )


def _converted(validation: Validation, depth: Measure) -> Validation:
    """The validation in the unit that is shown, so that each score follows by its own power."""
    own = validation.predicted
    predicted = Estimate(*(depth(x) for x in (own.value, own.se, own.lower, own.upper)))
    return replace(validation, observed=depth(validation.observed), predicted=predicted)


def _score_rows(diagnostics: Diagnostics, depth: Measure) -> list[list[str | float]]:
    """A row for each score: its name, then its value for each method."""
    rows: dict[str, list[str | float]] = {}
    for validation in (_converted(own, depth) for own in diagnostics.validations.values()):
        scores = validation.scores()
        column = {
            "Root mean square error": scores.rmse,
            "Mean absolute error": scores.mae,
            "Bias": scores.bias,
            **error_table(validation),
            "R²cv": scores.r2cv,
            "Share inside the 95 % interval": scores.coverage,
        }
        for name, value in column.items():
            rows.setdefault(name, [name]).append(value)
    return list(rows.values())


def _validation_plots(diagnostics: Diagnostics, depth: Measure) -> Figure:
    methods = len(diagnostics.validations)
    columns = 2 if methods == 4 else 3
    figure, axes = plots.panels(methods, columns, height=3.6)
    for plot, (name, validation) in zip(axes, diagnostics.validations.items()):
        title = f"{name}: RMSE {shown(depth(diagnostics.rmse(name)))}"
        plots.against(
            plot, depth(validation.observed), depth(validation.predicted.value), title, depth.unit
        )
    return figure


def _error_map(gauged: GaugedRunoff, diagnostics: Diagnostics) -> Figure:
    figure, (plot,) = plots.panels(1, height=5)
    depth = measure_of(gauged.unit)
    errors = depth(diagnostics.validation.errors)
    shapes = plots.basin_map(plot, gauged.outlines, errors, diagnostics.chosen, "diverging")
    plots.colour_bar(plot, shapes, depth.named("Observed minus predicted"))
    worst = np.argsort(-np.abs(errors))[:_MOST_NAMED]
    plots.add_names(plot, centroids(gauged.outlines)[worst], gauged.labels(worst))
    return figure


def _add_budyko_curve(page: Page, gauged: GaugedRunoff, budyko: Budyko) -> None:
    no_omega = np.isnan(budyko.basin_omega)
    summary = f"The curve has ω = {budyko.omega:.3f}."
    if not no_omega.all():
        omegas = budyko.basin_omega[~no_omega]
        summary += f" The basins' own ω run from {omegas.min():.2f} to {omegas.max():.2f}."
    page.section("The Budyko curve", summary)
    page.figure(_budyko_plot(gauged, budyko), "Fu's curve, with the gauged basins on it.")
    page.table(
        ["Covariate", "Change in ln(ω − 1) for one standard deviation"],
        zip(gauged.covariates, budyko.effects),
    )
    if no_omega.any():
        page.text("These basins lie beyond the limits and have no ω of their own. They are kept.")
        climate, depth = gauged.climate[no_omega], measure_of(gauged.unit)
        page.table(
            ["Basin", *map(depth.named, ("Runoff", "Precipitation", "PET"))],
            zip(
                gauged.labels(no_omega),
                *map(depth, (gauged.runoff[no_omega], climate.precipitation, climate.pet)),
            ),
        )


def _budyko_plot(gauged: GaugedRunoff, budyko: Budyko) -> Figure:
    """The curve and the basins in Budyko's plane, where both axes are shares of precipitation."""
    aridity = gauged.climate.pet / gauged.climate.precipitation
    evaporation = 1 - gauged.runoff / gauged.climate.precipitation
    curve_aridity = np.linspace(0, max(1.5, 1.1 * aridity.max()), 300)
    curve_evaporation = 1 - fu_runoff(1.0, curve_aridity, budyko.omega)
    limits = np.minimum(curve_aridity, 1)
    no_omega = np.isnan(budyko.basin_omega)

    figure, (plot,) = plots.panels(1, height=4)
    plot.plot(curve_aridity, limits, color=plots.GREY, lw=1, label="Energy and water limits")
    plot.plot(curve_aridity, curve_evaporation, color="black", label=f"ω = {budyko.omega:.3f}")
    plot.plot(aridity[~no_omega], evaporation[~no_omega], ".", color=plots.BLUE, label="Basins")
    if no_omega.any():
        plot.plot(aridity[no_omega], evaporation[no_omega], "x", color=plots.ORANGE, label="No ω")
    plots.label(plot, "Aridity, PET / P", "Evaporation ratio, E / P")
    plots.legend(plot, loc="lower right")
    return figure


def _add_covariance(page: Page, diagnostics: Diagnostics, depth: Measure) -> None:
    in_unit = f"Sill, nugget and covariance are in ({depth.unit})²." * bool(depth.unit)
    page.section("The covariance", in_unit)
    rows = []
    for name, field in diagnostics.fields.items():
        variogram = field.variogram
        sill, nugget = (depth(depth(x)) for x in (variogram.sill, nugget_of(variogram)))
        rows.append((name, variogram.model, sill, DISTANCE(variogram.range / 1000), nugget))
    page.table(["Of", "Point model", "Sill", DISTANCE.named("Range"), "Nugget"], rows)
    page.figure(
        _covariogram_plots(diagnostics, depth),
        "The covariogram of basins that do not overlap; larger dots rest on more pairs. The model "
        "is fitted by likelihood to all the basins, nested ones too, and not to these dots.",
    )


def _covariogram_plots(diagnostics: Diagnostics, depth: Measure) -> Figure:
    figure, axes = plots.panels(len(diagnostics.fields), height=3.6)
    for plot, (name, field) in zip(axes, diagnostics.fields.items()):
        binned = field.covariogram()
        distance = plots.on_map(binned.distance)
        dot_sizes = 12 + 80 * binned.pairs / binned.pairs.max(initial=1)
        plot.axhline(0, color=plots.GREY, lw=0.6)
        plot.scatter(
            distance, depth(depth(binned.observed)), dot_sizes, plots.BLUE, label="Observed"
        )
        plot.plot(distance, depth(depth(binned.fitted)), color=plots.ORANGE, label="Fitted model")
        plots.label(plot, DISTANCE.named("Geostatistical distance"), "Covariance", name)
        plots.legend(plot)
    return figure
