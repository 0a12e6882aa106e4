"""The pieces that source zones and targets cut each other into."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ..support.arrays import Array, Indices

_SLIVER = 1e-7
_WHOLE = 2e-3
"""A source that is covered to within this share is covered whole; the rest is reprojection."""


class Pieces:
    """From the areas that sources (rows) share with targets (columns), in order of source.

    Arrays are by [step, source], [step, piece] or [step, target]. A density is a value for each
    unit of area, which an intensive value already is.
    """

    def __init__(self, shared: sparse.spmatrix, whole: Array, target_area: Array) -> None:
        pieces = sparse.csr_matrix(shared).tocoo()
        self.shape = pieces.shape
        # Borders that should coincide differ by rounding, which must not reach a target.
        kept = pieces.data > _SLIVER * np.minimum(whole[pieces.row], target_area[pieces.col])
        self.source: Indices = pieces.row[kept].astype(np.intp)
        self.target: Indices = pieces.col[kept].astype(np.intp)
        self.area: Array = pieces.data[kept]
        self.covered = np.bincount(self.source, self.area, self.shape[0])
        self.whole = np.where(np.abs(self.covered - whole) <= _WHOLE * whole, self.covered, whole)

    def by_area(self, values: Array, extensive: bool = False) -> Array:
        """The targets' values by area weights."""
        return _gathered(self.density(values, extensive), self.matrix.T, extensive)

    @cached_property
    def matrix(self) -> sparse.csr_matrix:
        return sparse.csr_matrix((self.area, (self.source, self.target)), self.shape)

    @cached_property
    def _by_source(self) -> sparse.csr_matrix:
        return self._summing(self.source, self.shape[0])

    @cached_property
    def _by_target(self) -> sparse.csr_matrix:
        return self._summing(self.target, self.shape[1])

    def _summing(self, owner: Indices, count: int) -> sparse.csr_matrix:
        return sparse.csr_matrix((self.area, (owner, np.arange(len(owner)))), (count, len(owner)))

    def density(self, values: Array, extensive: bool) -> Array:
        return values / np.where(self.whole > 0, self.whole, np.nan) if extensive else values

    def zone_means(self, pieces: Array) -> Array:
        return _gathered(pieces, self._by_source, False)

    def to_targets(self, pieces: Array, extensive: bool) -> Array:
        return _gathered(pieces, self._by_target, extensive)

    def weights(self, pieces: Array) -> Array:
        """Never negative: a source with negatives is shifted. A gap takes its source's mean."""
        pieces = np.asarray(pieces, dtype=float)
        if (pieces < 0).any():
            starts = np.flatnonzero(np.diff(self.source, prepend=-1))
            least = np.fmin(np.fmin.reduceat(pieces, starts, axis=1), 0)
            pieces = pieces - np.repeat(least, np.diff(starts, append=len(self.source)), axis=1)
        if np.isnan(pieces).any():
            pieces = np.where(
                np.isnan(pieces), np.nan_to_num(self.zone_means(pieces))[:, self.source], pieces
            )
        return pieces

    def scaled(self, weights: Array, density: Array) -> Array:
        """Linear scaling. A source whose weights are all zero falls back to area weights."""
        mean = self.zone_means(weights)[:, self.source]
        return density[:, self.source] * np.divide(
            weights, mean, out=np.ones_like(mean), where=mean > 0
        )


def _gathered(values: Array, summing: sparse.spmatrix, as_total: bool) -> Array:
    """Area-weighted totals or means of the values that are known; NaN where none is."""
    known = np.isfinite(values)
    if known.all():
        total, area = summing @ values.T, summing @ np.ones((values.shape[1], 1))
    else:
        total, area = summing @ np.where(known, values, 0).T, summing @ known.T.astype(float)
    total /= np.where(area > 0, 1.0 if as_total else area, np.nan)
    return total.T
