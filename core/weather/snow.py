"""Snow that gathers in the cold and melts by the degree-day."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array

_ALL_SNOW, _ALL_RAIN = -1.0, 3.0
"""Between these daily means in °C, precipitation is mixed (US Army Corps of Engineers, 1956)."""

_WARM_SHARE = 0.3


def melted(precipitation: Array, temperature: Array, melt_mm: Array | float) -> tuple[Array, Array]:
    """The rain and melt that reach the ground, and the snow that lies, in mm by [day, column].

    Where more falls than can ever melt, the ice flows down and melts in the warmest days. So no
    summit keeps its water for ever.
    """
    snowfall = precipitation * np.clip((_ALL_RAIN - temperature) / (_ALL_RAIN - _ALL_SNOW), 0, 1)
    could_melt = melt_mm * np.maximum(temperature, 0)
    lasting = np.maximum(snowfall.sum(axis=0) - could_melt.sum(axis=0), 0) * (len(snowfall) >= 365)
    if (cold := lasting > 0).any():
        warmth = temperature[:, cold] - np.quantile(temperature[:, cold], 1 - _WARM_SHARE, axis=0)
        warmth = np.maximum(warmth, 0) + 1e-6
        could_melt[:, cold] += warmth * (lasting[cold] / warmth.sum(axis=0))
    # The pack is the running balance above its lowest point so far, which needs no loop.
    balance = np.cumsum(snowfall - could_melt, axis=0, dtype=float)
    pack = balance - np.minimum(np.minimum.accumulate(balance, axis=0), 0)
    water = np.maximum(precipitation - np.diff(pack, axis=0, prepend=0), 0)
    return water.astype(precipitation.dtype), pack.astype(precipitation.dtype)
