"""Flows as a table with a column for each station."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ....core.flows import Days
from ....core.support import Array, Indices, Mask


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

    def named(self, chosen: Mask) -> list[str]:
        return list(compress(self.stations, chosen))
