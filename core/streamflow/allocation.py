"""Sharing water among subdivisions, period by period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, numbers
from ..support.errors import InputError
from ..support.progress import Progress, silent, tracked


@dataclass(frozen=True, eq=False)
class Allocation:
    """What each subdivision gets from rivers and reservoir by [step, subdivision], and by step what
    the reservoir holds at its end and what spills."""

    delivered: Array
    storage: Array
    spill: Array


def allocate(
    supply: ArrayLike,
    demand: ArrayLike,
    priority: ArrayLike,
    *,
    intake: ArrayLike | None = None,
    initial_share: float = 0.7,
    capacity: float = 0.0,
    stored: float = 0.0,
    progress: Progress = silent,
) -> Allocation:
    """Bring each subdivision to `initial_share` of its demand in order of priority, then to all.

    `supply` is by [step, river] and `demand` by [step, subdivision], as volumes in one unit. The
    least `priority` is first, and equals share pro rata. `intake` is each subdivision's river; by
    default all rivers feed all. What rivers leave unmet comes from one reservoir by the same rule,
    and their surplus fills it. It starts with `stored`.

    >>> allocate([[12]], [[10, 10]], [1, 2]).delivered.tolist()
    [[7.0, 5.0]]
    """
    rivers, wanted = (np.array(x, dtype=float, ndmin=2) for x in (supply, demand))
    order = numbers(priority, "priorities", wanted.shape[1])
    if len(rivers) != len(wanted) or not all(
        (x >= 0).all() and np.isfinite(x).all() for x in (rivers, wanted)
    ):
        raise InputError("Give a supply and a demand of zero or more for every step.")
    if not (0 <= initial_share <= 1 and 0 <= stored <= capacity):
        raise InputError("The initial share must be 0 to 1, and the storage 0 to the capacity.")
    source = np.zeros(len(order), int) if intake is None else np.asarray(intake, dtype=int)
    rivers = rivers.sum(axis=1, keepdims=True) if intake is None else rivers
    if (
        source.shape != order.shape
        or source.min(initial=0) < 0
        or source.max(initial=0) >= rivers.shape[1]
    ):
        raise InputError("Each subdivision's intake must be the number of a river.")
    needs, delivered, left = wanted.T.copy(), np.zeros(wanted.T.shape), rivers.T.copy()
    for river in tracked(np.unique(source), progress):
        _share(
            left[river], delivered, needs, np.where(source == river, order, np.nan), initial_share
        )
    surplus = left.sum(axis=0)
    release, storage = _reservoir((needs - delivered).sum(axis=0), surplus, capacity, stored)
    spill = np.maximum(np.append(stored, storage[:-1]) - release + surplus - storage, 0)
    if release.any():
        _share(release, delivered, needs, order, initial_share)
    return Allocation(delivered.T, storage, spill)


def shortage_ratio(demand: Array, delivered: Array, wells: Array | float = 0.0) -> Array:
    """The paper's eq. 19, after each subdivision's wells. No demand means no shortage."""
    ratio = (demand - delivered - wells) / np.where(demand > 0, demand, np.inf)
    return np.where(ratio > 1e-9, ratio, 0.0)


def _share(
    water: Array, delivered: Array, needs: Array, order: Array, initial_share: float
) -> None:
    """Moves water to the subdivisions whose order is not NaN, in place."""
    for share in (initial_share, 1.0):
        for rank in np.unique(order[np.isfinite(order)]):
            members = np.flatnonzero(order == rank)
            lacking = np.maximum(share * needs[members] - delivered[members], 0)
            total = lacking.sum(axis=0)
            given = np.minimum(water, total)
            delivered[members] += lacking * (given / np.where(total > 0, total, 1))
            water -= given


def _reservoir(unmet: Array, surplus: Array, capacity: float, stored: float) -> tuple[Array, Array]:
    if not capacity:
        return np.zeros(len(unmet)), np.zeros(len(unmet))
    levels = [stored]
    for lacking, extra in zip(unmet.tolist(), surplus.tolist()):
        levels.append(min(max(levels[-1] - lacking, 0.0) + extra, capacity))
    return np.minimum(levels[:-1], unmet), np.array(levels[1:])
