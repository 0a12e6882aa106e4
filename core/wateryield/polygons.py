"""How far stations are from a zone, and how much of each cell a zone shares with a region."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.coverage import coverage
from ..geometry.grid import Grid
from ..geometry.outline import Outline, densified, edges, hole_flags
from ..geometry.overlap import overlaps
from ..support.arrays import Array, Indices, Mask, runs

_SLIVER = 1e-9
"""A share of a cell that is only rounding error."""


def distances_to(outline: Outline | None, points: Array) -> Array:
    """Metres from the outline to each point; 0 inside. None is the whole plane."""
    distances = np.zeros(len(points))
    if outline is None:
        return distances
    outside = np.flatnonzero(~_contains(outline, points))
    distances[outside] = _distances_to_border(outline, points[outside])
    # Rounding keeps a point on the border inside, and a tie between two zones a tie.
    return distances.round(6)


def shared_cover(zone: Outline, region: Outline, grid: Grid, cells: Indices) -> Array:
    """The exact share of each of the cells that lies in both the zone and the region."""
    in_zone, in_region = coverage([zone, region], grid)[:, cells].toarray()
    shares = np.minimum(in_zone, in_region)
    # Only where both borders cross a cell does the smaller share not settle the matter.
    crossed = (shares > _SLIVER) & (np.maximum(in_zone, in_region) < 1 - _SLIVER)
    half_cell = np.array([grid.cell_width, grid.cell_height]) / 2
    zone_parts = [
        _within_box(zone, centre - half_cell, centre + half_cell)
        for centre in grid.centres(cells[crossed])
    ]
    shared_area = overlaps(zone_parts, [region]).toarray()[:, 0]
    shares[crossed] = shared_area / (grid.cell_width * grid.cell_height)
    return np.where(shares > _SLIVER, shares, 0.0)


def _contains(outline: Outline, points: Array) -> Mask:
    """A point is inside if an odd number of edges pass to the east of it."""
    start, end = edges(outline)
    northwards = np.argsort(points[:, 1])
    sorted_y = points[northwards, 1]
    first = np.searchsorted(sorted_y, np.minimum(start[:, 1], end[:, 1]))
    stop = np.searchsorted(sorted_y, np.maximum(start[:, 1], end[:, 1]))
    edge, rank = runs(first, stop - first)
    point = northwards[rank]
    run, rise = (end[edge] - start[edge]).T
    crossing_x = start[edge, 0] + (points[point, 1] - start[edge, 1]) * run / rise
    crossings = np.bincount(point[crossing_x > points[point, 0]], minlength=len(points))
    return crossings % 2 == 1


def _distances_to_border(outline: Outline, points: Array) -> Array:
    """Edges are split short, so that only those near the nearest vertex need measuring."""
    west, south, east, north = outline.bounds
    step = max(east - west, north - south) / 500
    rings = [densified(ring, step) for ring in outline.rings]
    starts = np.concatenate([ring[:-1] for ring in rings])
    directions = np.concatenate([np.diff(ring, axis=0) for ring in rings])
    squared_lengths = np.maximum((directions**2).sum(axis=1), np.finfo(float).tiny)
    tree = cKDTree(starts)
    distances = np.empty(len(points))
    for index, point in enumerate(points):
        to_nearest_vertex = tree.query(point)[0]
        near = tree.query_ball_point(point, to_nearest_vertex + 1.5 * step)
        offsets = point - starts[near]
        along = (offsets * directions[near]).sum(axis=1) / squared_lengths[near]
        gaps = offsets - np.clip(along, 0, 1)[:, None] * directions[near]
        distances[index] = np.hypot(*gaps.T).min()
    return distances


def _within_box(outline: Outline, south_west: Array, north_east: Array) -> Outline:
    """The part of the outline in a box that it reaches into."""
    shells: list[Array] = []
    holes: list[Array] = []
    for ring, is_hole in zip(outline.rings, hole_flags(outline)):
        for axis in (0, 1):
            ring = _cut_ring(ring, south_west[axis] - ring[:, axis])
            ring = _cut_ring(ring, ring[:, axis] - north_east[axis])
        if len(ring) >= 3:
            (holes if is_hole else shells).append(ring)
    return Outline(shells, holes)


def _cut_ring(ring: Array, beyond: Array) -> Array:
    """The ring up to a straight line. `beyond` is how far past the line each vertex lies."""
    next_vertex, next_beyond = np.roll(ring, -1, axis=0), np.roll(beyond, -1)
    kept = beyond <= 0
    crosses = kept != (next_beyond <= 0)
    along = beyond / np.where(crosses, beyond - next_beyond, 1.0)
    crossings = ring + along[:, None] * (next_vertex - ring)
    return np.stack([ring, crossings], axis=1)[np.column_stack([kept, crosses])]
