"""The first guess of runoff over some land, from the user's weather or runoff."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ...core import InputError, ModelledRunoff
from ...core.flows.records import Days
from ...core.flows.timeline import runs_of
from ...core.geometry.outline import centroids
from ...core.support.arrays import Array, Mask
from ...core.support.progress import Progress, part
from ...core.weather.daily import filled_by_month, filled_from_nearest, monthly_means, seem_swapped
from ...core.weather.runoff import ClimateChange
from ..framework.flows import chosen_years
from ..framework.inputs import table_options
from ..framework.job import Job
from ..io.crs import Crs
from ..io.log import Log, counted
from ..io.series.flows import FlowRecord
from ..io.series.quantities import PET, PRECIPITATION, RUNOFF, TEMPERATURE, Quantity
from .climates import read_climates
from .messages import SCENARIO
from .weather_sources import PlaceWeather, WeatherLand, from_rasters, from_table

_SOURCES = {
    PRECIPITATION: ("DAILY_P", "P_TABLE"),
    TEMPERATURE: ("DAILY_T", "T_TABLE"),
    PET: ("DAILY_PET", "PET_TABLE"),
    RUNOFF: ("RUNOFF", "RUNOFF"),
}
_LONGEST_GAP_DAYS = 62

_WIDER = 4
"""Temperature and PET hold this many times as far as precipitation does. Judged."""

_MOST_FILLED = 0.1
"""The share of the days that may take their month's precipitation, which has no storms."""

_SNOWY_LATITUDE, _SNOWY_M, _COLD_PET_MM = 35.0, 2000.0, 0.5
"""Snow may lie beyond this latitude if a month has less PET a day, and above this. Judged."""


@dataclass(frozen=True, eq=False)
class LandRunoff:
    """The runoff of every column. A place that `lacks` weather took that of the nearest one.

    The `doubts` are faults of the weather that no interval allows for.
    """

    runoff: ModelledRunoff
    lacks: Mask
    doubts: list[str]


def read_runoff(
    job: Job, land: WeatherLand, gauged: tuple[FlowRecord, Array] | None, progress: Progress
) -> LandRunoff:
    """`gauged` is any gauges' flows and km², which must make a water balance with the weather."""
    read, climate = {}, _one_climate(job)
    for number, (quantity, (rasters, table)) in enumerate(_SOURCES.items()):
        if job.given(rasters):
            read[quantity] = from_rasters(
                job, rasters, quantity, land, part(progress, number / 8, (number + 1) / 8)
            )
        elif job.given(table):
            read[quantity] = from_table(job, table, quantity, land)
    dates = _common_dates(job, read)
    distances = {quantity: own.distance_km for quantity, own in read.items()}
    # With many basins these tables fill the memory, so each is held only once.
    tables = {quantity: read.pop(quantity).on(dates) for quantity in distances}
    lacks = np.any([np.isnan(values).mean(axis=0) > 0.5 for values in tables.values()], axis=0)
    if lacks.all():
        raise InputError(
            "The weather has no values for most days of any basin; check its dates and place."
        )
    centres, distance_km, doubts = centroids(land.outlines), np.zeros(len(lacks)), []
    for quantity, values in tables.items():
        values, km = filled_from_nearest(values, centres / 1000, distances[quantity])
        distance_km = np.maximum(
            distance_km, km if quantity in (PRECIPITATION, RUNOFF) else km / _WIDER
        )
        tables[quantity], doubt = _without_gaps(quantity, dates, values, job.log)
        doubts.append(doubt)
    if RUNOFF in tables:
        runoff = ModelledRunoff(dates, tables[RUNOFF][:, land.place])
    else:
        _check(job, tables)
        if gauged:
            flows, area_km2 = gauged
            # Gauges often lie in the wettest part of the land.
            rain_mm = 365.25 * float(np.quantile(tables[PRECIPITATION].mean(axis=0), 0.9))
            flows.check_against_rain(
                area_km2, rain_mm, PRECIPITATION.asked(table_options(job)), job.log
            )
        latitude = np.zeros(len(centres))
        if PET not in tables or TEMPERATURE not in tables:
            latitude = land.frame.out_of(centres, Crs("EPSG:4326"), "the basins")[:, 1]
        if TEMPERATURE not in tables:
            doubts.append(_doubt_of_snow(job, dates, tables[PET], land, latitude))
        runoff = _modelled(job, dates, tables, land, latitude, climate, part(progress, 0.4, 1))
    doubts = [job.log.reword(doubt) for doubt in doubts if doubt]
    for doubt in doubts:
        job.log.doubt(doubt)
    return LandRunoff(replace(runoff, distance_km=distance_km[land.place]), lacks, doubts)


