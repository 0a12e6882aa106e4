"""Daily flows of the sample region's rivers."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ..flows.records import Days, Flows, period_means
from ..support.arrays import Array, Indices
from ..support.units import flow_of
from .region import Region

DAYS: Days = np.arange("1991-01-01", "2021-01-01", dtype="M8[D]")


def daily_flows(region: Region) -> Array:
    """M³/s by [day, gauge]: snow-fed in the mountains, rain-fed below, with dry spells."""
    gauges, random = region.gauged, region.random
    shared = np.linalg.cholesky(
        np.exp(-cdist(gauges.outlets, gauges.outlets) / 250_000) + 1e-9 * np.eye(len(gauges))
    )
    memories = np.array([0.8, 0.985, 0.998])[:, None]
    shocks = random.standard_normal((len(DAYS), 3, len(gauges))) @ shared.T
    for day in range(1, len(DAYS)):
        shocks[day] = memories * shocks[day - 1] + np.sqrt(1 - memories**2) * shocks[day]
    snowy = np.clip((gauges.means(region.dem) - 500) / 1200, 0, 1)
    angle = 2 * np.pi * (DAYS - DAYS.astype("M8[Y]")).astype(float)[:, None] / 365.25
    season = (0.45 + 0.3 * snowy) * np.cos(angle - 1.1 - 1.4 * snowy)
    shape = np.exp(season + np.array([0.4, 0.3, 0.15]) @ shocks)
    return shape / shape.mean(axis=0) * flow_of(region.gauged_runoff, gauges.area)


def period_flows(daily: Array, step: str) -> tuple[Indices, Array]:
    """The years, and the mean flows by [year, period, gauge]."""
    gauge, day = np.indices(daily.T.shape).reshape(2, -1)
    return period_means(Flows([""] * daily.shape[1], gauge, DAYS[day], daily.T.ravel()), step, 1.0)[
        :2
    ]
