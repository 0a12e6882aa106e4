"""Flows as a table with a column for each station."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ....core.flows import Days
from ....core.support import Array, Indices, Mask
from ..log import Log
from .usable import warn_of_runoff


@dataclass(frozen=True, eq=False)
class FlowRecord:
    """A table's name, and its flows in m³/s by [date, station]."""

    name: str
    stations: list[str]
    dates: Days
    flow: Array

    def only(self, columns: Indices) -> FlowRecord:
        """Some stations, from the first date that one of them has to the last."""
        flow = self.flow[:, columns]
        measured = np.flatnonzero(np.isfinite(flow).any(axis=1))
        span = slice(measured[0], measured[-1] + 1)
        return FlowRecord(
            self.name, [self.stations[c] for c in columns], self.dates[span], flow[span]
        )

    def warn_of_runoff(self, area_km2: Array, log: Log) -> None:
        """Names the stations whose flows are too much for these areas, which may be NaN."""
        count = np.isfinite(self.flow).sum(axis=0)
        mean = np.nansum(self.flow, axis=0) / np.maximum(count, 1)
        step_days = np.diff(self.dates[:2]).astype(float).max(initial=1)
        warn_of_runoff(self.stations, mean, count * step_days, area_km2, log)

    def named(self, chosen: Mask) -> list[str]:
        return list(compress(self.stations, chosen))
