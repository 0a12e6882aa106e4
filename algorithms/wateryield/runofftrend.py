"""basinwise:runofftrend"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class RunoffTrend(Algorithm):
    key = "runofftrend"
    title = "Variability and trend of runoff"
    family = GROUP
    summary = (
        "Maps how much runoff varies from year to year, and whether it is rising or falling. "
        "The trend is Sen's slope, tested by Mann-Kendall."
    )
    example = "Give the annual runoff from 'Water yield'; trust a slope where p is under 0.05."
    keywords = "trend, sen, theil, mann-kendall, variability, coefficient of variation"

    def parameters(self) -> list[p.Parameter]:
        return [
            p.raster(
                "INPUT",
                "Annual values",
                "A band a year. Years are read from the bands' descriptions, or else taken as "
                "consecutive.",
            ),
            *p.advanced(
                p.added(
                    p.choice(
                        "TEST",
                        "Test of the trend",
                        "Persistent allows for runs of wet and dry years. Plain is Mann-Kendall as "
                        "published, which takes the years as independent.",
                        ["persistent", "plain"],
                    )
                )
            ),
            p.raster_output(
                "VARIABILITY",
                "Variability index",
                "How much the years differ: their standard deviation over their mean.",
                optional=False,
            ),
            p.raster_output(
                "SLOPE",
                "Trend",
                "The change in a year, in the input's unit. It is Sen's slope, which a few odd "
                "years do not sway.",
            ),
            p.raster_output(
                "P_VALUE",
                "P-value of the trend",
                "The chance of so strong a trend in a record that has none, by the two-sided "
                "Mann-Kendall test.",
            ),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ..framework.inputs import read_raster
        from ..framework.results import write_report
        from ..io.rasters.band_dates import band_years
        from .fitting import trend_strips
        from .results import write_trend

        raster = read_raster(job, "INPUT")
        years = band_years(raster, job.log)

        progress = job.step("Testing trends", 95)
        strips = trend_strips(raster, years, progress, independent=job.choice("TEST") == "plain")
        preview = write_trend(job, raster, strips)

        if job.wants("REPORT"):
            from .report import trend_report

            write_report(job, trend_report(preview, years, raster.unit))
