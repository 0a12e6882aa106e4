"""The flows of ungauged basins, their statistics, and how sure both are."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..flows.records import Days
from ..flows.statistics import EXCEEDANCE, mean_and_exceeded
from ..support.arrays import Array, Indices
from .change import Scenario
from .tuning import Tuning


@dataclass(frozen=True, eq=False)
class BasinFlows:
    """The flows of some ungauged basins, in m³/s.

    Attributes
    ----------
    dates
        Every day, or the first day of every month or ten-day period, of the gauges' records.
    flow, lower, upper
        The series and its 95 % band by [date, basin]. NaN where no gauge has a flow and there is no
        first guess.
    statistics
        For `mean`, `q10`, `q50`, `q95`, `mam7`, `q710` and `bfi`, as `FlowStatistics` explains
        them: three rows with the estimate and its 95 % limits, and a column for each basin.
    weights, distance_km
        By [basin, gauge]: how much the shape of each series leans on each gauge, which sums to 1
        but for the weight of a first guess; and how far apart the centres of the two basins are.
    extrapolated
        For each basin, whether it lies so far beyond the gauges in "space", "size", "climate" or
        "elevation", or so far outside the "weather", that its intervals cannot be trusted; else "".
    area_km2
        The area of each basin.
    influenced_by
        For each basin, the regulated or misfit gauge that shapes its flow, or -1 if it is natural.
    alike_nse
        For each basin, the median NSE of the ten gauges most like it in size, elevation and lakes.
    nearest_nse
        The same, for the usual short cut: the nearest other gauge, scaled by area.
    today
        If the flows are for a changed climate, the series of the observed one; else None.
    tuning
        The model's own numbers, which `flow_members` goes by.
    scenario
        In a changed climate, what bounds the change of each member's mean flow; else None.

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
    area_km2: Array = field(default_factory=lambda: np.empty(0))
    influenced_by: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    alike_nse: Array = field(default_factory=lambda: np.empty(0))
    nearest_nse: Array = field(default_factory=lambda: np.empty(0))
    tuning: Tuning = field(default_factory=Tuning, repr=False)
    today: Array | None = None
    scenario: Scenario | None = field(default=None, repr=False)


def duration_band(flows: BasinFlows, basin: int) -> tuple[Array, Array]:
    """Shares of the time, and the rows of one basin's duration curve with its 95 % limits.

    The limits are those of Q10, Q50 and Q95, interpolated on the scale of their errors.
    """
    curve = np.cbrt(mean_and_exceeded(flows.flow[:, basin], flows.dates, EXCEEDANCE)[1:])
    known = np.cbrt([flows.statistics[name][:, basin] for name in ("q10", "q50", "q95")])
    offsets = [np.interp(EXCEEDANCE, [0.1, 0.5, 0.95], side - known[:, 0]) for side in known.T]
    return EXCEEDANCE, np.maximum(curve + offsets, 0) ** 3
