"""The factor by which a year's peak exceeds its highest daily mean.

It follows from how sharply that day stands above the days beside it. Gauges that have both peaks
and daily flows correct the usual rule, each for itself and together for their region.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array

_SLOPE, _BEND = 0.36, 0.55
"""The slope was set on 28 gauges in Michigan. With the bend, a flood that is over in a day peaks at
a little over twice its mean, as a triangle would."""

_GAUGE_SPREAD, _YEAR_SPREAD, _REGION_SPREAD = 0.45, 0.6, 0.5
"""How far a gauge, a year and a region depart from the rule, in logs. The first two were set on
Michigan, and the last is judged."""

_USUAL_SHARPNESS, _SHARPNESS_SPREAD = 0.22, 0.9
"""Michigan's median and its spread in logs, for a gauge without daily flows."""

_ROUNDING = 0.01
"""Flows are published to about this share, so a smaller excess says nothing."""


@dataclass(frozen=True)
class PeakFactor:
    """A gauge's factor, and the standard errors of its logarithm.

    `shared_error` is that of the region's rule, which no number of gauges averages away.
    """

    value: float = 1.0
    own_error: float = 0.0
    shared_error: float = 0.0

    @property
    def error(self) -> float:
        return float(np.hypot(self.own_error, self.shared_error))


def peak_factors(sharpness: Array, log_ratios: Sequence[Array]) -> list[PeakFactor]:
    """Each gauge's factor, from the logs of peak over daily mean in its years that have both.

    `sharpness` is the share by which the days beside a flood lie below it, or NaN.
    """
    is_known = np.isfinite(sharpness)
    sharpness = np.where(is_known, sharpness, _USUAL_SHARPNESS)
    usual = _SLOPE * sharpness / (1 - _BEND * sharpness) + _ROUNDING
    years = np.array([len(own) for own in log_ratios])
    measured = np.array([max(own.mean(), 0) if len(own) else 0 for own in log_ratios]) + _ROUNDING
    departure = np.log(measured / usual)
    spread = _GAUGE_SPREAD**2 + ~is_known * _SHARPNESS_SPREAD**2
    weights = years / (years * spread + _YEAR_SPREAD**2)
    region_variance = 1 / (weights.sum() + _REGION_SPREAD**-2)
    region, own_share = region_variance * weights @ departure, weights * spread
    excess = usual * np.exp(region + own_share * (departure - region))
    return [
        PeakFactor(*map(float, own))
        for own in zip(
            np.exp(np.maximum(excess - _ROUNDING, 0)),
            excess * np.sqrt(np.expm1(spread * (1 - own_share))),
            excess * np.sqrt(np.expm1(region_variance)) * (1 - own_share),
        )
    ]
