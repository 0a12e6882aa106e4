"""GR4J's two stores and its unit hydrographs, for many columns at once.

Tables are by [day, column], and keep the precision that they come in. The loops over the days hold
only what depends on the day before.
"""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array

_FIRST_PRODUCTION, _FIRST_ROUTING = 0.3, 0.5
"""How full the stores start, as in airGR."""

_ROUTED_SHARE = 0.9


def production(water: Array, pet: Array, capacity: Array) -> tuple[Array, Array]:
    """The mm that leave the soil each day, and the share of its capacity that it then holds."""
    net = water - pet
    change = np.tanh(net / capacity)
    wetting, drying = np.maximum(change, 0), np.maximum(-change, 0)
    kept, divisor = 1 - drying, 1 + drying
    level = np.empty((len(net) + 1, net.shape[1]), net.dtype)
    level[0] = _FIRST_PRODUCTION
    # The paper's equations for wetting and for drying, as one fraction; then percolation.
    for day, filled in enumerate(kept):
        filled *= level[day]
        filled += wetting[day]
        filled /= divisor[day] + level[day] * change[day]
        level[day + 1] = _drained(filled, (4 / 9) ** 4)
    soaked = np.maximum(kept - level[:-1], 0)
    leaving = np.maximum(net, 0) + capacity * (kept - level[1:] - soaked)
    return np.maximum(leaving, 0), level[1:]


def routing(
    water: Array, exchange: Array, capacity: Array, time_base: Array
) -> tuple[Array, Array]:
    """The runoff in mm, and the share of its capacity that the routing store holds."""
    share = np.arange(np.ceil(2 * time_base.max()) + 1, dtype=water.dtype)[:, None] / time_base
    first = np.minimum(share[: int(np.ceil(time_base.max())) + 1], 1) ** 2.5
    second = np.where(share < 1, share**2.5 / 2, 1 - np.maximum(2 - share, 0) ** 2.5 / 2)
    filled = _spread(water, np.diff(first, axis=0) * (_ROUTED_SHARE / capacity))
    direct = _spread(water, np.diff(second, axis=0) * (1 - _ROUTED_SHARE))
    level = np.empty((len(water) + 1, water.shape[1]), water.dtype)
    level[0], rate = _FIRST_ROUTING, exchange / capacity
    gained = np.empty_like(water)
    for day, today in enumerate(filled):
        before = level[day]
        gained[day] = before * before * before * np.sqrt(before) * rate
        today += before + gained[day]
        level[day + 1] = _drained(np.maximum(today, 0, out=today), 1.0)
    return capacity * (filled - level[1:]) + np.maximum(direct + capacity * gained, 0), level[1:]


def through_slow_store(runoff: Array, share: Array, days: Array) -> Array:
    """The runoff, after a share of it has passed a linear store of so many days."""
    kept = np.exp(-1 / days)
    slow = runoff * (share * (1 - kept))
    for day in range(1, len(slow)):
        slow[day] += kept * slow[day - 1]
    return runoff * (1 - share) + slow


def _drained(level: Array, scale: float) -> Array:
    square = level * level
    return level / np.sqrt(np.sqrt(1 + scale * square * square))


def _spread(water: Array, ordinates: Array) -> Array:
    spread = water * ordinates[0]
    for delay, ordinate in enumerate(ordinates[1 : len(water)], 1):
        spread[delay:] += water[:-delay] * ordinate
    return spread
