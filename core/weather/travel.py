"""The time that runoff takes down the rivers to a basin's outlet."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array

TRAVEL_DAYS = np.array([0.5, 0.1])
"""The mean time that runoff takes to leave 1,000 km², and the time that a guess already holds.

Trained along with a network on the North American sets, the first came to 0.57 days, and grew as
the area to the power 0.55. The second was set on all the world's sets: with more, the sets whose
flows are dated late lose, and with less, those with the finest weather.
"""


def travel_time(area_km2: Array, travel: Array = TRAVEL_DAYS) -> Array:
    """It grows as a river's length does. `travel` is like `TRAVEL_DAYS`, in any unit."""
    return np.maximum(travel[0] * np.sqrt(area_km2 / 1000) - travel[1], 0)


def at_outlets(runoff: Array, steps: Array) -> Array:
    """Runoff by [basin, step], after two linear stores that delay it by so many steps in all."""
    if not (runoff.size and steps.any()):
        return runoff
    from scipy.signal import lfilter  # Slow to import, and only weather needs it.

    arriving = runoff.copy()
    for row in np.flatnonzero(steps):
        series, kept = runoff[row], steps[row] / (steps[row] + 2)
        # The stores start as if the first step's runoff had always come.
        late = lfilter([(1 - kept) ** 2], [1, -2 * kept, kept**2], series - series[0])
        late = np.maximum(late + series[0], series.min())
        arriving[row] = late * (series.sum(dtype=float) / late.sum())
    return arriving
