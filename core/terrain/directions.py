"""Grids of D8 flow directions, in the codes of the programs that make them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError, SolveError
from .tree import Nodes, Tree

SCHEMES = {
    "esri": (1, 2, 4, 8, 16, 32, 64, 128),
    "whitebox": (2, 4, 8, 16, 32, 64, 128, 1),
    "taudem": (1, 8, 7, 6, 5, 4, 3, 2),
    "grass": (8, 7, 6, 5, 4, 3, 2, 1),
    "pcraster": (6, 3, 2, 1, 4, 7, 8, 9),
    "saga": (2, 3, 4, 5, 6, 7, 0, 1),
}
"""The codes for east, south-east, south and so on. HydroSHEDS and MERIT use ESRI's."""

_DOWN = np.array([0, 1, 1, 1, 0, -1, -1, -1, 0, 0])
_RIGHT = np.array([1, 1, 0, -1, -1, -1, 0, 1, 0, 0])
_END, _STRANGE = 8, 9
_SEA = (-9, 247)
"""MERIT's code for the sea, as a signed and as an unsigned byte."""

_MOST_STRANGE = 0.01
_MOST_LOOPS = 2e-5
"""A grid with more loops for each cell than this is no grid with a few slips."""

_TRIAL_SIDE = 700
_CLEARLY_BETTER = 0.05
_RESAMPLED = "Directions cannot be resampled or reprojected; use the grid as it was published"


@dataclass(frozen=True, eq=False)
class Directions:
    """A grid as it was understood. `receivers` and `tree` include a border of one cell.

    Attributes
    ----------
    rivals
        The other schemes that fit nearly as well as the one that was recognised.
    loops
        The (row, column) of one cell of each loop. The loop is cut there, and water ends there.
    strange
        The number of cells whose code is no direction. Water ends in them too.
    """

    scheme: str
    rivals: list[str]
    valid: Mask
    receivers: Nodes
    tree: Tree
    loops: Indices
    strange: int


def read_directions(
    codes: Array, scheme: str, flipped: tuple[bool, bool] = (False, False)
) -> Directions:
    """`flipped` says whether the rows run northwards, and whether the columns run westwards."""
    valid = np.isfinite(codes) & ~np.isin(codes, _SEA)
    if not valid.any():
        raise InputError("The grid has no flow directions; choose another raster.")
    if scheme != "auto" and scheme not in SCHEMES:
        raise InputError(f"'{scheme}' is no scheme of codes; use auto, {', '.join(SCHEMES)}.")
    small = np.clip(np.where(valid, codes, -1), -1, 256).astype(np.int16)
    small[(small != codes) & (small >= 0)] = 256
    counts = np.bincount(small[valid] + 1, minlength=258)
    fitting = _fitting_schemes(counts, list(SCHEMES) if scheme == "auto" else [scheme])
    _refuse_repeated_cells(small)
    ranked = _ranked(fitting, small, valid, flipped) if len(fitting) > 1 else fitting
    pointers = _pointers(ranked[0])[small + 1]
    receivers = _receivers(pointers, valid, flipped)
    tree, loops = _without_loops(receivers)
    if len(loops) > max(_MOST_LOOPS * valid.sum(), 10):
        raise InputError(
            f"Read as {ranked[0]} codes, the directions run in {len(loops):,} loops. The grid may "
            f"have another scheme of codes, or was resampled. {_RESAMPLED}."
        )
    loop_cells = np.column_stack(np.divmod(loops, codes.shape[1] + 2)) - 1
    strange = int((pointers[valid] == _STRANGE).sum())
    return Directions(ranked[0], ranked[1:], valid, receivers, tree, loop_cells, strange)


def direction_codes(receivers: Nodes, shape: tuple[int, ...]) -> Array:
    """ESRI's codes for receivers that include a border, with 0 where water ends."""
    rows, columns = shape
    step = (receivers - np.arange(len(receivers))).reshape(rows + 2, columns + 2)[1:-1, 1:-1]
    steps = _DOWN[:8] * (columns + 2) + _RIGHT[:8]
    return np.select([step == each for each in steps], SCHEMES["esri"], 0).astype(float)


def _pointers(scheme: str) -> Indices:
    """For each code from -1 on, the number of its direction, `_END` or `_STRANGE`."""
    pointers = np.full(258, _STRANGE, dtype=np.int8)
    # Negative codes, 0 and 255 mark outlets and sinks in one program or another.
    pointers[np.array([-1, 0, 255, 5 if scheme == "pcraster" else 0]) + 1] = _END
    pointers[np.array(SCHEMES[scheme]) + 1] = np.arange(8)
    return pointers


