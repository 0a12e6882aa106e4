"""The report on a water-yield account."""

from __future__ import annotations

import numpy as np

from ...core import Estimate
from ...core.scores import correlation, percent_bias
from ...core.support import Array, Indices
from ...core.wateryield import ENOUGH_STATIONS, Account, Depths, YieldModel, compared, survey_of
from ..framework.job import Job
from ..framework.results import write_report
from ..report import plots
from ..report.page import Page, shown, trust
from ..report.variogram_plots import curve, draw_lags
from .fitted import Fitted

_MOST_PANELS = 6
_CALIBRATED = " The calibration is fitted to these, so each month's mean error is near zero."


def write_yield_report(job: Job, fitted: Fitted, account: Account, shares: Array | None) -> None:
    model, total, years = fitted.model, account.mean_yield(), fitted.model.depths.years
    km2, left_out = account.region_km2.sum(axis=0), compared(model.depths.depth, model.left_out)
    lead = [
        f"From {years[0]} to {years[-1]} these {km2[-1]:,.0f} km² yielded {shown(total.value[-1])} "
        "km³ of water a year.",
        f"With 95 % confidence that lies between {shown(total.lower[-1])} and "
        f"{shown(total.upper[-1])} km³.",
        trust(left_out.scores().coverage, len(left_out.observed))
        if left_out
        else "There are too few stations to validate it.",
    ]
    page = Page("Water yield", lead)
    page.section(
        "Yield", "Intervals allow for errors that neighbouring cells, months and years share."
    )
    columns = [
        [*fitted.ground.regions, "Together"],
        km2,
        total.value,
        total.lower,
        total.upper,
        *([] if shares is None else [shares]),
    ]
    header = ["Region", "Area, km²", "Mean yield, km³", "Lower", "Upper", "Share too uncertain"]
    page.table(header[: len(columns)], list(zip(*columns))[: -1 if len(km2) == 2 else None])
    _yield_by_year(page, years, account.annual_yield(), fitted.ground.regions)
    figure = plots.surfaces(
        fitted.ground.output_grid.grid, account.mean_surface(), "Mean annual runoff", "mm/year"
    )
    page.figure(figure, "Mean annual runoff, and its standard error.")
    _network(page, model)
    _variograms(page, model)
    if left_out:
        page.section(
            "Leave-one-out",
            f"Each of {len(left_out.observed):,} station-months is predicted without its station. "
            f"Their total differs from the observed by {round(percent_bias(left_out), 1) + 0:+.1f} "
            "%." + (_CALIBRATED if job.choice("BACK_TRANSFORM") == "calibrated" else ""),
        )
        _errors(page, model.depths, model.left_out)
    if fitted.checks and model.withheld and compared(fitted.checks.depths.depth, model.withheld):
        page.section(
            "Validation", "These stations were not kriged from. Each is predicted at its point."
        )
        _errors(page, fitted.checks.depths, model.withheld)
        _hydrographs(page, fitted.checks.depths, model.withheld, fitted.check_names)
    write_report(job, page)


def _yield_by_year(page: Page, years: Indices, annual: Estimate, regions: list[str]) -> None:
    largest = np.argsort(-np.nansum(annual.value[:, :-1], axis=0))[: _MOST_PANELS - 1]
    shown_regions = [-1, *largest] if len(regions) > 1 else [0]
    figure, axes = plots.panels(len(shown_regions), 1 if len(regions) == 1 else 2, 2.8)
    for plot, region in zip(axes, shown_regions):
        plot.fill_between(
            years,
            annual.lower[:, region],
            annual.upper[:, region],
            color=plots.BLUE,
            alpha=0.2,
            lw=0,
        )
        plot.plot(years, annual.value[:, region], ".-", color=plots.BLUE)
        plot.set_ylim(bottom=0)
        plot.locator_params("x", integer=True)
        plots.label(plot, "", "Yield (km³)", [*regions, "Together"][region])
    page.figure(
        figure, "Yield by year, with its 95 % interval. A gap is a year with a month missing."
    )


def _time(depths: Depths) -> Array:
    return depths.years[0] + (np.arange(len(depths.depth)) + 0.5) / 12


