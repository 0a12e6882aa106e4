"""HASM: a driving surface, corrected towards the samples through its Gauss equations."""

from __future__ import annotations

import math
import warnings
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import islice, product

import numpy as np
from numpy.typing import ArrayLike

from ...geometry.grid import Bounds, Grid, bilinear, bounds_of, in_cells
from ...geostat.places import Places, checked_points
from ...geostat.variogram import Variogram
from ...scores.estimates import Validation
from ...support.arrays import Array
from ...support.batches import in_order, stop_check
from ...support.errors import InputError
from ...support.progress import Progress, part, silent
from ..drivers import DRIVERS, DriverMaker, tune_driver
from ..tuning import Folds, spacing_of
from .gauss import STENCILS
from .system import Plate

MOST_CELLS = 4_000_000

_WEIGHTS = (0.5, 2.0, 8.0, 32.0)
_PASS_COUNTS = (1, 2, 3, 5)
"""The weights and passes among which validation chooses. A judgement, not fitted."""

_FOLD_COUNT = 5
_CELLS_BETWEEN_SAMPLES = 4
"""How fine the grid of the cross-validation is. A judgement, not fitted."""

_MARGIN_CELLS = 3


class Hasm:
    """High accuracy surface modelling: a first surface, corrected through its Gauss equations.

    Parameters
    ----------
    stencil
        The stencil of the mixed derivative: `none` (the original HASM), `nw-se` (HASM-PRE),
        `sw-ne` (HASM.MOD), or `auto`.
    driver
        The first surface: `kriging`, `idw`, `spline`, or `trend` for a plane.
    variogram
        The variogram of the `kriging` driver. By default one is fitted. Other drivers warn of it.
    weight
        The weight λ of the samples, free of units: 0.5 is loose, and 30 all but exact.
    passes
        How many times the surface is corrected.

    Attributes
    ----------
    stencil, weight, passes
        After `fit`: as given, or else as cross-validation chose them.

    References
    ----------
    Zhao and Yue (2013), A modification of HASM for interpolating precipitation in China.

    Examples
    --------
    >>> model = Hasm(stencil="nw-se", driver="trend", weight=8, passes=2)
    >>> model = model.fit([(0, 0), (4, 0), (0, 4), (4, 4)], [10, 30, 10, 30])
    >>> model.predict([(1, 2)]).round(3).tolist()
    [15.0]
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
        bad_weight = weight is not None and not 0 < weight < math.inf
        bad_passes = passes is not None and passes < 1
        if bad_weight or bad_passes:
            raise InputError("The weight and the number of passes must be above zero.")
        if variogram is not None and driver != "kriging":
            warnings.warn(
                f"The {driver} driver uses no variogram; leave it out, or use the kriging driver.",
                stacklevel=2,
            )
        self._driver_name = driver
        self._variogram = variogram
        self._stencils = STENCILS[::-1] if stencil == "auto" else (stencil,)
        self._weights = _WEIGHTS if weight is None else (weight,)
        self._pass_counts = _PASS_COUNTS if passes is None else (passes,)
        self._settings = list(product(self._pass_counts, self._weights, self._stencils))

    def fit(
        self,
        points: ArrayLike,
        values: ArrayLike,
        *,
        grid: Grid | None = None,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> Hasm:
        """Choose the settings that were not given, and solve for the surface.

        Parameters
        ----------
        points
            Rows of planar (x, y), in metres. Samples at one place count once, with their mean.
        values
            The value at each point, in any unit.
        grid
            The square cells to solve on, at most 4 million; widened to take in all the samples.
            By default about eight cells lie between neighbouring samples.
        executor
            Runs batches of the work in parallel.
        progress
            Called with the share done, from 0 to 1; raises to cancel.

        Returns
        -------
        The fitted model itself.
        """
        places = Places(points, values)
        self._places = places
        self._spacing = spacing_of(places.points)
        if grid is None:
            self._grid = _default_grid(places.points, self._spacing)
        else:
            self._grid = _extended_grid(grid, places.points)
        self._make_driver = tune_driver(
            self._driver_name, places, self._variogram, part(progress, 0, 0.15)
        )

        self._validation: Validation | None = None
        self.passes, self.weight, self.stencil = self._settings[0]
        if len(self._settings) > 1:
            self._tune(executor, part(progress, 0.15, 0.35))

        self._driver = self._make_driver(places.points, places.values)
        self._first_surface = self._driver(
            self._grid.centres(), executor, part(progress, 0.35, 0.5)
        )
        self._surface = self._corrected_surface(part(progress, 0.5, 1))
        return self

    def predict(self, points: ArrayLike, *, progress: Progress = silent) -> Array:
        """Read the surface at any points.

        Beyond the grid the driver is used, with the correction that the nearest edge received.

        Parameters
        ----------
        points
            Rows of (x, y), in the samples' coordinates.
        progress
            Called with the share done, from 0 to 1; raises to cancel.

        Returns
        -------
        The value at each point, in the samples' unit.
        """
        targets = checked_points(points)
        positions = in_cells(self._grid, targets)
        values = bilinear(self._surface, positions)
        far_corner = (self._grid.columns, self._grid.rows)
        beyond = ((positions < 0) | (positions > far_corner)).any(axis=1)
        if beyond.any():
            first_surface = self._first_surface.reshape(self._grid.shape)
            driver_at_edge = bilinear(first_surface, positions[beyond])
            values[beyond] += self._driver(targets[beyond], None, progress) - driver_at_edge
        return values

    def cross_validation(self, *, progress: Progress = silent) -> Validation:
        """Predict each fifth of the places from the rest, using the central 1,000 at most.

        For speed, the grid has no more than four cells between neighbouring samples.

        Parameters
        ----------
        progress
            Called with the share done, from 0 to 1; raises to cancel.

        Returns
        -------
        The observed and predicted values, with their points.
        """
        if self._validation is None:
            return self._tune(None, progress)
        return self._validation

    def _corrected_surface(self, progress: Progress) -> Array:
        passes_done = 0

        def report_passes(_share_of_solve: float) -> None:
            progress(passes_done / self.passes)

        plate = Plate(self._grid, self.stencil, self._spacing, report_passes)
        ties = plate.ties(self._places.points)
        surfaces = plate.passes(
            self._first_surface, ties, self._places.values, self.weight, report_passes
        )
        while passes_done < self.passes:
            surface = next(surfaces)
            passes_done += 1
        return surface

    def _tune(self, executor: Executor | None, progress: Progress) -> Validation:
        """Adopt the setting that cross-validates best, and return its validation."""
        folds = Folds(self._places, _FOLD_COUNT)
        cell_size = max(self._grid.cell_width, self._spacing / _CELLS_BETWEEN_SAMPLES)
        coarse_grid = _grid_around(folds.points, cell_size)
        plates = [Plate(coarse_grid, stencil, self._spacing) for stencil in self._stencils]
        trial = _Trial(folds, self._make_driver, self._pass_counts, self._weights, plates)
        predicted = list(in_order(_predict_fold, trial, range(len(folds)), executor, progress))
        best, self._validation = folds.best_setting(predicted)
        self.passes, self.weight, self.stencil = self._settings[best]
        return self._validation


@dataclass(frozen=True, eq=False)
class _Trial:
    """What every fold of a cross-validation shares. There is a plate for each stencil."""

    folds: Folds
    make_driver: DriverMaker
    pass_counts: tuple[int, ...]
    weights: tuple[float, ...]
    plates: list[Plate]


def _predict_fold(trial: _Trial, fold: int) -> Array:
    """A fold's predictions by [setting, point], with the driver refitted without the fold."""
    points, values, targets = trial.folds.split(fold)
    any_plate = trial.plates[0]  # The plates share one grid.
    driver = trial.make_driver(points, values)
    first_surface = driver(any_plate.grid.centres(), None, silent)
    sample_ties = any_plate.ties(points)
    target_ties = any_plate.ties(targets)

    predicted = {}
    for weight, plate in product(trial.weights, trial.plates):
        surfaces = plate.passes(first_surface, sample_ties, values, weight, stop_check())
        for passes, surface in enumerate(islice(surfaces, max(trial.pass_counts)), start=1):
            predicted[passes, weight, plate] = target_ties @ surface.ravel()
    settings = product(trial.pass_counts, trial.weights, trial.plates)
    return np.array([predicted[setting] for setting in settings])


