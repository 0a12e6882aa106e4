"""Kriging from gauged areas to other areas and to grid cells."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np

from ..geometry.grid import Grid
from ..geometry.outline import Outline, areas
from ..support.arrays import Array, Indices, Mask, spans
from ..support.progress import Progress, silent, tracked
from .area_covariance import Areas, DistanceHistograms, cell_blur
from .basin_set import BasinSet
from .empirical import nearest_distances
from .likelihood import Block, fit_likelihood, is_constant
from .plausible import Plausible, known, plausible_variograms, rival_shapes, with_second_scale
from .solver import KrigingSystem, orthonormal_basis
from .variogram import Variogram, covariance

MODEL = "exponential"
"""The model of the covariance between points, from which that between areas is averaged.
A judgement, not fitted."""

_SAMPLED_CELLS = 3000

Covariances = Iterator[tuple[slice, Callable[[Variogram], tuple[Array, Array]]]]
"""For each batch of targets: its slice, and a function from a variogram to the targets'
covariances with the basins and their variances."""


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

    @property
    def sizes(self) -> Array:
        """The area of each target."""
        return areas(self.outlines)

    def covariances(self, gauged: Areas, progress: Progress) -> Covariances:
        batch_size = min(100, 50_000 // len(gauged))
        for batch in tracked(spans(len(self), batch_size), progress):
            targets = Areas(self.outlines[batch], gauged.stretch)
            each_target, each_basin = np.arange(len(targets)), np.arange(len(gauged))
            with_basins = np.repeat(each_target, len(gauged)), np.tile(each_basin, len(targets))
            with_itself = each_target, each_target
            cross = DistanceHistograms(targets, gauged, with_basins)
            own = DistanceHistograms(targets, targets, with_itself)
            yield batch, partial(_polygon_covariances, cross, own)


@dataclass(frozen=True, eq=False)
class Cells:
    """Targets that are the cells of a grid where `wanted` is True."""

    grid: Grid
    wanted: Mask

    def __len__(self) -> int:
        return int(self.wanted.sum())

    @property
    def sizes(self) -> Array:
        """The area of each target."""
        return np.full(len(self), self.grid.cell_width * self.grid.cell_height)

    def subset(self, rows: Indices) -> Cells:
        """The targets at the given positions among the wanted cells."""
        wanted = np.zeros(self.wanted.size, dtype=bool)
        wanted[np.flatnonzero(self.wanted)[rows]] = True
        return Cells(self.grid, wanted.reshape(self.wanted.shape))

    def covariances(self, gauged: Areas, progress: Progress) -> Covariances:
        cell_numbers = np.flatnonzero(self.wanted)
        blur = cell_blur(self.grid, gauged.stretch)
        batch_size = min(4096, 2**20 // len(gauged))
        for batch in tracked(spans(len(cell_numbers), batch_size), progress):
            centres = self.grid.centres(cell_numbers[batch])
            yield batch, partial(_cell_covariances, gauged, centres, blur)


class BasinField:
    """A random field that is known through its means over the basins of a network.

    A `Variogram` is taken as known, and so is the single structure that is fitted if there is no
    `model`. With `Plausible` variograms, the errors allow for the rivals of the fitted one.
    """

    def __init__(
        self, basin_set: BasinSet, block: Block, model: Variogram | Plausible | None = None
    ) -> None:
        self.basin_set, self.block = basin_set, block
        model = model or fit_areal_variogram(basin_set, block, nested=False)
        self.plausible = model if isinstance(model, Plausible) else known(model)
        self.variogram = self.plausible.variograms[0]
        # A constant field has no variance; any model then gives the same estimates.
        self.flat = self.variogram.sill + self.variogram.nugget == 0
        solvable = [Variogram(MODEL, 0.0, 1.0, 1.0)] if self.flat else self.plausible.variograms
        self._systems = [(variogram, block.system(variogram)) for variogram in solvable]
        self.system = self._systems[0][1]

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each basin's prediction from the others, and the variance of its error."""
        errors, variance = self.plausible.combined(
            system.leave_one_out() for _, system in self._systems
        )
        return self.block.values - errors, variance * (not self.flat)

    def denoised(self) -> Array:
        """The observations, less the errors that their known noise most likely caused."""
        noise = 0.0 if self.block.noise is None else self.block.noise
        return self.block.values - noise * self.system.weights

    def nugget_variance(self, targets: Polygons | Cells) -> Array:
        """What the nugget adds to the error variance of each target, before any scaling."""
        nuggets = [variogram.nugget for variogram in self.plausible.variograms]
        return np.dot(self.plausible.weights, nuggets) * self.basin_set.nugget_share(targets.sizes)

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
        scale = np.ones(len(targets)) if scale is None or self.block.scale is None else scale
        if isinstance(targets, Polygons) or len(targets) <= _SAMPLED_CELLS or not self._systems[1:]:
            by_variogram = self._kriged(self._systems, targets, drift, scale, progress)
            value, variance = self.plausible.combined(by_variogram)
            return value, variance * (not self.flat)

        # On a large grid the rivals krige only a sample, which shows what they make of a variance.
        [(value, variance)] = self._kriged(self._systems[:1], targets, drift, scale, progress)
        rows = np.sort(np.random.default_rng(0).choice(len(targets), _SAMPLED_CELLS, replace=False))
        sample = self._kriged(self._systems, targets.subset(rows), drift[rows], scale[rows], silent)
        _, widened = self.plausible.combined(sample)
        unscaled = variance / scale**2
        return value, scale**2 * _along_curve(unscaled, unscaled[rows], widened / scale[rows] ** 2)

    def _kriged(
        self,
        systems: Sequence[tuple[Variogram, KrigingSystem]],
        targets: Polygons | Cells,
        drift: Array,
        scale: Array,
        progress: Progress,
    ) -> list[tuple[Array, Array]]:
        """The targets' values and error variances under each variogram."""
        kriged = np.empty((len(systems), 2, len(targets)))
        for batch, covariances in targets.covariances(self.basin_set.areas, progress):
            for results, (variogram, system) in zip(kriged, systems):
                cross, prior = covariances(variogram)
                if self.block.scale is not None:
                    cross *= scale[batch, None]
                    cross *= self.block.scale
                results[:, batch] = system.predict(cross, drift[batch], prior * scale[batch] ** 2)
        return [(value, variance) for value, variance in kriged]

    def covariogram(self, bins: int = 12) -> Covariogram:
        """The covariance by distance of basins that are not nested, as observed and as modelled."""
        basin_set, block = self.basin_set, self.block
        scale = np.ones(len(basin_set)) if block.scale is None else block.scale
        drift = block.drift / scale[:, None]
        trend = drift @ orthonormal_basis(drift)

        def detrended(values: Array) -> Array:
            return values - trend @ (trend.T @ values)

        residuals = detrended(block.values / scale)
        observed = np.outer(residuals, residuals)
        nugget = self.variogram.nugget * np.eye(len(basin_set))
        modelled = basin_set.pairs.covariance(self.variogram) + nugget
        # Detrending changes the covariance of the data, so the model is detrended to match.
        modelled = detrended(detrended(modelled).T)

        smaller_area = np.minimum.outer(basin_set.sizes, basin_set.sizes)
        nested = basin_set.shared.toarray() > 0.05 * smaller_area
        independent = np.triu(~nested)
        distance = basin_set.pairs.distance()[independent]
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


