"""The first guess of runoff over some land, from the user's weather or runoff."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.spatial.distance import cdist

from ...core import InputError, ModelledRunoff
from ...core.flows import Days, runs_of
from ...core.geometry import centroids
from ...core.support import Array, Mask, Progress, part
from ...core.weather import filled_by_month, seem_swapped
from ..framework.flows import chosen_years
from ..framework.inputs import read_by_month
from ..framework.job import Job
from ..io.crs import Crs
from ..io.log import counted
from ..io.series.weather_values import PET, PRECIPITATION, RUNOFF, TEMPERATURE
from .messages import SCENARIO
from .weather_land import WeatherLand
from .weather_sources import from_rasters, from_table

_SOURCES = {
    PRECIPITATION: ("DAILY_P", "P_TABLE"),
    TEMPERATURE: ("DAILY_T", "T_TABLE"),
    PET: ("DAILY_PET", "PET_TABLE"),
    RUNOFF: ("RUNOFF", "RUNOFF"),
}
_LONGEST_GAP_DAYS = 62
_SNOWY_LATITUDE, _SNOWY_M = 35.0, 2000.0


@dataclass(frozen=True, eq=False)
class LandRunoff:
    """The runoff of every column. A place that `lacks` weather took that of the nearest one."""

    runoff: ModelledRunoff
    lacks: Mask


def read_runoff(job: Job, land: WeatherLand, progress: Progress) -> LandRunoff:
    read = {}
    for number, (variable, (rasters, table)) in enumerate(_SOURCES.items()):
        if job.given(rasters):
            read[variable] = from_rasters(
                job, rasters, variable, land, part(progress, number / 8, (number + 1) / 8)
            )
        elif job.given(table):
            read[variable] = from_table(job, table, variable, land)
    dates = _common_dates(job, read)
    tables = {
        name: values[np.isin(own, dates)].astype(float) for name, (own, values) in read.items()
    }
    lacks = np.any([np.isnan(values).mean(axis=0) > 0.5 for values in tables.values()], axis=0)
    if lacks.all():
        raise InputError(
            "The weather has no values for most days of any basin; check its dates and place."
        )
    centres = centroids(land.outlines)
    nearest = np.arange(len(lacks))
    nearest[lacks] = np.flatnonzero(~lacks)[cdist(centres[lacks], centres[~lacks]).argmin(axis=1)]
    tables = {
        name: _without_gaps(job, name, dates, values[:, nearest]) for name, values in tables.items()
    }
    if RUNOFF in tables:
        return LandRunoff(ModelledRunoff(dates, tables[RUNOFF][:, land.place]), lacks)
    latitude = (
        land.frame.out_of(centres, Crs("EPSG:4326"), "the basins")[:, 1]
        if PET not in tables or TEMPERATURE not in tables
        else np.zeros(len(centres))
    )
    _check(job, tables, land, latitude)
    change = read_by_month(job, "CLIMATE_CHANGE", {"p_percent": 0.0, "t_celsius": 0.0})
    if change:
        job.log.warn(SCENARIO)
    rain, warmth, pet = (
        tables[x][:, land.place] if x in tables else None for x in (PRECIPITATION, TEMPERATURE, PET)
    )
    runoff = ModelledRunoff.from_weather(
        dates,
        np.asarray(rain),
        warmth,
        pet,
        latitude=latitude[land.place],
        heights_m=land.heights,
        p_percent=change.get("p_percent"),
        t_celsius=change.get("t_celsius"),
        progress=part(progress, 0.4, 1),
    )
    return LandRunoff(runoff, lacks)


def _common_dates(job: Job, read: dict[str, tuple[Days, Array]]) -> Days:
    spans = {}
    for name, (dates, values) in read.items():
        measured = np.flatnonzero(np.isfinite(values).any(axis=1))
        spans[name] = dates[measured[0] : measured[-1] + 1]
    dates = reduce(np.intersect1d, spans.values())
    dates = dates[chosen_years(job, dates, "the weather")]
    if (
        len(dates) < 12
        or (dates[-1] - dates[0]).astype(int) + np.diff(dates).astype(int).max() < 365
    ):
        each = ", and ".join(f"{name} from {own[0]} to {own[-1]}" for name, own in spans.items())
        raise InputError(f"There is {each}; the model needs a whole year or more of them together.")
    return dates


def _without_gaps(job: Job, variable: str, dates: Days, values: Array) -> Array:
    has_gap = np.isnan(values).any(axis=1)
    if not has_gap.any():
        return values
    runs = runs_of(np.isnan(values).mean(axis=1) > 0.5)
    first, last = dates[runs[np.diff(runs).argmax()] - (0, 1)] if len(runs) else dates[[0, 0]]
    filled = filled_by_month(dates, values)
    if (last - first).astype(int) >= _LONGEST_GAP_DAYS or np.isnan(filled).any():
        raise InputError(
            f"The {variable} is missing from {first} to {last}, which is too long to fill; add "
            "those dates, or keep to one side of them with START_YEAR or END_YEAR."
        )
    job.log.warn(
        f"The {variable} is missing on {counted(has_gap.sum(), 'date')}, from {dates[has_gap][0]} "
        "on, at some places or all. Each gap takes its month's mean, so floods then are missed."
    )
    return filled


def _check(job: Job, tables: dict[str, Array], land: WeatherLand, latitude: Array) -> None:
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
    elif (np.abs(latitude) > _SNOWY_LATITUDE).any() or (land.elevation > _SNOWY_M).any():
        job.log.warn(
            "Snow may fall in this region, and without temperature it runs off as rain; give "
            f"{job.label('DAILY_T')} or {job.label('T_TABLE')}."
        )
