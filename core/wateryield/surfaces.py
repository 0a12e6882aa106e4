"""Kriging one zone's cells, for several fields that share a variogram and most stations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..geostat.solver import FullSystem, PartialSystem
from ..geostat.survey import point_covariance
from ..geostat.variogram import Variogram, covariance, in_ranges
from ..support.arrays import Array
from ..support.batches import stop_check
from ..support.products import product
from ..support.progress import tracked
from .layout import ZoneCells
from .variograms import UNCORRELATED


@dataclass(frozen=True, eq=False)
class KrigedCells:
    """A field's logarithms in a zone's cells, and the variance of their mean over each piece."""

    mean: Array
    variance: Array
    piece_variance: Array


def kriged_fields(
    points: Array,
    values: Array,
    shape: Variogram,
    scales: Array,
    cells: ZoneCells,
    other_logs: Array | None,
) -> list[KrigedCells]:
    """Kriges values by [field, station], where NaN is a silent station.

    Each field's variogram is `shape` times its scale. In a piece's mean each cell weighs by its
    water, whose logarithm is the field plus `other_logs`. Without those, pieces are skipped.
    """
    if not shape.sill + shape.nugget:  # The fields are constant, and any variogram gives that.
        shape, scales = UNCORRELATED, 0 * scales
    used = np.isfinite(values).any(axis=0)
    points, values = points[used], values[:, used]
    full = FullSystem(point_covariance(points, shape) + shape.nugget * np.eye(len(points)))
    parts = [PartialSystem(full, reporting) for reporting in np.isfinite(values)]
    completed = np.array([part.completed(field) for part, field in zip(parts, values)])
    origin = points.mean(axis=0)
    places, centres = (in_ranges(shape, each - origin) for each in (points, cells.centres))
    piece_count, cell_count = cells.km2.shape
    mean, variance, water = np.zeros((3, len(values), cell_count))
    piece_cross = np.zeros((len(values), piece_count, len(points)))
    for tile, pieces, km2 in tracked(cells.tiles, stop_check()):
        cross = covariance(shape, cdist(centres[tile], places))
        weights = full.weights(cross)
        mean[:, tile] = product(completed, weights.T)
        variance[:, tile] = [part.added_variance(weights) for part in parts]
        variance[:, tile] += full.variance(cross, weights, shape.sill + shape.nugget)
        if other_logs is not None:
            water[:, tile] = np.exp(np.log(10) * (mean[:, tile] + other_logs[:, tile]))
            shares = (water[:, None, tile] * km2.toarray()).reshape(-1, len(cross))
            piece_cross[:, pieces] += product(shares, cross).reshape(len(values), -1, len(points))
    piece_variance = np.zeros((len(values), piece_count))
    for field in np.flatnonzero(scales) if other_logs is not None else ():
        piece_variance[field] = _of_pieces(
            parts[field], shape, cells, water[field], piece_cross[field]
        )
    variances = (np.maximum(each, 0) * scales[:, None] for each in (variance, piece_variance))
    return [KrigedCells(*each) for each in zip(mean, *variances)]


def _of_pieces(
    part: PartialSystem, shape: Variogram, cells: ZoneCells, water: Array, summed_cross: Array
) -> Array:
    """A weighted mean of cells is one more target, whose errors kriging correlates in full."""
    total = cells.km2 @ water
    per_unit = 1 / np.where(total > 0, total, np.inf)
    cross, prior = (
        summed_cross * per_unit[:, None],
        cells.prior_variance(shape, water) * per_unit**2,
    )
    weights = part.full.weights(cross)
    return (part.full.variance(cross, weights, prior) + part.added_variance(weights)) * (total > 0)
