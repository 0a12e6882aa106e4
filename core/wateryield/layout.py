"""Zones and regions on the grid, by the covered part of each cell.

A piece is the land that one zone shares with one region. A layout is a `ZoneCells` for each zone.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft, sparse

from ..geometry.coverage import coverage, covered_cells
from ..geometry.grid import Grid
from ..geometry.outline import Outline
from ..geostat.variogram import Variogram, covariance, in_ranges
from ..support.arrays import Array, Indices, Mask, spans
from .polygons import shared_cover

_CELLS_IN_A_TILE = 1024


class ZoneCells:
    """One zone's cells, and the km² of each that lie in each of the zone's pieces.

    Attributes
    ----------
    cells, shares, centres
        The cells' numbers in the grid, the share of each that the zone covers, and their (x, y).
    km2
        A sparse matrix by [piece, cell].
    piece_of_region
        Each region's row of `km2`, or -1 if the region has no land in the zone.
    tiles
        Slices of the cells that are kriged together, each with the pieces that they lie in and
        that part of `km2`.
    """

    def __init__(
        self,
        grid: Grid,
        cells: Indices,
        shares: Array,
        km2: sparse.csr_matrix,
        piece_of_region: Indices,
    ) -> None:
        self.grid, self.cells, self.shares = grid, cells, shares
        self.km2, self.piece_of_region = km2, piece_of_region
        self.centres = grid.centres(cells)
        by_column = km2.tocsc()
        self.tiles = []
        for tile in spans(len(cells), _CELLS_IN_A_TILE):
            pieces = np.unique(by_column[:, tile].indices)
            self.tiles.append((tile, pieces, by_column[:, tile].tocsr()[pieces]))

    def by_region(self, of_pieces: Array) -> Array:
        """Values of the pieces, along the last axis, as values of the regions; 0 for none."""
        no_piece = np.zeros((*of_pieces.shape[:-1], 1))
        return np.concatenate([of_pieces, no_piece], axis=-1)[..., self.piece_of_region]

    def prior_variance(self, variogram: Variogram, weights: Array) -> Array:
        """For each piece, the variance of the field's sum, given each cell's weight for a km²."""
        km2 = self.km2
        pieces = [slice(*ends) for ends in zip(km2.indptr, km2.indptr[1:])]
        weighted = km2.data * weights[km2.indices]
        return np.array(
            [
                self._variance_of_sum(variogram, km2.indices[piece], weighted[piece])
                for piece in pieces
            ]
        )

    def _variance_of_sum(self, variogram: Variogram, members: Indices, weights: Array) -> float:
        """Covariance depends on the offset alone, so a sum over all pairs of cells is two FFTs."""
        if not len(members):
            return 0.0
        row, column = np.divmod(self.cells[members], self.grid.columns)
        row, column = row - row.min(), column - column.min()
        shape = [fft.next_fast_len(2 * int(axis.max()) + 1, real=True) for axis in (row, column)]
        image = np.zeros(shape)
        image[row, column] = weights
        spectrum = fft.rfft2(image)
        weight_of_offset = fft.irfft2(spectrum.real**2 + spectrum.imag**2, shape)

        cells_south = fft.fftfreq(shape[0], 1 / shape[0])[:, None]
        cells_east = fft.fftfreq(shape[1], 1 / shape[1])
        one_cell = np.diag([self.grid.cell_width, -self.grid.cell_height])
        step_east, step_south = in_ranges(variogram, one_cell)
        along = cells_east * step_east[0] + cells_south * step_south[0]
        across = cells_east * step_east[1] + cells_south * step_south[1]
        covariance_of_offset = covariance(variogram, np.sqrt(along**2 + across**2))
        correlated = (weight_of_offset * covariance_of_offset).sum()
        return float(correlated + variogram.nugget * weights @ weights)


def cells_of_pieces(
    grid: Grid, mask: Mask, ground_area: Array, zone: Outline, pieces: Sequence[Outline | None]
) -> ZoneCells:
    """A zone's cells, from each region's piece as an outline, or None where there is none.

    `ground_area` is the area on the ground of one square metre of the plane, for each cell.
    """
    cells, shares = covered_cells(zone, grid)
    unmasked = mask.ravel()[cells]
    cells, shares = cells[unmasked], shares[unmasked]
    distinct = list(dict.fromkeys(piece for piece in pieces if piece is not None))
    piece_of_region = np.array([-1 if piece is None else distinct.index(piece) for piece in pieces])
    cell_km2 = ground_area[cells] * grid.cell_width * grid.cell_height / 1e6
    km2 = coverage(distinct, grid)[:, cells].multiply(cell_km2).tocsr()
    return ZoneCells(grid, cells, shares, km2, piece_of_region)


def cells_of_regions(grid: Grid, zone: Outline, regions: Sequence[Outline]) -> ZoneCells:
    """A zone's cells, from whole regions on a plane that is true to area."""
    cells, shares = covered_cells(zone, grid)
    cell_km2 = grid.cell_width * grid.cell_height / 1e6
    rows = [
        sparse.csr_matrix(cell_km2 * shared_cover(zone, region, grid, cells)[None])
        for region in regions
    ]
    return ZoneCells(grid, cells, shares, sparse.vstack(rows).tocsr(), np.arange(len(regions)))


def blended(layout: Sequence[ZoneCells], zone_values: Sequence[Array | None]) -> Array:
    """The zones' values as one grid. A cell on a border takes their mean by area."""
    grid = layout[0].grid
    total, weight = np.zeros((2, grid.size))
    for zone, values in zip(layout, zone_values):
        if values is not None:
            total[zone.cells] += zone.shares * values
            weight[zone.cells] += zone.shares
    return (total / np.where(weight > 0, weight, np.nan)).reshape(grid.shape)