def _with_margin(bounds: Bounds, cell_size: float) -> Bounds:
    west, south, east, north = bounds
    margin = _MARGIN_CELLS * cell_size
    return west - margin, south - margin, east + margin, north + margin


def _grid_around(points: Array, cell_size: float) -> Grid:
    return Grid.covering(_with_margin(bounds_of(points), cell_size), cell_size)


def _default_grid(points: Array, spacing: float) -> Grid:
    """Twice as fine as the grid of the cross-validation, up to about 1,000 cells a side."""
    longer_side = np.ptp(points, axis=0).max()
    cell_size = max(spacing / (2 * _CELLS_BETWEEN_SAMPLES), longer_side / 1000)
    return _grid_around(points, cell_size)


def _extended_grid(asked: Grid, points: Array) -> Grid:
    """The grid asked for, extended over all the points; with larger cells if there are too many."""
    if asked.size > MOST_CELLS or not math.isclose(asked.cell_width, asked.cell_height):
        raise InputError(f"HASM needs square cells, and at most {MOST_CELLS:,}; use larger ones.")
    corners = np.reshape(asked.bounds, (2, 2))
    west, south, east, north = bounds_of(np.vstack([corners, points]))
    cell_size = asked.cell_width
    cell_count = (east - west) * (north - south) / cell_size**2
    affordable_count = min(max(1.5 * asked.size, 500_000), 1.1 * MOST_CELLS)
    if cell_count > affordable_count:
        cell_size *= math.sqrt(cell_count / affordable_count)
    west, south, east, north = _with_margin((west, south, east, north), cell_size)
    # Whole cells are added, so that the cells stay aligned with the grid asked for.
    west = asked.west - cell_size * math.ceil((asked.west - west) / cell_size - 1e-6)
    north = asked.north + cell_size * math.ceil((north - asked.north) / cell_size - 1e-6)
    return Grid.covering((west, south, east, north), cell_size)
