"""Zones and regions on the grid, by the covered part of each cell."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft, sparse

from ..geometry.coverage import coverage, covered_cells
from ..geometry.grid import Grid
from ..geometry.outline import Outline
from ..geostat.variogram import Variogram, covariance, in_ranges
from ..support.arrays import Array, Indices, Mask, spans

_TILE = 1024


class ZoneCells:
    """One zone's cells, and the km² of each that lie in each of its pieces.

    A piece is what the zone shares with a region. `piece_of` gives each region's, or -1.
    `ground` gives the area on the ground of one square metre of the plane.
    """

    def __init__(
        self,
        grid: Grid,
        mask: Mask,
        ground: Array,
        outline: Outline,
        pieces: Sequence[Outline | None],
    ) -> None:
        cells, shares = covered_cells(outline, grid)
        kept = mask.ravel()[cells]
        self.grid, self.cells, self.shares = grid, cells[kept], shares[kept]
        self.centres = grid.centres(self.cells)
        distinct = list({id(piece): piece for piece in pieces if piece is not None}.values())
        self.piece_of = np.array(
            [-1 if piece is None else distinct.index(piece) for piece in pieces]
        )
        km2 = ground[self.cells] * grid.cell_width * grid.cell_height / 1e6
        self.km2 = coverage(distinct, grid)[:, self.cells].multiply(km2).tocsr()
        columns = self.km2.tocsc()
        self.tiles = [(tile, columns[:, tile].tocsr()) for tile in spans(len(self.cells), _TILE)]

    def by_region(self, pieces: Array) -> Array:
        """Values of the pieces, along the last axis, as values of the regions; 0 for none."""
        return np.concatenate([pieces, np.zeros((*pieces.shape[:-1], 1))], axis=-1)[
            ..., self.piece_of
        ]

    def prior_variance(self, variogram: Variogram, weights: Array) -> Array:
        """For each piece, the variance of the field summed over it with these weights a km²."""
        weighted: sparse.csr_matrix = self.km2.multiply(weights).tocsr()
        rows = zip(weighted.indptr, weighted.indptr[1:])
        return np.array(
            [self._variance(variogram, weighted.indices[a:b], weighted.data[a:b]) for a, b in rows]
        )

    def _variance(self, variogram: Variogram, members: Indices, weights: Array) -> float:
        """Covariance depends on the offset alone, so a sum over all pairs of cells is two FFTs."""
        if not len(members):
            return 0.0
        row, column = (
            axis - axis.min() for axis in np.divmod(self.cells[members], self.grid.columns)
        )
        shape = [fft.next_fast_len(2 * int(axis.max()) + 1, real=True) for axis in (row, column)]
        image = np.zeros(shape)
        image[row, column] = weights
        spectrum = fft.rfft2(image)
        pairs = fft.irfft2(spectrum.real**2 + spectrum.imag**2, shape)
        south, east = (fft.fftfreq(size, 1 / size) for size in shape)
        steps = in_ranges(variogram, np.diag([self.grid.cell_width, -self.grid.cell_height]))
        along, across = (east * steps[0, axis] + south[:, None] * steps[1, axis] for axis in (0, 1))
        shared = covariance(variogram, np.sqrt(along**2 + across**2))
        return float((pairs * shared).sum() + variogram.nugget * weights @ weights)


def blended(layout: Sequence[ZoneCells], values: Sequence[Array | None]) -> Array:
    """The zones' values as one grid. A cell on a border takes their mean by area."""
    grid = layout[0].grid
    total, weight = np.zeros((2, grid.size))
    for zone, own in zip(layout, values):
        if own is not None:
            total[zone.cells] += zone.shares * own
            weight[zone.cells] += zone.shares
    return (total / np.where(weight > 0, weight, np.nan)).reshape(grid.shape)
