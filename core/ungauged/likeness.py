"""How alike two basins behave, by their distance, their sizes and the land that they share.

This is top-kriging's covariance with each basin reduced to a centre and a spread. It needs no
polygons, so it serves the thousands of reaches of a river network as well.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..geostat.solver import KrigingSystem
from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from .catchments import Catchments
from .tuning import Tuning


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


@dataclass(frozen=True, eq=False)
class Separation:
    """What sets each two basins apart: km, the logarithm of their ratio of areas, and nesting.

    `traits` are their differences in elevation, in lakes, and in standardised covariates.
    """

    distance: Array
    size: Array
    nesting: Array
    sameness: Array
    traits: tuple[Array | float, ...] = (0.0, 0.0, 0.0)

    @classmethod
    def between(
        cls, basins: Catchments, gauges: Catchments, columns: Indices | slice, tuning: Tuning
    ) -> Separation:
        """For each basin and each of the gauges in `columns`."""
        others = gauges[columns]
        squared = cdist(basins.centre, others.centre, "sqeuclidean")
        distance = np.sqrt(squared + (basins.spread[:, None] + others.spread) / 2)
        size = np.abs(np.log(basins.area)[:, None] - np.log(others.area))
        nesting = np.sqrt(basins.within[:, columns] * basins.holding[:, columns])
        sameness = np.zeros(nesting.shape)
        sameness[nesting > 0.3] = nesting[nesting > 0.3] ** tuning.same_basin_power
        traits = [
            _differences(
                basins.traits[:, some],
                others.traits[:, some],
                gauges.traits[:, some],
                some.start > 1,
            )
            for some in (slice(0, 1), slice(1, 2), slice(2, None))
        ]
        return cls(distance, size, nesting, sameness, tuple(traits))

    @classmethod
    def from_themselves(cls, basins: Catchments) -> Separation:
        ones = np.ones(len(basins))
        return cls(np.sqrt(basins.spread), 0 * ones, ones, ones)

    def covariance(self, likeness: Likeness) -> Array:
        elevation, lakes, covariates = self.traits
        unlike = (
            elevation / likeness.elevation_range_m
            + lakes * likeness.lake_decay
            + covariates * likeness.covariate_decay
        )
        far = unlike + self.distance / likeness.far_range_km + likeness.far_size_decay * self.size
        near = (
            unlike + self.distance / likeness.near_range_km + likeness.near_size_decay * self.size
        )
        return np.asarray(
            np.exp(-far)
            + likeness.near_weight * np.exp(-near)
            + likeness.shared_land_weight * self.nesting
            + likeness.own_weight * self.sameness
        )


def _differences(own: Array, others: Array, gauged: Array, standardise: bool) -> Array | float:
    """By [basin, gauge], summed over the traits that the gauges have."""
    known = np.isfinite(gauged).all(axis=0)
    if not (known.any() and len(gauged)):
        return 0.0
    scale = gauged[:, known].std(axis=0) if standardise else np.ones(known.sum())
    scale = np.where(scale > 0, scale, np.inf)
    return np.asarray(cdist(own[:, known] / scale, others[:, known] / scale, "cityblock"))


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
