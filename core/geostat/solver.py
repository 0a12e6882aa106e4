"""Kriging systems, which see covariances only and so serve points and areas alike.

To *whiten* is to multiply by the inverse of the Cholesky factor of the observations' covariance.
Whitened observations are uncorrelated, with variance 1, so plain least squares applies to them.
In a prediction, `cross` is each target's covariance with each observation, and `prior` is a
target's variance before anything is observed.

Where some places are silent at any one time, the equations are still solved once, for all of them.
Silencing a few then costs only a solve as small as their number, so hundreds of months need hardly
more work than one.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..support.arrays import Array, Indices, Mask
from ..support.errors import SolveError
from ..support.products import cholesky, product, times_triangle, upper_root

JITTERS = (0.0, 1e-10, 1e-8, 1e-6, 1e-4, 1e-3)
"""Shares of the diagonal that are added in turn until a covariance matrix factorises."""


class KrigingSystem:
    """Universal kriging from one Cholesky factor of the observations' covariance.

    `drift` has a column for each term of the mean; ordinary kriging is a column of ones.
    Columns that repeat others are dropped. An `unbounded` model has no true covariance, so a
    constant is added to make the matrix positive. The drift's column of ones cancels the constant.
    """

    def __init__(
        self, covariance: Array, values: Array, drift: Array, unbounded: bool = False
    ) -> None:
        self._shift = float(positive_shift(covariance)) if unbounded else 0.0
        self._factor = _cholesky(covariance + self._shift if unbounded else covariance)
        self._basis = orthonormal_basis(drift)
        drift = drift @ self._basis
        # Taking out the least-squares trend first keeps digits when values dwarf their spread.
        self._trend = drift.T @ values
        residuals = values - drift @ self._trend
        white, _ = lapack.dtrtrs(self._factor, np.column_stack([drift, residuals]), lower=1)
        white_drift, white_residuals = white[:, :-1], white[:, -1]
        self._white_drift, self._drift_factor = np.linalg.qr(white_drift)
        along_drift = self._white_drift.T @ white_residuals
        self._trend = self._trend + np.linalg.solve(self._drift_factor, along_drift)
        self._white_residuals = white_residuals - self._white_drift @ along_drift

    @property
    def freedom(self) -> int:
        """The degrees of freedom: the number of observations less that of terms of the mean."""
        return len(self._factor) - len(self._trend)

    @property
    def misfit(self) -> float:
        """The sum of squares of the whitened residuals."""
        return float(self._white_residuals @ self._white_residuals)

    @property
    def log_determinant(self) -> float:
        """The part of the deviance that does not depend on the values; `misfit` is the rest."""
        pivots = np.concatenate([np.diag(self._factor), np.abs(np.diag(self._drift_factor))])
        return 2 * float(np.log(pivots).sum())

    @cached_property
    def weights(self) -> Array:
        """What each observation's covariance with a target adds to that target's trend."""
        return lapack.dtrtrs(self._factor, self._white_residuals, lower=1, trans=1)[0]

    @cached_property
    def _whitener(self) -> Array:
        return lapack.dtrtri(np.tril(self._factor), lower=1)[0]

    @cached_property
    def _drift_weights(self) -> Array:
        return self._whitener.T @ self._white_drift

    def estimate(self, cross: Array, drift: Array) -> Array:
        """The value at each target, from its covariances with the observations (a row each)."""
        return np.einsum("ij,j->i", cross, self.weights) + drift @ self._basis @ self._trend

    def predict(self, cross: Array, drift: Array, prior: Array | float) -> tuple[Array, Array]:
        """The value and error variance of targets of variance `prior`. Overwrites `cross`."""
        value = self.estimate(cross, drift)
        if self._shift:
            cross += self._shift
        unmet_drift = drift @ (self._basis @ np.linalg.inv(self._drift_factor))
        unmet_drift -= np.einsum("ij,kj->ik", cross, self._drift_weights.T.copy())
        explained = _squared_rows(times_triangle(self._whitener, cross))
        variance = prior + self._shift + _squared_rows(unmet_drift) - explained
        return value, np.maximum(variance, 0)

    def predict_mixed(
        self, shares: Array, rows: Array, drift: Array, prior: float
    ) -> tuple[Array, Array]:
        """As `predict` with the covariances `shares @ rows`, which is faster if the rows are few.

        The first share must be 1 for every target. Overwrites `shares` and `rows`.
        """
        value = np.einsum("ij,j->i", shares, rows @ self.weights)
        value += drift @ self._basis @ self._trend
        rows[0] += self._shift
        unmet_drift = drift @ (self._basis @ np.linalg.inv(self._drift_factor))
        unmet_drift -= product(shares, product(rows, self._drift_weights))
        # A square root of the rows' products keeps the digits that the products would lose.
        root = upper_root(times_triangle(self._whitener, rows))
        explained = _squared_rows(times_triangle(root, shares, upper=True))
        variance = prior + self._shift + _squared_rows(unmet_drift) - explained
        return value, np.maximum(variance, 0)

    def estimates_of(self, values: Array, cross: Array, drift: Array) -> Array:
        """As `estimate`, for other values by [observation, column]."""
        along_drift = product(self._drift_weights.T, values)
        white = times_triangle(self._whitener, values.T.copy())
        weights = product(white, self._whitener).T - product(self._drift_weights, along_drift)
        trend = self._basis @ np.linalg.solve(self._drift_factor, along_drift)
        return product(cross + self._shift, weights) + drift @ trend

    def precision(self) -> Array:
        """The observations' block of the inverse of the bordered kriging matrix."""
        inverse_covariance = product(self._whitener.T, self._whitener)
        return inverse_covariance - self._drift_weights @ self._drift_weights.T

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each observation's error, and its variance, when predicted from all the others."""
        return self.weights * self._left_out_variances, self._left_out_variances.copy()

    @cached_property
    def _left_out_variances(self) -> Array:
        precision_if_mean_known = _squared_rows(self._whitener.T)
        precision = precision_if_mean_known - _squared_rows(self._drift_weights)
        # An observation that alone fixes a drift term cannot be predicted from the rest.
        return 1 / np.maximum(precision, 1e-12 * precision_if_mean_known)

    def left_out_variance(self, weights: Array) -> float:
        """The variance of a weighted sum of the leave-one-out errors."""
        white = np.einsum("ij,j->i", self._whitener, weights * self._left_out_variances)
        along_drift = self._white_drift.T @ white
        return max(float(white @ white - along_drift @ along_drift), 0.0)


