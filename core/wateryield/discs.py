"""How far a basin's mean may lie from the estimate at its gauge, if only its area is known.

The basin is taken as a disc with the gauge on its rim, in a direction that is unknown. The map's
"points" are themselves gauged basins, so only the area beyond their usual size counts, and the
nugget is averaged over as many of them as the basin could hold.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geostat.field import PointField
from ..geostat.survey import point_covariance
from ..geostat.variogram import Variogram
from ..support.arrays import Array

_DIRECTIONS = 6
_POINTS_IN_A_DISC = 16
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


class AtBasins(NamedTuple):
    """A field kriged at the outlets, by basin, and over the discs, by [basin, direction]."""

    outlet: Array
    outlet_variance: Array
    disc: Array
    disc_variance: Array

    def plus(self, other: AtBasins, factor: float) -> AtBasins:
        """The sum with `factor` times an independent field."""
        return AtBasins(
            self.outlet + factor * other.outlet,
            self.outlet_variance + factor**2 * other.outlet_variance,
            self.disc + factor * other.disc,
            self.disc_variance + factor**2 * other.disc_variance,
        )

    def summary(self) -> tuple[Array, Array, Array]:
        """The outlet's estimate, and its mean squared error as that of a point and of a basin."""
        squared_errors = self.disc_variance + (self.disc - self.outlet[:, None]) ** 2
        return self.outlet, self.outlet_variance, squared_errors.mean(axis=1)


class BasinDiscs:
    """Basins of `km2` above their `outlets`. One of unknown area, or a small one, is a point."""

    def __init__(self, outlets: Array, km2: Array, gauged_km2: float) -> None:
        self.outlets = outlets
        size = np.fmax(km2 / gauged_km2, 1)
        self._nugget_share = 1 / size
        radius = 1000 * np.sqrt(np.nan_to_num((size - 1) * gauged_km2) / np.pi)
        steps = np.arange(_POINTS_IN_A_DISC)
        disc = np.sqrt((steps + 0.5) / len(steps)) * np.exp(1j * _GOLDEN_ANGLE * steps)
        directions = np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS)
        offsets = radius[:, None, None] * (directions[:, None] + disc - disc.mean())
        # By [basin, direction, point, x or y].
        self._discs = outlets[:, None, None] + np.stack([offsets.real, offsets.imag], axis=-1)

    def kriged(self, field: PointField, variogram: Variogram) -> AtBasins:
        at_outlets = field.from_cross(field.cross_covariance(self.outlets))
        cross = np.vstack(
            [
                field.cross_covariance(discs.reshape(-1, 2))
                .reshape(_DIRECTIONS, _POINTS_IN_A_DISC, -1)
                .mean(axis=1)
                for discs in self._discs
            ]
        )
        prior = np.array([point_covariance(discs[0], variogram).mean() for discs in self._discs])
        prior += variogram.nugget * self._nugget_share
        mean, variance = field.system.predict(
            cross, np.ones((len(cross), 1)), np.repeat(prior, _DIRECTIONS)
        )
        variance *= variogram.sill + variogram.nugget > 0
        return AtBasins(*at_outlets, *np.reshape([mean, variance], (2, -1, _DIRECTIONS)))
