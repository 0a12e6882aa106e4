"""HASM: a driving surface, corrected towards the samples through its Gauss equations."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from itertools import islice, product
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.grid import Bounds, Grid, bounds_of, in_cells
from ..geometry.sampling import bilinear
from ..geostat.places import Places, checked_points
from ..geostat.variogram import Variogram
from ..hasm.gauss import STENCILS
from ..hasm.system import Plate
from ..scores.estimates import Validation
from ..support.arrays import Array
from ..support.batches import in_order, stop_check
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from .drivers import DRIVERS, Driver, tuned_driver
from .tuning import Folds, spacing_of

MOST_CELLS = 4_000_000

_WEIGHTS = (0.5, 2.0, 8.0, 32.0)
_PASSES = (1, 2, 3, 5)
_CELLS_BETWEEN_SAMPLES = 4


class Hasm:
    """A surface that solves the Gauss equations, with the samples weighted in.

    Parameters
    ----------
    stencil
        Of the mixed derivative: `none` (the original HASM), `nw-se` (HASM-PRE), `sw-ne`
        (HASM.MOD), or `auto`.
    driver, variogram
        The first surface: `kriging`, with this variogram or a fitted one, `idw`, `spline`, or a
        plane `trend`.
    weight, passes
        λ, free of units, and the number of passes.

    Attributes
    ----------
    stencil, weight, passes
        After `fit`: as given, or else as cross-validation chose them.
    """

    def __init__(
        self,
        *,
        stencil: str = "auto",
        driver: str = "kriging",
        variogram: Variogram | None = None,
        weight: float | None = None,
        passes: int | None = None,
    ) -> None:
        if stencil not in ("auto", *STENCILS) or driver not in DRIVERS:
            raise InputError(
                f"Use a stencil of auto, {', '.join(STENCILS)}, and a driver of "
                f"{', '.join(DRIVERS)}."
            )
        if (weight is not None and not 0 < weight < math.inf) or (
            passes is not None and passes < 1
        ):
            raise InputError("The weight and the number of passes must be above zero.")
        self._driver_name, self._variogram = driver, variogram
        self._stencils = STENCILS[::-1] if stencil == "auto" else (stencil,)
        self._weights, self._passes = (
            (weight,) if weight else _WEIGHTS,
            (passes,) if passes else _PASSES,
        )

    def fit(
        self,
        points: ArrayLike,
        values: ArrayLike,
        *,
        grid: Grid | None = None,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> Hasm:
        """Solve on this grid of square cells, widened to take in all the samples."""
        self._places = places = Places(points, values)
        self._unit = spacing_of(places.points)
        self._grid = _working_grid(grid, places.points, self._unit)
        self._make_driver = tuned_driver(
            self._driver_name, places, self._variogram, part(progress, 0, 0.15)
        )
        self._validation: Validation | None = None
        self.stencil, self.weight, self.passes = (
            self._stencils[0],
            self._weights[0],
            self._passes[0],
        )
        if len(self._stencils) * len(self._weights) * len(self._passes) > 1:
            self._tune(executor, part(progress, 0.15, 0.35))
        self._driver: Driver = self._make_driver(places.points, places.values)
        self._start = self._driver(self._grid.centres(), executor, part(progress, 0.35, 0.5))
        plate, done = Plate(self._grid, self.stencil, self._unit, part(progress, 0.5, 0.5)), 0
        passes = plate.passes(
            self._start,
            plate.ties(places.points),
            places.values,
            self.weight,
            lambda _: progress(0.5 + 0.5 * done / self.passes),
        )
        while done < self.passes:
            self._surface, done = next(passes), done + 1
        return self

    def predict(self, points: ArrayLike, *, progress: Progress = silent) -> Array:
        """The surface at each point. Beyond the grid it is the driver, corrected as at the edge."""
        targets = checked_points(points)
        positions = in_cells(self._grid, targets)
        values = bilinear(self._surface, positions)
        beyond = ((positions < 0) | (positions > self._grid.shape[::-1])).any(axis=1)
        if beyond.any():
            edge = bilinear(self._start.reshape(self._grid.shape), positions[beyond])
            values[beyond] += self._driver(targets[beyond], None, progress) - edge
        return values

    def cross_validation(self, *, progress: Progress = silent) -> Validation:
        """Each sample predicted without its fifth of the places, on a coarser grid."""
        if self._validation is None:
            return self._tune(None, progress)
        return self._validation

    def _tune(self, executor: Executor | None, progress: Progress) -> Validation:
        folds = Folds(self._places, 5)
        size = max(self._grid.cell_width, self._unit / _CELLS_BETWEEN_SAMPLES)
        grid = Grid.covering(_widened(bounds_of(folds.points), size), size)
        plates = [Plate(grid, stencil, self._unit) for stencil in self._stencils]
        shared = folds, plates, self._make_driver, self._weights, self._passes
        predicted = folds.joined(
            list(in_order(_try_fold, shared, range(len(folds)), executor, progress))
        )
        best, self._validation = folds.best(predicted)
        self.passes, self.weight, self.stencil = list(
            product(self._passes, self._weights, self._stencils)
        )[best]
        return self._validation


def _try_fold(
    shared: tuple[
        Folds, list[Plate], Callable[[Array, Array], Driver], tuple[float, ...], tuple[int, ...]
    ],
    fold: int,
) -> Array:
    """The fold's predictions under every setting, fewest passes first. The driver is refitted."""
    folds, plates, make_driver, weights, passes = shared
    points, values, targets = folds.split(fold)
    start = make_driver(points, values)(plates[0].grid.centres(), None, silent)
    ties, reading = plates[0].ties(points), plates[0].ties(targets)
    found = np.empty((len(passes), len(weights), len(plates), len(targets)))
    for (w, weight), (p, plate) in product(enumerate(weights), enumerate(plates)):
        steps = islice(plate.passes(start, ties, values, weight, stop_check()), max(passes))
        found[:, w, p] = np.array([reading @ surface.ravel() for surface in steps])[
            np.array(passes) - 1
        ]
    return found.reshape(-1, len(targets))


def _widened(bounds: Bounds, size: float) -> Bounds:
    west, south, east, north = bounds
    return west - 3 * size, south - 3 * size, east + 3 * size, north + 3 * size


def _working_grid(asked: Grid | None, points: Array, unit: float) -> Grid:
    """The cells asked for and more of their kind around them, or larger ones if too many."""
    if asked is None:
        size = max(unit / (2 * _CELLS_BETWEEN_SAMPLES), np.ptp(points, axis=0).max() / 1000)
        return Grid.covering(_widened(bounds_of(points), size), size)
    if asked.size > MOST_CELLS or not math.isclose(asked.cell_width, asked.cell_height):
        raise InputError(f"HASM needs square cells, and at most {MOST_CELLS:,}; use larger ones.")
    size, corners = asked.cell_width, np.reshape(asked.bounds, (2, 2))
    whole = bounds_of(np.vstack([corners, points]))
    cells = (whole[2] - whole[0]) * (whole[3] - whole[1]) / size**2
    affordable = min(max(1.5 * asked.size, 500_000), 1.1 * MOST_CELLS)
    if cells > affordable:
        size *= math.sqrt(cells / affordable)
    west, south, east, north = _widened(whole, size)
    west = asked.west - size * math.ceil((asked.west - west) / size - 1e-6)
    north = asked.north + size * math.ceil((north - asked.north) / size - 1e-6)
    return Grid.covering((west, south, east, north), size)
