"""The steps of `downloaddata`. Whatever can refuse the study comes before the large downloads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

import numpy as np

from ...core import Grid, InputError
from ...core.geometry.grid import Bounds, bounds_of
from ...core.support.arrays import Array, Mask
from ..framework.job import Job
from ..io.crs import lonlat, reproject
from ..io.log import counted
from ..io.rasters.grids import points_across
from ..io.rasters.raster import within_half_turn
from ..io.services import gauges as agencies
from ..io.services.catalog import Service
from ..io.services.gauges import Gauge
from ..io.services.hydrosheds import HydroSheds
from ..io.services.weather import WEATHER, DailyWeather, daily_weather
from ..io.services.web import ServiceError, Web, default_cache
from ..io.study import WITHOUT_GAUGES
from ..io.tables.columns import Columns
from . import study_land as land
from .study_land import StudyPlace, StudySite
from .study_plan import study_years

_MOST_WEATHER_POINTS = 200_000


@dataclass(frozen=True, eq=False)
class DownloadedStudy:
    """`kept` is the land of the site's window that the study holds: whole basins alone."""

    site: StudySite
    kept: Mask
    heights: tuple[Grid, Array]
    gauges: list[Gauge]
    regulated: Array
    flows: Columns
    peaks: Columns
    weather: DailyWeather | None
    accessed: dict[Service, date]


def download_study(job: Job) -> DownloadedStudy:
    place = _read_place(job)
    web = Web(default_cache(), job.step("Finding the basin", 25), job.log)
    sheds = HydroSheds(web)
    site, held = land.trace(sheds, place)
    _weather_cells(job, web, site, site.basin)  # Refuses a basin that is past the quota.

    gauges: list[Gauge] = []
    sought = land.gauge_bounds(site, held)
    if job.flag("WITH_GAUGES") and agencies.services_in(sought):
        sheds.web = web.during(job.step("Choosing the gauges", 30))
        site = _site_on(sheds, sought, place)
        gauges = _chosen_gauges(job, sheds.web, site)
    site = _site_on(sheds, land.study_bounds(site, held, gauges), place)
    gauges, is_all_kept = _within_quota(job, web, site, gauges)
    gauges, flows, peaks = _records(job, web, gauges)

    sheds.web = web.during(job.step("Downloading the terrain", 70))
    heights = site.window.grid, sheds.heights(site.window.grid)
    kept = land.kept_land(site, gauges, is_all_kept)
    cells = _weather_cells(job, web, site, kept)
    if land.is_small(site):
        if fine := land.finer(sheds, site, place, gauges):
            site, kept = fine, land.kept_land(fine, gauges, is_all_kept)
        else:
            job.log.note("The tiles of 3 s cannot serve this study, so its cells are 15 s.")

    weather = None
    if source := WEATHER.get(job.choice("WEATHER")):
        own_web = web.during(job.step("Downloading the weather", 95))
        weather = daily_weather(own_web, source, cells, _years(job))
    regulated = agencies.regulated(gauges, peaks, _years(job))
    return DownloadedStudy(
        site, kept, heights, gauges, regulated, flows, peaks, weather, web.accessed
    )


def _years(job: Job) -> tuple[int, int]:
    return study_years(job.optional_integer("START_YEAR"), job.optional_integer("END_YEAR"))


def _read_place(job: Job) -> StudyPlace:
    if job.given("POINT"):
        name, (point, crs) = "POINT", job.point("POINT")
        points = np.array([[point.x(), point.y()]])
    else:
        name, (box, crs) = "EXTENT", job.extent("EXTENT")
        points = points_across((box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()))
    if crs.isValid():
        points = reproject(points, crs, lonlat(), job.context.transformContext(), name)
    if not (np.abs(points) <= (360, 90)).all():
        raise InputError(
            f"{job.label(name)} is not on the globe; give x before y, and name the CRS, as in "
            "36.8,-1.3 [EPSG:4326]."
        )
    longitudes, latitudes = points.T
    return StudyPlace(bounds_of(np.column_stack([within_half_turn(longitudes, 0), latitudes])))


def _site_on(sheds: HydroSheds, bounds: Bounds, place: StudyPlace) -> StudySite:
    window = sheds.directions(bounds)
    return StudySite.of(window, place.cells(window))


def _chosen_gauges(job: Job, web: Web, site: StudySite) -> list[Gauge]:
    with _naming_the_way_on():
        found = agencies.search(web, site.window.grid.bounds, _years(job))
    cells = land.whole_gauges(site.window, found)
    longitude, latitude = site.outlet
    river = land.on_river(site, cells)
    chosen = agencies.choose(list(cells), (longitude, latitude), site.area_km2, river)
    job.log.note(
        f"Of {counted(len(found), 'gauge')} around the site, {len(cells):,} have their whole basin "
        f"on the terrain, and {len(chosen)} are chosen."
    )
    return chosen


def _weather_cells(job: Job, web: Web, site: StudySite, cells: Mask) -> list[tuple[float, float]]:
    """The weather service's cells over some land. Too many for its quota are refused."""
    source = WEATHER.get(job.choice("WEATHER"))
    if source is None:
        return []
    numbers = np.flatnonzero(cells)
    points = site.window.grid.centres(numbers[:: 1 + len(numbers) // _MOST_WEATHER_POINTS])
    weather_cells = source.cells(*points.T)
    source.check(web, weather_cells, _years(job))
    return weather_cells


def _within_quota(
    job: Job, web: Web, site: StudySite, gauges: list[Gauge]
) -> tuple[list[Gauge], bool]:
    """The gauges that the weather's quota allows, and whether it allows all the window's land."""
    # Judged as if nothing were cached, or each run would reach for more land than the last.
    uncached = Web(web.cache_folder / "nothing", web.progress, web.log)

    def fits(cells: Mask) -> bool:
        try:
            _weather_cells(job, uncached, site, cells)
        except InputError:
            return False
        return True

    gauges = list(land.whole_gauges(site.window, gauges))
    if fits(land.kept_land(site, gauges, with_others=True)):
        return gauges, True
    while gauges and not fits(land.basins_of(site, gauges)):
        job.log.check()
        gauges.pop()
    job.log.note(
        "To stay within the weather service's quota, the study holds only the basins of the site "
        f"and of {counted(len(gauges), 'gauge')}."
    )
    return gauges, False


def _records(job: Job, web: Web, gauges: Sequence[Gauge]) -> tuple[list[Gauge], Columns, Columns]:
    """The gauges that have flows, their flows, and their peaks."""
    with _naming_the_way_on():
        own_web = web.during(job.step("Downloading the flows", 52))
        flows = agencies.flows(own_web, gauges, _years(job), job.log)
        measured = set(flows.get("station_id", ()))
        gauges = [gauge for gauge in gauges if gauge.station_id in measured]
        peaks = agencies.peaks(web.during(job.step("Downloading the peaks", 55)), gauges, job.log)
    if job.flag("WITH_GAUGES") and not gauges:
        job.log.note(
            "No gauge can be downloaded here. Give your own to 'Flows on every river', or let it "
            "run on the weather alone."
        )
    return gauges, flows, peaks


@contextmanager
def _naming_the_way_on() -> Iterator[None]:
    try:
        yield
    except ServiceError as error:
        raise InputError(f"{error} To {WITHOUT_GAUGES}, switch off WITH_GAUGES.") from None
