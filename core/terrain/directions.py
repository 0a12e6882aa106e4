"""Grids of D8 flow directions, in the codes of the programs that make them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError, SolveError
from .codes import (
    CODE_COUNT,
    DOWN,
    END,
    NAMED_SCHEMES,
    READINGS,
    RIGHT,
    SCHEMES,
    STRANGE,
    count_faults,
    pointers_of,
)
from .tree import Nodes, Tree

_SEA = (-9, 247)
"""MERIT's code for the sea, as a signed and as an unsigned byte."""

_MOST_STRANGE = 0.01
_MOST_LOOPS = 2e-5
"""A grid with more loops for each cell than this is no grid with a few slips."""

_TRIAL_SIDE = 700
_LEAVING_A_SINK = 0.5
"""The faults of a cell beside an inland sink that drains elsewhere. Judged: a few rightly do."""

_UNHEARD_OF = 3
"""The faults that a reading starts with if no known program writes it. Judged."""

_FEWEST_TO_JUDGE = 2500
"""A grid with fewer cells may be one hillside, and need not show a river."""

_MOST_SINKS = 0.05
_RESAMPLED = "Directions cannot be resampled or reprojected; use the grid as it was published"


@dataclass(frozen=True, eq=False)
class Directions:
    """A grid as it was understood. `receivers` and `tree` include a border of one cell.

    Attributes
    ----------
    loops
        The (row, column) of one cell of each loop. The loop is cut there, and water ends there.
    strange
        The number of cells whose code is no direction. Water ends in them too.
    sinks
        The share of the cells, in a sample, where water ends in the midst of the land.
    """

    scheme: str
    valid: Mask
    receivers: Nodes
    tree: Tree
    loops: Indices
    strange: int
    sinks: float


def read_directions(
    codes: Array, scheme: str, flipped: tuple[bool, bool] = (False, False), setting: str = "scheme"
) -> Directions:
    """The grid under a named scheme, or for `auto` under the one reading that fits it.

    `flipped` says whether the rows run northwards, and whether the columns run westwards.
    `setting` is what the user calls the choice of scheme.
    """
    valid = np.isfinite(codes) & ~np.isin(codes, _SEA)
    if not valid.any():
        raise InputError("The grid has no flow directions; choose another raster.")
    if scheme != "auto" and scheme not in NAMED_SCHEMES:
        known = ", ".join(NAMED_SCHEMES)
        raise InputError(f"'{scheme}' is no scheme of codes; use auto, {known}.")
    small = np.clip(np.where(valid, codes, -1), -1, 256).astype(np.int16)
    small[(small != codes) & (small >= 0)] = 256
    counts = np.bincount(small[valid] + 1, minlength=CODE_COUNT)
    fitting = _fitting_schemes(counts, list(READINGS) if scheme == "auto" else [scheme])
    _refuse_repeated_cells(small)
    window = _most_varied(small)
    north_up = tuple(slice(None, None, -1 if is_flipped else 1) for is_flipped in flipped)
    sample, sample_valid = small[window][north_up], valid[window][north_up]
    best, *rivals = _readings_left(fitting, sample, sample_valid) if len(fitting) > 1 else fitting
    sample_pointers = pointers_of(best)[sample + 1]
    if scheme == "auto":
        _refuse_without_rivers(sample, sample_pointers, sample_valid)
    pointers = pointers_of(best)[small + 1]
    receivers = _receivers(pointers, valid, flipped)
    tree, loops = _without_loops(receivers, codes.shape[1] + 2)
    if len(loops) > max(_MOST_LOOPS * valid.sum(), 10):
        reading, other = f"Read as {scheme} codes", "have another scheme of codes"
        if scheme == "auto":
            reading, other = "Under the best reading of the codes", "hold something else"
        raise InputError(
            f"{reading}, the directions run in {len(loops):,} loops and do not gather into rivers. "
            f"The grid may {other}, or was resampled. {_RESAMPLED}."
        )
    if rivals:
        named = [name for name in (best, *rivals) if name in NAMED_SCHEMES]
        readings = " and as ".join(named if len(named) > 1 else [best, rivals[0]])
        raise InputError(
            f"The codes can be read as {readings}, which give different rivers. Set {setting} to "
            "the program that made the grid, or give the DEM itself."
        )
    loop_cells = np.column_stack(np.divmod(loops, codes.shape[1] + 2)) - 1
    strange = int((pointers[valid] == STRANGE).sum())
    sinks = _sink_share(sample_pointers)
    return Directions(best, valid, receivers, tree, loop_cells, strange, sinks)


def direction_codes(receivers: Nodes, shape: tuple[int, ...]) -> Array:
    """ESRI's codes for receivers that include a border, with 0 where water ends."""
    rows, columns = shape
    step = (receivers - np.arange(len(receivers))).reshape(rows + 2, columns + 2)[1:-1, 1:-1]
    steps = DOWN[:8] * (columns + 2) + RIGHT[:8]
    return np.select([step == each for each in steps], SCHEMES["esri"], 0).astype(float)


def _fitting_schemes(counts: Indices, schemes: list[str]) -> list[str]:
    """The schemes that know the most of the grid's codes, or nearly."""
    strange = {scheme: counts[pointers_of(scheme) == STRANGE].sum() for scheme in schemes}
    fewest = min(strange.values())
    if fewest > _MOST_STRANGE * counts.sum():
        known = "no D8 codes" if len(schemes) > 1 else f"no {schemes[0]} codes"
        raise InputError(
            f"{fewest / counts.sum():.0%} of the cells hold values that are {known}. The grid may "
            f"hold something else, or was resampled. {_RESAMPLED}."
        )
    most = fewest + _MOST_STRANGE * counts[2:256].sum()  # Without 0 and 255, which may be sea.
    return [scheme for scheme in schemes if strange[scheme] <= most]


