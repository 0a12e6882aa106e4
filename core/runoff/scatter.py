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
"""The limits of a fit: first of the power, then of the logarithm of the floor."""


@dataclass(frozen=True)
class Scatter:
    """The standard deviation of errors, as a function of the expected runoff.

    The deviation is `size` where runoff is `typical`, and grows as (runoff / `typical` + floor)
    to the `power`. The floor keeps the estimate for a desert uncertain.
    """

    typical: float = 1.0
    power: float = 0.0
    log_floor: float = -3.0
    size: float = 1.0

    def at(self, runoff: Array) -> Array:
        """The standard deviation at each expected runoff."""
        floor = math.exp(self.log_floor)
        level = (np.maximum(runoff, 0) / self.typical + floor) / (1 + floor)
        return self.size * level**self.power

    def with_shape(self, shape: Array) -> Scatter:
        """A copy with the power and the log of the floor that an optimiser proposes."""
        power, log_floor = shape
        return replace(self, power=float(power), log_floor=float(log_floor))


def fit_scatter(errors: Array, runoff: Array) -> Scatter:
    """The most likely scatter of independent errors; constant unless the data say otherwise."""
    constant = Scatter(typical=float(np.mean(np.maximum(runoff, 0))) or 1.0)
    if not errors.any():
        return replace(constant, size=0.0)

    def deviance(scatter: Scatter) -> float:
        scale = scatter.at(runoff)
        variance = np.mean((errors / scale) ** 2) / np.mean(errors**2)
        return float(len(errors) * np.log(variance) + 2 * np.log(scale).sum())

    optimum = minimize(
        lambda shape: deviance(constant.with_shape(shape)), [0.5, -3.0], bounds=BOUNDS
    )
    best = constant.with_shape(optimum.x) if optimum.fun < -EVIDENCE else constant
    scaled_errors = errors / best.at(runoff)
    return replace(best, size=float(np.sqrt(np.mean(scaled_errors**2))))
