"""GR4J's two stores and its unit hydrographs, and a slow store, for many columns at once.

Tables are by [day, column], and keep the precision that they come in. The loops over the days hold
only what depends on the day before, and work in place.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..support.arrays import Array

VALUES_AT_ONCE = 50_000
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
        self._past_store = np.diff(second, axis=0) * ((1 - _ROUTED_SHARE) / parameters.routing_mm)
        self._on_its_way = np.zeros_like(self._past_store)
        self._soil = np.full_like(time_base, _FIRST_PRODUCTION)
        self._routed = np.full_like(time_base, _FIRST_ROUTING)
        self._slow = np.zeros_like(time_base)
        self._zeros = np.zeros_like(time_base)  # numpy compares with a row quicker than with 0.

    def run(self, water: Array, pet: Array) -> tuple[Array, Array, Array]:
        """The runoff in mm, and the shares of their capacity that the two stores then hold."""
        leaving, soil = self._production(water - pet)
        runoff, routed = self._routing(leaving)
        self._soil, self._routed = soil[-1], routed[-1]
        return self._through_slow_store(runoff), soil, routed

    def _production(self, net: Array) -> tuple[Array, Array]:
        capacity = self._parameters.production_mm
        change = np.tanh(net / capacity)
        wetting = np.maximum(change, self._zeros)
        drying = wetting - change
        filled, divisor = 1 - drying, np.add(drying, 1, out=drying)
        level = np.empty((len(net) + 1, net.shape[1]), net.dtype)
        level[0], percolate = self._soil, _drain(self._soil, (4 / 9) ** 4)
        # The paper's equations for wetting and for drying, as one fraction; then percolation.
        for before, after, above, wets, below, rest in zip(
            level, level[1:], filled, wetting, divisor, change
        ):
            above *= before
            above += wets
            rest *= before
            below += rest
            above /= below
            percolate(above, after)
        # The rain that the store does not take, and what percolates.
        leaving = np.minimum(filled, level[:-1], out=filled)
        leaving -= level[1:]
        leaving *= capacity
        leaving += np.maximum(net, self._zeros, out=net)
        return np.maximum(leaving, self._zeros, out=leaving), level[1:]

    def _routing(self, water: Array) -> tuple[Array, Array]:
        capacity = self._parameters.routing_mm
        with_past = np.vstack([self._on_its_way, water])
        self._on_its_way = with_past[len(water) :]
        filled = _spread(with_past, self._to_store, len(water))
        direct = _spread(with_past, self._past_store, len(water))
        level = np.empty((len(water) + 1, water.shape[1]), water.dtype)
        level[0], release = self._routed, _drain(self._routed, 1.0)
        rate, gained = self._parameters.exchange_mm / capacity, np.empty_like(water)
        for before, after, today, gain in zip(level, level[1:], filled, gained):
            np.sqrt(before, out=gain)  # The exchange grows as the level to the power 3.5.
            gain *= before
            gain *= np.square(before)
            gain *= rate
            today += before
            today += gain
            release(np.maximum(today, self._zeros, out=today), after)
        direct += gained
        filled -= level[1:]
        filled += np.maximum(direct, self._zeros, out=direct)
        filled *= capacity
        return filled, level[1:]

    def _through_slow_store(self, runoff: Array) -> Array:
        share, kept = self._parameters.slow_share, np.exp(-1 / self._parameters.slow_days)
        if not share.any():
            return runoff
        slow = runoff * (share * (1 - kept))
        for today in slow:
            today += kept * self._slow
            self._slow = today
        return runoff * (1 - share) + slow


def _drain(like: Array, scale: float) -> Callable[[Array, Array], None]:
    """A function of a day's levels and a row, in which it puts level / (1 + scale level⁴)^¼."""
    scales, ones = np.full_like(like, scale), np.ones_like(like)  # Quicker than plain numbers.

    def drain(level: Array, after: Array) -> None:
        np.square(np.square(level, after), after)
        if scale != 1:
            after *= scales
        after += ones
        np.divide(level, np.sqrt(np.sqrt(after, after), after), after)

    return drain


def _spread(water: Array, ordinates: Array, days: int) -> Array:
    """What arrives on the last so many days."""
    windows = sliding_window_view(water, days, axis=0)[::-1][: len(ordinates)]
    return np.asarray(np.einsum("kcd,kc->dc", windows, ordinates))
