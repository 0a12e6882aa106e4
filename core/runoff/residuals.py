"""The random part of runoff around its Budyko estimate, for one way of coupling the two."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geostat.areal import MODEL, ArealField, Cells, Polygons
from ..geostat.likelihood import Block, Fit, assess, descend, fit_likelihood, fit_sill, is_constant
from ..geostat.variogram import Variogram
from ..support.arrays import Array
from ..support.products import product
from ..support.progress import Progress, part
from .gauged import Gauges
from .scatter import BOUNDS, Scatter, fit_scatter


class Residuals:
    """Runoff as `expected` plus a kriged residual (`residual`), or with it as the `drift`.

    The residuals' size is a power of the expected runoff, fitted together with the variogram.
    A given variogram lends its shape; its size is refitted, as it was made for other values.
    """

    def __init__(
        self,
        coupling: str,
        gauges: Gauges,
        expected: Array,
        shape: Variogram | None,
        progress: Progress,
    ) -> None:
        self.coupling, self._gauges, self._expected = coupling, gauges, expected
        self._base = self._baseline(expected)
        self.scatter = replace(fit_scatter(gauges.runoff - expected, expected), size=1.0)
        if is_constant(gauges.runoff - self._base) or (shape and not shape.sill + shape.nugget):
            variogram = Variogram(MODEL, 0.0, gauges.network.reaches[0])
        elif shape and shape.model == "linear":
            self.scatter = Scatter()  # An unbounded model cannot be scaled from place to place.
            variogram = fit_sill(self._blocks(self.scatter), shape).variogram
        else:
            variogram = self._fit_variogram(shape, None, part(progress, 0, 0.5))
            self._fit_scatter(variogram, progress)
            variogram = self._fit_variogram(shape, variogram, part(progress, 0.7, 1))
        self.field = ArealField(gauges.network, self._block(self.scatter), variogram)

    def leave_one_out(self, expected_by_fold: Array) -> tuple[Array, Array]:
        """Each basin's prediction and error variance; row i is the curve fitted without basin i."""
        runoff, field = self._gauges.runoff, self.field
        if self.coupling == "residual":
            precision = field.system.precision()
            errors, diagonal = (precision * (runoff - expected_by_fold)).sum(1), np.diag(precision)
        else:
            # Each fold's own drift is a rank-one update of ordinary kriging.
            block = replace(field.block, drift=field.block.drift[:, :1])
            precision = ArealField(field.network, block, field.variogram).system.precision()
            pulled = product(expected_by_fold, precision)
            energy = (pulled * expected_by_fold).sum(axis=1)
            informative = energy > 1e-12 * expected_by_fold**2 @ np.diag(precision)
            gain = np.diag(pulled) / np.where(informative, energy, np.inf)
            errors = precision @ runoff - gain * (pulled @ runoff)
            diagonal = np.diag(precision) * (1 + 1e-12) - gain * np.diag(pulled)
        return runoff - errors / diagonal, (not field.flat) / diagonal

    def predict(
        self, targets: Polygons | Cells, expected: Array, progress: Progress
    ) -> tuple[Array, Array, Array]:
        """Each target's runoff, and its error variance without the nugget and of the nugget."""
        scale = self.scatter.at(expected)
        value, variance = self.field.predict(targets, self._drift(expected, scale), scale, progress)
        return value + self._baseline(expected), variance, self.field.variogram.nugget * scale**2

    def denoised(self) -> Array:
        return self.field.denoised() + self._base

    def _baseline(self, expected: Array) -> Array:
        return expected * (self.coupling == "residual")

    def _drift(self, expected: Array, scale: Array) -> Array:
        if self.coupling == "residual":
            return scale[:, None]
        return np.column_stack([np.ones(len(expected)), expected])

    def _block(self, scatter: Scatter) -> Block:
        gauges, scale = self._gauges, scatter.at(self._expected)
        drift = self._drift(self._expected, scale)
        return gauges.network.block(gauges.runoff - self._base, drift, scale, gauges.noise)

    def _blocks(self, scatter: Scatter) -> list[Block]:
        return self._gauges.network.split(self._block(scatter))

    def _fit_variogram(
        self, shape: Variogram | None, start: Variogram | None, progress: Progress
    ) -> Variogram:
        blocks, reaches = self._blocks(self.scatter), self._gauges.network.reaches
        if shape is not None:
            return fit_sill(blocks, shape).variogram
        return fit_likelihood(blocks, MODEL, reaches, start=start, progress=progress).variogram

    def _fit_scatter(self, variogram: Variogram, progress: Progress) -> None:
        def fit_at(x: Array) -> Fit:
            progress(0.5)
            return assess(self._blocks(self.scatter.shaped(x)), variogram)

        start = [self.scatter.power, self.scatter.log_floor]
        self.scatter = self.scatter.shaped(descend(fit_at, start, BOUNDS))
