"""basinwise:importflows"""

from __future__ import annotations

import os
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
        "Turns an agency's download, or your own table, into one clean table of flows in m³/s. It "
        "reads a file, a zip or a whole folder: CSV, text, xlsx, ods, JSON, WaterML and NetCDF, in "
        "the formats of the USGS, the Water Survey of Canada, the GRDC and many others. The log "
        "says how each file was understood. Annual peaks and daily weather are imported likewise."
    )
    example = (
        "Give Hydat.sqlite3, and 08 as the stations, for the flows and gauges of that drainage."
    )
    keywords = "import, hydat, usgs, rdb, grdc, csv, excel, discharge, gauge, zip, json, netcdf"
    page = "files#importing"
    numbers = {"STATION_COUNT": "Stations with flows", "ROW_COUNT": "Flows"}
    first_run = {
        "Give one of these": "INPUT FOLDER",
        "Check": "QUANTITY FLOW_UNIT",
        "To take a part of it": "ONLY",
    }

    def parameters(self) -> list[p.Parameter]:
        return [
            p.file(
                "INPUT",
                "File",
                "A file or an archive, as the agency or the spreadsheet saved it.",
                "All files (*.*)",
                optional=True,
            ),
            p.folder("FOLDER", "Folder", "In place of a file: all files in it and its subfolders."),
            p.added(
                p.choice(
                    "QUANTITY",
                    "What to import",
                    "Flows, annual peaks, or daily precipitation, temperature or PET. The choices "
                    "of the flows' columns then apply to that quantity.",
                    ["flow", "peak", "precipitation", "temperature", "pet"],
                )
            ),
            p.text("ONLY", "Only these stations", "Ids, or their beginnings, with commas between."),
            p.text(
                "STATION_ID",
                "Station id",
                "For the flows of one station, in place of the id in the files or their names.",
            ),
            *p.flow_options(of=""),
            *p.advanced(
                p.text(
                    "TRUE_UNIT",
                    "True unit",
                    "Overrules the unit that the files state: m3/s, cfs, 0.1 mm or °F, say.",
                )
            ),
            p.layer_output(
                "OUTPUT",
                "Flows",
                "A table of station_id, date, flow_m3s and flag. Missing days have no row. "
                "Weather has precipitation_mm, temperature_c or pet_mm, and peaks have "
                "water_year, peak_m3s and codes.",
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

    def mistake(self, job: Job) -> str:
        if job.given("INPUT") == job.given("FOLDER"):
            return f"Give either {job.label('INPUT')} or {job.label('FOLDER')}."
        if job.given("FOLDER") and not os.path.isdir(job.path("FOLDER")):
            return f"{job.label('FOLDER')} is no folder; choose one that exists."
        return ""

    def execute(self, job: Job) -> None:
        from .inputs import read_import
        from .results import write_series, write_sites

        table = read_import(job, job.step("Reading", 50))
        write_series(job, "OUTPUT", table, job.step("Writing", 100))
        write_sites(job, "STATIONS", table.sites)

        job.give(STATION_COUNT=len(table.flows.stations), ROW_COUNT=len(table.flows.flow))
