"""The drainage of a DEM: upstream areas, basins, and the way down to the nearest stream."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from ..support.arrays import Array, Indices, Mask, as_floats
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from .directions import Directions, direction_codes, read_directions
from .routing import beside, route
from .tree import Nodes, Tree

Window = tuple[slice, slice]

_LEAST_SLOPE = 1e-4

_COAST_HEIGHT = 5.0
"""A gap beside land of at most this many metres is the sea."""

_AROUND_OUTLET = 2
"""Within this many cells of its outlet, a basin may touch the DEM's edge and still be whole."""


class Drainage:
    """D8 flow over a DEM, with depressions and flats drained through their lowest pass.

    Parameters
    ----------
    dem
        Elevations in metres, by [row, column]; NaN where there are none. Depressions need not
        be filled. Water leaves at the edge and at any gap.
    cell_width, cell_height
        In metres: one number, or one for each row of a longitude-latitude grid.
    progress
        Called with the share of the work that is done. It may raise to cancel.

    References
    ----------
    Cordonnier, Bovy and Braun (2019), for draining depressions along the minimum spanning tree
    of the passes between them.

    Examples
    --------
    >>> drainage = Drainage([[30, 20, 10]], cell_width=1000, cell_height=1000)
    >>> drainage.upstream_area().tolist()
    [[1.0, 2.0, 3.0]]
    >>> height, distance, dune = drainage.to_streams(drainage.upstream_area() >= 3)
    >>> height.tolist(), distance.tolist()
    ([[20.0, 10.0, 0.0]], [[2000.0, 1000.0, 0.0]])
    """

    filled_dem: Array | None  # None for a drainage that was made from directions.

    def __init__(
        self,
        dem: ArrayLike,
        cell_width: ArrayLike,
        cell_height: ArrayLike,
        *,
        progress: Progress = silent,
    ) -> None:
        elevation = as_floats(dem)
        if elevation.ndim != 2 or not np.isfinite(elevation).any():
            raise InputError("The DEM has no elevations; choose another raster.")
        self._widths = _size_by_row(cell_width, len(elevation))
        self._heights = _size_by_row(cell_height, len(elevation))
        self._valid = np.isfinite(elevation)
        # The receivers, the filled DEM and the tree all include this border of one cell.
        self._filled = self._on_land(elevation)
        self._receivers = route(self._filled, self._widths, self._heights, part(progress, 0, 0.7))
        self._tree = Tree(self._receivers, self._filled.shape[1])
        self.filled_dem = self._unpadded(self._filled)
        progress(1.0)

    @classmethod
    def from_directions(
        cls, codes: ArrayLike, cell_width: ArrayLike, cell_height: ArrayLike, scheme: str = "auto"
    ) -> Drainage:
        """The drainage that a grid of D8 flow directions describes.

        Parameters
        ----------
        codes
            The directions by [row, column], from north to south; NaN where there are none.
        cell_width, cell_height
            In metres: one number, or one for each row.
        scheme
            esri, whitebox, taudem, grass, pcraster, saga, invest, agnps, richdem or saga-channels.
            By default the rotation or mirroring of these under which the cells gather into rivers.
            A grid that fits several, as an even slope does, is refused.
        """
        grid = as_floats(codes)
        if grid.ndim != 2:
            raise InputError(f"Give the codes by [row, column]; their shape is {grid.shape}.")
        return directed_drainage(read_directions(grid, scheme), cell_width, cell_height)

    def upstream_area(self) -> Array:
        """The area that drains through each cell, the cell itself included.

        Returns
        -------
        Areas in km², in the shape of the DEM; NaN where the DEM has no elevation.
        """
        return self._area

    def to_streams(
        self, streams: ArrayLike, *, progress: Progress = silent
    ) -> tuple[Array, Array, Array]:
        """Each cell's height above the stream that it drains to, its flow distance, and DUNE.

        Water that leaves the DEM before it meets a stream is measured to where it leaves.

        Parameters
        ----------
        streams
            True in the cells of streams, in the shape of the DEM.
        progress
            Called with the share of the work that is done. It may raise to cancel.

        Returns
        -------
        height
            Metres above the stream, on the filled DEM, and so never negative.
        distance
            Metres along the flow path to the stream.
        dune
            -ln(height / distance). A stream cell takes the stream's slope, and no slope counts
            as less than 1 in 10,000.
        """
        if self.filled_dem is None:
            raise InputError("Flow directions have no heights; use a DEM.")
        if np.shape(streams) != self._valid.shape:
            raise InputError(f"The streams must have the shape of the DEM, {self._valid.shape}.")
        stops = _padded(np.asarray(streams, dtype=bool))
        filled = self._filled.ravel()
        step_length = self._step_lengths()
        progress(0.2)
        distance = self._unpadded(self._tree.along(_padded(step_length) * ~stops, np.add, stops))
        on_stream = distance == 0
        stream_step = step_length[on_stream]
        del step_length  # As large as the DEM.
        progress(0.5)
        height = self._unpadded(filled - self._tree.first_downstream(filled, stops))
        progress(0.8)
        slope = np.maximum(distance, 1e-9)
        np.divide(height, slope, out=slope)
        fall = self.filled_dem[on_stream] - filled[self._unpadded(self._receivers)[on_stream]]
        slope[on_stream] = fall / np.maximum(stream_step, 1e-9)
        distance[~self._valid] = np.nan
        dune = np.log(np.maximum(slope, _LEAST_SLOPE, out=slope), out=slope)
        return height, distance, np.negative(dune, out=dune)

    def basins(self, outlets: ArrayLike) -> Iterator[tuple[Window, Mask]]:
        """The whole upstream basin of each outlet. Basins on one river are nested.

        Parameters
        ----------
        outlets
            The (row, column) of each outlet's cell, counted from 0.

        Yields
        ------
        window
            The slices of rows and columns around the basin, so that `dem[window]` holds it.
        inside
            True in the cells of the window that drain to the outlet.
        """
        cells = np.reshape(outlets, (-1, 2)).astype(int)
        if not len(cells):
            return
        if (cells < 0).any() or (cells >= self._valid.shape).any():
            raise InputError("An outlet lies outside the DEM; give each as (row, column).")
        row, column = cells.T
        padded_cells = (row + 1) * self._filled.shape[1] + column + 1
        outlet_cells, index_of_outlet = np.unique(padded_cells, return_inverse=True)
        labels, outlet_tree = self._sub_basins(outlet_cells)
        boxes = _label_boxes(labels)
        all_labels = np.arange(len(outlet_cells) + 1)
        for label in index_of_outlet + 1:
            is_outlet = all_labels == label
            is_upstream = outlet_tree.first_downstream(is_outlet, stops=is_outlet)
            upstream_boxes = boxes[is_upstream[1:]]
            top, left = upstream_boxes[:, :2].min(axis=0)
            bottom, right = upstream_boxes[:, 2:].max(axis=0)
            window = slice(top, bottom), slice(left, right)
            yield window, is_upstream[labels[window]]

    def _sub_basins(self, outlet_cells: Indices) -> tuple[Nodes, Tree]:
        """The label of the first outlet that each cell drains to, and the tree of the labels.

        Outlets are labelled from 1, and the label 0 is for water that meets no outlet.
        """
        labels = np.zeros(self._filled.size, dtype=np.int32)
        labels[outlet_cells] = np.arange(1, len(outlet_cells) + 1)
        labels = self._tree.first_downstream(labels, stops=labels > 0)
        label_below = np.insert(labels[self._receivers[outlet_cells]], 0, 0).astype(np.int32)
        return self._unpadded(labels), Tree(label_below)

    def _step_lengths(self) -> Array:
        """The metres from each cell to the cell's receiver."""
        step = np.abs(
            self._unpadded(self._receivers - np.arange(self._filled.size, dtype=np.int32))
        )
        changes_column = (step != 0) & (step != self._filled.shape[1])
        metres: Array = changes_column * self._widths[:, None]
        np.hypot(metres, self._heights[:, None], out=metres, where=step > 1)
        return metres

    @cached_property
    def _area(self) -> Array:
        km2 = self._on_land((self._widths * self._heights / 1e6)[:, None])
        return self._unpadded(self._tree.sum_upstream(km2.ravel(), in_place=True))

    @cached_property
    def _shore(self) -> Mask:
        """The cells beyond which a basin may go on: at the edge, or beside a gap that is no sea.

        Published directions were made before they were cut to a basin or a coast, so there only
        the edge counts.
        """
        edge = self._unpadded(beside(np.pad(np.zeros_like(self._valid), 1, constant_values=True)))
        if self.filled_dem is None:
            return edge
        is_coast = np.abs(self._filled) <= _COAST_HEIGHT
        return edge | self._unpadded(beside(np.isnan(self._filled)) & ~is_coast)

    def _on_land(self, values: Array) -> Array:
        """The values as a grid with a border, and NaN on the border and in the gaps."""
        padded = np.full(np.add(self._valid.shape, 2), np.nan)
        np.copyto(padded[1:-1, 1:-1], values, where=self._valid)
        return padded

    def _unpadded(self, padded: NDArray[Any]) -> NDArray[Any]:
        """Values that include the border, in the shape of the DEM."""
        return padded.reshape(self._filled.shape)[1:-1, 1:-1]


