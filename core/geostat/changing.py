"""Ordinary kriging from places of which some are silent at any one time.

The equations are solved once, for all the places. Silencing a few then costs only a solve as small
as their number, so hundreds of months need hardly more work than one.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..support.arrays import Array, Indices, Mask
from ..support.errors import SolveError
from ..support.products import cholesky, product, times_triangle
from .solver import KrigingSystem


class FullSystem:
    """The kriging equations of all the places, from their covariance with the nugget."""

    def __init__(self, covariance: Array) -> None:
        count = len(covariance)
        self.precision = KrigingSystem(covariance, np.zeros(count), np.ones((count, 1))).precision()
        self._mean_weights = (1 - self.precision @ covariance.sum(axis=1)) / count
        self._mean_variance = self._mean_weights @ covariance @ self._mean_weights

    def weights(self, cross: Array) -> Array:
        """By [target, place], from the targets' covariances with the places."""
        weights = product(cross, self.precision)
        weights += self._mean_weights
        return weights

    def variance(self, cross: Array, weights: Array, prior: Array | float) -> Array:
        """The error variance of targets that have the variance `prior`."""
        explained = np.einsum("ij,ij->i", weights, cross) + np.einsum(
            "ij,j->i", cross, self._mean_weights
        )
        return np.asarray(prior - explained + self._mean_variance)


class PartialSystem:
    """The places of a network that are `reporting`, of which there is one at least."""

    def __init__(self, full: FullSystem, reporting: Mask) -> None:
        self.full, self.reporting = full, reporting
        self._silent: Indices = np.flatnonzero(~reporting)
        self._whitener = np.empty((0, 0))
        if len(self._silent):
            factor = cholesky(full.precision[np.ix_(self._silent, self._silent)])
            if factor is None:
                raise SolveError(
                    "The kriging equations have no solution; remove stations that coincide."
                )
            self._whitener = lapack.dtrtri(np.tril(factor), lower=1)[0]

    def completed(self, values: Array) -> Array:
        """The values, with what the reporting places say of each silent one.

        The full network then gives the same estimates as the reporting places would alone.
        """
        centre = values[self.reporting].mean()
        anomalies = np.where(self.reporting, values - centre, 0)
        pull = self._whitener @ (self.full.precision[self._silent] @ anomalies)
        anomalies[self._silent] = -(pull @ self._whitener)
        return anomalies + centre

    def added_variance(self, weights: Array) -> Array:
        """What the silence adds to the error variance of targets with the full weights."""
        if not len(self._silent):
            return np.zeros(len(weights))
        white = times_triangle(self._whitener, weights.take(self._silent, axis=1))
        return np.asarray(np.einsum("ij,ij->i", white, white))

    @cached_property
    def lost(self) -> Array:
        """The precision of the reporting places is the full one less `lost @ lost.T`."""
        columns = self.full.precision.take(self._silent, axis=1)
        return times_triangle(self._whitener, columns) if columns.size else columns

    def precision_times(self, values: Array) -> Array:
        """The reporting places' precision, times a value for each of them."""
        spread = np.zeros(len(self.reporting))
        spread[self.reporting] = values
        times_full = np.einsum("ij,j->i", self.full.precision, spread)
        return np.asarray(times_full - self.lost @ (spread @ self.lost))[self.reporting]

    def left_out_variances(self) -> Array:
        """The error variance of each reporting place, kriged from the others."""
        full = np.diag(self.full.precision)[self.reporting]
        lost = np.einsum("ij,ij->i", self.lost, self.lost)[self.reporting]
        return 1 / np.maximum(full - lost, 1e-12 * full)
