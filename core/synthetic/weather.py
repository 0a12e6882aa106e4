"""The sample region's monthly rain and runoff, its daily weather, and three old records."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

from ..flows.records import Days, year_of
from ..geometry.grid import Grid
from ..support.arrays import Array, Indices
from ..support.units import flow_of
from ..weather.ensemble import LAPSE_RATE
from ..weather.forcing import oudin_pet
from ..weather.model import RainfallRunoff
from .region import GRID, SampleRegion, smooth_noise

FINE = Grid.covering(GRID.bounds, 2000)
COARSE = Grid.covering(GRID.bounds, 20_000)

_DAYS = np.arange("2009-01-01", "2021-01-01", dtype="M8[D]")
_LATITUDE = 47.0
_RECORD_YEARS = ((2010, 2012), (2012, 2014), (2014, 2016))


def monthly_maps(region: SampleRegion) -> tuple[list[str], Array, Array]:
    """The months of two years, and their mm of rain and of runoff from a leaky bucket."""
    mean_rain, mean_pet = block_means(np.array([region.precipitation, region.pet]), FINE) / 12
    storage = mean_rain
    months, rain_maps, runoff_maps = [], [], []
    for month in range(24):
        winter = np.cos(np.pi * month / 6)
        weather = smooth_noise(region.random, FINE.shape, 8)
        rain = mean_rain * (1 + 0.4 * winter) * np.exp(0.3 * weather)
        storage = storage + rain
        runoff = storage**2 / (storage + 300)
        left_by_evaporation = np.exp(-mean_pet * (1 - 0.7 * winter) / 120)
        storage = (storage - runoff) * left_by_evaporation
        months.append(f"{2019 + month // 12}-{month % 12 + 1:02d}")
        rain_maps.append(rain)
        runoff_maps.append(runoff)
    return months, np.array(rain_maps), np.array(runoff_maps)


def annual_maps(region: SampleRegion, years: int) -> Array:
    """Runoff in mm by [year, row, column], in which the east dries and the west does not."""
    time = np.linspace(-0.5, 0.5, years)[:, None, None]
    trend = time * np.linspace(0.1, -0.5, FINE.columns)
    weather = np.array([smooth_noise(region.random, FINE.shape, 12) for _ in range(years)])
    return block_means(region.runoff[None], FINE) * np.exp(trend + 0.15 * weather)


def block_means(bands: Array, grid: Grid) -> Array:
    """The bands averaged onto a coarser grid, each of whose cells is a square block of cells."""
    side = bands.shape[1] // grid.rows
    return bands.reshape(len(bands), grid.rows, side, grid.columns, side).mean(axis=(2, 4))


@dataclass(frozen=True, eq=False)
class SampleWeather:
    """Maps on `COARSE` by [day, row, column] in mm and °C, and m³/s by [day, gauge]."""

    dates: Days
    precipitation: Array
    temperature: Array
    gauges: Indices
    flow: Array


def sample_weather(region: SampleRegion) -> SampleWeather:
    random, centres = region.random, COARSE.centres()
    heights, yearly = block_means(np.array([region.dem, region.precipitation]), COARSE).reshape(
        2, -1
    )
    mixing = np.linalg.cholesky(np.exp(-cdist(centres, centres) / 300_000))
    storms = lfilter(
        [0.9], [1, -0.4], random.standard_normal((len(_DAYS), len(centres))) @ mixing.T, axis=0
    )
    rain = np.maximum(storms - 0.1, 0) ** 1.6
    rain *= yearly / (365.25 * rain.mean(axis=0))
    spells = lfilter([2], [1, -0.8], random.standard_normal(len(_DAYS)))
    season = -9 * np.cos(2 * np.pi * (np.arange(len(_DAYS)) - 18) / 365.25)
    warmth = 14 + (season + spells)[:, None] - LAPSE_RATE * heights

    basins, year = region.gauged, year_of(_DAYS)
    gauges = np.argsort(basins.area)[[len(basins) // 4, len(basins) // 2, -len(basins) // 6]]
    nearest = cdist(basins.outlets[gauges], centres).argmin(axis=1)
    own = warmth[:, nearest] - LAPSE_RATE * (basins.means(region.dem)[gauges] - heights[nearest])
    pet = oudin_pet(_DAYS, own, np.full(len(gauges), _LATITUDE))
    model = RainfallRunoff(production_mm=260.0, routing_mm=60.0, slow_share=0.25)
    runoff = model.run(rain[:, nearest], pet, own).runoff
    flow = runoff / runoff.mean(axis=0) * flow_of(region.gauged_runoff, basins.area)[gauges]
    for series, (first, stop) in zip(flow.T, _RECORD_YEARS):
        series[(year < first) | (year >= stop)] = np.nan
    shape = len(_DAYS), *COARSE.shape
    return SampleWeather(_DAYS, rain.reshape(shape), warmth.reshape(shape), gauges, flow)
