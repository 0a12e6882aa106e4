"""The random part of runoff around its Budyko estimate, for one way of coupling the two."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geostat.basin_field import MODEL, BasinField, Cells, Polygons, with_rivals
from ..geostat.likelihood import Block, Fit, assess, descend, fit_likelihood, fit_sill, is_constant
from ..geostat.plausible import Plausible, with_second_scale
from ..geostat.variogram import Variogram
from ..scores.estimates import Estimate, normal_estimate
from ..support.arrays import Array
from ..support.products import product
from ..support.progress import Progress, part
from .gauged import RunoffGauges
from .scatter import BOUNDS, Scatter, fit_scatter


class Residuals:
    """The kriged part of runoff, given the runoff that the Budyko curve expects at the gauges.

    The `residual` coupling kriges observed minus expected runoff. The `drift` coupling kriges the
    runoff itself, with the expected runoff as an external drift.

    The residuals' size is a power of the expected runoff, fitted together with the variogram.
    A `given` variogram was made for other values, so it keeps its shape and its size is refitted.
    """

    def __init__(
        self,
        coupling: str,
        gauges: RunoffGauges,
        expected: Array,
        given: Variogram | None,
        progress: Progress,
    ) -> None:
        self.coupling = coupling
        self._gauges = gauges
        self._expected = expected
        self._gauged_baseline = self._baseline(expected)
        self.scatter = replace(fit_scatter(gauges.runoff - expected, expected), size=1.0)
        given_is_flat = given is not None and given.sill + given.nugget == 0
        if given_is_flat or is_constant(gauges.runoff - self._gauged_baseline):
            variogram = Variogram(MODEL, 0.0, gauges.basin_set.reaches[0])
        elif given is not None and given.model == "linear":
            self.scatter = Scatter()  # An unbounded model cannot be scaled from place to place.
            variogram = fit_sill(self._blocks(self.scatter), given).variogram
        else:
            first_guess = self._fit_variogram(given, None, part(progress, 0, 0.5))
            self.scatter = self._fit_scatter(first_guess, progress)
            variogram = self._fit_variogram(given, first_guess, part(progress, 0.7, 1))
        block = self._block(self.scatter)
        if given is None:
            plausible = with_rivals(gauges.basin_set, block, variogram, part(progress, 1, 1))
        else:
            plausible = Plausible((variogram,), freedom=len(block.values) - block.drift.shape[1])
        self.field = BasinField(gauges.basin_set, block, plausible)

    def leave_one_out(self, expected_by_fold: Array) -> tuple[Array, Array]:
        """Each basin's runoff as predicted from the other basins, and its error variance.

        Row i of `expected_by_fold` is every basin's runoff on the curve fitted without basin i.
        """
        if self.coupling == "residual":
            weighted_errors, precision = self._residual_folds(expected_by_fold)
        else:
            weighted_errors, precision = self._drift_folds(expected_by_fold)
        predicted = self._gauges.runoff - weighted_errors / precision
        _, widened_by_rivals = self.field.leave_one_out()
        _, as_fitted = self.field.system.leave_one_out()
        return predicted, widened_by_rivals / as_fitted / precision

    def predict(
        self, targets: Polygons | Cells, expected: Array, progress: Progress
    ) -> tuple[Array, Array, Array]:
        """Each target's runoff, its error variance without the nugget, and the nugget's."""
        scale = self.scatter.at(expected)
        drift = self._drift(expected, scale)
        kriged, regional_variance = self.field.predict(targets, drift, scale, progress)
        nugget_variance = self.field.nugget_variance(targets) * scale**2
        return kriged + self._baseline(expected), regional_variance, nugget_variance

    def estimate(self, runoff: Array, variance: Array) -> Estimate:
        """The runoff, kept from falling below zero, with its standard error and limits."""
        freedom = self.field.plausible.freedom
        return normal_estimate(np.maximum(runoff, 0), np.sqrt(variance), freedom)

    def denoised(self) -> Array:
        """The runoff of the gauged basins, with the gauges' own errors filtered out."""
        return self.field.denoised() + self._gauged_baseline

    def _residual_folds(self, expected_by_fold: Array) -> tuple[Array, Array]:
        """Each left-out basin's error times its precision (1 / variance), and that precision."""
        precision = self.field.system.precision()
        residuals_by_fold = self._gauges.runoff - expected_by_fold
        return (precision * residuals_by_fold).sum(axis=1), np.diag(precision)

    def _drift_folds(self, drift_by_fold: Array) -> tuple[Array, Array]:
        """As `_residual_folds`. Each fold's own drift is a rank-one update of ordinary kriging."""
        runoff, field = self._gauges.runoff, self.field
        constant_mean = replace(field.block, drift=field.block.drift[:, :1])
        precision = BasinField(field.basin_set, constant_mean, field.variogram).system.precision()
        weighted_drift = product(drift_by_fold, precision)
        drift_norm = (weighted_drift * drift_by_fold).sum(axis=1)
        # A drift that is all but constant adds nothing to ordinary kriging.
        informative = drift_norm > 1e-12 * drift_by_fold**2 @ np.diag(precision)
        gain = np.diag(weighted_drift) / np.where(informative, drift_norm, np.inf)
        weighted_errors = precision @ runoff - gain * (weighted_drift @ runoff)
        return weighted_errors, np.diag(precision) * (1 + 1e-12) - gain * np.diag(weighted_drift)

    def _baseline(self, expected: Array) -> Array:
        """What is taken off the runoff before kriging, and added again afterwards."""
        return expected if self.coupling == "residual" else np.zeros_like(expected)

    def _drift(self, expected: Array, scale: Array) -> Array:
        if self.coupling == "residual":
            return scale[:, None]
        return np.column_stack([np.ones(len(expected)), expected])

    def _block(self, scatter: Scatter) -> Block:
        scale = scatter.at(self._expected)
        drift = self._drift(self._expected, scale)
        values = self._gauges.runoff - self._gauged_baseline
        return self._gauges.basin_set.block(values, drift, scale, self._gauges.noise)

    def _blocks(self, scatter: Scatter) -> list[Block]:
        return self._gauges.basin_set.split(self._block(scatter))

    def _fit_variogram(
        self, given: Variogram | None, start: Variogram | None, progress: Progress
    ) -> Variogram:
        """The most likely variogram under the present scatter. A first guess has one scale."""
        blocks = self._blocks(self.scatter)
        if given is not None:
            return fit_sill(blocks, given).variogram
        reaches = self._gauges.basin_set.reaches
        single = fit_likelihood(blocks, MODEL, reaches, start=start, progress=progress)
        return with_second_scale(blocks, single, reaches, progress) if start else single.variogram

    def _fit_scatter(self, variogram: Variogram, progress: Progress) -> Scatter:
        """The most likely scatter under the variogram."""

        def fit_at(shape: Array) -> Fit:
            progress(0.5)  # Lets the user cancel.
            return assess(self._blocks(self.scatter.with_shape(shape)), variogram)

        start = [self.scatter.power, self.scatter.log_floor]
        return self.scatter.with_shape(descend(fit_at, start, BOUNDS))
