"""How alike two basins behave, by their distance, their sizes and the land that they share.

This is top-kriging's covariance with each basin reduced to a centre and a spread. It needs no
polygons, so it serves the thousands of reaches of a river network as well.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any, Callable, TypeVar

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist

from ..geostat.solver import KrigingSystem
from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from ..support.progress import Progress
from .catchments import Catchments
from .tuning import Tuning

_PRIOR_SPREAD = 1.5
"""The standard deviation of a parameter's logarithm about its usual value. Judged."""

_WIDEST = 7.0
_MOST_GROUPS = 12


@dataclass(frozen=True)
class Likeness:
    """How fast two basins stop behaving alike: a far part of weight 1, and three lesser parts.

    A decay is for each unit of the logarithm of the ratio of two areas. The defaults are where a
    fit starts, and what it leans on with few gauges. They are round numbers, set by hand on the
    Great Lakes and eastern Austria.
    """

    far_range_km: float = 300.0
    far_size_decay: float = 0.05
    near_weight: float = 0.1
    near_range_km: float = 30.0
    near_size_decay: float = 0.05
    shared_land_weight: float = 0.05
    own_weight: float = 0.02


_Fitted = TypeVar("_Fitted", bound=Likeness)


@dataclass(frozen=True, eq=False)
class Separation:
    """What sets each two basins apart: km, the logarithm of their ratio of areas, and nesting."""

    distance: Array
    size: Array
    nesting: Array
    sameness: Array

    @classmethod
    def between(
        cls, basins: Catchments, gauges: Catchments, columns: Indices | slice, tuning: Tuning
    ) -> Separation:
        """For each basin and each of the gauges in `columns`."""
        others = gauges[columns]
        squared = cdist(basins.centre, others.centre, "sqeuclidean")
        distance = np.sqrt(squared + (basins.spread[:, None] + others.spread) / 2)
        size = np.abs(np.log(basins.area)[:, None] - np.log(others.area))
        nesting = basins.nesting[:, columns]
        sameness = np.zeros(nesting.shape)
        sameness[nesting > 0.3] = nesting[nesting > 0.3] ** tuning.same_basin_power
        return cls(distance, size, nesting, sameness)

    @classmethod
    def from_themselves(cls, basins: Catchments) -> Separation:
        ones = np.ones(len(basins))
        return cls(np.sqrt(basins.spread), 0 * ones, ones, ones)

    def covariance(self, likeness: Likeness) -> Array:
        far = self.distance / likeness.far_range_km + likeness.far_size_decay * self.size
        near = self.distance / likeness.near_range_km + likeness.near_size_decay * self.size
        return np.asarray(
            np.exp(-far)
            + likeness.near_weight * np.exp(-near)
            + likeness.shared_land_weight * self.nesting
            + likeness.own_weight * self.sameness
        )


@dataclass(frozen=True, eq=False)
class Evidence:
    """The mean products of some gauges' values, and their covariance under trial parameters."""

    products: Array
    covariance: Callable[[Any], Array]


def fitted_parameters(
    evidence: Sequence[Evidence], usual: _Fitted, repeats: float, progress: Progress
) -> _Fitted:
    """The parameters of greatest restricted likelihood, held near the `usual` ones.

    Each piece of evidence counts as `repeats` independent fields.
    """
    evidence = evidence[:: len(evidence) // _MOST_GROUPS + 1]
    freedom = sum(len(piece.products) - 1 for piece in evidence)
    if not freedom:
        return usual
    trials, start = 0, np.array(astuple(usual))

    def trial(logs: Array) -> _Fitted:
        return type(usual)(*(start * np.exp(logs)).tolist())

    def misfit(logs: Array) -> float:
        nonlocal trials
        trials += 1
        progress(trials / (trials + 200))
        log_determinant = squares = 0.0
        for piece in evidence:
            system = ordinary_system(piece.covariance(trial(logs)))
            # The system scales its column of ones to unit length.
            log_determinant += system.log_determinant + np.log(len(piece.products))
            squares += float((system.precision() * piece.products).sum())
        deviance = log_determinant + freedom * np.log(max(squares, 1e-12))
        return float(repeats * deviance + (logs**2).sum() / _PRIOR_SPREAD**2) / (repeats * freedom)

    bounds = [(-_WIDEST, _WIDEST)] * len(start)
    options = {"maxiter": 40, "ftol": 1e-6, "eps": 1e-5}
    best = optimize.minimize(misfit, np.zeros(len(start)), bounds=bounds, options=options)
    return trial(best.x)


def steadied(covariance: Array) -> Array:
    """A covariance that can be inverted even if two gauges have the same basin."""
    return covariance + 1e-6 * np.diag(np.diag(covariance))


def ordinary_system(covariance: Array) -> KrigingSystem:
    """Ordinary kriging among gauges, for its weights and its likelihood."""
    count = len(covariance)
    no_values, mean = np.zeros(count), np.ones((count, 1))
    try:
        return KrigingSystem(steadied(covariance), no_values, mean)
    except SolveError:  # Outlines that overlap inconsistently can leave the nesting invalid.
        lift = -2 * min(np.linalg.eigvalsh(covariance)[0], -1e-6 * covariance.max())
        return KrigingSystem(covariance + lift * np.eye(count), no_values, mean)
