"""basinwise:downloaddata"""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class DownloadData(Algorithm):
    key = "downloaddata"
    title = "Download data for a study"
    family = GROUP
    page = "own-data#what-is-downloaded"
    summary = (
        "Downloads the terrain, the daily weather and the gauges for a place on any river. The "
        "coordinates go to the weather service that you choose, and to the gauges' agencies near "
        "the place: the USGS, Environment and Climate Change Canada, Hub'Eau or the Environment "
        "Agency. HydroSHEDS learns only the continent or the tile of 10°."
    )
    example = "Click a point on a river, and give the folder to 'Flows on every river'."
    keywords = "download, study, hydrosheds, NASA POWER, open-meteo, USGS, gauges, weather, DEM"
    first_run = {"Give one of": "POINT EXTENT", "Then choose": "WITH_GAUGES WEATHER"}
    numbers = {
        "OUTLET_X": "Longitude of the point on its river, or of the extent's largest river",
        "OUTLET_Y": "Latitude of that place",
        "AREA_KM2": "Area that drains to that place (km²)",
    }

    def parameters(self) -> list[p.Parameter]:
        return [
            p.point("POINT", "Point on a river", "The study holds its whole basin."),
            p.extent("Extent", "In place of a point. The study holds all that drains to it."),
            p.flag(
                "WITH_GAUGES",
                "Download gauges",
                "In the USA, Canada, France and England. Their agencies get the coordinates.",
                True,
            ),
            p.choice(
                "WEATHER",
                "Weather service",
                "It gets the coordinates. NASA POWER is free for any use. Open-Meteo has finer "
                "cells, and forbids commercial use unless you have a key.",
                ["power", "open-meteo", "none"],
            ),
            *p.advanced(
                p.integer("START_YEAR", "First year", "By default 30 years in all.", most=9999),
                p.integer("END_YEAR", "Last year", "By default the last whole year.", most=9999),
            ),
            p.folder_output("OUTPUT", "Study folder", "Plain files, and a list of their sources."),
        ]

    def mistake(self, job: Job) -> str:
        if job.given("POINT") == job.given("EXTENT"):
            return f"Give either {job.label('POINT')} or {job.label('EXTENT')}."
        this_year = date.today().year
        for name in ("START_YEAR", "END_YEAR"):
            if job.given(name) and not 1800 <= job.integer(name) <= this_year:
                return f"{job.label(name)} must be a year from 1800 to {this_year}."
        return ""

    def execute(self, job: Job) -> None:
        from .study_download import download_study
        from .study_files import STUDY_FILES, write_study

        job.outputs.reserve("OUTPUT", STUDY_FILES)
        study = download_study(job)
        job.step("Writing", 100)
        write_study(job, study)