def _refuse_repeated_cells(codes: Indices) -> None:
    """A grid that was made finer repeats whole rows and whole columns."""

    def repeats(lines: Indices) -> bool:
        varied = lines[(lines[:, 1:] != lines[:, :-1]).sum(axis=1) >= 10]
        return len(varied) >= 20 and (varied[1:] == varied[:-1]).all(axis=1).mean() > 0.05

    if repeats(codes) and repeats(codes.T):
        raise InputError(
            f"The grid repeats its rows and columns, so it was resampled. {_RESAMPLED}."
        )


def _most_varied(codes: Indices) -> tuple[slice, slice]:
    """The part of the grid on which the schemes are tried."""
    windows = [
        (slice(top, top + _TRIAL_SIDE), slice(left, left + _TRIAL_SIDE))
        for top in range(0, codes.shape[0], _TRIAL_SIDE)
        for left in range(0, codes.shape[1], _TRIAL_SIDE)
    ]
    return max(windows, key=lambda window: np.count_nonzero(np.diff(codes[window], prepend=-1)))


def _readings_left(schemes: list[str], codes: Indices, valid: Mask) -> list[str]:
    """The reading with the fewest faults, and each that has not clearly more.

    Readings that agree on every code of the grid count as one.
    """
    present = np.flatnonzero(np.bincount(codes.ravel() + 1))
    by_meaning = {np.minimum(pointers_of(s)[present], END).tobytes(): s for s in reversed(schemes)}
    distinct = [scheme for scheme in schemes if scheme in by_meaning.values()]
    at_first_sight = {
        scheme: count + _UNHEARD_OF * (scheme not in NAMED_SCHEMES)
        for scheme, count in count_faults(codes, distinct).items()
    }
    faults: dict[str, float] = {}
    too_many = np.inf
    for scheme in sorted(distinct, key=lambda scheme: at_first_sight[scheme]):
        if at_first_sight[scheme] >= too_many:
            break
        faults[scheme] = at_first_sight[scheme] + _wider_faults(
            pointers_of(scheme)[codes + 1], valid
        )
        # Counts of chance events scatter by about their square root.
        too_many = min(too_many, faults[scheme] + max(1, 2 * faults[scheme] ** 0.5))
    return sorted((s for s in faults if faults[s] < too_many), key=lambda scheme: faults[scheme])


def _wider_faults(pointers: Indices, valid: Mask) -> float:
    """The faults that pairs of cells do not show: loops, and sinks that the land turns from."""
    _, loops = _without_loops(_receivers(pointers, valid, (False, False)), valid.shape[1] + 2)
    rows, columns = np.nonzero(pointers[1:-1, 1:-1] == END)
    around = pointers[rows[:, None] + 1 + DOWN[:8], columns[:, None] + 1 + RIGHT[:8]]
    around_inland_sinks = around[(around < END).all(axis=1)]
    leaving = (around_inland_sinks != np.roll(np.arange(8), 4)).sum()
    return float(len(loops) + _LEAVING_A_SINK * leaving)


def _refuse_without_rivers(codes: Indices, pointers: Indices, valid: Mask) -> None:
    if (pointers < END).sum() < _FEWEST_TO_JUDGE:
        return
    receivers = _receivers(pointers, valid, (False, False))
    inflows = np.bincount(receivers[receivers != np.arange(len(receivers))], minlength=1)
    is_mask = codes.max() <= 1
    if is_mask or inflows.max() < 2 or _sink_share(pointers) > _MOST_SINKS:
        raise InputError(
            "Under no reading of the codes do the cells gather into rivers. The grid may hold "
            "something else, or come from a DEM whose depressions were not filled. Give the DEM "
            "itself, or name the scheme of codes if the grid is right."
        )


def _sink_share(pointers: Indices) -> float:
    """The cells without a direction amid cells that have one, as a share of all with one."""
    flows = (pointers < END).astype(np.int8)
    flowing_sides = flows[:-2, 1:-1] + flows[2:, 1:-1] + flows[1:-1, :-2] + flows[1:-1, 2:]
    sinks = (flows[1:-1, 1:-1] == 0) & (flowing_sides >= 3)
    return float(sinks.sum() / max(flows.sum(), _FEWEST_TO_JUDGE))


def _receivers(pointers: Indices, valid: Mask, flipped: tuple[bool, bool]) -> Nodes:
    """The cell that each drains to. One that points off the grid or into a gap keeps its water."""
    down, right = (-1 if is_flipped else 1 for is_flipped in flipped)
    steps = (down * DOWN * (valid.shape[1] + 2) + right * RIGHT).astype(np.int32)
    step = np.pad(steps[pointers] * valid, 1).ravel()
    cells = np.arange(len(step), dtype=np.int32)
    return cells + step * np.pad(valid, 1).ravel()[cells + step]


def _without_loops(receivers: Nodes, columns: int) -> tuple[Tree, Indices]:
    """The tree, once each loop is cut in place at one cell, and those cells."""
    try:
        return Tree(receivers, columns), np.empty(0, dtype=np.intp)
    except SolveError:
        count = len(receivers)
        starts = np.arange(count + 1, dtype=np.int32)
        links = sparse.csr_matrix((np.ones(count, dtype=bool), receivers, starts), (count, count))
        _, component = connected_components(links, connection="strong")
        looping = np.flatnonzero(np.bincount(component)[component] > 1)
        cuts = looping[np.unique(component[looping], return_index=True)[1]]
        receivers[cuts] = cuts
        return Tree(receivers, columns), cuts
