"""GR4J's two stores and its unit hydrographs, and a slow store, for many columns at once.

Tables are by [day, column], and keep the precision that they come in. The loops over the days hold
only what depends on the day before.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array

VALUES_AT_ONCE = 100_000
"""Tables of this size stay in the processor's cache, which is several times as fast."""

_FIRST_PRODUCTION, _FIRST_ROUTING = 0.3, 0.5
"""How full the stores start, as in airGR."""

_ROUTED_SHARE = 0.9


class Gr4jParameters(NamedTuple):
    """As those of `RainfallRunoff`, each with a value for every column."""

    production_mm: Array
    exchange_mm: Array
    routing_mm: Array
    time_base_days: Array
    slow_share: Array
    slow_days: Array


class Gr4j:
    """Each `run` goes on from the day on which the last one ended."""

    def __init__(self, parameters: Gr4jParameters) -> None:
        self._parameters, time_base = parameters, parameters.time_base_days
        days = np.arange(np.ceil(2 * time_base.max()) + 1, dtype=time_base.dtype)
        share = days[:, None] / time_base
        first = np.minimum(share[: int(np.ceil(time_base.max())) + 1], 1) ** 2.5
        second = np.where(share < 1, share**2.5 / 2, 1 - np.maximum(2 - share, 0) ** 2.5 / 2)
        self._to_store = np.diff(first, axis=0) * (_ROUTED_SHARE / parameters.routing_mm)
        self._past_store = np.diff(second, axis=0) * (1 - _ROUTED_SHARE)
        self._on_its_way = np.zeros_like(self._past_store)
        self._soil = np.full_like(time_base, _FIRST_PRODUCTION)
        self._routed = np.full_like(time_base, _FIRST_ROUTING)
        self._slow = np.zeros_like(time_base)

    def run(self, water: Array, pet: Array) -> tuple[Array, Array, Array]:
        """The runoff in mm, and the shares of their capacity that the two stores then hold."""
        leaving, soil = self._production(water - pet)
        runoff, routed = self._routing(leaving)
        self._soil, self._routed = soil[-1], routed[-1]
        return self._through_slow_store(runoff), soil, routed

    def _production(self, net: Array) -> tuple[Array, Array]:
        capacity = self._parameters.production_mm
        change = np.tanh(net / capacity)
        wetting = np.maximum(change, 0)
        drying = wetting - change
        kept, divisor = 1 - drying, 1 + drying
        level = np.empty((len(net) + 1, net.shape[1]), net.dtype)
        level[0] = self._soil
        # The paper's equations for wetting and for drying, as one fraction; then percolation.
        for day, filled in enumerate(kept):
            filled *= level[day]
            filled += wetting[day]
            filled /= divisor[day] + level[day] * change[day]
            level[day + 1] = _drained(filled, (4 / 9) ** 4)
        soaked = np.maximum(kept - level[:-1], 0)
        leaving = np.maximum(net, 0) + capacity * (kept - level[1:] - soaked)
        return np.maximum(leaving, 0), level[1:]

    def _routing(self, water: Array) -> tuple[Array, Array]:
        capacity = self._parameters.routing_mm
        with_past = np.vstack([self._on_its_way, water])
        self._on_its_way = with_past[len(water) :]
        filled = _spread(with_past, self._to_store, len(water))
        direct = _spread(with_past, self._past_store, len(water))
        level = np.empty((len(water) + 1, water.shape[1]), water.dtype)
        level[0], rate = self._routed, self._parameters.exchange_mm / capacity
        gained = np.empty_like(water)
        for day, today in enumerate(filled):
            before = level[day]
            gained[day] = before * before * before * np.sqrt(before) * rate
            today += before + gained[day]
            level[day + 1] = _drained(np.maximum(today, 0, out=today), 1.0)
        direct = np.maximum(direct + capacity * gained, 0)
        return capacity * (filled - level[1:]) + direct, level[1:]

    def _through_slow_store(self, runoff: Array) -> Array:
        share, kept = self._parameters.slow_share, np.exp(-1 / self._parameters.slow_days)
        slow = runoff * (share * (1 - kept))
        for today in slow:
            today += kept * self._slow
            self._slow = today
        return runoff * (1 - share) + slow


def _drained(level: Array, scale: float) -> Array:
    square = level * level
    return level / np.sqrt(np.sqrt(1 + scale * square * square))


def _spread(water: Array, ordinates: Array, days: int) -> Array:
    """What arrives on the last so many days."""
    spread = water[-days:] * ordinates[0]
    for delay, ordinate in enumerate(ordinates[1:], 1):
        spread += water[-days - delay : -delay] * ordinate
    return spread
