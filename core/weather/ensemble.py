"""The mean runoff of many usual versions of the model, which needs no gauge.

Weighting the versions by their scores at nearby gauges measured no gain, once the gauges correct
the result by kriging.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import special

from ..runoff.budyko import fu_runoff
from ..support.arrays import Array, spans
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
    falling = precipitation[order].astype(np.float32)
    water: Array = np.zeros((len(order), len(_SNOW), falling.shape[1]), falling.dtype)
    snow = np.zeros_like(falling)
    if temperature is None:
        water += falling[:, None]
    else:
        for band in heights.T:
            warmth = (temperature - LAPSE_RATE * band).astype(np.float32)[order]
            for number, (warmer, melt_mm) in enumerate(_SNOW):
                reaching, lying = melted(falling, warmth + warmer, melt_mm)
                water[:, number] += reaching / heights.shape[1]
                snow += lying / (heights.shape[1] * len(_SNOW))
    runoff = _mean_of_versions(water, pet[order].astype(np.float32))[-days:] + 1e-6
    by_budyko = fu_runoff(precipitation.mean(axis=0) + 1e-6, pet.mean(axis=0), OMEGA) + 1e-6
    return runoff * (by_budyko / runoff.mean(axis=0)) ** _BUDYKO_WEIGHT, snow[-days:]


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
