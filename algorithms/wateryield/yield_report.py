"""The report on a water-yield account."""

from __future__ import annotations

import numpy as np

from ...core import Estimate, Validation
from ...core.scores import correlation, percent_bias
from ...core.support import Array, Indices
from ...core.wateryield import Account, Depths, Predictions, YieldModel, station_survey
from ..report import plots
from ..report.page import Page, as_known, measured, trust
from ..report.units import AREA, DEPTH, LARGE_VOLUME, YEARLY_DEPTH
from ..report.variogram_plots import curve, draw_lags
from .ground import TOGETHER
from .inputs import AccountInputs
from .results import RegionShares

_MOST_PANELS = 6
_SAMPLE_MONTHS = {0: "January", 5: "June", 8: "September"}
_HYDROGRAPH_MONTHS = 72
_CALIBRATED = " The calibration is fitted to these, so each month's mean error is near zero."


def yield_report(
    inputs: AccountInputs,
    model: YieldModel,
    account: Account,
    shares: RegionShares,
    left_out: Predictions,
    withheld: Predictions | None,
) -> Page:
    ground, years = inputs.ground, inputs.depths.years
    page = Page("Water yield", _lead(years, account, left_out.validation()))
    page.section(
        "Yield", "Intervals allow for errors that neighbouring cells, months and years share."
    )
    _yield_table(page, account, ground.region_names, shares)
    _yield_by_year(page, years, account.annual_yield(), ground.region_names)
    maps = plots.surfaces(
        ground.output_grid.grid,
        [YEARLY_DEPTH(layer) for layer in account.mean_surface()],
        "Mean annual runoff",
        YEARLY_DEPTH.unit,
    )
    page.figure(maps, "Mean annual runoff, and its standard error.")
    _network(page, model)
    _variograms(page, model)
    if validation := left_out.validation():
        bias = round(percent_bias(validation), 1) + 0  # Adding zero turns -0.0 into 0.0.
        caveat = _CALIBRATED if inputs.back_transform == "calibrated" else ""
        page.section(
            "Leave-one-out",
            f"Each of {len(validation.observed):,} station-months is predicted without its "
            f"station. Their total differs from the observed by {bias:+.1f} %.{caveat}",
        )
        _errors(page, left_out, validation)
    if inputs.withheld and withheld and (validation := withheld.validation()):
        page.section(
            "Validation",
            "These stations were not kriged from. Each is predicted at its point. Where the layers "
            "give area_km2, the interval is that of the mean over a basin of that size.",
        )
        _errors(page, withheld, validation)
        _hydrographs(page, withheld, inputs.withheld.names)
    return page


def _lead(years: Indices, account: Account, left_out: Validation | None) -> list[str]:
    mean = account.mean_yield()
    if left_out:
        verdict = trust(left_out.scores().coverage, len(left_out.observed))
    else:
        verdict = "There are too few stations to validate it."
    span = f"In {years[0]}" if len(years) == 1 else f"From {years[0]} to {years[-1]}"
    value, lower, upper = as_known(
        *(LARGE_VOLUME(x[TOGETHER]) for x in (mean.value, mean.lower, mean.upper))
    )
    return [
        f"{span} these {measured(AREA, account.region_km2[TOGETHER])} "
        f"yielded {value} {LARGE_VOLUME.unit} of water a year.",
        f"With 95 % confidence that lies between {lower} and {upper} {LARGE_VOLUME.unit}.",
        verdict,
    ]


def _yield_table(page: Page, account: Account, regions: list[str], shares: RegionShares) -> None:
    mean = account.mean_yield()
    columns = {
        AREA.named("Area"): AREA(account.region_km2),
        LARGE_VOLUME.named("Mean yield"): LARGE_VOLUME(mean.value),
        "Lower": LARGE_VOLUME(mean.lower),
        "Upper": LARGE_VOLUME(mean.upper),
        "Share extrapolated": shares.extrapolated,
    }
    if shares.uncertain is not None:
        columns["Share too uncertain"] = shares.uncertain
    row_names = [*regions, "Together"] if len(regions) > 1 else regions
    page.table(["Region", *columns], list(zip(row_names, *columns.values())))


def _yield_by_year(page: Page, years: Indices, annual: Estimate, regions: list[str]) -> None:
    if len(regions) > 1:
        largest_first = np.argsort(-np.nansum(annual.value[:, :TOGETHER], axis=0))
        plotted, panels_across = [TOGETHER, *largest_first[: _MOST_PANELS - 1]], 2
    else:
        plotted, panels_across = [0], 1
    names = [*regions, "Together"]
    figure, axes = plots.panels(len(plotted), panels_across, 2.8)
    for plot, region in zip(axes, plotted):
        value, lower, upper = (
            LARGE_VOLUME(x[:, region]) for x in (annual.value, annual.lower, annual.upper)
        )
        plot.fill_between(years, lower, upper, color=plots.BLUE, alpha=0.2, lw=0)
        plot.plot(years, value, ".-", color=plots.BLUE)
        plot.set_ylim(bottom=0)
        plot.set_xlim(years[0] - 1, years[-1] + 1)
        plot.locator_params("x", integer=True)
        plots.label(plot, "", LARGE_VOLUME.named("Yield"), names[region])
    page.figure(
        figure, "Yield by year, with its 95 % interval. A gap is a year with a month missing."
    )


