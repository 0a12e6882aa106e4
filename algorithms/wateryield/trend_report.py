"""The report on variability and trend."""

from __future__ import annotations

import numpy as np

from ...core import Trend
from ...core.support import Indices
from ..framework.job import Job
from ..framework.results import write_report
from ..io.rasters import Raster
from ..report import plots
from ..report.page import Page, amount


def write_trend_report(job: Job, raster: Raster, years: Indices, trend: Trend) -> None:
    known = np.isfinite(trend.slope)
    clear, slope = trend.p_value[known] < 0.05, trend.slope[known]
    rising, falling = (100 * np.mean(clear & side) for side in (slope > 0, slope < 0))
    lead = [
        f"Over {len(years)} years the typical cell changed by "
        f"{amount(float(np.median(slope)), raster.unit)} a year.",
        f"The rise is significant in {rising:.0f} % of the cells, and the fall in {falling:.0f} %.",
        "Chance alone marks about 5 %, and neighbouring cells tend to be marked together.",
    ]
    page = Page("Variability and trend", lead)
    page.section("Maps")
    figure, axes = plots.panels(3)
    maps = (
        (trend.variability, "Variability index", "uncertainty"),
        (trend.slope, f"Trend ({raster.unit or 'units'} a year)", "diverging"),
        (trend.p_value, "P-value", "water"),
    )
    for plot, (values, title, ramp) in zip(axes, maps):
        plots.colour_bar(plot, plots.raster_map(plot, values, title, ramp), "")
    page.figure(figure, "The standard deviation over the mean, Sen's slope, and Mann-Kendall's p.")
    write_report(job, page)
