"""The report on variability and trend."""

from __future__ import annotations

import numpy as np

from ...core import Trend
from ...core.support import Indices
from ..report import plots
from ..report.page import Page, measured
from ..report.units import measure_of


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