def _decimal_years(depths: Depths) -> Array:
    """The middle of each month."""
    return depths.years[0] + (np.arange(depths.month_count) + 0.5) / 12


def _network(page: Page, model: YieldModel) -> None:
    page.section("The stations")
    figure, (count_plot, density_plot) = plots.panels(2)
    time = _decimal_years(model.depths)
    for zone, distances in zip(model.zones[:10], model.distances):
        count = np.isfinite(model.depths.depth[:, distances == 0]).sum(axis=1)
        square_metres = zone.outline.area if zone.outline else np.nan
        count_plot.plot(time, count, lw=1, label=plots.literal(zone.name))
        density_plot.plot(time, count / (AREA(square_metres / 1e6) / 10_000), lw=1)
    for plot, name in ((count_plot, "Stations"), (density_plot, f"Stations in 10,000 {AREA.unit}")):
        plot.set_ylim(bottom=0)
        plot.locator_params("x", integer=True, nbins=6)
        plots.label(plot, "", name)
    plots.legend(count_plot)
    page.figure(figure, "The stations that report in each zone, month by month.")


def _variograms(page: Page, model: YieldModel) -> None:
    samples = [
        (zone, calendar_month, season)
        for (zone, calendar_month), season in model.seasons.items()
        if calendar_month in _SAMPLE_MONTHS and np.isfinite(season.levels).sum() >= 5
    ]
    if not samples:
        return
    page.section("Sample variograms")
    figure, axes = plots.panels(min(len(samples), 12), height=2.6)
    for plot, (zone, calendar_month, season) in zip(axes, samples):
        survey = station_survey(season.points, season.levels)
        variogram, reach = season.level_variogram, survey.lags.reach
        draw_lags(plot, [survey.overall])
        plot.plot(*curve(variogram, reach, None), color=plots.BLUE)
        for azimuth in (variogram.azimuth, variogram.azimuth + 90):
            plot.plot(*curve(variogram, reach, azimuth), ":", color=plots.GREY)
        title = f"{model.zones[zone].name[:20]}, {_SAMPLE_MONTHS[calendar_month]}"
        plot.set_title(plots.literal(title), size=10)
        plot.set_ylim(bottom=0)
    page.figure(
        figure,
        "Of the stations' usual log10(1 + depth in millimetres) in that month, over all "
        "directions. The dotted curves are the model's two axes.",
    )


def _errors(page: Page, predictions: Predictions, all_months: Validation) -> None:
    scores = all_months.scores()
    summary = {
        "Station-months": len(all_months.observed),
        "r": correlation(all_months),
        DEPTH.named("Mean error"): round(DEPTH(scores.bias), 4),
        DEPTH.named("RMSE"): DEPTH(scores.rmse),
        "Inside the 95 % interval": scores.coverage,
    }
    page.table(list(summary), [tuple(summary.values())])
    figure, (scatter_plot, bias_plot, rmse_plot) = plots.panels(3)
    plots.against(
        scatter_plot, DEPTH(all_months.observed), DEPTH(all_months.predicted.value), "", DEPTH.unit
    )
    bias, rmse = np.full((2, 12), np.nan)
    for calendar_month in range(12):
        if validation := predictions.validation(calendar_month):
            scores = validation.scores()
            bias[calendar_month] = round(scores.bias, 6)
            rmse[calendar_month] = round(scores.rmse, 6)
    for plot, values, title in (
        (bias_plot, bias, DEPTH.named("Mean error")),
        (rmse_plot, rmse, DEPTH.named("RMSE")),
    ):
        plot.bar(range(12), DEPTH(values), color=plots.BLUE)
        plots.month_axis(plot, title)
    page.figure(
        figure, "Observed against predicted, and the errors (observed minus predicted) by month."
    )


def _hydrographs(page: Page, predictions: Predictions, names: list[str]) -> None:
    observed, predicted = predictions.observed.depth, predictions.predicted
    paired_months = np.isfinite(observed + predicted.value).sum(axis=0)
    longest = np.argsort(-paired_months, kind="stable")[:_MOST_PANELS]
    figure, axes = plots.panels(len(longest), 2, 2.3)
    for plot, station in zip(axes, longest):
        end = np.flatnonzero(np.isfinite(observed[:, station]))[-1] + 1
        months = slice(max(end - _HYDROGRAPH_MONTHS, 0), end)
        time = _decimal_years(predictions.observed)[months]
        seen, estimate, lower, upper = (
            DEPTH(x[months, station])
            for x in (observed, predicted.value, predicted.lower, predicted.upper)
        )
        plot.fill_between(time, lower, upper, color=plots.BLUE, alpha=0.15, lw=0)
        plot.plot(time, estimate, color=plots.BLUE, lw=1, label="Predicted")
        plot.plot(time, seen, color="black", lw=1, label="Observed")
        plot.set_ylim(0, 1.6 * np.nanmax([seen, estimate]) or 1)
        plot.locator_params("x", integer=True)
        plots.label(plot, "", DEPTH.named("Monthly runoff"), names[station])
    plots.legend(axes[0], ncol=2, loc="upper right")
    page.figure(
        figure, "The last six years of the longest validation records, with the 95 % interval."
    )
