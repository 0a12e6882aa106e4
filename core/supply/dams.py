"""What sets a real reservoir apart from a tank: its surface, its dead storage and its release."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError

SURFACE_POWER = 2 / 3
"""A valley is about a cone, whose surface is this power of its volume."""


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
