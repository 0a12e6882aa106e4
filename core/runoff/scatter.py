"""Errors that grow with the runoff.

Over a wide range of climates one variance gives intervals too wide in dry basins and too narrow
in wet ones. So errors are scaled by a power, 0 to 1, of the expected runoff.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from ..geostat.likelihood import EVIDENCE
from ..support.arrays import Array

BOUNDS = [(0.0, 1.0), (math.log(1e-3), 0.0)]
"""Of the power, and of the log of the floor."""


@dataclass(frozen=True)
class Scatter:
    """`size` times (runoff / `typical` + floor) to a power. The floor keeps deserts uncertain."""

    typical: float = 1.0
    power: float = 0.0
    log_floor: float = -3.0
    size: float = 1.0

    def at(self, runoff: Array) -> Array:
        floor = math.exp(self.log_floor)
        level = (np.maximum(runoff, 0) / self.typical + floor) / (1 + floor)
        return self.size * level**self.power

    def shaped(self, x: Array) -> Scatter:
        return replace(self, power=float(x[0]), log_floor=float(x[1]))


def fit_scatter(errors: Array, runoff: Array) -> Scatter:
    """The most likely scatter of independent errors; constant unless the data say otherwise."""
    even = Scatter(typical=float(np.mean(np.maximum(runoff, 0))) or 1.0)
    if not errors.any():
        return replace(even, size=0.0)

    def deviance(scatter: Scatter) -> float:
        scale = scatter.at(runoff)
        variance = np.mean((errors / scale) ** 2) / np.mean(errors**2)
        return float(len(errors) * np.log(variance) + 2 * np.log(scale).sum())

    found = minimize(lambda x: deviance(even.shaped(x)), [0.5, -3.0], bounds=BOUNDS)
    best = even.shaped(found.x) if found.fun < -EVIDENCE else even
    return replace(best, size=float(np.sqrt(np.mean((errors / best.at(runoff)) ** 2))))
