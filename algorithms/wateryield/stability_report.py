"""The report on the stability of a year's yield."""

from __future__ import annotations

import numpy as np

from ...core.support import Array
from ...core.wateryield import Stability
from ..report import plots
from ..report.page import Page, measured, shown
from ..report.units import LARGE_VOLUME

_MOST_REPEATS_DRAWN = 200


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
