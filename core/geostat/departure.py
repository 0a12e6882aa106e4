"""Where a fitted variogram leaves the empirical one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .survey import Survey
from .variogram import Variogram, mean_semivariance

_FEWEST_PAIRS = 30
"""A lag with fewer pairs is too noisy to judge by (Journel and Huijbregts, 1978)."""

_VISIBLE_GAP = 0.12
"""As a share of the highest lag. A judgement of what the eye takes for a misfit."""


@dataclass(frozen=True)
class Departure:
    """The distances between which the curve stays clear of the lags, and on which side."""

    start: float
    end: float
    is_above: bool


def departure(survey: Survey, variogram: Variogram) -> Departure | None:
    """The longest run of two or more lags that the curve misses on one side, if there is one."""
    lags = survey.overall
    if survey.is_areal:
        expected = survey.expected(variogram, lags)
    else:
        expected = mean_semivariance(variogram, lags.distance)
    judged = lags.pairs >= _FEWEST_PAIRS
    distance, gap = lags.distance[judged], (expected - lags.semivariance)[judged]
    side = np.sign(gap) * (np.abs(gap) > _VISIBLE_GAP * lags.semivariance[judged].max(initial=0))
    runs = np.split(np.arange(len(side)), np.flatnonzero(np.diff(side)) + 1)
    missed = [run for run in runs if len(run) > 1 and side[run[0]]]
    if not missed:
        return None
    first, *_, last = max(missed, key=len)
    return Departure(float(distance[first]), float(distance[last]), bool(side[first] > 0))