def _fitting_schemes(counts: Indices, schemes: list[str]) -> list[str]:
    """The schemes that know the most of the grid's codes."""
    strange = {scheme: counts[_pointers(scheme) == _STRANGE].sum() for scheme in schemes}
    fewest = min(strange.values())
    if fewest > _MOST_STRANGE * counts.sum():
        known = "no D8 codes" if len(schemes) > 1 else f"no {schemes[0]} codes"
        raise InputError(
            f"{fewest / counts.sum():.0%} of the cells hold values that are {known}. The grid may "
            f"hold something else, or was resampled. {_RESAMPLED}."
        )
    return [scheme for scheme in schemes if strange[scheme] == fewest]


def _refuse_repeated_cells(codes: Indices) -> None:
    """A grid that was made finer repeats whole rows and whole columns."""

    def repeats(lines: Indices) -> bool:
        varied = lines[(lines[:, 1:] != lines[:, :-1]).sum(axis=1) >= 10]
        return len(varied) >= 20 and (varied[1:] == varied[:-1]).all(axis=1).mean() > 0.05

    if repeats(codes) and repeats(codes.T):
        raise InputError(
            f"The grid repeats its rows and columns, so it was resampled. {_RESAMPLED}."
        )


def _ranked(
    schemes: list[str], codes: Indices, valid: Mask, flipped: tuple[bool, bool]
) -> list[str]:
    """The scheme under which the cells gather into the longest rivers, and its close rivals."""
    corners = [
        (slice(top, top + _TRIAL_SIDE), slice(left, left + _TRIAL_SIDE))
        for top in range(0, codes.shape[0], _TRIAL_SIDE)
        for left in range(0, codes.shape[1], _TRIAL_SIDE)
    ]
    window = max(corners, key=lambda window: int((codes[window] > 0).sum()))
    scores = {
        scheme: _gathering(_pointers(scheme)[codes[window] + 1], valid[window], flipped)
        for scheme in schemes
    }
    ranked = sorted(schemes, key=lambda scheme: -scores[scheme])
    return [scheme for scheme in ranked if scores[scheme] > scores[ranked[0]] - _CLEARLY_BETTER]


def _gathering(pointers: Indices, valid: Mask, flipped: tuple[bool, bool]) -> float:
    """The logarithm of the mean length of a drop's way, less a price for what no real grid has."""
    receivers = _receivers(pointers, valid, flipped)
    step = receivers - np.arange(len(receivers))
    width = valid.shape[1] + 2
    crossings = sum(
        int(((step[:-1] == down + 1) & (step[1:] == down - 1)).sum()) for down in (width, -width)
    )
    tree, loops = _without_loops(receivers)
    cells = np.pad(valid, 1).ravel().astype(float)
    way = tree.sum_upstream(cells).sum() / cells.sum()
    return float(np.log(way) - 100 * (crossings + 3 * len(loops)) / cells.sum())


def _receivers(pointers: Indices, valid: Mask, flipped: tuple[bool, bool]) -> Nodes:
    """The cell that each drains to. One that points off the grid or into a gap keeps its water."""
    down, right = (-1 if is_flipped else 1 for is_flipped in flipped)
    steps = (down * _DOWN * (valid.shape[1] + 2) + right * _RIGHT).astype(np.int32)
    step = np.pad(steps[pointers] * valid, 1).ravel()
    cells = np.arange(len(step), dtype=np.int32)
    return cells + step * np.pad(valid, 1).ravel()[cells + step]


def _without_loops(receivers: Nodes) -> tuple[Tree, Indices]:
    """The tree, once each loop is cut in place at one cell, and those cells."""
    try:
        return Tree(receivers), np.empty(0, dtype=np.intp)
    except SolveError:
        count = len(receivers)
        starts = np.arange(count + 1, dtype=np.int32)
        links = sparse.csr_matrix((np.ones(count, dtype=bool), receivers, starts), (count, count))
        _, component = connected_components(links, connection="strong")
        looping = np.flatnonzero(np.bincount(component)[component] > 1)
        cuts = looping[np.unique(component[looping], return_index=True)[1]]
        receivers[cuts] = cuts
        return Tree(receivers), cuts
