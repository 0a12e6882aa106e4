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
    """The pieces in order of source, from the areas that sources (rows) share with targets.

    Arrays are by [step, source], [step, piece] or [step, target]. A density is a value for each
    unit of area, which an intensive value already is.

    Attributes
    ----------
    source, target, area
        Each piece's source, target and area.
    covered_area, source_area
        Each source's area under the targets, and in all.
    """

    def __init__(self, shared: sparse.spmatrix, source_area: Array, target_area: Array) -> None:
        pieces = sparse.csr_matrix(shared).tocoo()
        self.source_count, self.target_count = pieces.shape
        # Borders that should coincide differ by rounding, which must not reach a target.
        kept = pieces.data > _SLIVER * np.minimum(source_area[pieces.row], target_area[pieces.col])
        self.source: Indices = pieces.row[kept].astype(np.intp)
        self.target: Indices = pieces.col[kept].astype(np.intp)
        self.area: Array = pieces.data[kept]
        self._whole_area = source_area
        self._measure_cover()

    def _measure_cover(self) -> None:
        self.covered_area = np.bincount(self.source, self.area, self.source_count)
        covered_whole = np.abs(self.covered_area - self._whole_area) <= _WHOLE * self._whole_area
        self.source_area = np.where(covered_whole, self.covered_area, self._whole_area)

    def count_once(self, own_area: Array) -> None:
        """Weighs each piece by the part of it that no other is counted for, as targets overlap."""
        self.area = np.maximum(own_area, 1e-12 * self.area)
        self._measure_cover()
        for name in ("_shared", "areas_by_source", "areas_by_target"):
            vars(self).pop(name, None)

    def keep_totals(self, sources: Indices | None = None) -> None:
        """Shrinks each source to its covered part, so that the targets get all of its value."""
        chosen = slice(None) if sources is None else sources
        self.source_area[chosen] = self.covered_area[chosen]

    def by_area(self, values: Array, extensive: bool = False) -> Array:
        """The targets' values from the sources', by area weights."""
        return gathered(self.density(values, extensive), self._shared, as_total=extensive)

    def density(self, values: Array, extensive: bool) -> Array:
        """The sources' values for each unit of area."""
        if not extensive:
            return values
        return values / np.where(self.source_area > 0, self.source_area, np.nan)

    def source_means(self, by_piece: Array) -> Array:
        return gathered(by_piece, self.areas_by_source, as_total=False)

    def to_targets(self, densities: Array, extensive: bool) -> Array:
        """The targets' values from the pieces' densities."""
        return gathered(densities, self.areas_by_target, as_total=extensive)

    def weights(self, by_piece: Array) -> Array:
        """The values as weights: a source with negatives is shifted up, and gaps take its mean."""
        weights = np.asarray(by_piece, dtype=float)
        if (weights < 0).any():
            weights = weights + self.lift(weights)[:, self.source]
        if np.isnan(weights).any():
            means = np.nan_to_num(self.source_means(weights))
            weights = np.where(np.isnan(weights), means[:, self.source], weights)
        return weights

    def lift(self, by_piece: Array) -> Array:
        """How far each source's values must be shifted up, for none to be negative."""
        first_pieces = np.flatnonzero(np.diff(self.source, prepend=-1))
        lift = np.zeros((len(by_piece), self.source_count))
        lowest = np.fmin.reduceat(by_piece, first_pieces, axis=1)
        lift[:, self.source[first_pieces]] = -np.fmin(lowest, 0)
        return lift

    def departures(self, by_piece: Array) -> Array:
        """The values less their source's mean; zero in a gap."""
        return np.nan_to_num(by_piece - self.source_means(by_piece)[:, self.source])

    def scaled(self, weights: Array, density: Array) -> Array:
        """The pieces' densities by linear scaling. A source with only zero weights goes by area."""
        mean = self.source_means(weights)[:, self.source]
        relative_weights = np.divide(weights, mean, out=np.ones_like(mean), where=mean > 0)
        return density[:, self.source] * relative_weights

    @cached_property
    def _shared(self) -> sparse.csr_matrix:
        """The pieces' areas by [target, source]."""
        shape = (self.target_count, self.source_count)
        return sparse.csr_matrix((self.area, (self.target, self.source)), shape)

    @cached_property
    def areas_by_source(self) -> sparse.csr_matrix:
        return self._areas_by(self.source, self.source_count)

    @cached_property
    def areas_by_target(self) -> sparse.csr_matrix:
        return self._areas_by(self.target, self.target_count)

    def _areas_by(self, zone: Indices, zone_count: int) -> sparse.csr_matrix:
        """The pieces' areas by [zone, piece]."""
        piece = np.arange(len(zone))
        return sparse.csr_matrix((self.area, (zone, piece)), (zone_count, len(zone)))


def gathered(values: Array, areas: sparse.spmatrix, *, as_total: bool) -> Array:
    """Area-weighted totals or means of the values that are known; NaN where none is."""
    known = np.isfinite(values)
    if known.all():
        # Scaling the few weights spares a pass over the many totals.
        known_area = np.ravel(areas.sum(axis=1))
        reached = known_area > 0
        if not as_total:
            areas = sparse.diags(1 / np.where(reached, known_area, 1)) @ areas
        total = areas @ values.T
        total[~reached] = np.nan
        return total.T
    total = areas @ np.where(known, values, 0).T
    known_area = areas @ known.T.astype(float)
    total /= np.where(known_area > 0, 1.0 if as_total else known_area, np.nan)
    return total.T
