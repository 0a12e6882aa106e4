"""Series with a band, and how well they match what was observed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..scores.efficiency import kge, nse
from ..support.arrays import Array


@dataclass(frozen=True, eq=False)
class FlowSkill:
    """How well flows were estimated without the observations that they are scored on.

    Attributes
    ----------
    nse, kge
        Each station's Nash-Sutcliffe and Kling-Gupta efficiency; NaN if it could not be scored.
    coverage
        The share, 0 to 1, of each station's observations inside the 95 % band.
    steps
        The number of observations that each station was scored on.

    Examples
    --------
    >>> scores = np.array([0.9, 0.7, np.nan])
    >>> skill = FlowSkill(scores, scores, np.array([1, 0.9, np.nan]), np.array([10, 30, 0]))
    >>> [round(score, 3) for score in skill.overall()]
    [0.8, 0.8, 0.925]
    """

    nse: Array
    kge: Array
    coverage: Array
    steps: Array

    def overall(self) -> tuple[float, float, float]:
        """The median NSE and KGE over the stations, and the coverage of all observations."""
        steps = self.steps.sum() or np.nan
        return (
            median(self.nse),
            median(self.kge),
            float(np.nansum(self.coverage * self.steps) / steps),
        )


def skill_of(stations: Iterable[tuple[Array, Array]]) -> FlowSkill:
    """From each station's observed series, and its rows of estimate, lower and upper limit."""
    scores = []
    for observed, (flow, lower, upper) in stations:
        scored = np.isfinite(observed + flow)
        if scored.sum() < 2:
            scores.append((np.nan, np.nan, np.nan, 0))
            continue
        inside = ((observed >= lower) & (observed <= upper))[scored]
        scores.append((nse(flow, observed), kge(flow, observed), inside.mean(), len(inside)))
    return FlowSkill(*np.array(scores, dtype=float).T)


def median(values: Array) -> float:
    """The median of the values that are known; NaN if none is."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan
