"""Values whose zero is no limit, such as temperatures, for which a ratio means nothing."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array
from .pieces import Pieces

_NOISE = 1e-3
"""A negative value within this share of the largest is a model's rounding. A judgement."""


def has_sign(values: Array) -> bool:
    """Whether some of the values are truly below zero."""
    known = values[np.isfinite(values)]
    return bool(known.min(initial=0) < -_NOISE * known.max(initial=0))


def in_units_of_values(pieces: Pieces, ancillary: Array, density: Array) -> tuple[Array, bool]:
    """The ancillary by [step, target], put through each step's line of the sources' densities.

    A slope shrinks towards zero as its standard error nears its size. Also says whether the
    sources gave a slope at every step that needs one; where they did not, the line is level.
    """
    by_piece = ancillary[:, pieces.target]
    means = pieces.source_means(by_piece)
    known = np.isfinite(means) & np.isfinite(density)
    count = known.sum(axis=1, keepdims=True)

    def centre(values: Array) -> Array:
        return np.where(known, values, 0).sum(axis=1, keepdims=True) / np.maximum(count, 1)

    x, y = (np.where(known, values - centre(values), 0) for values in (means, density))
    rounding = 1e-18 * centre(means**2)
    variance, covariance = centre(x * x), centre(x * y)
    has_slope = variance > rounding
    slope = np.divide(covariance, variance, out=np.zeros_like(variance), where=has_slope)
    explained = slope * covariance
    by_chance = (centre(y * y) - explained) / np.maximum(count - 2, 1)
    slope *= 1 - np.divide(
        by_chance, explained, out=np.ones_like(slope), where=explained > by_chance.clip(0)
    )
    varies_within = centre(pieces.source_means(pieces.departures(by_piece) ** 2)) > rounding
    line = centre(density) + slope * (ancillary - centre(means))
    return line, bool((has_slope | ~varies_within).all())
