"""Polygons as coordinate rings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Callable, Union

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.errors import InputError
from .grid import Bounds, bounds_of


class Outline:
    """A polygon in planar coordinates, of one or more parts, with or without holes.

    Parameters
    ----------
    shells, holes
        Rings of (x, y), closed or not, in either direction. They must not cross.

    Attributes
    ----------
    area, centroid, bounds
        In the units of the coordinates.
    rings
        Closed rings: shells anticlockwise, holes clockwise.

    >>> Outline([[(0, 0), (4, 0), (4, 4), (0, 4)]], holes=[[(1, 1), (2, 1), (2, 2), (1, 2)]]).area
    15.0
    """

    def __init__(self, shells: Iterable[ArrayLike], holes: Iterable[ArrayLike] = ()) -> None:
        outer = [_oriented(ring, 1) for ring in shells]
        self._shell_count = len(outer)
        self.rings: tuple[Array, ...] = (*outer, *(_oriented(ring, -1) for ring in holes))
        self.area: float = sum(_signed_area(ring) for ring in self.rings)
        if not self.area > 0:
            raise InputError("An outline has no area; repair or remove that polygon.")
        start, end = edges(self)
        self.bounds: Bounds = bounds_of(start)
        origin = start[0]
        start, end = start - origin, end - origin
        self.centroid: Array = origin + _cross(start, end) @ (start + end) / (6 * self.area)


OutlineLike = Union[Outline, ArrayLike]


def as_outlines(outlines: Iterable[OutlineLike]) -> list[Outline]:
    """Outlines, where a bare ring stands for the polygon inside it."""
    return [item if isinstance(item, Outline) else Outline([item]) for item in outlines]


def edges(outline: Outline) -> tuple[Array, Array]:
    """The start and the end of every edge, with the inside on its left."""
    return (
        np.concatenate([ring[:-1] for ring in outline.rings]),
        np.concatenate([ring[1:] for ring in outline.rings]),
    )


def hole_flags(outline: Outline) -> list[bool]:
    return [index >= outline._shell_count for index in range(len(outline.rings))]


def mapped(
    outline: Outline, transform: Callable[[Array], Array] = np.asarray, step: float = 0.0
) -> Outline:
    """The outline with every vertex moved by `transform`, after edges are split to `step`."""
    rings = [densified(ring, step) for ring in outline.rings] if step else outline.rings
    return _reshaped(outline, rings, transform(np.concatenate(rings)))


def with_vertices(outline: Outline, vertices: Array) -> Outline:
    """The outline with other vertices in place of those of its rings."""
    return _reshaped(outline, outline.rings, vertices)


def densified(line: Array, step: float) -> Array:
    """The line with long edges split, as a straight edge bends in another projection."""
    pieces = np.maximum(np.ceil(np.abs(np.diff(line, axis=0)).max(axis=1, initial=0) / step), 1)
    if (pieces == 1).all():
        return line
    knots = np.concatenate([[0], np.cumsum(pieces)])
    return np.column_stack([np.interp(np.arange(knots[-1] + 1), knots, axis) for axis in line.T])


def _reshaped(outline: Outline, like: Sequence[Array], vertices: Array) -> Outline:
    rings = np.split(vertices, np.cumsum([len(ring) for ring in like])[:-1])
    return Outline(rings[: outline._shell_count], rings[outline._shell_count :])


def joint_bounds(outlines: Iterable[Outline]) -> Bounds:
    """The smallest box around all the outlines."""
    return bounds_of(np.reshape([outline.bounds for outline in outlines], (-1, 2)))


def centroids(outlines: Iterable[Outline]) -> Array:
    return np.reshape([outline.centroid for outline in outlines], (-1, 2))


def areas(outlines: Iterable[Outline]) -> Array:
    return np.array([outline.area for outline in outlines])


def _cross(start: Array, end: Array) -> Array:
    return start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]


def _signed_area(ring: Array) -> float:
    local = ring - ring[0]  # Map coordinates are large, and their products lose digits.
    return float(_cross(local[:-1], local[1:]).sum() / 2)


def _oriented(vertices: ArrayLike, sign: int) -> Array:
    ring = np.asarray(vertices, dtype=float)
    if ring.ndim != 2 or len(ring) < 3 or ring.shape[1] < 2 or not np.isfinite(ring[:, :2]).all():
        raise InputError("A ring must be a list of three or more finite (x, y) vertices.")
    ring = ring[:, :2]
    if (ring[0] != ring[-1]).any():
        ring = np.vstack([ring, ring[:1]])
    return ring if _signed_area(ring) * sign >= 0 else ring[::-1]
