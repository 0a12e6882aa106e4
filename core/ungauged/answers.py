"""The flows of ungauged basins, their statistics, and how sure both are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..flows.records import Days
from ..flows.statistics import EXCEEDANCE, STATISTICS, Summary
from ..geostat.extrapolation import Extrapolation, beyond_discs, beyond_range, beyond_sizes
from ..support.arrays import Array
from .catchments import Catchments
from .region import Region
from .uncertainty import Calibration


@dataclass(frozen=True, eq=False)
class BasinFlows:
    """The flows of some ungauged basins, in m³/s.

    Attributes
    ----------
    dates
        Every day, or the first day of every month or ten-day period, of the gauges' records.
    flow, lower, upper
        The series and its 95 % band by [date, basin]. NaN where no gauge has a flow.
    statistics
        For `mean`, `q10`, `q50`, `q95`, `mam7`, `q710` and `bfi`, as `FlowStatistics` explains
        them: three rows with the estimate and its 95 % limits, and a column for each basin.
    weights, distance_km
        By [basin, gauge]: how much the shape of each series leans on each gauge, which sums to 1,
        and how far apart the centres of the two basins are.
    extrapolated
        For each basin, whether it lies beyond the gauges in "space", "size" or "climate"; else "".
    area_km2
        The area of each basin.

    Examples
    --------
    >>> from basinwise.core import UngaugedFlows
    >>> squares = [[(x, 0), (x + 9e3, 0), (x + 9e3, 9e3), (x, 9e3)] for x in (0, 1e4, 2e4, 9e5)]
    >>> days = np.arange("2001-01-01", "2002-01-01", dtype="M8[D]")
    >>> flow = np.outer(2 + np.sin(np.arange(365) / 9), [1, 1.1, 1.2])
    >>> UngaugedFlows().fit(squares[:3], flow, days).predict(squares[2:]).extrapolated
    ['', 'space']
    """

    dates: Days
    flow: Array
    lower: Array
    upper: Array
    statistics: dict[str, Array]
    weights: Array
    distance_km: Array
    extrapolated: list[str]
    area_km2: Array | None = None


def answered(
    region: Region,
    calibration: Calibration,
    basins: Catchments,
    mean: Array | None = None,
    *,
    with_series: bool = True,
) -> BasinFlows:
    """`mean` replaces the kriged mean flows. Without a series, `flow` and its band have no rows."""
    dates = region.timeline.dates[: None if with_series else 0]
    series = np.empty((3, len(basins), len(dates)))
    statistics = np.empty((len(STATISTICS), 3, len(basins)))
    weights = np.zeros((len(basins), len(region.gauges)))
    for rows, estimates in region.estimate(basins, mean):
        values = Summary(estimates.flow, region.timeline).values
        if mean is not None:  # Exactly, so that it adds up along the river.
            values[0] = np.where(np.isnan(values[0]), np.nan, mean[rows])
        limits = calibration.intervals(values, estimates.levels)
        statistics[..., rows] = np.stack([values, *limits], axis=1)
        weights[np.ix_(rows, estimates.shape.donors)] = estimates.shape.weights
        if with_series:
            series[:, rows] = estimates.flow, *calibration.limits(estimates)
    flow, lower, upper = series.transpose(0, 2, 1)
    by_name = dict(zip(STATISTICS, statistics))
    distances = cdist(basins.centre, region.gauges.centre)
    labels = beyond(region, basins).labels()
    return BasinFlows(dates, flow, lower, upper, by_name, weights, distances, labels, basins.area)


def duration_band(flows: BasinFlows, basin: int) -> tuple[Array, Array]:
    """Shares of the time, and the rows of one basin's duration curve with its 95 % limits.

    The limits are those of Q10, Q50 and Q95, interpolated on the scale of their errors.
    """
    curve = np.cbrt(np.nanquantile(flows.flow[:, basin], 1 - EXCEEDANCE))
    known = np.cbrt([flows.statistics[name][:, basin] for name in ("q10", "q50", "q95")])
    reaches = [np.interp(EXCEEDANCE, [0.1, 0.5, 0.95], side - known[:, 0]) for side in known.T]
    return EXCEEDANCE, np.maximum(curve + reaches, 0) ** 3


def beyond(region: Region, basins: Catchments) -> Extrapolation:
    """The basins that lie beyond the gauges."""
    gauges, wetness = region.gauges, region.runoff.wetness
    return Extrapolation(
        {
            "space": beyond_discs(gauges.centre, np.sqrt(2 * gauges.spread), basins.centre),
            "size": beyond_sizes(gauges.area, basins.area),
            "climate": beyond_range(wetness(gauges), wetness(basins), region.tuning.climate_margin),
        }
    )
