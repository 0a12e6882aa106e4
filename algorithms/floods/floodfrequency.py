"""basinwise:floodfrequency"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, parameters

if TYPE_CHECKING:
    from ..framework.job import Job


class FloodFrequencyAlgorithm(Algorithm):
    key = "floodfrequency"
    title = "Floods at a gauge"
    family = GROUP
    summary = (
        "Gives each gauge's design floods, such as that of 100 years, with 95 % intervals. It fits "
        "the gauge's own annual peaks by L-moments or by Bulletin 17C."
    )
    example = "Give a peak file as the agency hands it out, and ask for the report."
    keywords = (
        "flood frequency, return period, 100-year flood, GEV, Gumbel, Bulletin 17C, PeakFQ, AMAX"
    )
    first_run = {
        "Give either, or both": "PEAKS FLOWS",
        "Check": "FLOW_UNIT METHOD RETURN_PERIODS",
    }

    def parameters(self) -> list[p.Parameter]:
        return [
            *parameters.records(),
            p.choice(
                "METHOD",
                "Method",
                "The GEV, the generalised logistic or Gumbel's distribution; or Bulletin 17C. "
                "With auto, that fits a gauge with a historic flood, a threshold or a regional "
                "skew, and the GEV any other whose largest peak does not rule it out.",
                ["gev", "glo", "gumbel", "b17c", "auto"],
                default="auto",
            ),
            *p.advanced(
                p.number(
                    "REGIONAL_SKEW",
                    "Regional skew",
                    "For b17c. By default the station's skew stands alone.",
                    least=-3,
                    most=3,
                ),
                p.number(
                    "REGIONAL_SKEW_MSE",
                    "Mean square error of the regional skew",
                    "By default 0.302.",
                    least=0,
                ),
                p.layer(
                    "THRESHOLDS",
                    "Perception thresholds",
                    "For b17c: rows of station_id, first_year, last_year and threshold_m3s. In "
                    "those years, every flood above the threshold is known. By default they are "
                    "inferred from the historic floods.",
                    p.TABLE,
                    optional=True,
                ),
            ),
            *parameters.options(),
            p.layer_output("OUTPUT", "Design floods", parameters.FLOODS, p.TABLE, optional=False),
            p.report(),
        ]

    def mistake(self, job: Job) -> str:
        return parameters.records_mistake(job)

    def execute(self, job: Job) -> None:
        from ..framework.results import write_report
        from .gauges import fit_gauges, read_gauge_peaks
        from .results import write_gauge_floods

        job.step("Reading", 20)
        fits = fit_gauges(job, read_gauge_peaks(job), job.step("Fitting", 60))
        write_gauge_floods(job, fits)
        if job.wants("REPORT"):
            from .report import frequency_report

            write_report(job, frequency_report(fits, job.step("Writing the report", 98)))
