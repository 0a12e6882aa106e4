"""D8 flow directions that lead every cell off the DEM (after Cordonnier, Bovy and Braun, 2019).

All arrays here have a border of NaN, so that every cell of the DEM has eight neighbours.
Cells are numbered row by row. A cell's receiver is the cell that its water flows to, and the
shore is the cells beside the border or a gap, where water can leave the DEM.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from ..support.arrays import Array, Indices, Mask, spans
from ..support.progress import Progress
from .tree import AT_ONCE, Nodes, Tree, roots_of

_NEIGHBOURS = ((0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, -1), (-1, 1))
_ALL_EIGHT = np.ones((3, 3), dtype=bool)


def route(dem: Array, widths: Array, heights: Array, progress: Progress) -> Nodes:
    """Each cell's receiver. The depressions of `dem` are filled to their spill, in place."""
    receivers, stuck = _steepest_neighbours(dem, widths, heights, progress)
    shore = beside(np.isnan(dem))  # With the gaps themselves, which are in no depression.
    stuck[shore.ravel()] = False
    _drain_flats(dem, receivers, stuck, np.flatnonzero(stuck))
    progress(0.35)
    if not stuck.any():
        return receivers
    pits = _drain_floors_to_pits(dem, receivers, stuck)
    progress(0.45)
    basins = _basins(receivers, pits)
    progress(0.65)
    inner, outer, water_level = _spills(dem, basins, len(pits) + 1, shore, progress)
    _carve(receivers, inner, outer)
    elevation = dem.ravel()
    for strip in spans(dem.size, AT_ONCE):
        np.maximum(elevation[strip], water_level.take(basins[strip]), out=elevation[strip])
    return receivers


def beside(cells: Mask) -> Mask:
    """The marked cells together with their eight neighbours."""
    wide = cells.copy()
    wide[:, 1:] |= cells[:, :-1]
    wide[:, :-1] |= cells[:, 1:]
    grown = wide.copy()
    grown[1:] |= wide[:-1]
    grown[:-1] |= wide[1:]
    return grown


