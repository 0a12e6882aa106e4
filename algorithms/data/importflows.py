"""basinwise:importflows"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class ImportFlows(Algorithm):
    key = "importflows"
    title = "Import flows"
    family = GROUP
    summary = (
        "Turns an agency's file, or your own table, into one clean table of flows in m³/s. It "
        "reads CSV, text, xlsx and ods, and the formats of the USGS, the Water Survey of Canada, "
        "the GRDC and many others. The log says how the file was understood."
    )
    example = (
        "Give Hydat.sqlite3, and 08 as the stations, for the flows and gauges of that drainage."
    )
    keywords = "import, hydat, usgs, rdb, grdc, csv, excel, discharge, gauge"
    numbers = {"STATION_COUNT": "Stations with flows", "ROW_COUNT": "Flows"}

    def parameters(self) -> list[p.Parameter]:
        return [
            p.file(
                "INPUT", "File", "As the agency or the spreadsheet saved it.", "All files (*.*)"
            ),
            p.text("ONLY", "Only these stations", "Ids, or their beginnings, with commas between."),
            *p.flow_options(of=""),
            p.layer_output(
                "OUTPUT",
                "Flows",
                "A table of station_id, date, flow_m3s and flag. Missing days have no row.",
                p.TABLE,
                optional=False,
            ),
            p.layer_output(
                "STATIONS",
                "Stations",
                "With station_id, name, area_km2 and regulated, where the file has them.",
                p.POINTS,
            ),
        ]

    def execute(self, job: Job) -> None:
        from ..framework.inputs import read_flows
        from .results import write_flows, write_sites

        job.step("Reading", 50)
        table = read_flows(job, "INPUT")
        write_flows(job, "OUTPUT", table, job.step("Writing", 100))
        write_sites(job, "STATIONS", table.sites)

        job.give(STATION_COUNT=len(table.flows.stations), ROW_COUNT=len(table.flows.flow))