def _network(page: Page, model: YieldModel) -> None:
    page.section("The stations")
    figure, (left, right) = plots.panels(2)
    for zone in model.zones[:10]:
        count = np.isfinite(model.depths.depth[:, zone.distance == 0]).sum(axis=1)
        left.plot(_time(model.depths), count, lw=1, label=plots.literal(zone.name))
        right.plot(_time(model.depths), count / (zone.outline.area / 1e10), lw=1)
    for plot, name in ((left, "Stations"), (right, "Stations in 10,000 km²")):
        plot.set_ylim(bottom=0)
        plot.locator_params("x", integer=True, nbins=6)
        plots.label(plot, "", name)
    plots.legend(left)
    page.figure(figure, "The stations that report in each zone, month by month.")


def _variograms(page: Page, model: YieldModel) -> None:
    samples = []
    for zone, counts in enumerate(model.counts):
        months = [season + 12 * int(counts[season::12].argmax()) for season in (0, 5, 8)]
        samples += [(zone, month) for month in months if counts[month] >= 5]
    if not samples:
        return
    page.section("Sample variograms")
    figure, axes = plots.panels(min(len(samples), 12), height=2.6)
    for plot, (zone, month) in zip(axes, samples):
        survey, variogram = (
            survey_of(model.depths, month, model.members[zone])[0],
            model.variograms[zone, month],
        )
        draw_lags(plot, [survey.overall])
        plot.plot(*curve(variogram, survey.lags.reach, None), color=plots.BLUE)
        for turn in (0, 90):
            plot.plot(
                *curve(variogram, survey.lags.reach, variogram.azimuth + turn),
                ":",
                color=plots.GREY,
            )
        borrowed = " (pooled)" * bool(model.counts[zone, month] < ENOUGH_STATIONS)
        plot.set_title(
            plots.literal(
                f"{model.zones[zone].name[:20]}, {model.depths.calendar(month)}{borrowed}"
            ),
            size=10,
        )
        plot.set_ylim(bottom=0)
    page.figure(
        figure,
        "Of log10(depth + 1), over all directions. The dotted curves are the model's two axes.",
    )


def _errors(page: Page, depths: Depths, predicted: Estimate) -> None:
    whole = compared(depths.depth, predicted)
    months = [compared(depths.depth, predicted, month) for month in range(12)]
    if whole is None:
        return
    scores = whole.scores()
    page.table(
        ["Station-months", "r", "Mean error, mm", "RMSE, mm", "Inside the 95 % interval"],
        [
            (
                len(whole.observed),
                correlation(whole),
                round(scores.bias, 6),
                scores.rmse,
                scores.coverage,
            )
        ],
    )
    figure, axes = plots.panels(3)
    plots.against(axes[0], whole.observed, whole.predicted.value, "", "mm")
    for plot, name, title in zip(axes[1:], ("bias", "rmse"), ("Mean error (mm)", "RMSE (mm)")):
        plot.bar(
            range(12),
            [round(getattr(m.scores(), name), 6) if m else np.nan for m in months],
            color=plots.BLUE,
        )
        plots.month_axis(plot, title)
    page.figure(
        figure, "Observed against predicted, and the errors (observed minus predicted) by month."
    )


def _hydrographs(page: Page, depths: Depths, predicted: Estimate, names: list[str]) -> None:
    longest = np.argsort(-np.isfinite(depths.depth + predicted.value).sum(axis=0), kind="stable")[
        :_MOST_PANELS
    ]
    figure, axes = plots.panels(len(longest), 2, 2.3)
    for plot, station in zip(axes, longest):
        last = np.flatnonzero(np.isfinite(depths.depth[:, station]))[-1] + 1
        span = slice(max(last - 72, 0), last)
        time, lower, upper = (
            _time(depths)[span],
            predicted.lower[span, station],
            predicted.upper[span, station],
        )
        plot.fill_between(time, lower, upper, color=plots.BLUE, alpha=0.15, lw=0)
        plot.plot(time, predicted.value[span, station], color=plots.BLUE, lw=1, label="Predicted")
        plot.plot(time, depths.depth[span, station], color="black", lw=1, label="Observed")
        plot.set_ylim(
            0, 1.6 * np.nanmax([depths.depth[span, station], predicted.value[span, station]]) or 1
        )
        plot.locator_params("x", integer=True)
        plots.label(plot, "", "mm a month", names[station])
    plots.legend(axes[0], ncol=2, loc="upper right")
    page.figure(
        figure, "The last six years of the longest validation records, with the 95 % interval."
    )
