"""The mean of a surface over polygons, such as the rain on each catchment."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..geometry.coverage import covered_window
from ..geometry.grid import Grid
from ..geometry.outline import Outline
from ..support.arrays import Array
from ..support.progress import Progress, part, silent

Surface = Callable[[Array, Progress], Array]
"""A function from rows of (x, y) to the value at each; NaN where there is none."""

_LEAST_KNOWN_SHARE = 0.5
"""A polygon has a mean if the surface has values in this share of its area."""

_FEWEST_POINTS = 250
"""About this many points stand for a small polygon."""

_MOST_POINTS = 20_000
_POINTS_BETWEEN_SAMPLES = 12
"""Enough to follow the peak that a surface has at each sample. A judgement, not fitted."""

_SUBCELLS = 3
"""Along the side of a cell, which place its point in the part that the polygon covers."""

_MOST_ALONG_A_SIDE = 400
_POINTS_AT_ONCE = 100_000


def polygon_means(
    outlines: Sequence[Outline], surface: Surface, spacing: float, progress: Progress = silent
) -> Array:
    """The surface's mean over each polygon, for samples that lie `spacing` apart."""
    means: list[float] = []
    for batch in _batches(outlines, spacing / _POINTS_BETWEEN_SAMPLES):
        start, stop = len(means) / len(outlines), (len(means) + len(batch)) / len(outlines)
        points, weights = (np.concatenate(each) for each in zip(*batch))
        polygon_of = np.repeat(np.arange(len(batch)), [len(own) for own, _ in batch])
        values = surface(points, part(progress, start, stop))
        known_share = np.bincount(polygon_of, weights * np.isfinite(values))
        totals = np.bincount(polygon_of, weights * np.nan_to_num(values))
        means.extend(totals / np.where(known_share >= _LEAST_KNOWN_SHARE, known_share, np.nan))
    return np.array(means)


def weighted_points(outline: Outline, count: float = _FEWEST_POINTS) -> tuple[Array, Array]:
    """About `count` points spread evenly over a polygon, and each one's share of its area."""
    west, south, east, north = outline.bounds
    longest = max(east - west, north - south)
    side = max(math.sqrt(outline.area / count), longest / _MOST_ALONG_A_SIDE)
    grid = Grid.covering(outline.bounds, side / _SUBCELLS)
    top, left, shares = covered_window(outline, grid)
    row, column = np.nonzero(shares)
    centres = grid.centres((row + top) * grid.columns + column + left)
    _, cell = np.unique(row // _SUBCELLS * grid.columns + column // _SUBCELLS, return_inverse=True)
    weights = np.bincount(cell, shares[row, column])
    sums = [np.bincount(cell, shares[row, column] * along) for along in centres.T]
    return np.column_stack(sums) / weights[:, None], weights / weights.sum()


def _batches(outlines: Sequence[Outline], step: float) -> Iterator[list[tuple[Array, Array]]]:
    """Each polygon's points and weights, in batches, as each call of a surface costs time."""
    batch, point_count = [], 0
    for outline in outlines:
        count = np.clip(outline.area / step**2, _FEWEST_POINTS, _MOST_POINTS)
        points, weights = weighted_points(outline, count)
        batch.append((points, weights))
        point_count += len(points)
        if point_count >= _POINTS_AT_ONCE:
            yield batch
            batch, point_count = [], 0
    if batch:
        yield batch