class LocalSystems:
    """Many small kriging systems at once: the first axis of each array numbers the systems.

    The drift's first column is ones. Other columns that do not vary in a system are ignored there.
    """

    def __init__(self, covariance: Array, values: Array, drift: Array, unbounded: bool) -> None:
        self._shift = np.zeros(len(covariance))
        if unbounded:
            self._shift = positive_shift(covariance)
            covariance = covariance + self._shift[:, None, None]
        self._factor = _cholesky_of_each(covariance)

        self._mean_value = values.mean(axis=1)
        self._mean_drift = drift.mean(axis=1)
        self._mean_drift[:, 0] = 0  # The column of ones stays as it is.
        centred_drift = drift - self._mean_drift[:, None]
        centred_values = values - self._mean_value[:, None]
        # Each system gets a row for each term of the drift, and a last row for the values.
        columns = np.concatenate([centred_drift, centred_values[..., None]], axis=2)
        self._white = self._whitened(columns.transpose(0, 2, 1).copy(), slice(None))

        # The normal equations of the trend, with their right-hand side as the last column.
        equations = self._white[:, :-1] @ self._white.transpose(0, 2, 1)
        normal_matrix, right_side = equations[..., :-1], equations[..., -1:]
        if drift.shape[2] == 1:
            self._trend_covariance = 1 / normal_matrix
        else:
            self._trend_covariance = np.linalg.pinv(normal_matrix, 1e-12, hermitian=True)
        self._trend = (self._trend_covariance @ right_side)[..., 0]

    def predict(
        self, system: Indices, cross: Array, drift: Array, prior: float
    ) -> tuple[Array, Array]:
        """The value and error variance of targets. `system` numbers the system of each target."""
        shift = self._shift[system]
        shifted_cross = cross + shift[:, None]
        white_cross = self._whitened(shifted_cross[:, None], system)[:, 0]
        # Simple kriging of the drift and the values; the trend supplies the drift that is unmet.
        kriged = np.einsum("mck,mk->mc", self._white[system], white_cross)
        kriged_drift, kriged_value = kriged[:, :-1], kriged[:, -1]
        unmet_drift = drift - self._mean_drift[system] - kriged_drift
        trend = (unmet_drift * self._trend[system]).sum(axis=1)
        value = self._mean_value[system] + kriged_value + trend
        trend_variance = np.einsum(
            "ma,mab,mb->m", unmet_drift, self._trend_covariance[system], unmet_drift
        )
        variance = prior + shift - _squared_rows(white_cross) + trend_variance
        return value, np.maximum(variance, 0)

    def _whitened(self, rows: Array, system: Indices | slice) -> Array:
        """Whiten `rows` in place by forward substitution, which numpy lacks for stacked systems."""
        for step in range(rows.shape[2]):
            factor = self._factor[system, step, : step + 1]
            rows[..., step] -= np.einsum("mck,mk->mc", rows[..., :step], factor[:, :-1])
            rows[..., step] /= factor[:, -1:]
        return rows


def positive_shift(covariance: Array) -> Array:
    """A constant that makes each matrix (the last two axes) of an unbounded model positive."""
    low, high = covariance.min(axis=(-2, -1)), covariance.max(axis=(-2, -1))
    return np.maximum(-low, 0) + 3 * (high - low)


def orthonormal_basis(drift: Array) -> Array:
    """The matrix that turns the drift into independent columns of unit length."""
    lengths = np.linalg.norm(drift, axis=0)
    if len(lengths) == 1 and lengths[0]:
        return 1 / lengths[:, None]
    lengths[lengths == 0] = 1.0
    _, singular, directions = np.linalg.svd(drift / lengths, full_matrices=False)
    kept = singular > 1e-9 * singular[0]
    return directions[kept].T / singular[kept] / lengths[:, None]


def _squared_rows(matrix: Array) -> Array:
    """The sum of squares of each row."""
    return np.einsum("ij,ij->i", matrix, matrix)


def _cholesky(covariance: Array) -> Array:
    """The Cholesky factor, with the least jitter that works. Only the lower triangle is valid."""
    diagonal = np.diag(covariance)
    for jitter in JITTERS:
        padded = covariance + np.diag(jitter * diagonal) if jitter else covariance
        factor = cholesky(padded)
        if factor is not None and (np.diag(factor) > 1e-6 * np.sqrt(diagonal)).all():
            return factor
    raise SolveError(
        "The kriging equations have no solution; give the variogram a nugget, "
        "which allows for noise in the values."
    )


def _cholesky_of_each(covariances: Array) -> Array:
    try:
        return np.linalg.cholesky(covariances)
    except np.linalg.LinAlgError:
        return np.array([_cholesky(matrix) for matrix in covariances])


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
