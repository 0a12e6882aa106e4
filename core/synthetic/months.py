"""Monthly rain and runoff of the sample region, on a fine grid and a coarse one."""

from __future__ import annotations

import numpy as np

from ..geometry.grid import Grid
from ..support.arrays import Array
from .region import GRID, SampleRegion, smooth_noise

FINE = Grid.covering(GRID.bounds, 2000)
COARSE = Grid.covering(GRID.bounds, 20_000)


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
