"""Which basins lie inside which, and whole basins from the pieces between gauges.

The stated area of a gauge is that of its own piece plus the stated areas of the gauges directly
upstream, whose pieces touch its own. Flows add up likewise, but too loosely to say which.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..support.arrays import Array, Indices, Mask
from .outline import Outline, areas, densified
from .overlap import overlaps

INSIDE = 0.9
"""A basin with this share of its area in another lies upstream. The rest is how it was drawn."""

# Stated areas over a polygon's own: maps and records seldom differ by the first, and hardly ever
# by the second.
_SUSPICIOUS = 1.2
_GLARING = 2.0

# Shares of a stated area.
_LEAST_ERROR = 0.0001
_SMALL_ERROR = 0.005
_MOST_ERROR = 0.05

_WIDE_ERROR = 4  # Times the usual error: what one basin in a hundred is off by.
_TOO_WET = 2.5  # Times the runoff of the neighbours.
_MOST_NEIGHBOURS = 16


def nested_areas(shared: sparse.csr_matrix) -> sparse.csr_matrix:
    """By [basin, basin upstream of it], the area of the second that lies in the first.

    `shared` is the area that each two basins have in common. Of two equal basins, the earlier
    counts as upstream.
    """
    sizes, pairs = shared.diagonal(), shared.tocoo()
    rank = np.argsort(np.argsort(sizes, kind="stable"))
    nested = (pairs.data >= INSIDE * sizes[pairs.col]) & (rank[pairs.col] < rank[pairs.row])
    places = pairs.row[nested], pairs.col[nested]
    return sparse.csr_matrix((pairs.data[nested], places), shared.shape)


def nesting_of(basins: Sequence[Outline]) -> tuple[Indices, Indices]:
    """Each basin's next one downstream or -1, and the pairs that overlap without nesting."""
    shared = overlaps(basins, basins)
    sizes = shared.diagonal()
    order = np.argsort(sizes, kind="stable")
    # Both tables are by [smaller, larger].
    inside = nested_areas(shared).T.toarray()[np.ix_(order, order)] > 0
    share = np.triu(shared.toarray()[np.ix_(order, order)], 1) / sizes[order, None]
    downstream = np.full(len(basins), -1)
    downstream[order] = np.where(inside.any(axis=1), order[inside.argmax(axis=1)], -1)
    return downstream, order[np.argwhere((share > 1 - INSIDE) & ~inside)]


@dataclass(frozen=True, eq=False)
class LinkedPieces:
    """The polygons that are only a piece of their gauge's basin, by index.

    `basins` lists, for each piece that the stated areas settle, all the polygons of its whole
    basin. `unsettled` are the other pieces.
    """

    basins: dict[int, list[int]]
    unsettled: list[int]


def pieces_by_area(outlines: Sequence[Outline], drawn: Array, stated: Array) -> LinkedPieces:
    """The pieces that stated drainage areas reveal; none if the polygons are whole basins.

    `drawn` is each polygon's area on the ground and `stated` that of its gauge's basin, in the
    same unit. A stated area may be NaN.
    """
    no_pieces = LinkedPieces({}, [])
    too_small = stated > _SUSPICIOUS * drawn
    if not too_small.any():
        return no_pieces
    is_whole = _contains_another(outlines)
    if is_whole.sum() >= (too_small & ~is_whole).sum():
        return no_pieces
    error = _usual_error(drawn, stated)
    stated = np.where(stated > 0, stated, drawn)
    lacking = np.flatnonzero((stated - drawn > error * stated) & ~is_whole)
    pieces = _link_pieces(_smaller_neighbours(outlines, lacking, stated), drawn, stated, error)
    # One wrong area beside a basin of the right size must not pass for a layer of pieces.
    ratios = (stated / drawn)[[*pieces.basins, *pieces.unsettled]]
    matches = too_small[list(pieces.basins)].sum()
    is_exact_match = matches == too_small.sum() and error <= _SMALL_ERROR
    if is_exact_match or matches >= max(2, too_small.sum() / 2) or (ratios > _GLARING).any():
        return pieces
    return no_pieces


def pieces_by_flow(outlines: Sequence[Outline], drawn: Array, flows: Array) -> Indices:
    """The polygons whose flow is far too large for their area, unless neighbours drain into them.

    `drawn` is each polygon's area on the ground. The units are free, and a flow may be NaN.
    """
    no_pieces = np.array([], dtype=np.intp)
    runoff = flows / drawn
    if not (runoff > 0).any():
        return no_pieces
    dry_runoff = np.quantile(runoff[runoff > 0], 0.25)
    wet = np.flatnonzero(runoff > _TOO_WET * dry_runoff)
    wetness = {}
    for basin, feeders in _smaller_neighbours(outlines, wet, flows).items():
        if not len(feeders):
            continue
        expected = max(runoff[feeders].min(), dry_runoff)
        surplus = flows[basin] - expected * drawn[basin]
        if runoff[basin] > _TOO_WET * expected and flows[feeders].sum() > 0.7 * surplus:
            wetness[basin] = runoff[basin] / expected
    if not wetness or (len(wetness) == 1 and max(wetness.values()) < 1.5 * _TOO_WET):
        return no_pieces
    suspects = np.array(list(wetness), dtype=np.intp)
    wettest_by_nature = np.nanmax(np.delete(runoff, suspects))
    stands_out = (
        max(wetness.values()) >= 4 * _TOO_WET
        or runoff[suspects].max() > _TOO_WET * wettest_by_nature
    )
    if len(wetness) <= len(wet) / 2 and not stands_out:
        return no_pieces  # Most wet polygons are wet by nature, so the others may be too.
    if _contains_another(outlines).sum() >= len(wetness):
        return no_pieces
    return suspects


