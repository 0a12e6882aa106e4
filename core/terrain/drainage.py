"""The drainage of a DEM: upstream areas, basins, and the way down to the nearest stream."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from .routing import beside, route
from .tree import Tree

Window = tuple[slice, slice]

_LEAST_SLOPE = 1e-4


class Drainage:
    """D8 flow over a DEM, with depressions and flats drained through their lowest pass.

    Parameters
    ----------
    dem
        Elevations; NaN where there are none. Water leaves at the edge and at any gap.
    cell_width, cell_height
        In metres: one number, or one for each row of a longitude-latitude grid.

    >>> Drainage([[3, 2, 1]], 1000, 1000).upstream_area().tolist()
    [[1.0, 2.0, 3.0]]
    """

    def __init__(
        self,
        dem: ArrayLike,
        cell_width: ArrayLike,
        cell_height: ArrayLike,
        *,
        progress: Progress = silent,
    ) -> None:
        elevation = np.asarray(dem, dtype=float)
        if elevation.ndim != 2 or not np.isfinite(elevation).any():
            raise InputError("The DEM has no elevations; choose another raster.")
        self._widths, self._heights = (
            np.broadcast_to(np.asarray(size, dtype=float), len(elevation))
            for size in (cell_width, cell_height)
        )
        self._valid = np.isfinite(elevation)
        padded = np.pad(np.where(self._valid, elevation, np.nan), 1, constant_values=np.nan)
        self._receivers, self._filled = route(
            padded, self._widths, self._heights, part(progress, 0, 0.8)
        )
        self._tree = Tree(self._receivers)
        progress(1.0)

    def upstream_area(self) -> Array:
        """The km² that drain through each cell, itself included."""
        return self._area

    def to_streams(
        self, streams: ArrayLike, *, progress: Progress = silent
    ) -> tuple[Array, Array, Array]:
        """Each cell's height above the stream that it drains to, its flow distance, and DUNE.

        Heights are on the filled DEM, so never negative. Water that leaves the DEM before it
        meets a stream is measured to where it leaves. DUNE is -ln(height / distance); a stream
        takes its own slope, and no slope counts as less than 1 in 10,000.
        """
        stops = np.pad(np.asarray(streams, dtype=bool), 1).ravel()
        filled, columns = self._filled.ravel(), self._filled.shape[1]
        height = self._inner(filled - self._tree.first_downstream(filled, stops))
        progress(0.3)
        step = np.abs(self._inner(self._receivers - np.arange(len(filled), dtype=np.int32)))
        across = (step != 0) & (step != columns)
        length = np.hypot(across * self._widths[:, None], (step > 1) * self._heights[:, None])
        progress(0.5)
        distance = self._inner(
            self._tree.along(np.where(stops, 0.0, np.pad(length, 1).ravel()), np.add, stops)
        )
        progress(0.8)
        own = distance == 0
        slope = np.where(own, self._inner(filled - filled[self._receivers]), height)
        slope /= np.maximum(np.where(own, length, distance), 1e-9)
        return (
            height,
            np.where(self._valid, distance, np.nan),
            -np.log(np.maximum(slope, _LEAST_SLOPE)),
        )

    def basins(self, outlets: ArrayLike) -> Iterator[tuple[Window, Mask]]:
        """For each (row, column), a window of the DEM and the cells in it that drain there."""
        row, column = np.reshape(outlets, (-1, 2)).T
        cells, which = np.unique(
            (row + 1) * self._filled.shape[1] + column + 1, return_inverse=True
        )
        labels = np.zeros(self._filled.size, dtype=np.int32)
        labels[cells] = np.arange(1, len(cells) + 1)
        labels = self._tree.first_downstream(labels, labels > 0)
        below = np.append(0, labels[self._receivers[cells]]).astype(np.int32)
        outlet_tree, labels = Tree(below), self._inner(labels)
        boxes = np.array(
            [(r.start, c.start, r.stop, c.stop) for r, c in ndimage.find_objects(labels)]
        )
        for label in which + 1:
            own = np.arange(len(below)) == label
            members = outlet_tree.first_downstream(own, own)
            (top, left), (bottom, right) = (
                boxes[members[1:], :2].min(0),
                boxes[members[1:], 2:].max(0),
            )
            window = slice(top, bottom), slice(left, right)
            yield window, members[labels[window]]

    @cached_property
    def _area(self) -> Array:
        cells = self._valid * (self._widths * self._heights / 1e6)[:, None]
        total = self._inner(self._tree.sum_upstream(np.pad(cells, 1).ravel()))
        return np.where(self._valid, total, np.nan)

    @cached_property
    def _shore(self) -> Mask:
        return self._inner(beside(np.isnan(self._filled)))

    def _inner(self, padded: NDArray[Any]) -> NDArray[Any]:
        return padded.reshape(self._filled.shape)[1:-1, 1:-1]


def reaches_edge(drainage: Drainage, window: Window, inside: Mask, outlet: Indices) -> bool:
    """Whether a basin touches the DEM's edge or a gap, other than around its outlet."""
    cells = np.argwhere(inside & drainage._shore[window]) + (window[0].start, window[1].start)
    return bool((np.abs(cells - outlet) > 2).any())