def directed_drainage(directions: Directions, widths: ArrayLike, heights: ArrayLike) -> Drainage:
    """The drainage that a grid of flow directions describes, with each row's cell sizes."""
    drainage = Drainage.__new__(Drainage)
    rows, columns = directions.valid.shape
    drainage._widths, drainage._heights = _size_by_row(widths, rows), _size_by_row(heights, rows)
    drainage._valid, drainage.filled_dem = directions.valid, None
    drainage._receivers, drainage._tree = directions.receivers, directions.tree
    drainage._filled = np.broadcast_to(0.0, (rows + 2, columns + 2))
    return drainage


def esri_directions(drainage: Drainage) -> Array:
    """The drainage as ESRI's D8 codes, with 0 where water ends and NaN in a gap."""
    codes = direction_codes(drainage._receivers, drainage._valid.shape)
    return np.where(drainage._valid, codes, np.nan)


def upstream_of(drainage: Drainage, cells: Mask) -> Mask:
    """Some cells, with all that drain through them."""
    stops = _padded(cells)
    return drainage._unpadded(drainage._tree.first_downstream(stops, stops))


def downstream_of(drainage: Drainage, cells: Mask) -> Mask:
    """Some cells, with all that their water passes."""
    return drainage._unpadded(drainage._tree.sum_upstream(_padded(cells))) > 0


