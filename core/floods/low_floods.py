"""The Multiple Grubbs-Beck test for low floods that would bend a fit (Cohn and others, 2013)."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..support.arrays import Array
from .pearson import moments_below

_OUTWARD_LEVEL, _INWARD_LEVEL = 0.005, 0.10
_SCORES = np.linspace(-5.5, 5.5, 111)


def low_flood_threshold(peaks: Array) -> float:
    """The smallest peak that is no low flood; 0 if there are none. Zeros always are."""
    ordered = np.sort(peaks)
    logs = np.log10(np.maximum(ordered, 1e-10 * ordered[-1]))
    chances = np.ones(len(logs) // 2 + 1)
    for low in range(len(chances) - 1):
        rest = logs[low + 1 :]
        chances[low] = _chance(
            len(logs), low + 1, (logs[low] - rest.mean()) / max(rest.std(ddof=1), 1e-9)
        )
    outward = np.flatnonzero(chances < _OUTWARD_LEVEL).max(initial=-1) + 1
    count = max(outward, int(np.argmax(chances >= _INWARD_LEVEL)), int((ordered == 0).sum()))
    return float(ordered[count]) if count else 0.0


def _chance(count: int, rank: int, score: float) -> float:
    """That the peak of this rank lies so far below the larger ones, in a normal sample."""
    weights, rest = np.exp(-(_SCORES**2) / 2), count - rank
    low = special.ndtri(special.betaincinv(rank, rest + 1, special.ndtr(_SCORES)))
    above = moments_below(-low, 0.0, 4)
    first, second, third, fourth = above[1:] / above[0] * np.array([-1, 1, -1, 1])[:, None]
    variance = second - first**2
    cubes = third - 3 * second * first + 2 * first**3
    fourths = fourth - 4 * third * first + 6 * second * first**2 - 3 * first**4
    # The larger peaks' variance is about gamma distributed, and their mean leans on its root.
    of_variance = (fourths - variance**2) / rest + 2 * variance**2 / (rest * (rest - 1))
    shape = variance**2 / of_variance
    spread = np.sqrt(variance / shape) * np.exp(
        special.gammaln(shape + 0.5) - special.gammaln(shape)
    )
    covariance = cubes / np.sqrt(rest * (rest - 1)) / (2 * spread)
    slope = covariance / (variance - spread**2)
    left = np.sqrt(np.maximum(variance / rest - slope * covariance, 1e-12))
    # The noncentral t distribution, by formula 26.7.10 of Abramowitz and Stegun.
    t, centre = -np.sqrt(variance) * (score + slope) / left, (first - slope * spread - low) / left
    beyond = special.ndtr((centre - t * (1 - 1 / (8 * shape))) / np.sqrt(1 + t**2 / (4 * shape)))
    return float(beyond @ weights / weights.sum())