def _modelled(
    job: Job,
    dates: Days,
    tables: dict[Quantity, Array],
    land: WeatherLand,
    latitude: Array,
    climate: ClimateChange | None,
    progress: Progress,
) -> ModelledRunoff:
    if climate:
        job.log.note(SCENARIO)
    return ModelledRunoff.from_weather(
        dates,
        tables[PRECIPITATION],
        tables.get(TEMPERATURE),
        tables.get(PET),
        latitude=latitude,
        heights_m=land.heights,
        p_percent=climate and climate.p_percent,
        t_celsius=climate and climate.t_celsius,
        weather_columns=land.place,
        progress=progress,
    )


def _one_climate(job: Job) -> ClimateChange | None:
    climates = read_climates(job)
    if len(climates) > 1:
        raise InputError(
            f"{job.label('CLIMATE_CHANGE')} has {len(climates)} scenarios, and a fit takes one. "
            "Keep one, or save a model of 'Flows on every river' without any, and give them all "
            "to 'Flows at sites'."
        )
    return climates[0] if climates else None


def _common_dates(job: Job, read: dict[Quantity, PlaceWeather]) -> Days:
    spans = {}
    for quantity, (dates, values, _) in read.items():
        measured = np.flatnonzero(np.isfinite(values).any(axis=1))
        spans[quantity] = dates[measured[0] : measured[-1] + 1]
    dates = reduce(np.intersect1d, spans.values())
    dates = dates[chosen_years(job, dates, "the weather")]
    if (
        len(dates) < 12
        or (dates[-1] - dates[0]).astype(int) + np.diff(dates).astype(int).max() < 365
    ):
        each = ", and ".join(
            f"{quantity.name} from {own[0]} to {own[-1]}" for quantity, own in spans.items()
        )
        raise InputError(f"There is {each}; the model needs a whole year or more of them together.")
    return dates


def _without_gaps(quantity: Quantity, dates: Days, values: Array, log: Log) -> tuple[Array, str]:
    """Fills the dates that no place has, and says what that spoils."""
    has_gap = np.isnan(values).any(axis=1)
    if not has_gap.any():
        return values, ""
    runs, filled = runs_of(has_gap), filled_by_month(dates, values)
    first, last = dates[runs[np.diff(runs).argmax()] - (0, 1)]
    if (last - first).astype(int) >= _LONGEST_GAP_DAYS or np.isnan(filled).any():
        raise InputError(
            f"The {quantity.name} is missing from {first} to {last}, which is too long to fill; "
            "add those dates, or keep to one side of them with START_YEAR or END_YEAR."
        )
    count = counted(has_gap.sum(), "date")
    missing = f"The {quantity.name} is missing on {count}, from {dates[has_gap][0]} on"
    if quantity not in (PRECIPITATION, RUNOFF):
        log.note(f"{missing}. Each takes its month's mean.")
        return filled, ""
    if has_gap.mean() > _MOST_FILLED:
        raise InputError(
            f"{missing}, which is too many to fill; add those dates, with 0 for a dry day, or "
            "keep to whole years with START_YEAR and END_YEAR."
        )
    return filled, f"{missing}. Each takes its month's mean, so floods then are missed."


def _check(job: Job, tables: dict[Quantity, Array]) -> None:
    if PET in tables and seem_swapped(tables[PRECIPITATION], tables[PET]):
        raise InputError(
            "PET jumps from day to day far more than the precipitation; check that they are not "
            "swapped."
        )
    if TEMPERATURE in tables:
        if seem_swapped(tables[PRECIPITATION], tables[TEMPERATURE]):
            raise InputError(
                "The precipitation changes slowly and the temperature jumps from day to day, so "
                "the two seem to be swapped; swap them back."
            )
        if PET not in tables:
            job.log.note("PET is Oudin's, from the temperature and the latitude.")


def _doubt_of_snow(job: Job, dates: Days, pet: Array, land: WeatherLand, latitude: Array) -> str:
    """Without temperature, snow runs off as rain. Only gauges can then show the thaw."""
    month = dates.astype("M8[M]").astype(int) % 12
    coldest = monthly_means(pet, month).min(axis=0)
    is_snowy = (np.abs(latitude) > _SNOWY_LATITUDE) & (coldest < _COLD_PET_MM)
    if not (is_snowy | (land.elevation > _SNOWY_M)).any():
        return ""
    doubt = (
        "Snow may fall in this region, and without temperature it runs off as rain; give "
        f"{job.label('DAILY_T')} or {job.label('T_TABLE')}."
    )
    if not job.given("FLOWS"):
        raise InputError(doubt)
    return doubt
