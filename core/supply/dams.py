"""Reservoirs, with their surface, dead storage and release, and the balance of one through time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError

SURFACE_POWER = 2 / 3
"""A valley is about a cone, whose surface is this power of its volume."""

_WARM_UP_STEPS = 4000


@dataclass(frozen=True, eq=False)
class Dams:
    """By station, and 0 where there is none: million m³ when full and below the outlet, the km²
    of water when full, and the m³/s that must pass.
    """

    capacity: Array
    dead: Array
    area: Array
    release: Array

    def __post_init__(self) -> None:
        if (self.dead > self.capacity).any():
            first = int((self.dead > self.capacity).argmax())
            raise InputError(
                f"The dead storage at station {first}, {self.dead[first]:g} mcm, is above the "
                f"capacity of {self.capacity[first]:g}; the capacity includes it."
            )
        if np.any((self.area + self.release > 0) & (self.capacity == 0)):
            raise InputError(
                "A surface or a release needs a reservoir; give its station a capacity."
            )


@dataclass(frozen=True, eq=False)
class Balance:
    """One reservoir's volumes by step: what it could store, what is asked of it, and what its full
    surface would lose.
    """

    capacity: float
    dead: float
    surplus: Array
    asked: Array
    full_loss: Array

    def run(self, start: float | None) -> tuple[Array, Array, Array]:
        """By step: what is drawn, what is taken into store, and the storage at the end.

        With no `start`, it holds what it would if the steps had repeated for ever.
        """
        levels = np.array(self._levels(self._warmed_up() if start is None else start))
        before, after = levels[:-1], levels[1:]
        kept = before - self.full_loss * (before / self.capacity) ** SURFACE_POWER
        drawn = np.clip(kept - self.dead, 0, self.asked)
        return drawn, np.clip(self.capacity - kept + drawn, 0, self.surplus), after

    def _warmed_up(self) -> float:
        # A reservoir forgets its start once it has been full or empty, which is usually soon.
        for first in (-_WARM_UP_STEPS // 8, -_WARM_UP_STEPS, 0):
            least, most = self._levels(0.0, first)[-1], self._levels(self.capacity, first)[-1]
            if np.isclose(least, most):
                return least
        middle = (least + most) / 2
        return most if self._levels(middle)[-1] >= middle else least

    def _levels(self, stored: float, first: int = 0) -> list[float]:
        """The storage at the start, and after each step from the `first`."""
        capacity, dead, levels = self.capacity, self.dead, [stored]
        series = (values[first:].tolist() for values in (self.surplus, self.asked, self.full_loss))
        # Comparisons are three times as fast as min and max, in the one loop over every day.
        for surplus, asked, full_loss in zip(*series):
            if full_loss:
                stored -= full_loss * (stored / capacity) ** SURFACE_POWER
            if stored > dead:
                stored = stored - asked if stored - asked > dead else dead
            stored += surplus
            if stored > capacity:
                stored = capacity
            elif stored < 0:
                stored = 0.0
            levels.append(stored)
        return levels
