"""The reports on a water-yield account, on its stability and on its trend."""

from __future__ import annotations

import numpy as np

from ...core import Estimate, Trend, Validation
from ...core.scores.estimates import correlation, percent_bias
from ...core.support.arrays import Array, Indices
from ...core.wateryield.account import Account
from ...core.wateryield.inputs import Depths
from ...core.wateryield.model import YieldModel
from ...core.wateryield.stability import Stability
from ...core.wateryield.validation import Predictions
from ...core.wateryield.variograms import station_survey
from ..report import plots
from ..report.page import Page, as_known, measured, shown, trust
from ..report.units import AREA, DEPTH, LARGE_VOLUME, YEARLY_DEPTH, measure_of
from ..report.variogram_plots import curve, draw_lags
from .inputs import AccountInputs
from .results import RegionShares
from .zones import TOGETHER

_MOST_PANELS = 6
_SAMPLE_MONTHS = {0: "January", 5: "June", 8: "September"}
_HYDROGRAPH_MONTHS = 72
_CALIBRATED = " The calibration is fitted to these, so each month's mean error is near zero."

_MOST_REPEATS_DRAWN = 200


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


def stability_report(
    stability: Stability, zone_names: list[str], year: int, dropped_share: float
) -> Page:
    estimate = stability.annual_estimate
    totals = stability.totals if len(stability.totals) else np.array([estimate])
    lead = [
        f"With all its stations, the yield of {year} is {measured(LARGE_VOLUME, estimate)}.",
        f"Without {100 * dropped_share:g} % of them, {len(totals)} repeats gave "
        f"{shown(LARGE_VOLUME(totals.min()))} to {measured(LARGE_VOLUME, totals.max())}, a range "
        f"of {shown(stability.range_percent)} % of that.",
        "This shows how much single stations matter; for the error of the yield, use its interval.",
    ]
    page = Page("Stability of water yield", lead)
    _the_year(page, stability, zone_names, totals)
    _by_zone_and_month(page, stability, zone_names)
    return page


def _the_year(page: Page, stability: Stability, zone_names: list[str], totals: Array) -> None:
    page.section("The year")
    by_repeat_and_zone = LARGE_VOLUME(stability.repeats.sum(axis=2))
    least, most = np.fmin.reduce(by_repeat_and_zone), np.fmax.reduce(by_repeat_and_zone)
    page.table(
        ["Zone", LARGE_VOLUME.named("From all stations"), "Least", "Most"],
        zip(zone_names, LARGE_VOLUME(stability.estimate.sum(axis=1)), least, most),
    )
    figure, (series_plot, histogram_plot) = plots.panels(2)
    series_plot.plot(np.arange(len(totals)) + 1, LARGE_VOLUME(totals), ".", color=plots.BLUE)
    series_plot.axhline(LARGE_VOLUME(stability.annual_estimate), color=plots.ORANGE)
    plots.label(series_plot, "Repeat", LARGE_VOLUME.named("Yield"))
    plots.histogram(histogram_plot, LARGE_VOLUME(totals), LARGE_VOLUME.named("Yield"))
    histogram_plot.axvline(LARGE_VOLUME(stability.annual_estimate), color=plots.ORANGE)
    page.figure(
        figure, "The annual yield of each repeat. The orange line is that from all stations."
    )


def _by_zone_and_month(page: Page, stability: Stability, zone_names: list[str]) -> None:
    page.section("By zone and month")
    figure, axes = plots.panels(min(len(zone_names), 12), 2, 2.8)
    for zone, (plot, name) in enumerate(zip(axes, zone_names)):
        repeats = LARGE_VOLUME(stability.repeats[:_MOST_REPEATS_DRAWN, zone])
        plot.plot(repeats.T, "_", color=plots.BLUE, alpha=0.3, ms=14)
        plot.plot(LARGE_VOLUME(stability.estimate[zone]), ".-", color=plots.ORANGE, lw=1)
        plots.month_axis(plot, LARGE_VOLUME.named("Yield"), name)
    page.figure(
        figure, "Each repeat's monthly yield in blue, and that from all stations in orange."
    )


def trend_report(trend: Trend, years: Indices, unit: str) -> Page:
    measure = measure_of(unit)
    known = np.isfinite(trend.slope)
    slope = trend.slope[known]
    significant = trend.p_value[known] < 0.05
    rising = 100 * np.mean(significant & (slope > 0))
    falling = 100 * np.mean(significant & (slope < 0))
    lead = [
        f"Over {len(years)} years, the typical cell's yearly change was "
        f"{measured(measure, float(np.median(slope)))}.",
        f"The rise is significant in {rising:.0f} % of the cells, and the fall in {falling:.0f} %.",
        "Chance alone marks about 5 %, and neighbouring cells tend to be marked together.",
    ]
    page = Page("Variability and trend", lead)
    page.section("Maps")
    figure, axes = plots.panels(3)
    maps = (
        (trend.variability, "Variability index", "uncertainty"),
        (measure(trend.slope), measure.named("Yearly change"), "diverging"),
        (trend.p_value, "P-value", "water"),
    )
    for plot, (values, title, ramp) in zip(axes, maps):
        plots.colour_bar(plot, plots.raster_map(plot, values, title, ramp), "")
    page.figure(figure, "The standard deviation over the mean, Sen's slope, and Mann-Kendall's p.")
    return page
