"""Daily flows of the sample region's rivers."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ..flows.records import Days, Flows, period_days, period_means
from ..supply.days import lowest_of_periods
from ..support.arrays import Array, Indices
from ..support.units import DAY, depth_of, flow_of
from .region import SampleRegion

DAYS: Days = np.arange("1991-01-01", "2021-01-01", dtype="M8[D]")


def daily_flows(region: SampleRegion) -> Array:
    """Flows in m³/s by [day, gauge]: snow-fed in the mountains, rain-fed below, with dry spells."""
    gauges = region.gauged
    snow_share = np.clip((gauges.means(region.dem) - 500) / 1200, 0, 1)
    day_of_year = (DAYS - DAYS.astype("M8[Y]")).astype(float)[:, None]
    angle = 2 * np.pi * day_of_year / 365.25
    season = (0.45 + 0.3 * snow_share) * np.cos(angle - 1.1 - 1.4 * snow_share)
    relative_flow = np.exp(season + _weather(region.random, gauges.outlets))
    mean_flow = flow_of(region.gauged_runoff, gauges.area)
    return relative_flow / relative_flow.mean(axis=0) * mean_flow


def annual_peaks(region: SampleRegion, daily: Array) -> tuple[Indices, Array]:
    """The years, and m³/s by [year, gauge]. A small basin peaks far above its daily mean."""
    years, starts = np.unique(DAYS.astype("M8[Y]").astype(int) + 1970, return_index=True)
    return years, np.maximum.reduceat(daily, starts) * (1 + 2.66 * region.gauged.area**-0.3)


def period_flows(daily: Array, step: str) -> tuple[Indices, Array]:
    """The years, and the mean flows by [year, period, gauge]."""
    return period_means(_as_flows(daily), step, 1.0)[:2]


def lowest_flows(daily: Array, step: str) -> Array:
    """The lowest day by [year, period, gauge]."""
    years, _ = period_flows(daily, step)
    return lowest_of_periods(_as_flows(daily), step, years)


def _as_flows(daily: Array) -> Flows:
    gauge, day = np.indices(daily.T.shape).reshape(2, -1)
    unnamed_stations = [""] * daily.shape[1]
    return Flows(unnamed_stations, gauge, DAYS[day], daily.T.ravel())


def monthly_depths(region: SampleRegion, daily: Array) -> tuple[Indices, Array]:
    """The years, and the runoff in mm by [year, month, gauge]."""
    years, monthly_flows = period_flows(daily, "month")
    seconds = DAY * period_days(years, "month")[..., None]
    return years, depth_of(monthly_flows, region.gauged.area, seconds)


def _weather(random: np.random.Generator, outlets: Array) -> Array:
    """Anomalies of log flow by [day, gauge], which are alike at gauges near each other.

    The anomalies are the sum of three series, which persist for days, for months and for years.
    """
    persistence = np.array([0.8, 0.985, 0.998])[:, None]
    deviations = np.array([0.4, 0.3, 0.15])
    correlation = np.exp(-cdist(outlets, outlets) / 250_000) + 1e-9 * np.eye(len(outlets))
    independent = random.standard_normal((len(DAYS), len(deviations), len(outlets)))
    series = independent @ np.linalg.cholesky(correlation).T
    for day in range(1, len(DAYS)):
        series[day] = persistence * series[day - 1] + np.sqrt(1 - persistence**2) * series[day]
    return deviations @ series
