"""Solves a symmetric positive system on a grid: directly if small, else by multigrid.

Plain conjugate gradients stall on a fourth-order system, so one V-cycle preconditions them.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

from ...support.arrays import Array
from ...support.errors import SolveError
from ...support.progress import Progress, silent
from .separable import Separable

MOST_ITERATIONS = 400

_DIRECT = 30_000
_TOLERANCE = 1e-5
_SWEEPS, _ROUGH = 3, 16


class GridSolver:
    """Factorised or preconditioned once, for any number of right-hand sides.

    The system is `smooth` plus `ties.T @ ties`, where `ties` has a row for each sample.
    """

    def __init__(
        self, smooth: Separable, ties: sparse.csr_matrix, progress: Progress = silent
    ) -> None:
        progress(0.0)
        shape = [factor.shape[0] for factor in smooth.terms[0]]
        self._smooth, pulls = smooth.banded(), (ties.T @ ties).tocsr()
        self._tied = np.flatnonzero(np.diff(pulls.indptr))
        self._pulls = pulls[self._tied]
        self._coarser: GridSolver | None = None
        if shape[0] * shape[1] <= _DIRECT or min(shape) <= 16:
            # Along the shorter side, the band is narrowest.
            self._order = (
                np.arange(shape[0] * shape[1])
                .reshape(shape)
                .ravel("C" if shape[1] <= shape[0] else "F")
            )
            matrix = (self._smooth + pulls).tocsr()
            self._band = _banded_factor(matrix[self._order][:, self._order].tocoo())
            return
        down, across = map(_refinement, shape)
        self._refine = Separable([(down, across)])
        self._coarsen = self._refine.transposed()
        # Row sums bound the spectrum by 1, and so spare an estimate of it.
        sums = sum(map(np.abs, self._smooth.data)) + np.ravel(abs(pulls).sum(axis=1))
        self._scale = 1 / sums
        coarse = self._coarsen.after(smooth).after(self._refine)
        coarse_ties = ties @ sparse.kron(down, across, format="csr")
        self._coarser = GridSolver(coarse, coarse_ties, progress)

    def _times(self, values: Array) -> Array:
        image = self._smooth @ values
        image[self._tied] += self._pulls @ values
        return np.asarray(image)

    def solve(self, right: Array, enough: float, progress: Progress = silent) -> Array:
        """`enough` is the size of the values, against which the remaining error is judged."""
        if self._coarser is None:
            return self._cycle(right)
        solution, residual = np.zeros_like(right), right.copy()
        direction = error = self._cycle(residual)
        energy = residual @ error
        for _ in range(MOST_ITERATIONS):
            progress(0.0)
            if np.abs(error).max() <= _TOLERANCE * enough:
                return solution + error
            image = self._times(direction)
            step = energy / (direction @ image)
            solution += step * direction
            residual -= step * image
            error = self._cycle(residual)
            previous, energy = energy, residual @ error
            direction = error + energy / previous * direction
        raise SolveError(
            "The HASM equations did not converge; use a smaller weight, or larger cells."
        )

    def _cycle(self, right: Array) -> Array:
        if self._coarser is None:
            solution = np.empty_like(right)
            solution[self._order] = cho_solve_banded(
                (self._band, True), right[self._order], check_finite=False
            )
            return solution
        solution = self._smoothed(right)
        solution += self._refine @ self._coarser._cycle(
            self._coarsen @ (right - self._times(solution))
        )
        return solution + self._smoothed(right - self._times(solution))

    def _smoothed(self, right: Array) -> Array:
        """Chebyshev sweeps from zero, which damp the rough part of the spectrum."""
        nodes = np.cos(np.pi * (np.arange(_SWEEPS) + 0.5) / _SWEEPS)
        roots = (1 + 1 / _ROUGH + (1 - 1 / _ROUGH) * nodes) / 2
        solution = self._scale * right / roots[0]
        for root in roots[1:]:
            solution += self._scale / root * (right - self._times(solution))
        return solution


def _refinement(size: int) -> sparse.csr_matrix:
    """Quadratic B-splines on every second node; linear ones are too rough for a plate."""
    fine = np.arange(size)
    near, far = np.where(fine % 2, 0.25, 0.75), np.where(fine % 2, 0.75, 0.25)
    entries = (
        np.concatenate([near, far]),
        (np.tile(fine, 2), np.concatenate([fine // 2, fine // 2 + 1])),
    )
    return sparse.csr_matrix(entries)


def _banded_factor(matrix: sparse.coo_matrix) -> Array:
    lower = matrix.row >= matrix.col
    offset = matrix.row[lower] - matrix.col[lower]
    band = np.zeros((offset.max() + 1, matrix.shape[0]), order="F")
    band[offset, matrix.col[lower]] = matrix.data[lower]
    try:
        return cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
    except LinAlgError:
        raise SolveError("The HASM equations have no solution; use another weight.") from None
