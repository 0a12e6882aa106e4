"""D8 flow directions that lead every cell off the DEM (after Cordonnier, Bovy and Braun, 2019).

All arrays here have a border of NaN, so that every cell of the DEM has eight neighbours.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from ..support.arrays import Array, Indices, Mask, spans
from ..support.progress import Progress
from .tree import Nodes, Tree

_NEIGHBOURS = ((0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, -1), (-1, 1))
_ALL_EIGHT = np.ones((3, 3), dtype=bool)


def route(dem: Array, widths: Array, heights: Array, progress: Progress) -> tuple[Nodes, Array]:
    """Each cell's receiver, and the elevations with depressions filled to their spill."""
    receivers, void = _steepest(dem, widths, heights, progress), np.isnan(dem)
    shore = beside(void) & ~void
    stuck = (receivers == np.arange(dem.size, dtype=np.int32)) & ~(void | shore).ravel()
    _drain_flats(dem, receivers, stuck, np.flatnonzero(stuck))
    progress(0.35)
    if not stuck.any():
        return receivers, dem
    # What is still stuck is the floor of a depression. One cell of each becomes its pit.
    cells = np.flatnonzero(stuck)
    floors = ndimage.label(stuck.reshape(dem.shape), _ALL_EIGHT)[0].ravel()[cells]
    pits = cells[np.unique(floors, return_index=True)[1]]
    stuck[pits] = False
    _drain_flats(dem, receivers, stuck, cells[stuck[cells]])
    basins = np.zeros(dem.size, dtype=np.int32)
    basins[pits] = np.arange(1, len(pits) + 1)
    progress(0.45)
    basins = Tree(receivers).first_downstream(basins)
    progress(0.65)
    inner, outer, level = _spills(dem, basins, len(pits) + 1, shore, progress)
    _carve(receivers, inner, outer)
    return receivers, np.maximum(dem, level[basins].reshape(dem.shape))


def _steepest(dem: Array, widths: Array, heights: Array, progress: Progress) -> Nodes:
    rows, columns = dem.shape
    receivers = np.arange(dem.size, dtype=np.int32).reshape(dem.shape)
    for strip in spans(rows - 2, 65_536 // columns):  # Small enough for the processor's cache.
        progress(0.25 * strip.start / rows)
        top, bottom = strip.start + 1, strip.stop + 1
        centre = dem[top:bottom, 1:-1]
        best, step = np.zeros(centre.shape), np.zeros(centre.shape, dtype=np.int32)
        for down, right in _NEIGHBOURS:
            slope = centre - dem[top + down : bottom + down, 1 + right : columns - 1 + right]
            slope /= np.hypot(right * widths[strip], down * heights[strip])[:, None]
            step += (slope > best) * (down * columns + right - step)
            np.fmax(best, slope, out=best)
        receivers[top:bottom, 1:-1] += step
    return receivers.ravel()


def beside(cells: Mask) -> Mask:
    wide = cells.copy()
    wide[:, 1:] |= cells[:, :-1]
    wide[:, :-1] |= cells[:, 1:]
    grown = wide.copy()
    grown[1:] |= wide[:-1]
    grown[:-1] |= wide[1:]
    return grown


def _drain_flats(dem: Array, receivers: Nodes, stuck: Mask, candidates: Indices) -> None:
    """Ring by ring, points stuck cells at a neighbour of their height that drains."""
    height = dem.ravel()
    steps = [down * dem.shape[1] + right for down, right in _NEIGHBOURS]
    exits = [candidates + step for step in steps]
    ring = np.unique(
        np.concatenate([e[~stuck[e] & (height[e] == height[candidates])] for e in exits])
    )
    while len(ring):
        reached = []
        for step in steps:
            cells = ring[stuck[ring + step]] + step
            cells = cells[height[cells] == height[cells - step]]
            receivers[cells], stuck[cells] = cells - step, False
            reached.append(cells)
        ring = np.concatenate(reached)


def _passes(
    dem: Array, basins: Nodes, count: int, shore: Mask, progress: Progress
) -> tuple[Indices, Indices, Array]:
    """The lowest pair of cells between each two basins, lowest first. Basin 0 is the outside."""
    height, columns = dem.ravel(), dem.shape[1]
    found = []
    for strip in spans(dem.size - columns - 1, 2**18):
        progress(0.65 + 0.25 * strip.start / dem.size)
        own = basins[strip]
        # A cell on the shore can spill off the DEM, which is written as a pass to itself.
        edge = np.flatnonzero(shore.ravel()[strip] & (own > 0)) + strip.start
        pairs = [(edge, edge)]
        for step in (1, columns - 1, columns, columns + 1):
            first = np.flatnonzero(own != basins[strip.start + step : strip.stop + step])
            pairs.append((first + strip.start, first + strip.start + step))
        found.append(_lowest(pairs, height, basins, count))
    first, second = _lowest(found, height, basins, count)
    level = np.maximum(height[first], height[second])
    order = np.argsort(level, kind="stable")
    return first[order], second[order], level[order]


def _lowest(
    pairs: list[tuple[Indices, Indices]], height: Array, basins: Nodes, count: int
) -> tuple[Indices, Indices]:
    first, second = map(np.concatenate, zip(*pairs))
    a, b = basins[first], basins[second] * (first != second)
    key = np.minimum(a, b).astype(np.int64) * count + np.maximum(a, b)
    order = np.argsort(key, kind="stable")
    key, level = key[order], np.maximum(height[first], height[second])[order]
    if not len(key):
        return first, second
    starts = np.flatnonzero(np.diff(key, prepend=-1))
    least = np.repeat(np.fmin.reduceat(level, starts), np.diff(starts, append=len(key)))
    best = np.flatnonzero(level == least)
    best = order[best[np.diff(key[best], prepend=-1) != 0]]
    return first[best], second[best]


def _spills(
    dem: Array, basins: Nodes, count: int, shore: Mask, progress: Progress
) -> tuple[Indices, Indices, Array]:
    """Where each depression spills from and to, and the water level of each basin."""
    first, second, height = _passes(dem, basins, count, shore, progress)
    ends = basins[first], basins[second] * (first != second)
    # The weights are ranks: never zero, which would mean no edge, and they name their pass.
    graph = sparse.csr_matrix((np.arange(1.0, len(first) + 1), ends), shape=(count, count))
    tree = minimum_spanning_tree(graph)
    progress(0.95)
    below = np.maximum(breadth_first_order(tree, 0, directed=False)[1], 0).astype(np.int32)
    used = tree.data.astype(np.intp) - 1
    forward = (below[ends[0][used]] == ends[1][used]) & (ends[0][used] != 0)
    inner = np.where(forward, first[used], second[used])
    outer = np.where(forward, second[used], first[used])
    spill = np.full(count, -np.inf)
    spill[basins[inner]] = height[used]
    return inner, outer, Tree(below).along(spill, np.maximum)


def _carve(receivers: Nodes, cells: Indices, towards: Indices) -> None:
    """Turns round the flow between each pass and its pit, so that rivers keep their valleys."""
    while len(cells):
        onward = receivers[cells].astype(np.intp)
        receivers[cells] = towards
        moving = onward != cells
        cells, towards = onward[moving], cells[moving]
