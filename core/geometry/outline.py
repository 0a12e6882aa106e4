"""Polygons as coordinate rings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Callable

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.errors import InputError
from .grid import Bounds, bounds_of

_BAD_RING = "A ring must be a list of three or more finite (x, y) vertices."


class Outline:
    """A polygon in planar coordinates, of one or more parts, with or without holes.

    Whatever takes outlines also takes bare rings, GeoJSON mappings, and objects that have
    `__geo_interface__`, such as shapely's polygons or a whole GeoDataFrame.

    Parameters
    ----------
    shells, holes
        Rings of (x, y), closed or not, in either direction. The rings must not cross.
        Any z is ignored.

    Attributes
    ----------
    area
        The area without the holes, in the square of the coordinates' unit.
    centroid
        The x and y of the centre of that area.
    bounds
        West, south, east and north.
    rings
        Closed rings: first the shells, anticlockwise, and then the holes, clockwise.

    Examples
    --------
    >>> basin = [(0, 0), (4, 0), (4, 4), (0, 4)]
    >>> lake = [(1, 1), (2, 1), (2, 2), (1, 2)]
    >>> Outline([basin], holes=[lake]).area
    15.0
    """

    def __init__(self, shells: Iterable[ArrayLike], holes: Iterable[ArrayLike] = ()) -> None:
        shell_rings = [_oriented(ring, sign=1) for ring in shells]
        hole_rings = [_oriented(ring, sign=-1) for ring in holes]
        self._shell_count = len(shell_rings)
        self.rings: tuple[Array, ...] = (*shell_rings, *hole_rings)
        self.area: float = sum(_signed_area(ring) for ring in self.rings)
        if not self.area > 0:
            raise InputError("An outline has no area; repair or remove that polygon.")
        start, end = edges(self)
        self.bounds: Bounds = bounds_of(start)
        self.centroid: Array = _centroid(start, end, self.area)


def edges(outline: Outline) -> tuple[Array, Array]:
    """The start and the end of every edge, with the inside on the edge's left."""
    starts = np.concatenate([ring[:-1] for ring in outline.rings])
    ends = np.concatenate([ring[1:] for ring in outline.rings])
    return starts, ends


def hole_flags(outline: Outline) -> list[bool]:
    """For each of the outline's rings, whether the ring is a hole."""
    return [index >= outline._shell_count for index in range(len(outline.rings))]


def mapped(
    outline: Outline, transform: Callable[[Array], Array] = np.asarray, step: float = 0.0
) -> Outline:
    """The outline with every vertex moved by `transform`, after edges are split to `step`."""
    rings = [densified(ring, step) for ring in outline.rings] if step else outline.rings
    return _rebuilt(outline, rings, transform(np.concatenate(rings)))


def with_vertices(outline: Outline, vertices: Array) -> Outline:
    """The outline with new vertices, given as one array for all rings in their order."""
    return _rebuilt(outline, outline.rings, vertices)


def densified(line: Array, step: float) -> Array:
    """The line with long edges split, as a straight edge bends in another projection."""
    edge_extents = np.abs(np.diff(line, axis=0)).max(axis=1, initial=0)
    pieces = np.maximum(np.ceil(edge_extents / step), 1)
    if (pieces == 1).all():
        return line
    old_places = np.concatenate([[0], np.cumsum(pieces)])
    new_places = np.arange(old_places[-1] + 1)
    return np.column_stack([np.interp(new_places, old_places, axis) for axis in line.T])


def joint_bounds(outlines: Iterable[Outline]) -> Bounds:
    """The smallest box around all the outlines."""
    corners = np.reshape([outline.bounds for outline in outlines], (-1, 2))
    return bounds_of(corners)


def centroids(outlines: Iterable[Outline]) -> Array:
    """The x and y of each outline's centroid."""
    return np.reshape([outline.centroid for outline in outlines], (-1, 2))


def areas(outlines: Iterable[Outline]) -> Array:
    """The area of each outline."""
    return np.array([outline.area for outline in outlines])


def _rebuilt(outline: Outline, old_rings: Sequence[Array], vertices: Array) -> Outline:
    """An outline of `vertices`, split into rings as long as `old_rings`."""
    ring_ends = np.cumsum([len(ring) for ring in old_rings])
    rings = np.split(vertices, ring_ends[:-1])
    return Outline(rings[: outline._shell_count], rings[outline._shell_count :])


def _cross(start: Array, end: Array) -> Array:
    return start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]


def _signed_area(ring: Array) -> float:
    """The shoelace formula: positive for an anticlockwise ring."""
    local = ring - ring[0]  # Map coordinates are large, and their products lose digits.
    return float(_cross(local[:-1], local[1:]).sum() / 2)


def _centroid(start: Array, end: Array, area: float) -> Array:
    """The centroid of the polygon whose edges run from `start` to `end`."""
    origin = start[0]
    start, end = start - origin, end - origin
    return origin + _cross(start, end) @ (start + end) / (6 * area)


def _oriented(vertices: ArrayLike, sign: int) -> Array:
    """The vertices as a closed ring: anticlockwise for a `sign` of 1, clockwise for -1."""
    ring = _plane_vertices(vertices)
    if (ring[0] != ring[-1]).any():
        ring = np.vstack([ring, ring[:1]])
    return ring if _signed_area(ring) * sign >= 0 else ring[::-1]


def _plane_vertices(vertices: Any) -> Array:
    """The checked x and y of a ring's vertices, of which some or all may have a z."""
    try:
        if isinstance(vertices, (list, tuple)):
            vertices = [vertex[:2] for vertex in vertices]
        ring = np.asarray(vertices, dtype=float)
    except (TypeError, ValueError, LookupError) as error:
        raise InputError(_BAD_RING) from error
    if ring.ndim != 2 or len(ring) < 3 or ring.shape[1] < 2 or not np.isfinite(ring[:, :2]).all():
        raise InputError(_BAD_RING)
    return ring[:, :2]
