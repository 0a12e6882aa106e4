"""How alike two basins behave, by their distance, their sizes and the land that they share.

This is top-kriging's covariance with each basin reduced to a centre and a spread. It needs no
polygons, so it serves the thousands of reaches of a river network as well.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..geostat.solver import KrigingSystem
from ..support.arrays import Array
from ..support.errors import SolveError
from .catchments import Catchments
from .tuning import Tuning


@dataclass(frozen=True, eq=False)
class Separation:
    """What sets each two basins apart: km, the logarithm of their ratio of areas, and nesting.

    `sameness` is 1 for the same basin, and soon 0 for any other.
    """

    distance: Array
    size: Array
    nesting: Array
    sameness: Array

    @classmethod
    def between(cls, basins: Catchments, gauges: Catchments, same_basin_power: float) -> Separation:
        """By [basin, gauge]."""
        squared = cdist(basins.centre, gauges.centre, "sqeuclidean")
        distance = np.sqrt(squared + (basins.spread[:, None] + gauges.spread) / 2)
        size = np.abs(np.log(basins.area)[:, None] - np.log(gauges.area))
        nesting = basins.nesting
        sameness = np.zeros(nesting.shape)
        sameness[nesting > 0.3] = nesting[nesting > 0.3] ** same_basin_power
        return cls(distance, size, nesting, sameness)

    @classmethod
    def from_themselves(cls, basins: Catchments) -> Separation:
        ones = np.ones(len(basins))
        return cls(np.sqrt(basins.spread), 0 * ones, ones, ones)

    def correlation(self, range_km: float, size_decay: float, unlike: Array | float = 0.0) -> Array:
        """The one kernel of flows and floods. `unlike` is a further distance, counted in ranges."""
        return np.exp(-(unlike + self.distance / range_km + size_decay * self.size))


@dataclass(frozen=True)
class Likeness:
    """How fast two basins stop behaving alike: a far part of weight 1, and three lesser parts.

    A decay is for each unit of the logarithm of the ratio of two areas. The defaults serve the rise
    and fall of the rivers. They are round numbers, set on the leave-one-out scores of four regions.
    The decays with lakes and covariates are judged.
    """

    far_range_km: float = 300.0
    far_size_decay: float = 0.03
    near_weight: float = 0.3
    near_range_km: float = 30.0
    near_size_decay: float = 0.05
    shared_land_weight: float = 0.05
    own_weight: float = 0.05
    elevation_range_m: float = 3000.0
    lake_decay: float = 1.0
    covariate_decay: float = 0.04

    def covariance(self, basins: Catchments, gauges: Catchments, tuning: Tuning) -> Array:
        """By [basin, gauge]."""
        own, gauged = basins.traits, gauges.traits
        unlike = (
            _differences(own[:, :1], gauged[:, :1]) / self.elevation_range_m
            + _differences(own[:, 1:2], gauged[:, 1:2]) * self.lake_decay
            + _differences(own[:, 2:], gauged[:, 2:], standardise=True) * self.covariate_decay
        )
        return self._summed(Separation.between(basins, gauges, tuning.same_basin_power), unlike)

    def variance(self, basins: Catchments) -> Array:
        """Each basin's covariance with itself."""
        return self._summed(Separation.from_themselves(basins), 0.0)

    def _summed(self, separation: Separation, unlike: Array | float) -> Array:
        far = separation.correlation(self.far_range_km, self.far_size_decay, unlike)
        near = separation.correlation(self.near_range_km, self.near_size_decay, unlike)
        return (
            far
            + self.near_weight * near
            + self.shared_land_weight * separation.nesting
            + self.own_weight * separation.sameness
        )


def _differences(own: Array, gauged: Array, standardise: bool = False) -> Array | float:
    """By [basin, gauge], summed over the traits that the gauges have."""
    known = np.isfinite(gauged).all(axis=0)
    if not (known.any() and len(gauged)):
        return 0.0
    scale = gauged[:, known].std(axis=0) if standardise else np.ones(known.sum())
    scale = np.where(scale > 0, scale, np.inf)
    return np.asarray(cdist(own[:, known] / scale, gauged[:, known] / scale, "cityblock"))


def steadied(covariance: Array) -> Array:
    """A covariance that can be inverted even if two gauges have the same basin."""
    return covariance + 1e-6 * np.diag(np.diag(covariance))


def ordinary_system(covariance: Array) -> KrigingSystem:
    """Ordinary kriging among gauges, for its weights."""
    count = len(covariance)
    no_values, mean = np.zeros(count), np.ones((count, 1))
    try:
        return KrigingSystem(steadied(covariance), no_values, mean)
    except SolveError:  # Outlines that overlap inconsistently can leave the nesting invalid.
        lift = -2 * min(np.linalg.eigvalsh(covariance)[0], -1e-6 * covariance.max())
        return KrigingSystem(covariance + lift * np.eye(count), no_values, mean)
