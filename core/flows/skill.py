"""Series with a band, and how well they match what was observed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..scores.efficiency import kge, nse
from ..support.arrays import Array, Mask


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
    flowing_coverage, flowing_steps
        The same two, for the observations above zero alone.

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
    flowing_coverage: Array | None = None
    flowing_steps: Array | None = None

    def overall(self) -> tuple[float, float, float]:
        """The median NSE and KGE over the stations, and the coverage of all observations."""
        steps = self.steps.sum() or np.nan
        return (
            median(self.nse),
            median(self.kge),
            float(np.nansum(self.coverage * self.steps) / steps),
        )


def of_stations(skill: FlowSkill, chosen: Mask, *, flowing: bool = False) -> FlowSkill:
    """The scores of some stations, with the coverage of all their steps or of the flowing ones."""
    coverage, steps = skill.coverage, skill.steps
    if flowing and skill.flowing_coverage is not None and skill.flowing_steps is not None:
        coverage, steps = skill.flowing_coverage, skill.flowing_steps
    return FlowSkill(skill.nse[chosen], skill.kge[chosen], coverage[chosen], steps[chosen])


def skill_of(stations: Iterable[tuple[Array, Array]]) -> FlowSkill:
    """From each station's observed series, and its rows of estimate, lower and upper limit."""
    scores = []
    for observed, (flow, lower, upper) in stations:
        scored = np.isfinite(observed + flow)
        if scored.sum() < 2:
            scores.append((np.nan, np.nan, np.nan, 0, np.nan, 0))
            continue
        inside = ((observed >= lower) & (observed <= upper))[scored]
        flowing = inside[observed[scored] > 0]
        coverage = (
            inside.mean(),
            len(inside),
            flowing.sum() / (len(flowing) or np.nan),
            len(flowing),
        )
        scores.append((nse(flow, observed), kge(flow, observed), *coverage))
    return FlowSkill(*np.array(scores, dtype=float).reshape(-1, 6).T)


def median(values: Array) -> float:
    """The median of the values that are known; NaN if none is."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan
