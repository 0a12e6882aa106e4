"""Polygons as targets, each with a value that does not depend on which others there are.

The sources are downscaled whole, to fine cells. A polygon then gathers what lies beneath it.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cache

import numpy as np
from qgis.core import QgsGeometry
from scipy import sparse

from ...core import Outline
from ...core.downscaling.pieces import Pieces
from ...core.downscaling.transfer import Delivery
from ...core.geometry.outline import areas, mapped
from ...core.geometry.overlap import overlaps
from ...core.support.arrays import Array, Indices
from ...core.support.progress import Progress, tracked
from ..io.crs import Crs, Frame
from ..io.geometry import as_geometry, as_outline
from ..io.log import Log
from ..io.rasters.raster import Raster
from .zones import CellZones, PolygonZones, Zones, cells_near, pieces_of, shares_of, spanning_points

_MOST_CELLS = 2_000_000
_MOST_VALUES = 20_000_000
_MOST_SMOOTHED_VALUES = 4_000_000
_MOST_VALUES_READ = 100_000_000
_FEWEST_CELLS_A_SOURCE = 16
_SMOOTH_CELLS_ACROSS = 8
_SLIVER = 1e-3


class Lattice(Raster):
    """The cells of a raster, with no values."""

    def __init__(
        self, name: str, crs: Crs, placement: Sequence[float], shape: Sequence[int], frame: Frame
    ) -> None:
        self.name, self.crs, self.unit, self._context = name, crs, "", frame.context
        self._matrix = np.reshape(placement, (2, 3))
        west, xx, xy, north, yx, yy = placement
        self.placement, self.shape = (west, xx, xy, north, yx, yy), (shape[0], shape[1])
        centres = [(x, y) for x in (0.5, shape[1] - 0.5) for y in (0.5, shape[0] - 0.5)]
        self.corners = self.located(np.array(centres))


def finest(rasters: Sequence[Raster]) -> Raster | None:
    return min(rasters, key=_cell_km2) if rasters else None


def _cell_km2(raster: Raster) -> float:
    rows, columns = raster.shape
    return float(raster.cell_km2(np.array([rows // 2 * columns + columns // 2]))[0])


def _cell_count(raster: Raster) -> int:
    return raster.shape[0] * raster.shape[1]


def _corner_cells(raster: Raster) -> CellZones:
    return CellZones(raster, np.array([0, _cell_count(raster) - 1]))


def _most_cells(steps: int, smooth: bool) -> int:
    most_values = _MOST_SMOOTHED_VALUES if smooth else _MOST_VALUES
    return int(np.clip(most_values // steps, 10_000, _MOST_CELLS))


def whole_region(source: Zones, detail: Raster | None, smooth: bool) -> tuple[Zones, Zones | None]:
    """All the sources that have `detail`, and zones that span them; None if they are too many.

    A model that is learned, or a surface that is smoothed, draws on sources beyond the targets.
    """
    if isinstance(source, CellZones):
        span: Zones = _corner_cells(source.raster)
        km2 = _cell_km2(source.raster) * _cell_count(source.raster)
    else:
        span, km2 = source, float(source.km2(False).sum())
    if detail is not None:
        detail_km2 = _cell_km2(detail) * _cell_count(detail)
        if _cell_count(detail) * detail.bands * min(1, km2 / detail_km2) > _MOST_VALUES_READ / 10:
            return source, None
        if detail_km2 < km2:
            span = _corner_cells(detail)
    if isinstance(source, PolygonZones):
        return source, span
    most_sources = _most_cells(len(source.labels), smooth) // _FEWEST_CELLS_A_SOURCE
    if min(km2, detail_km2 if detail else km2) > most_sources * _cell_km2(source.raster):
        return source, None
    numbers = np.union1d(source.numbers, cells_near(source.raster, span).numbers)
    return CellZones(source.raster, numbers), span


def sources_under(raster: Raster, source: Zones, frame: Frame, progress: Progress) -> Indices:
    """The sources that any of a raster's extent overlaps."""
    rows, columns = raster.shape
    placement = np.multiply(raster.placement, (1, columns, rows, 1, columns, rows)).tolist()
    extent = Lattice(raster.name, raster.crs, placement, (1, 1), frame)
    return np.unique(pieces_of(source, CellZones(extent, np.arange(1)), progress).source)


def fine_cells(
    source: Zones,
    spans: Sequence[Zones],
    detail: Raster | None,
    smooth: bool,
    frame: Frame,
    log: Log,
) -> CellZones:
    """Cells over all of the `spans`, in line with those of `detail` or else of the source."""
    base = detail or (source.raster if isinstance(source, CellZones) else _lattice_like(source))
    pixels = np.vstack([base.pixels(*spanning_points(zones)) for zones in spans])
    size = 1.0  # of a cell, in cells of the base
    if smooth:
        across = np.sqrt(np.median(source.km2(False)) / _cell_km2(base))
        size = min(1.0, 2 ** np.round(np.log2(across / _SMOOTH_CELLS_ACROSS)))
    while np.prod(np.ptp(pixels, axis=0) / size) < len(source):
        size /= 2  # Areas are measured on the finer side, which must be these cells.
    while np.prod(np.ptp(pixels, axis=0) / size) > _most_cells(len(source.labels), smooth):
        size *= 2
    if detail is not None and size > 1:
        log.note(f"To fit in memory, '{base.name}' is averaged over {size:g} × {size:g} cells.")
    margin = -1e-6 if all(zones.crs == base.crs for zones in spans) else 0.5
    first = np.floor(pixels.min(axis=0) / size - margin)
    columns, rows = np.maximum(np.ceil(pixels.max(axis=0) / size + margin) - first, 1).astype(int)
    west, north = base.located(first * size)
    _, xx, xy, _, yx, yy = np.multiply(base.placement, size)
    lattice = Lattice(base.name, base.crs, (west, xx, xy, north, yx, yy), (rows, columns), frame)
    return CellZones(lattice, np.arange(rows * columns))


def _lattice_like(source: PolygonZones) -> Lattice:
    """One cell of about a source's size, in the sources' own CRS."""
    boxes = [source.records.features[row].geometry().boundingBox() for row in source.rows]
    size = float(np.sqrt(np.median([box.area() for box in boxes])))
    placement = (boxes[0].xMinimum(), size, 0, boxes[0].yMaximum(), 0, -size)
    return Lattice(source.name, source.crs, placement, (1, 1), source.frame)


def only(zones: Zones, indices: Indices) -> Zones:
    if isinstance(zones, CellZones):
        return CellZones(zones.raster, zones.numbers[indices])
    return _reshaped(zones, [zones.shapes[index] for index in indices])


def _reshaped(zones: PolygonZones, shapes: list[Outline]) -> PolygonZones:
    """Other shapes in the zones' plane, to be measured and nothing else."""
    others = copy.copy(zones)
    others.shapes = shapes
    return others


def own_land(targets: PolygonZones, progress: Progress) -> tuple[Indices, PolygonZones]:
    """The targets that have land outside all larger ones, and that land: each place once."""
    shapes, area = targets.shapes, areas(targets.shapes)
    shared = overlaps(shapes, shapes, progress)
    bounds = np.array([shape.bounds for shape in shapes])
    rank = np.argsort(np.lexsort((*bounds.T, -area)))
    geometry = cache(lambda index: as_geometry(shapes[index]))
    owners, land = [], []
    for index in tracked(range(len(shapes)), progress):
        row = slice(shared.indptr[index], shared.indptr[index + 1])
        others, share = shared.indices[row], shared.data[row] / area[index]
        is_over = (rank[others] < rank[index]) & (share > _SLIVER)
        if (share[is_over] > 1 - 1e-9).any():
            continue
        rest: Outline | None = shapes[index]
        if is_over.any():
            larger = QgsGeometry.unaryUnion([geometry(other) for other in others[is_over]])
            rest = as_outline(geometry(index).difference(larger))
        if rest is not None:
            owners.append(index)
            land.append(rest)
    return np.array(owners), _reshaped(targets, land)


def counted_once(
    pieces: Pieces, source: Zones, owners: Indices, land: PolygonZones, progress: Progress
) -> Array:
    """The area of each piece that is its target's `own_land`."""
    own = pieces_of(source, land, progress)
    shape = (pieces.source_count, pieces.target_count)
    by_pair = sparse.csr_matrix((own.area, (own.source, owners[own.target])), shape)
    return np.ravel(by_pair[pieces.source, pieces.target])


def areas_beneath(
    polygons: PolygonZones, source: Zones, cells: CellZones, pieces: Pieces, progress: Progress
) -> sparse.csr_matrix:
    """The area by [polygon, piece], for the `pieces` of the sources and the fine `cells`."""
    pairs = pieces_of(source, polygons, progress)
    source_km2 = source.km2(source.crs != polygons.crs)
    is_whole = pairs.area > (1 - 1e-9) * source_km2[pairs.source]
    whole_sources = sparse.csr_matrix(
        (np.ones(is_whole.sum()), (pairs.target[is_whole], pairs.source[is_whole])),
        (len(polygons), len(source)),
    )
    beneath = whole_sources @ pieces.areas_by_source

    cut = np.flatnonzero(~is_whole)
    cut_sources, position = np.unique(pairs.source[cut], return_inverse=True)
    borders = [as_geometry(shape) for shape in _shapes(only(source, cut_sources), polygons.frame)]
    geometry = cache(lambda index: as_geometry(polygons.shapes[index]))
    parts = {
        pair: part
        for pair, border in zip(tracked(cut, progress), position)
        if (part := as_outline(borders[border].intersection(geometry(pairs.target[pair]))))
    }
    if not parts:
        return beneath
    shares = shares_of(_reshaped(polygons, list(parts.values())), cells, progress).tocoo()
    pair = np.array(list(parts))[shares.row]
    numbered = sparse.csr_matrix(
        (np.arange(len(pieces.area)) + 1, (pieces.source, pieces.target)), (len(source), len(cells))
    )
    piece = np.ravel(numbered[pairs.source[pair], shares.col]) - 1
    km2 = shares.data * cells.km2(source.crs != cells.crs)[shares.col]
    found = piece >= 0  # The others are rounding along a source's border.
    where = (pairs.target[pair][found], piece[found])
    return beneath + sparse.csr_matrix((km2[found], where), beneath.shape)


def _shapes(zones: Zones, frame: Frame) -> list[Outline]:
    if isinstance(zones, PolygonZones):
        return zones.shapes
    metres = zones.raster.plane.metres
    return [
        mapped(outline, lambda points: frame.into(points / metres, zones.crs, zones.name))
        for outline in zones.outlines()
    ]


def delivery_from_cells(
    targets: PolygonZones,
    land: PolygonZones | None,
    source: Zones,
    cells: CellZones,
    pieces: Pieces,
    progress: Progress,
) -> Delivery:
    """How the targets gather the fine cells. `land` is their `own_land`, if they overlap."""
    beneath = areas_beneath(targets, source, cells, pieces, progress)
    once = beneath if land is None else areas_beneath(land, source, cells, pieces, progress)
    return Delivery(beneath, np.ravel(once.sum(axis=0)))