def _steepest_neighbours(
    dem: Array, widths: Array, heights: Array, progress: Progress
) -> tuple[Nodes, Mask]:
    """The neighbour that each cell falls to most steeply, and the cells that have none lower."""
    rows, columns = dem.shape
    receivers = np.arange(dem.size, dtype=np.int32).reshape(dem.shape)
    stuck = np.zeros(dem.shape, dtype=bool)
    steps = np.array([0] + [down * columns + right for down, right in _NEIGHBOURS], dtype=np.int32)
    for strip in spans(rows - 2, AT_ONCE // columns):
        progress(0.25 * strip.start / rows)
        top, bottom = strip.start + 1, strip.stop + 1
        centre = dem[top:bottom, 1:-1]
        steepest = np.zeros(centre.shape)
        way = np.zeros(centre.shape, dtype=np.uint8)
        for number, (down, right) in enumerate(_NEIGHBOURS, 1):
            slope = centre - dem[top + down : bottom + down, 1 + right : columns - 1 + right]
            slope /= np.hypot(right * widths[strip], down * heights[strip])[:, None]
            # The last neighbour to be steeper than all before it has the highest number.
            np.maximum(way, (slope > steepest).view(np.uint8) * np.uint8(number), out=way)
            np.fmax(steepest, slope, out=steepest)
        receivers[top:bottom, 1:-1] += steps.take(way)
        stuck[top:bottom, 1:-1] = way == 0
    return receivers.ravel(), stuck.ravel()


def _drain_flats(dem: Array, receivers: Nodes, stuck: Mask, candidates: Indices) -> None:
    """Point stuck cells at a neighbour of their height that drains, ring by ring from the exits.

    `receivers` and `stuck` are changed in place. `candidates` are the stuck cells' numbers.
    """
    elevation = dem.ravel()
    steps = [down * dem.shape[1] + right for down, right in _NEIGHBOURS]
    exits = []
    for step in steps:
        neighbours = candidates + step
        is_exit = ~stuck[neighbours] & (elevation[neighbours] == elevation[candidates])
        exits.append(neighbours[is_exit])
    ring = np.unique(np.concatenate(exits))
    while len(ring):
        next_ring = []
        for step in steps:
            cells = ring[stuck[ring + step]] + step
            cells = cells[elevation[cells] == elevation[cells - step]]
            receivers[cells] = cells - step
            stuck[cells] = False
            next_ring.append(cells)
        ring = np.concatenate(next_ring)


def _drain_floors_to_pits(dem: Array, receivers: Nodes, stuck: Mask) -> Indices:
    """Drain the flat floor of each depression to one of its cells, and return these pits."""
    floor_cells = np.flatnonzero(stuck)
    floor_labels, _ = ndimage.label(stuck.reshape(dem.shape), _ALL_EIGHT)
    _, first_of_floor = np.unique(floor_labels.ravel()[floor_cells], return_index=True)
    pits = floor_cells[first_of_floor]
    stuck[pits] = False
    _drain_flats(dem, receivers, stuck, floor_cells[stuck[floor_cells]])
    return pits


def _basins(receivers: Nodes, pits: Indices) -> Nodes:
    """The number, from 1, of the pit that each cell drains to; 0 if it drains off the DEM."""
    numbers = np.zeros(len(receivers), dtype=np.int32)
    numbers[pits] = np.arange(1, len(pits) + 1)
    basins = roots_of(receivers)
    for strip in spans(len(basins), AT_ONCE):
        basins[strip] = numbers.take(basins[strip])
    return basins


def _spills(
    dem: Array, basins: Nodes, basin_count: int, shore: Mask, progress: Progress
) -> tuple[Indices, Indices, Array]:
    """The cells that each depression spills from and to, and the water level of each basin.

    The passes that carry water form the minimum spanning tree of all passes between basins.
    """
    first, second, pass_level = _passes(dem, basins, basin_count, shore, progress)
    first_basin, second_basin = _joined_basins(basins, first, second)
    # The weights are ranks: never zero, which would mean no edge, and they name their pass.
    ranks = np.arange(1.0, len(first) + 1)
    graph = sparse.csr_matrix((ranks, (first_basin, second_basin)), (basin_count, basin_count))
    tree = minimum_spanning_tree(graph)
    progress(0.95)
    _, predecessors = breadth_first_order(tree, 0, directed=False)
    basin_below = np.maximum(predecessors, 0).astype(np.int32)
    used = tree.data.astype(np.intp) - 1
    first_spills = (basin_below[first_basin[used]] == second_basin[used]) & (first_basin[used] != 0)
    inner = np.where(first_spills, first[used], second[used])
    outer = np.where(first_spills, second[used], first[used])
    spill_level = np.full(basin_count, -np.inf)
    spill_level[basins[inner]] = pass_level[used]
    # Water stands as high as the highest pass on its way out.
    return inner, outer, Tree(basin_below).along(spill_level, np.maximum)


def _passes(
    dem: Array, basins: Nodes, basin_count: int, shore: Mask, progress: Progress
) -> tuple[Indices, Indices, Array]:
    """The two cells and the level of the lowest pass between each two basins, lowest first."""
    elevation, columns = dem.ravel(), dem.shape[1]
    passes_by_strip = []
    for strip in spans(dem.size - columns - 1, 2**18):
        progress(0.65 + 0.25 * strip.start / dem.size)
        strip_basins = basins[strip]
        # A cell on the shore can spill off the DEM, which is written as a pass to itself.
        on_shore = np.flatnonzero(shore.ravel()[strip] & (strip_basins > 0)) + strip.start
        pairs = [(on_shore, on_shore)]
        for step in (1, columns - 1, columns, columns + 1):
            neighbour_basins = basins[strip.start + step : strip.stop + step]
            on_divide = np.flatnonzero(strip_basins != neighbour_basins) + strip.start
            pairs.append((on_divide, on_divide + step))
        passes_by_strip.append(_lowest_pairs(pairs, elevation, basins, basin_count))
    first, second = _lowest_pairs(passes_by_strip, elevation, basins, basin_count)
    level = np.maximum(elevation[first], elevation[second])
    order = np.argsort(level, kind="stable")
    return first[order], second[order], level[order]


def _lowest_pairs(
    pairs: list[tuple[Indices, Indices]], elevation: Array, basins: Nodes, basin_count: int
) -> tuple[Indices, Indices]:
    """The lowest pair of cells on each divide between two basins; the earliest if several tie."""
    first, second = map(np.concatenate, zip(*pairs))
    if not len(first):
        return first, second
    first_basin, second_basin = _joined_basins(basins, first, second)
    divide = np.minimum(first_basin, second_basin).astype(np.int64) * basin_count
    divide += np.maximum(first_basin, second_basin)
    # numpy sorts two-byte numbers by radix, which is three times as fast.
    order = np.lexsort(divide.view(np.uint16).reshape(-1, 4).T)
    divide = divide[order]
    level = np.maximum(elevation[first], elevation[second])[order]
    divide_starts = np.flatnonzero(np.diff(divide, prepend=-1))
    pair_counts = np.diff(divide_starts, append=len(divide))
    lowest_level = np.repeat(np.fmin.reduceat(level, divide_starts), pair_counts)
    lowest = np.flatnonzero(level == lowest_level)
    earliest = np.diff(divide[lowest], prepend=-1) != 0
    chosen = order[lowest[earliest]]
    return first[chosen], second[chosen]


def _joined_basins(basins: Nodes, first: Indices, second: Indices) -> tuple[Nodes, Nodes]:
    """The basins on the two sides of each pass. A pass from a cell to itself leads to basin 0."""
    return basins[first], basins[second] * (first != second)


def _carve(receivers: Nodes, cells: Indices, towards: Indices) -> None:
    """Turn round the flow between each pass and its pit, so that rivers keep their valleys."""
    while len(cells):
        old_receivers = receivers[cells].astype(np.intp)
        receivers[cells] = towards
        above_pit = old_receivers != cells
        towards = cells[above_pit]
        cells = old_receivers[above_pit]
