"""How alike two basins behave, by their distance, their sizes and the land that they share.

This is top-kriging's covariance with each basin reduced to a centre and a spread. It needs no
polygons, so it serves the thousands of reaches of a river network as well.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from ..support.arrays import Array, Indices
from ..support.progress import Progress
from .catchments import Catchments

USUAL = np.array([300.0, 0.05, 0.1, 30.0, 0.05, 0.05, 0.02])
"""Where a fit starts, and what it leans on with few gauges.

The far part's range in km and its decay with the logarithm of the ratio of areas; the near
part's weight, range and decay; the weight of shared land; and the weight of what is a basin's own.
"""

SAME_BASIN = 20
"""The power of the nesting that is 1 for the same basin, and soon 0 for any other."""

_PRIOR_SPREAD = 1.5
_WIDEST = 7.0
_MOST_GROUPS = 12


@dataclass(frozen=True, eq=False)
class Separation:
    """What sets each two basins apart: km, the logarithm of their ratio of areas, and nesting."""

    distance: Array
    size: Array
    nesting: Array
    sameness: Array

    @classmethod
    def between(
        cls, basins: Catchments, gauges: Catchments, columns: Indices | slice
    ) -> Separation:
        """For each basin and each of the gauges in `columns`."""
        others = gauges[columns]
        squared = cdist(basins.centre, others.centre, "sqeuclidean")
        distance = np.sqrt(squared + (basins.spread[:, None] + others.spread) / 2)
        size = np.abs(np.log(basins.area)[:, None] - np.log(others.area))
        nesting = basins.nesting[:, columns]
        sameness = np.zeros(nesting.shape)
        sameness[nesting > 0.3] = nesting[nesting > 0.3] ** SAME_BASIN
        return cls(distance, size, nesting, sameness)

    @classmethod
    def from_themselves(cls, basins: Catchments) -> Separation:
        ones = np.ones(len(basins))
        return cls(np.sqrt(basins.spread), 0 * ones, ones, ones)

    def covariance(self, parameters: Array) -> Array:
        far_range, far_decay, near, near_range, near_decay, shared, own = parameters[: len(USUAL)]
        return np.asarray(
            np.exp(-self.distance / far_range - far_decay * self.size)
            + near * np.exp(-self.distance / near_range - near_decay * self.size)
            + shared * self.nesting
            + own * self.sameness
        )


@dataclass(frozen=True, eq=False)
class Evidence:
    """The mean products of some gauges' values, and their covariance under trial parameters."""

    products: Array
    covariance: Callable[[Array], Array]


def fitted_parameters(
    evidence: Sequence[Evidence], usual: Array, repeats: float, progress: Progress
) -> Array:
    """The parameters of greatest restricted likelihood, held near the `usual` ones.

    Each piece of evidence counts as `repeats` independent fields.
    """
    evidence = evidence[:: len(evidence) // _MOST_GROUPS + 1]
    freedom = sum(len(piece.products) - 1 for piece in evidence)
    if not freedom:
        return usual
    trials = 0

    def misfit(logs: Array) -> float:
        nonlocal trials
        trials += 1
        progress(trials / (trials + 200))
        log_determinant = squares = 0.0
        for piece in evidence:
            precision, log_volume = contrast_precision(piece.covariance(usual * np.exp(logs)))
            log_determinant += log_volume
            squares += float((precision * piece.products).sum())
        deviance = log_determinant + freedom * np.log(max(squares, 1e-12))
        return float(repeats * deviance + (logs**2).sum() / _PRIOR_SPREAD**2) / (repeats * freedom)

    bounds = [(-_WIDEST, _WIDEST)] * len(usual)
    options = {"maxiter": 40, "ftol": 1e-6, "eps": 1e-5}
    best = optimize.minimize(misfit, np.zeros(len(usual)), bounds=bounds, options=options)
    return np.asarray(usual * np.exp(best.x))


def steadied(covariance: Array) -> Array:
    """A covariance that can be inverted even if two gauges have the same basin."""
    return covariance + 1e-6 * np.diag(np.diag(covariance))


def contrast_precision(covariance: Array) -> tuple[Array, float]:
    """The inverse covariance once an unknown mean is taken out, and the log of its volume."""
    factor, failed = linalg.lapack.dpotrf(steadied(covariance), lower=True)
    if failed:  # Outlines that overlap inconsistently can leave the nesting slightly invalid.
        lift = -2 * min(np.linalg.eigvalsh(covariance)[0], -1e-6 * covariance.max())
        factor = np.linalg.cholesky(covariance + lift * np.eye(len(covariance)))
    lower, _ = linalg.lapack.dpotri(factor, lower=True)
    inverse = lower + np.tril(lower, -1).T
    sums = inverse.sum(axis=1)
    log_volume = 2 * np.log(np.diag(factor)).sum() + np.log(sums.sum())
    return inverse - np.outer(sums, sums) / sums.sum(), float(log_volume)
