"""The report on the stability of a year's yield."""

from __future__ import annotations

import numpy as np

from ...core.wateryield import Stability
from ..framework.job import Job
from ..framework.results import write_report
from ..report import plots
from ..report.page import Page, shown


def write_stability_report(job: Job, found: Stability, zones: list[str], year: int) -> None:
    totals, whole = found.totals, float(found.estimate.sum())
    totals = totals if len(totals) else np.array([whole])
    lead = [
        f"With all its stations, the yield of {year} is {shown(whole)} km³.",
        f"Without {100 * job.number('DROP'):g} % of them, {len(totals)} repeats gave "
        f"{shown(totals.min())} to "
        f"{shown(totals.max())} km³, a range of {shown(found.range_percent)} % of that.",
        "This shows how much single stations matter; for the error of the yield, use its interval.",
    ]
    page = Page("Stability of water yield", lead)
    page.section("The year")
    annual = found.repeats.sum(axis=2).T
    page.table(
        ["Zone", "From all stations, km³", "Least", "Most"],
        zip(
            zones, found.estimate.sum(axis=1), np.fmin.reduce(annual, 1), np.fmax.reduce(annual, 1)
        ),
    )
    figure, (left, right) = plots.panels(2)
    left.plot(np.arange(len(totals)) + 1, totals, ".", color=plots.BLUE)
    left.axhline(whole, color=plots.ORANGE)
    plots.label(left, "Repeat", "Yield (km³)")
    plots.histogram(right, totals, "Yield (km³)")
    right.axvline(whole, color=plots.ORANGE)
    page.figure(
        figure, "The annual yield of each repeat. The orange line is that from all stations."
    )
    page.section("By zone and month")
    figure, axes = plots.panels(min(len(zones), 12), 2, 2.8)
    for plot, name, estimate, repeats in zip(
        axes, zones, found.estimate, found.repeats.transpose(1, 0, 2)
    ):
        plot.plot(repeats[:200].T, "_", color=plots.BLUE, alpha=0.3, ms=14)
        plot.plot(estimate, ".-", color=plots.ORANGE, lw=1)
        plots.month_axis(plot, "Yield (km³)", name)
    page.figure(
        figure, "Each repeat's monthly yield in blue, and that from all stations in orange."
    )
    write_report(job, page)
