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
        "reads HYDAT, Water Survey of Canada exports, USGS RDB, GRDC, CSV, text, xlsx and ods."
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
        import numpy as np

        from ...core.support import spans, tracked
        from ..framework.inputs import read_flows
        from ..framework.results import write_table
        from .sites import write_sites

        job.step("Reading", 50)
        table = read_flows(job, "INPUT")
        flows, (flags, flag), progress = table.flows, table.flags, job.step("Writing", 100)
        names, marks = (
            np.array(flows.stations, dtype=object),
            np.array([x or None for x in flags], dtype=object),
        )
        chunks = (
            {
                "station_id": names[flows.station[rows]],
                "date": flows.day[rows],
                "flow_m3s": flows.flow[rows],
                "flag": marks[flag[rows]],
            }
            for rows in tracked(spans(len(flag), 200_000), progress)
        )
        write_table(job, "OUTPUT", chunks)
        write_sites(job, "STATIONS", table.sites)
        job.give(STATION_COUNT=len(names), ROW_COUNT=len(flag))
        job.log.note(
            f"Read {len(flag):,} flows of {len(names):,} station(s), from {flows.day.min()} to "
            f"{flows.day.max()}."
        )
