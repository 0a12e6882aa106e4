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
    title = "Variability and trend"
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
            p.raster_output(
                "VARIABILITY",
                "Variability index",
                "The standard deviation over the mean.",
                optional=False,
            ),
            p.raster_output("SLOPE", "Trend", "Sen's slope, in the input's unit a year."),
            p.raster_output("P_VALUE", "P-value of the trend", "Two-sided, by Mann-Kendall."),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ...core import InputError, Trend, annual_trend
        from ...core.support import part, spans
        from ..framework.inputs import read_raster
        from ..framework.results import open_like
        from ..io.log import blaming
        from ..io.series import band_years
        from ..io.write_rasters import BLOCK

        raster = read_raster(job, "INPUT")
        years, (height, width) = band_years(raster, job.log), raster.shape
        outputs = {
            "VARIABILITY": ("Variability index", "", "uncertainty"),
            "SLOPE": ("Sen's slope", f"{raster.unit or 'units'} a year", "diverging"),
            "P_VALUE": ("Mann-Kendall p-value", "", "water"),
        }
        writers = {
            n: open_like(job, n, raster, [t], u, ramp)
            for n, (t, u, ramp) in outputs.items()
            if job.wants(n)
        }
        step, every, previews = job.step("Testing trends", 95), max(raster.shape) // 800 + 1, []
        for rows in spans(height, BLOCK * max(1, 2**22 // (BLOCK * width * raster.bands))):
            values = raster.read_bands(range(raster.bands), rows)
            with blaming(raster.name):
                trend = annual_trend(
                    years, values, progress=part(step, rows.start / height, rows.stop / height)
                )
            strips = dict(zip(outputs, (trend.variability, trend.slope, trend.p_value)))
            for name, writer in writers.items():
                writer.write(0, strips[name], rows.start)
            previews.append(
                np.array([s[-rows.start % every :: every, ::every] for s in strips.values()])
            )
        for writer in writers.values():
            writer.close()
        whole = Trend(*np.concatenate(previews, axis=1))
        if every == 1 and np.isnan(whole.slope).all():
            raise InputError(
                f"No cell of '{raster.name}' has values in three or more years; choose another "
                "raster."
            )
        if job.wants("REPORT"):
            from .trend_report import write_trend_report

            write_trend_report(job, raster, years, whole)