def reaches_edge(drainage: Drainage, window: Window, inside: Mask, outlet: Indices) -> bool:
    """Whether a basin touches the DEM's edge or a gap, other than around its outlet."""
    rows, columns = window
    shore_cells = np.argwhere(inside & drainage._shore[window]) + (rows.start, columns.start)
    return bool((np.abs(shore_cells - outlet) > _AROUND_OUTLET).any())


def _size_by_row(size: ArrayLike, rows: int) -> Array:
    """A cell size for each row. A raster's transform gives the height as a negative number."""
    metres = np.abs(as_floats(size))
    if metres.size not in (1, rows) or not (np.isfinite(metres) & (metres > 0)).all():
        raise InputError("Give a cell's size in metres: one number, or one for each row.")
    return np.broadcast_to(metres.ravel(), rows)


def _padded(values: NDArray[Any]) -> NDArray[Any]:
    """Values in the shape of the DEM, as a flat array with a border of zeros."""
    return np.pad(values, 1).ravel()


def _label_boxes(labels: Nodes) -> Indices:
    """The top, left, bottom and right of the cells of each label from 1 on."""
    windows = ndimage.find_objects(labels)
    return np.array(
        [(rows.start, columns.start, rows.stop, columns.stop) for rows, columns in windows]
    )
