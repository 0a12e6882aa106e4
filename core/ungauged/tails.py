"""How far a guess errs on either side: the tails of the mean and of the low flows.

The case `world_tails` of scripts/benchmark fits the slopes, which `Tuning` holds.
"""

from __future__ import annotations

import numpy as np

from ..flows.timeline import Timeline
from ..support.arrays import Array
from ..support.products import product
from .catchments import Catchments
from .tuning import Tuning

TRAITS = ("usual", "dry", "wet", "high", "flashy", "seasonal")
"""In the order of the slopes that a model saves."""


def tail_traits(basins: Catchments, height_km: Array, timeline: Timeline, tuning: Tuning) -> Array:
    """By [basin, trait], each of about unit size and held to the range of the world's gauges."""
    wetness = np.log(np.maximum(basins.runoff, 1) / tuning.humid_runoff_mm)
    highest_km = np.ptp(tuning.world_heights_m) / 1000
    return np.column_stack(
        [
            np.ones(len(wetness)),
            (-wetness).clip(0, 1),
            wetness.clip(0, 1),
            (height_km.clip(0) / highest_km) ** 2,
            _flashiness(basins.guess, timeline, tuning),
            _seasonality(basins.guess, timeline, tuning),
        ]
    )


def tail_factors(traits: Array, tuning: Tuning) -> Array:
    """On the standard errors, by [basin, mean or low flows, below or above]."""
    slopes = (
        tuning.mean_below_doubt,
        tuning.mean_above_doubt,
        tuning.low_below_doubt,
        tuning.low_above_doubt,
    )
    return np.exp(product(traits, np.transpose(slopes))).reshape(-1, 2, 2)


def _flashiness(guess: Array, timeline: Timeline, tuning: Tuning) -> Array:
    """The mean change from day to day over the mean. Longer steps cannot show it."""
    if not timeline.is_daily:
        return np.zeros(len(guess))
    least, usual, most = tuning.world_flashiness
    index = np.abs(np.diff(guess)).mean(axis=1, dtype=float) / guess.mean(axis=1, dtype=float)
    return np.asarray(np.log(index.clip(least, most) / usual))


def _seasonality(guess: Array, timeline: Timeline, tuning: Tuning) -> Array:
    """How far a calendar month's mean lies from the year's, as a share of it."""
    days = (timeline.month[:, None] == np.unique(timeline.month)) * timeline.days[:, None]
    months = product(guess, days / days.sum(axis=0))
    least, usual, most = tuning.world_seasonality
    index = np.abs(months / months.mean(axis=1, keepdims=True) - 1).mean(axis=1)
    return np.asarray(index.clip(least, most) - usual)
