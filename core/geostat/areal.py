"""Kriging from gauged areas to other areas and to grid cells."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.grid import Grid
from ..geometry.outline import Outline
from ..support.arrays import Array, Mask, spans
from ..support.progress import Progress, silent, tracked
from .areas import Areas, DistanceHistograms, cell_blur
from .likelihood import Block, fit_likelihood, is_constant
from .network import Network
from .solver import orthonormal_basis
from .variogram import Variogram, covariance

MODEL = "exponential"
"""The model of the covariance between points, from which that between areas is averaged."""

Covariances = Iterator[tuple[slice, Array, Array]]
"""For each batch of targets: its slice, its covariances with the basins, and its variances."""


@dataclass(frozen=True, eq=False)
class Covariogram:
    """The covariance of independent basins, binned by geostatistical distance."""

    distance: Array
    observed: Array
    fitted: Array
    pairs: Array


@dataclass(frozen=True, eq=False)
class Polygons:
    """Targets that are areas."""

    outlines: Sequence[Outline]

    def __len__(self) -> int:
        return len(self.outlines)

    def covariances(self, gauged: Areas, variogram: Variogram, progress: Progress) -> Covariances:
        batch_size = min(100, 50_000 // len(gauged))
        for batch in tracked(spans(len(self), batch_size), progress):
            targets = Areas(self.outlines[batch], gauged.stretch)
            each_target, each_basin = np.arange(len(targets)), np.arange(len(gauged))
            with_basins = np.repeat(each_target, len(gauged)), np.tile(each_basin, len(targets))
            with_itself = each_target, each_target
            cross = DistanceHistograms(targets, gauged, with_basins).covariance(variogram)
            prior = DistanceHistograms(targets, targets, with_itself).covariance(variogram)
            yield batch, cross.reshape(len(targets), -1), prior


@dataclass(frozen=True, eq=False)
class Cells:
    """Targets that are the cells of a grid where `wanted` is True."""

    grid: Grid
    wanted: Mask

    def __len__(self) -> int:
        return int(self.wanted.sum())

    def covariances(self, gauged: Areas, variogram: Variogram, progress: Progress) -> Covariances:
        cell_numbers = np.flatnonzero(self.wanted)
        blur = cell_blur(self.grid, gauged.stretch)
        prior = covariance(variogram, np.array([math.sqrt(2 * blur) / variogram.range]))
        batch_size = min(4096, 2**20 // len(gauged))
        for batch in tracked(spans(len(cell_numbers), batch_size), progress):
            centres = self.grid.centres(cell_numbers[batch])
            yield batch, gauged.point_covariance(variogram, centres, blur), prior


class ArealField:
    """A random field that is known through its means over the basins of a network."""

    def __init__(self, network: Network, block: Block, variogram: Variogram | None = None) -> None:
        self.network, self.block = network, block
        self.variogram = variogram or fit_areal_variogram(network, block)
        # A constant field has no variance; any model then gives the same estimates.
        self.flat = self.variogram.sill + self.variogram.nugget == 0
        self._solvable_variogram = Variogram(MODEL, 0.0, 1.0, 1.0) if self.flat else self.variogram
        self.system = block.system(self._solvable_variogram)

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each basin's prediction from the others, and the variance of its error."""
        errors, variance = self.system.leave_one_out()
        return self.block.values - errors, variance * (not self.flat)

    def denoised(self) -> Array:
        """The observations, less the errors that their known noise most likely caused."""
        noise = 0.0 if self.block.noise is None else self.block.noise
        return self.block.values - noise * self.system.weights

    def predict(
        self,
        targets: Polygons | Cells,
        drift: Array | None = None,
        scale: Array | None = None,
        progress: Progress = silent,
    ) -> tuple[Array, Array]:
        """Each target's value, and the variance of its error without the nugget.

        `drift` and `scale` mean for the targets what they mean in `Block` for the basins.
        """
        drift = np.ones((len(targets), 1)) if drift is None else drift
        value, variance = np.empty((2, len(targets)))
        for batch, cross, prior in targets.covariances(
            self.network.areas, self._solvable_variogram, progress
        ):
            if scale is not None and self.block.scale is not None:
                cross *= scale[batch, None]
                cross *= self.block.scale
                prior = prior * scale[batch] ** 2
            value[batch], variance[batch] = self.system.predict(cross, drift[batch], prior)
        return value, variance * (not self.flat)

    def covariogram(self, bins: int = 12) -> Covariogram:
        """The covariance by distance of basins that are not nested, as observed and as modelled."""
        network, block = self.network, self.block
        scale = np.ones(len(network)) if block.scale is None else block.scale
        drift = block.drift / scale[:, None]
        trend = drift @ orthonormal_basis(drift)

        def detrended(values: Array) -> Array:
            return values - trend @ (trend.T @ values)

        residuals = detrended(block.values / scale)
        observed = np.outer(residuals, residuals)
        nugget = self.variogram.nugget * np.eye(len(network))
        modelled = network.pairs.covariance(self.variogram) + nugget
        # Detrending changes the covariance of the data, so the model is detrended to match.
        modelled = detrended(detrended(modelled).T)

        smaller_area = np.minimum.outer(network.sizes, network.sizes)
        nested = network.shared.toarray() > 0.05 * smaller_area
        independent = np.triu(~nested)
        distance = network.pairs.distance()[independent]
        # The bins reach two thirds of the largest distance.
        lag = (distance * (1.5 * bins / distance.max(initial=1e-300))).astype(int)
        pairs = np.bincount(lag, minlength=bins)[:bins].astype(float)
        filled = pairs > 0

        def mean_by_bin(values: Array) -> Array:
            return np.bincount(lag, values, bins)[:bins][filled] / pairs[filled]

        return Covariogram(
            distance=mean_by_bin(distance),
            observed=mean_by_bin(observed[independent]),
            fitted=mean_by_bin(modelled[independent]),
            pairs=pairs[filled],
        )


def fit_areal_variogram(network: Network, block: Block, progress: Progress = silent) -> Variogram:
    """The most likely variogram of points, given the means over the network's basins."""
    if is_constant(block.values):
        return Variogram(MODEL, 0.0, network.reaches[0])
    return fit_likelihood(network.split(block), MODEL, network.reaches, progress=progress).variogram