def fit_areal_variogram(
    basin_set: BasinSet, block: Block, progress: Progress = silent, *, nested: bool = True
) -> Variogram:
    """The most likely variogram of points, given the means over the network's basins."""
    if is_constant(block.values):
        return Variogram(MODEL, 0.0, basin_set.reaches[0])
    blocks, reaches = basin_set.split(block), basin_set.reaches
    single = fit_likelihood(blocks, MODEL, reaches, progress=progress)
    return with_second_scale(blocks, single, reaches, progress) if nested else single.variogram


def with_rivals(
    basin_set: BasinSet, block: Block, fitted: Variogram, progress: Progress = silent
) -> Plausible:
    """The variogram that was fitted to the basins, with the others that they allow."""
    shapes = rival_shapes(fitted, basin_set.reaches)
    spacing = float(np.median(nearest_distances(basin_set.areas.centres))) + basin_set.reaches[0]
    return plausible_variograms(basin_set.split(block), fitted, shapes, spacing, progress=progress)


def _along_curve(wanted: Array, x: Array, y: Array) -> Array:
    """The mean of `y` at each `wanted` x, from a few classes. Beyond them, y moves as x does."""
    classes = np.array_split(np.argsort(x), 12)
    class_x, class_y = np.array([(x[rows].mean(), y[rows].mean()) for rows in classes]).T
    within = np.maximum(np.clip(wanted, class_x[0], class_x[-1]), 1e-300)
    return np.interp(wanted, class_x, class_y) * (wanted / within)


def _polygon_covariances(
    cross: DistanceHistograms, own: DistanceHistograms, variogram: Variogram
) -> tuple[Array, Array]:
    prior = own.covariance(variogram)
    return cross.covariance(variogram).reshape(len(prior), -1), prior


def _cell_covariances(
    gauged: Areas, centres: Array, blur: float, variogram: Variogram
) -> tuple[Array, Array]:
    prior = covariance(variogram, np.array([math.sqrt(2 * blur) / variogram.range]))
    return gauged.point_covariance(variogram, centres, blur), prior
