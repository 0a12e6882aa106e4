"""basinwise:flowstatistics"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import common
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class FlowStatisticsAlgorithm(Algorithm):
    key = "flowstatistics"
    title = "Flow statistics at gauges"
    family = GROUP
    summary = (
        "Gives each gauge's mean flow, duration curve, monthly regime and low flows. The report "
        "draws each record, and points out what looks wrong in it."
    )
    example = "Give a table of daily flows, and ask for the report."
    keywords = (
        "flow duration curve, Q95, 7Q10, MAM7, baseflow index, low flow, regime, FDC, "
        "environmental flow, gauge report"
    )

    def parameters(self) -> list[p.Parameter]:
        return [
            p.flows("Flows", "Daily or monthly means. Seven-day statistics need daily ones."),
            p.layer(
                "STATIONS",
                "Stations",
                "Puts each station's row on the map.",
                p.GEOMETRY,
                optional=True,
            ),
            p.field("ID_FIELD", "Station id field", "By default station_id.", "STATIONS"),
            *p.advanced(
                p.integer(
                    "YEAR_START",
                    "First month of the year",
                    "From 1 to 12. By default each station's wettest month, so that no dry season "
                    "is cut in two.",
                    least=1,
                    most=12,
                )
            ),
            *common.years(),
            *p.flow_options(),
            p.layer_output(
                "OUTPUT",
                "Flow statistics",
                "A row for each station: station_id, the number of whole years, mean_m3s, q10_m3s, "
                "q50_m3s, q95_m3s, mam7_m3s, q710_m3s and bfi. A statistic that the record is too "
                "short for is NULL, and the field note says why.",
                p.GEOMETRY,
                optional=False,
            ),
            p.layer_output(
                "DURATION",
                "Duration curves",
                "A table of station_id, exceedance and flow_m3s: the flow that is exceeded for "
                "that share, from 0 to 1, of the time.",
                p.TABLE,
                usual=False,
            ),
            p.layer_output(
                "MONTHLY",
                "Monthly regime",
                "A table of station_id, month and flow_m3s: the mean of each calendar month.",
                p.TABLE,
                usual=False,
            ),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ...core import flow_statistics
        from ...core.flows.screening import suspicions
        from ..framework.flows import read_records_by_step
        from ..framework.results import write_report
        from .inputs import read_station_shapes
        from .results import Summarised, describe_statistics, side_by_side, write_statistics

        job.step("Reading", 30)
        records = [
            record if len(own) == len(record.stations) else record.only(own)
            for record, own in read_records_by_step(job)
        ]
        shapes = read_station_shapes(job, records)
        parts = []
        for number, record in enumerate(records, 1):
            statistics = flow_statistics(
                record.flow,
                record.dates,
                year_start=job.optional_integer("YEAR_START"),
                reversing=True,
                progress=job.step("Computing", 30 + 30 * number / len(records)),
            )
            parts.append(Summarised(record, statistics, suspicions(record.flow, record.dates)))
            describe_statistics(record, statistics, parts[-1].doubts, job.log)
        stations = [station for record in records for station in record.stations]
        write_statistics(job, stations, side_by_side([part.statistics for part in parts]), shapes)
        if job.wants("REPORT"):
            from .statistics_report import statistics_report

            job.step("Writing the report", 100)
            write_report(job, statistics_report(parts))
