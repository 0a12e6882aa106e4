"""Monthly rain and runoff of the sample region, on a fine grid and a coarse one."""

from __future__ import annotations

import numpy as np

from ..geometry.grid import Grid
from ..support.arrays import Array
from .region import GRID, Region, smooth_noise

FINE, COARSE = (Grid.covering(GRID.bounds, size) for size in (2000, 20_000))


def monthly_maps(region: Region) -> tuple[list[str], Array, Array]:
    """The months of two years, and their mm of rain and of runoff from a leaky bucket."""
    normal, pet = block_means(np.array([region.precipitation, region.pet]), FINE) / 12
    store, rain, runoff = normal, [], []
    for month in range(24):
        season, weather = np.cos(np.pi * month / 6), smooth_noise(region.random, FINE.shape, 8)
        rain.append(normal * (1 + 0.4 * season) * np.exp(0.3 * weather))
        store = store + rain[-1]
        runoff.append(store**2 / (store + 300))
        store = (store - runoff[-1]) * np.exp(-pet * (1 - 0.7 * season) / 120)
    return (
        [f"{2019 + month // 12}-{month % 12 + 1:02d}" for month in range(24)],
        np.array(rain),
        np.array(runoff),
    )


def annual_maps(region: Region, years: int) -> Array:
    """Mm of runoff, in which the east dries and the west does not."""
    drift = np.linspace(-0.5, 0.5, years)[:, None, None] * np.linspace(0.1, -0.5, FINE.columns)
    weather = np.array([smooth_noise(region.random, FINE.shape, 12) for _ in range(years)])
    return block_means(region.runoff[None], FINE) * np.exp(drift + 0.15 * weather)


def block_means(bands: Array, grid: Grid) -> Array:
    size = bands.shape[1] // grid.rows
    return bands.reshape(len(bands), grid.rows, size, grid.columns, size).mean(axis=(2, 4))
