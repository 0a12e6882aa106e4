"""The mean runoff of many usual versions of the model, which needs no gauge.

Weighting the versions by their scores at nearby gauges measured no gain, once the gauges correct
the result by kriging.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import special

from ..runoff.budyko import fu_runoff
from ..support.arrays import Array, Indices, spans
from .gr4j import VALUES_AT_ONCE, Gr4j, Gr4jParameters
from .snow import melted

LAPSE_RATE = 0.0065
"""In °C for each metre: that of the standard atmosphere."""

VERSIONS = 8
"""Twice as many gain under 0.003 of NSE on the world's sets."""

_SNOW = ((-1.0, 3.3), (0.0, 2.3), (0.0, 4.6), (1.0, 3.3))
"""The °C that are added to the weather, and the mm that a degree melts. Judged."""

OMEGA, _BUDYKO_WEIGHT = 3.3, 0.5
"""The Budyko curve that bounds the mean, and its say. Set on three regions with weather."""

_SPIN_UP_DAYS = 730


@cache
def _parameters() -> Array:
    """By [parameter, version]: medians and spreads of the values that are published for GR4J."""
    from scipy.stats import qmc  # Slow to import, and only weather needs it.

    z = special.ndtri(qmc.Sobol(6, scramble=False).random(VERSIONS) + 0.5 / VERSIONS).T
    production, routing = 350 * np.exp(0.75 * z[0]), 70 * np.exp(0.9 * z[1])
    time_base, exchange = 0.5 + 0.8 * np.exp(0.55 * z[2]), np.sinh(0.9 * z[3] - 0.3)
    slow_share, slow_days = special.expit(z[4] - 1.9), 40 * np.exp(0.7 * z[5])
    return np.array([production, exchange, routing, time_base, slow_share, slow_days], np.float32)


def mean_runoff(
    precipitation: Array, pet: Array, temperature: Array | None, heights: Array
) -> tuple[Array, Array]:
    """The runoff and the snow in mm by [day, column], from a year of weather or more.

    `heights` are the metres of each column's bands above its weather, by [column, band]. The stores
    are first filled by running the opening years, and those days are thrown away.
    """
    days = len(precipitation)
    spin_up = np.arange(_SPIN_UP_DAYS) % min(days // 365 * 365, _SPIN_UP_DAYS)
    order = np.append(spin_up, np.arange(days))
    water: Array = np.empty((len(order), len(_SNOW), len(heights)), np.float32)
    snow = np.zeros_like(water[:, 0])
    for some in spans(len(heights), VALUES_AT_ONCE // len(order)):
        falling = _by_columns(precipitation[:, some], order)
        if temperature is None:
            water[..., some] = falling[:, None]
        else:
            warmth = _by_columns(temperature[:, some], order)
            water[..., some], snow[:, some] = _after_snow(falling, warmth, heights[some])
    runoff = _mean_of_versions(water, pet[order].astype(np.float32))[-days:] + 1e-6
    rain, demand, mean = (x.mean(axis=0, dtype=float) for x in (precipitation, pet, runoff))
    runoff *= ((fu_runoff(rain + 1e-6, demand, OMEGA) + 1e-6) / mean) ** _BUDYKO_WEIGHT
    return runoff, snow[-days:]


def _by_columns(table: Array, rows: Indices) -> Array:
    """Some rows, with each column's values side by side in memory: sums down it are then quick."""
    return np.asfortranarray(table[rows], np.float32)


def _after_snow(falling: Array, temperature: Array, heights: Array) -> tuple[Array, Array]:
    """The water by [day, version, column] and the snow by [day, column], as means of the bands."""
    water, snow = [np.zeros_like(falling) for _ in _SNOW], np.zeros_like(falling)
    for band in heights.T:
        for total, (warmer, melt_mm) in zip(water, _SNOW):
            shift = (warmer - LAPSE_RATE * band).astype(np.float32)
            reaching, lying = melted(falling, temperature + shift, melt_mm)
            total += reaching
            snow += lying
    return np.stack(water, axis=1) / heights.shape[1], snow / (heights.shape[1] * len(_SNOW))


def _mean_of_versions(water: Array, pet: Array) -> Array:
    """By [day, column], from water by [day, version of snow, column]."""
    days, columns = pet.shape
    model = Gr4j(Gr4jParameters(*np.repeat(_parameters(), columns, axis=1)))
    runoff = np.empty(pet.shape, pet.dtype)
    for some in spans(days, VALUES_AT_ONCE // (VERSIONS * columns)):
        reaching = np.repeat(water[some], VERSIONS // len(_SNOW), axis=1)
        demand = np.tile(pet[some], VERSIONS)
        of_versions, _, _ = model.run(reaching.reshape(demand.shape), demand)
        runoff[some] = of_versions.reshape(reaching.shape).mean(axis=1)
    return runoff
