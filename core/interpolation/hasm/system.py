"""The least-squares system of HASM on one grid, and its passes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...geometry.grid import Grid, bilinear_terms, in_cells
from ...support.arrays import Array
from ...support.errors import SolveError
from ...support.progress import Progress, silent, tracked
from .gauss import right_sides, second_differences
from .multigrid import GridSolver
from .separable import Separable

_HEIGHT = 10.0
"""The unit of z, in standard deviations of the samples. With the samples' spacing as the unit of
length, slopes are then gentle whatever the data's units, and so is the discretisation error.
A judgement, not fitted."""


class Plate:
    """The Gauss equations of a grid of square cells. `unit` is the unit of length."""

    def __init__(self, grid: Grid, stencil: str, unit: float, progress: Progress = silent) -> None:
        self.grid, self._spacing = grid, grid.cell_width / unit
        self._differences = second_differences(grid.shape, stencil)
        # The original method holds the boundary at the driving surface.
        window = slice(1, -1) if stencil == "none" else slice(None)
        self._inner = window, window
        numbers = np.arange(grid.size).reshape(grid.shape)[self._inner]
        self._shape, self._free = numbers.shape, numbers.ravel()
        self._equations = [each.within(window) for each in tracked(self._differences, progress)]

    def ties(self, points: Array) -> sparse.csr_matrix:
        """Each point as a bilinear mix of the four cells around it."""
        cells, weights = bilinear_terms(self.grid.shape, in_cells(self.grid, points))
        starts = np.arange(0, cells.size + 1, 4)
        return sparse.csr_matrix(
            (weights.ravel(), cells.ravel(), starts), (len(points), self.grid.size)
        )

    def passes(
        self,
        driver: Array,
        ties: sparse.csr_matrix,
        values: Array,
        weight: float,
        progress: Progress = silent,
    ) -> Iterator[Array]:
        """The surface after each pass, without end. The matrix is the same in all of them."""
        progress(0.0)
        level, height = values.mean(), _HEIGHT * (values.std() or 1.0)
        surface, samples = (
            (driver.reshape(self.grid.shape) - level) / height,
            (values - level) / height,
        )
        # Scaled so that a weight means the same on any grid: λ² against the integral of bending.
        pull, free_ties = (weight * self._spacing) ** 2, ties[:, self._free]
        # Samples on one line leave the tilt across it free, so a trace holds it at the driver.
        anchor = max(1e-7 * self._spacing**4, 1e-13)
        rows, columns = map(sparse.identity, self._shape)
        bending = [term for each in self._equations for term in each.transposed().after(each).terms]
        solver = GridSolver(
            Separable([*bending, (anchor * rows, columns)]), pull**0.5 * free_ties, progress
        )
        while True:
            right = pull * (free_ties.T @ (samples - ties @ surface.ravel())) + self._unmet(surface)
            surface[self._inner] += solver.solve(right, 1 / _HEIGHT, progress).reshape(self._shape)
            if not np.abs(surface).max() < 1e6:
                raise SolveError("The HASM passes diverged; use fewer passes, or a larger weight.")
            yield level + height * surface

    def _unmet(self, surface: Array) -> Array:
        """The pull on each free cell of what the Gauss equations still ask of the surface."""
        sides = right_sides(surface, self._spacing, self._differences)
        return np.sum(
            [
                equation.transposed() @ (side - difference @ surface.ravel())[self._free]
                for equation, side, difference in zip(self._equations, sides, self._differences)
            ],
            axis=0,
        )
