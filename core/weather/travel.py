"""The time that runoff takes down the rivers to a basin's outlet."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array

TRAVEL_DAYS = 0.5
"""The mean for a basin of 1,000 km². Trained along with a network on the North American sets, it
came to 0.57 days, and grew as the area to the power 0.55."""

STORES = 2
"""The equal linear stores that it passes. One scores the same, but lets a flood arrive at once."""


def travel_time(area_km2: Array, usual: float = TRAVEL_DAYS) -> Array:
    """It grows as a river's length does. `usual` is that of 1,000 km², in any unit."""
    return usual * np.sqrt(area_km2 / 1000)


def at_outlets(runoff: Array, steps: Array) -> Array:
    """Runoff by [basin, step], delayed by so many steps on average, and spread. Its sum is kept."""
    if not (runoff.size and steps.any()):
        return runoff
    from scipy.signal import lfilter  # Slow to import, and only weather needs it.

    arriving = np.empty_like(runoff)
    for row, (series, kept) in enumerate(zip(runoff, steps / (steps + STORES))):
        # The stores start as if the first step's runoff had always come.
        late = lfilter([(1 - kept) ** STORES], np.poly([kept] * STORES), series - series[0])
        late = np.maximum(late + series[0], series.min())
        arriving[row] = late * (series.sum(dtype=float) / late.sum())
    return arriving