def _link_pieces(
    neighbours: dict[int, Indices], drawn: Array, stated: Array, error: float
) -> LinkedPieces:
    """Gives each polygon the neighbours that make up its stated area, from the headwaters down."""
    basins: dict[int, list[int]] = {}
    unsettled: list[int] = []
    has_outlet = np.zeros(len(drawn), dtype=bool)  # A piece drains into only one other.
    leeway = max(_WIDE_ERROR * error, _MOST_ERROR)
    for piece in sorted(neighbours, key=lambda index: stated[index]):
        touching = neighbours[piece]
        missing = stated[piece] - drawn[piece]
        fits = stated[touching] < missing + leeway * stated[piece]
        candidates = touching[fits & ~has_outlet[touching]]
        chosen = _adding_up(stated[candidates] / stated[piece], missing / stated[piece], error)
        if chosen is None:
            if len(candidates) and stated[piece] > _SUSPICIOUS * drawn[piece]:
                unsettled.append(piece)
            continue
        feeders = candidates[chosen].tolist()
        has_outlet[feeders] = True
        if not feeders:
            continue
        members = [piece, *(part for feeder in feeders for part in basins.get(feeder, [feeder]))]
        if stated[piece] > _SUSPICIOUS * drawn[members].sum() or set(feeders) & set(unsettled):
            unsettled.append(piece)
        else:
            basins[piece] = members
    return LinkedPieces(basins, unsettled)


def _adding_up(shares: Array, missing: float, error: float) -> Mask | None:
    """The shares of a basin that add up to `missing`; None if no choice does, or unlike ones do."""
    if len(shares) > _MOST_NEIGHBOURS:
        return None
    choices = (np.arange(2 ** len(shares))[:, None] >> np.arange(len(shares))) % 2 == 1
    misfit = np.abs(choices @ shares - missing)
    best = misfit.argmin()
    if misfit[best] > np.clip(10 * error, _SMALL_ERROR, _MOST_ERROR):
        return None
    rivals = choices[misfit <= max(2 * misfit[best], _WIDE_ERROR * error)]
    disputed = (rivals != choices[best]) @ shares
    return choices[best] if disputed.max() <= _MOST_ERROR else None


def _usual_error(drawn: Array, stated: Array) -> float:
    """The share by which the areas of headwater basins differ from those stated."""
    differences = np.abs(stated / drawn - 1)
    differences = differences[differences < _SUSPICIOUS - 1]
    typical = float(np.median(differences)) if len(differences) else 0.0
    return max(typical, _LEAST_ERROR)


def _contains_another(outlines: Sequence[Outline]) -> Mask:
    """Which polygons have a smaller one inside, as only a whole basin can."""
    size = areas(outlines)
    nested = nested_areas(overlaps(outlines, outlines)).tocoo()
    is_smaller = size[nested.col] < 0.98 * size[nested.row]
    return np.isin(np.arange(len(outlines)), nested.row[is_smaller])


def _smaller_neighbours(
    outlines: Sequence[Outline], chosen: Indices, size: Array
) -> dict[int, Indices]:
    """The polygons of smaller `size` that touch each chosen one.

    To touch nearly is enough, as borders are seldom drawn alike.
    """
    boxes = np.array([outline.bounds for outline in outlines])
    neighbours = {}
    for index in chosen.tolist():
        reach = 0.01 * float((boxes[index, 2:] - boxes[index, :2]).max())
        border = cKDTree(_border_points(outlines[index], reach))
        low, high = boxes[index, :2] - reach, boxes[index, 2:] + reach
        nearby = np.flatnonzero(((boxes[:, :2] <= high) & (boxes[:, 2:] >= low)).all(axis=1))
        touching = []
        for other in nearby[size[nearby] < size[index]]:
            points = _border_points(outlines[other], reach)
            distances, _ = border.query(points, distance_upper_bound=reach)
            if np.isfinite(distances).any():
                touching.append(other)
        neighbours[index] = np.array(touching, dtype=np.intp)
    return neighbours


def _border_points(outline: Outline, step: float) -> Array:
    return np.concatenate([densified(ring, step) for ring in outline.rings])
