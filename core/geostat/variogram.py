"""The variogram models, which give every covariance in the core."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import k0

from ..support.arrays import Array
from ..support.errors import InputError

# Each function turns h, the distance over the range, into a correlation. They work in place,
# because h is the largest array that kriging makes.


def _spherical(h: Array) -> Array:
    np.minimum(h, 1.0, out=h)
    cubic = h * h
    cubic *= 0.5
    cubic -= 1.5
    h *= cubic
    h += 1.0
    return h


def _exponential(h: Array) -> Array:
    return np.exp(np.negative(h, out=h), out=h)


def _gaussian(h: Array) -> Array:
    np.square(h, out=h)
    np.minimum(h, 200.0, out=h)  # Beyond this come subnormal numbers, which are slow.
    return _exponential(h)


def _matern(h: Array) -> Array:
    factor = h + 1.0
    return np.multiply(_exponential(h), factor, out=h)


def _linear(h: Array) -> Array:
    return np.subtract(1.0, h, out=h)


def _tension(h: Array) -> Array:
    np.maximum(h, 1e-12, out=h)
    return 1 - np.euler_gamma - np.log(h / 2) - k0(h)


_CORRELATIONS: dict[str, Callable[[Array], Array]] = {
    "spherical": _spherical,
    "exponential": _exponential,
    "gaussian": _gaussian,
    "matern": _matern,
    "linear": _linear,
}
MODELS = tuple(_CORRELATIONS)
"""The models that a user may choose. The tension model serves the spline alone."""

_CORRELATIONS["tension"] = _tension

REACH = {"spherical": 1.0, "exponential": 3.0, "gaussian": 1.73, "matern": 4.74, "linear": 1.0}
"""How many times its range each model takes to level off (to 95 % where it never quite does)."""


@dataclass(frozen=True)
class Variogram:
    """How values differ with distance. The parameters mean what they mean in gstat.

    Attributes
    ----------
    model
        spherical, exponential, gaussian, matern (smoothness 1.5), or linear, which rises by
        `sill` over each `range` without end.
    sill
        The partial sill, in the values' units squared. It includes any short structure.
    range
        Along the major axis, in the units of the coordinates.
    nugget
        The variance that no two places share, in the values' units squared.
    azimuth
        The direction of the major axis, in degrees clockwise from north.
    ratio
        The minor range over the major, above 0 and at most 1. At 1 all directions are alike.
    short_share, short_range
        For values that vary at two scales: the share of `sill`, 0 to 1, that belongs to a second,
        nested structure, and the range of that structure, which is at most `range`. Both
        structures have the same model and anisotropy. By default there is only one.

    Raises
    ------
    InputError
        If the model is unknown, or a number is outside its limits.

    Examples
    --------
    >>> Variogram("spherical", sill=2, range=10, nugget=1).semivariance([0, 5, 20]).tolist()
    [0.0, 2.375, 3.0]

    A quarter of this sill is reached within a distance of 1:

    >>> nested = Variogram("spherical", sill=4, range=10, short_share=0.25, short_range=1)
    >>> nested.semivariance([5, 20]).tolist()
    [3.0625, 4.0]
    """

    model: str
    sill: float
    range: float
    nugget: float = 0.0
    azimuth: float = 0.0
    ratio: float = 1.0
    short_share: float = 0.0
    short_range: float = 0.0

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise InputError(f"'{self.model}' is no variogram model; use {', '.join(MODELS)}.")
        if not all(map(math.isfinite, (self.sill, self.range, self.nugget, self.azimuth))):
            raise InputError("The variogram's sill, range, nugget and azimuth must be finite.")
        if self.sill < 0 or self.nugget < 0:
            raise InputError("The variogram's sill and nugget must not be negative.")
        if self.range <= 0:
            raise InputError("The variogram's range must be above zero.")
        if not 0 < self.ratio <= 1:
            raise InputError(
                "The anisotropy ratio is the minor range over the major; "
                "give a number above 0 and at most 1."
            )
        if not 0 <= self.short_share <= 1:
            raise InputError("The short structure's share of the sill must be from 0 to 1.")
        if self.short_share and not 0 < self.short_range <= self.range:
            raise InputError(
                "The variogram's short range must be above zero, and no longer than its range."
            )

    def semivariance(self, distance: ArrayLike, azimuth: float | None = None) -> Array:
        """Half the mean squared difference between values that lie a distance apart.

        Parameters
        ----------
        distance
            One distance or many, in the units of the coordinates.
        azimuth
            The direction, in degrees clockwise from north. By default, the major axis.

        Returns
        -------
        The semivariance at each distance, in the values' units squared; 0 at distance 0.

        Examples
        --------
        Values differ sooner across the major axis than along it:

        >>> variogram = Variogram("spherical", sill=1, range=10, azimuth=0, ratio=0.5)
        >>> [round(float(variogram.semivariance(5, azimuth)[0]), 4) for azimuth in (0, 90)]
        [0.6875, 1.0]
        """
        lag = np.atleast_1d(np.asarray(distance, dtype=float))
        turn = 0.0 if azimuth is None else math.radians(azimuth - self.azimuth)
        lengthening = math.hypot(math.cos(turn), math.sin(turn) / self.ratio)
        covariances = covariance(self, lag * (lengthening / self.range))
        return np.where(lag > 0, self.nugget + self.sill - covariances, 0.0)


class Tension(Variogram):
    """The spline with tension of Mitáš and Mitášová (1988), which is kriging under this model."""

    def __post_init__(self) -> None:
        """Skip the checks, which refuse any model that a user may not choose."""


def mean_semivariance(variogram: Variogram, distance: ArrayLike) -> Array:
    """The semivariance at each distance, averaged over all directions."""
    by_direction = [variogram.semivariance(distance, azimuth) for azimuth in range(0, 180, 10)]
    return np.mean(by_direction, axis=0)


def is_unbounded(variogram: Variogram) -> bool:
    """Whether the semivariance rises without end, so that no true covariance exists."""
    return variogram.model in ("linear", "tension")


def covariance(variogram: Variogram, ranges: Array) -> Array:
    """The covariance without the nugget, at distances counted in ranges. Overwrites `ranges`."""
    correlation, share = _CORRELATIONS[variogram.model], variogram.short_share
    short = correlation(ranges * (variogram.range / variogram.short_range)) if share else None
    covariances = correlation(ranges)
    covariances *= variogram.sill * (1 - share)
    if short is not None:
        short *= variogram.sill * share
        covariances += short
    return covariances


def reach_of(variogram: Variogram) -> float:
    """The distance at which the variogram levels off, as the geometric mean of its two axes."""
    return variogram.range * REACH[variogram.model] * math.sqrt(variogram.ratio)


def range_ellipse(variogram: Variogram, points: int = 73) -> Array:
    """The offsets at which the variogram levels off, clockwise from the major axis."""
    angle = np.linspace(0, 2 * np.pi, points)
    major_reach = variogram.range * REACH[variogram.model]
    circle = major_reach * np.column_stack([np.cos(angle), np.sin(angle)])
    return circle @ np.linalg.inv(stretch(variogram.azimuth, variogram.ratio))


def stretch(azimuth: float, ratio: float) -> Array:
    """The matrix that takes (x, y) rows to where the variogram is the same in all directions."""
    sine, cosine = math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))
    return np.array([[sine, cosine / ratio], [cosine, -sine / ratio]])


def in_ranges(variogram: Variogram, points: Array) -> Array:
    """The points in coordinates where the variogram is isotropic and its range is 1."""
    return points @ (stretch(variogram.azimuth, variogram.ratio) / variogram.range)
