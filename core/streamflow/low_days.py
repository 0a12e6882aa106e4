"""How far the lowest day of a period lies below the period's mean."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from .members import LEVELS

YEARS_DRAWN = 2000
"""The years from which a model's own means at `LEVELS` are found."""


@dataclass(frozen=True, eq=False)
class LowDays:
    """By [period, station, level]: a model's mean flows at `LEVELS`, and the record's lowest days
    at the same levels, as shares of those means.

    A mean is given the lowest day that is as rare as it is. So a river that falls below a flow in
    4 % of its periods does so in 4 % of those that are drawn, whatever the flow.
    """

    level_means: Array
    low_shares: Array

    @classmethod
    def of(cls, drawn: Array, lowest: Array) -> LowDays:
        """From the model's means and the record's lowest days, by [year, period, station]."""
        _, periods, stations = drawn.shape
        means, shares = np.ones((2, periods, stations, len(LEVELS)))
        for period, station in np.ndindex(periods, stations):
            # Ten-day periods borrow from those either side; an unmeasured one from the whole year.
            near = (period + np.arange(-(periods // 36), periods // 36 + 1)) % periods
            if np.isnan(lowest[:, near, station]).all():
                near = np.arange(periods)
            lows = lowest[:, near, station]
            if len(lows := lows[np.isfinite(lows)]):
                # The least of n values is not the least possible: it stands for the lowest 1 / n.
                levels = np.clip(LEVELS, 0.5 / len(lows), 1 - 0.5 / len(lows))
                mean = means[period, station] = np.quantile(drawn[:, near, station], levels)
                low = np.quantile(lows, LEVELS)
                shares[period, station] = np.minimum(low / np.where(mean > 0, mean, np.inf), 1)
        return cls(means, shares)

    def shares(self, flow: Array) -> Array:
        """The lowest day's share of each mean flow by [year, period, station]."""
        shares = np.empty(flow.shape)
        for period, station in np.ndindex(flow.shape[1:]):
            shares[:, period, station] = np.interp(
                flow[:, period, station],
                self.level_means[period, station],
                self.low_shares[period, station],
            )
        return shares
