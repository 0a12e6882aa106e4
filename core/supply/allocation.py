"""Sharing water among subdivisions, period by period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, Indices, numbers
from ..support.errors import InputError
from ..support.progress import Progress, silent, tracked
from . import checks


@dataclass(frozen=True, eq=False)
class Allocation:
    """What `allocate` returns, in the unit of its volumes.

    Attributes
    ----------
    delivered
        What the rivers and the reservoir give, by [step, subdivision].
    storage
        What the reservoir holds at the end of each step.
    spill
        What is neither delivered nor stored in each step.

    Examples
    --------
    >>> allocation = allocate([[20], [0]], [[10], [10]], [1], capacity=6)
    >>> allocation.storage.tolist(), allocation.spill.tolist()
    ([6.0, 0.0], [4.0, 0.0])
    """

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
    stored: float | None = 0.0,
    progress: Progress = silent,
) -> Allocation:
    """Share water among subdivisions in order of priority, step by step.

    Each subdivision is first brought to `initial_share` of its demand, and then to all of it.
    What the rivers leave unmet comes from one reservoir by the same rule, and their surplus fills
    the reservoir.

    Parameters
    ----------
    supply
        Volumes by [step, river], in any one unit.
    demand
        Volumes by [step, subdivision], in the same unit.
    priority
        By subdivision. The least is served first, and equals share in proportion to demand.
    intake
        Each subdivision's river, counted from 0. By default all rivers feed all subdivisions.
    initial_share
        The share of its demand, 0 to 1, that each subdivision gets before any gets more.
    capacity, stored
        The volume that the reservoir can hold, and the volume that it starts with. With
        `stored=None` it starts with what it would hold if these steps had repeated for ever.
    progress
        Called with the share of the work that is done. It raises to cancel.

    Returns
    -------
    The deliveries, the storage and the spill of every step.

    Examples
    --------
    >>> allocate([[12]], [[10, 10]], [1, 2]).delivered.tolist()
    [[7.0, 5.0]]
    """
    supplies = np.array(supply, dtype=float, ndmin=2)
    demands = np.array(demand, dtype=float, ndmin=2)
    ranks = numbers(priority, "priorities", demands.shape[1])
    if len(supplies) != len(demands) or not (_are_volumes(supplies) and _are_volumes(demands)):
        raise InputError("Give a supply and a demand of zero or more for every step.")
    _check_shares_and_storage(initial_share, capacity, stored)
    if intake is None:
        supplies = supplies.sum(axis=1, keepdims=True)
        intake = np.zeros(len(ranks))
    intakes = checks.intakes(intake, len(ranks), supplies.shape[1])

    # Steps run along the last axis from here on, so that each series is contiguous.
    needs = demands.T.copy()
    delivered, surplus = _from_rivers(supplies.T, needs, ranks, intakes, initial_share, progress)
    unmet = (needs - delivered).sum(axis=0)
    release, storage, spill = _from_reservoir(unmet, surplus, capacity, stored)
    if release.any():
        _share_out(release, delivered, needs, ranks, initial_share)
    return Allocation(delivered.T, storage, spill)


def shortage_ratio(demand: Array, delivered: Array, wells: Array | float = 0.0) -> Array:
    """The paper's eq. 19, after each subdivision's wells. No demand means no shortage."""
    ratio = (demand - delivered - wells) / np.where(demand > 0, demand, np.inf)
    return np.where(ratio > 1e-9, ratio, 0.0)


def _are_volumes(values: Array) -> bool:
    return bool((values >= 0).all() and np.isfinite(values).all())


def _check_shares_and_storage(initial_share: float, capacity: float, stored: float | None) -> None:
    if not (0 <= initial_share <= 1 and 0 <= (stored or 0) <= capacity):
        raise InputError("The initial share must be 0 to 1, and the storage 0 to the capacity.")
    if np.isinf(capacity if stored is None else stored):
        raise InputError("A reservoir of infinite capacity needs a finite start; give stored.")


def _from_rivers(
    supplies: Array,
    needs: Array,
    ranks: Array,
    intakes: Indices,
    initial_share: float,
    progress: Progress,
) -> tuple[Array, Array]:
    """What the rivers deliver by [subdivision, step], and what they have left in each step."""
    left_in_river = supplies.copy()
    delivered = np.zeros(needs.shape)
    for river in tracked(np.unique(intakes), progress):
        ranks_on_river = np.where(intakes == river, ranks, np.nan)
        _share_out(left_in_river[river], delivered, needs, ranks_on_river, initial_share)
    return delivered, left_in_river.sum(axis=0)


def _from_reservoir(
    unmet: Array, surplus: Array, capacity: float, stored: float | None
) -> tuple[Array, Array, Array]:
    """The release, the final storage and the spill of each step."""
    if stored is None:
        stored = _warmed_up(unmet, surplus, capacity)
    release, storage = _run_reservoir(unmet, surplus, capacity, stored)
    storage_before = np.append(stored, storage[:-1])
    return release, storage, np.maximum(storage_before - release + surplus - storage, 0)


def _share_out(
    water: Array, delivered: Array, needs: Array, ranks: Array, initial_share: float
) -> None:
    """Move `water` into `delivered` for the subdivisions whose rank is not NaN, in place."""
    for share in (initial_share, 1.0):
        for rank in np.unique(ranks[np.isfinite(ranks)]):
            members = np.flatnonzero(ranks == rank)
            lacking = np.maximum(share * needs[members] - delivered[members], 0)
            total = lacking.sum(axis=0)
            given = np.minimum(water, total)
            delivered[members] += lacking * (given / np.where(total > 0, total, 1))
            water -= given


def _warmed_up(unmet: Array, surplus: Array, capacity: float) -> float:
    """The storage at which the steps, repeated without end, both start and finish.

    A reservoir that gains over the steps is full at some time, and one that loses is empty at some
    time. It forgets its start then, so one run from full or from empty finds that storage.
    """
    start = capacity if surplus.sum() >= unmet.sum() else 0.0
    _, storage = _run_reservoir(unmet, surplus, capacity, start)
    return float(storage[-1]) if len(storage) else start


def _run_reservoir(
    unmet: Array, surplus: Array, capacity: float, stored: float
) -> tuple[Array, Array]:
    """The release in each step, and the storage at the end of each step."""
    if not capacity:
        return np.zeros(len(unmet)), np.zeros(len(unmet))
    levels = [stored]
    for lacking, inflow in zip(unmet.tolist(), surplus.tolist()):
        after_release = max(levels[-1] - lacking, 0.0)
        levels.append(min(after_release + inflow, capacity))
    return np.minimum(levels[:-1], unmet), np.array(levels[1:])
