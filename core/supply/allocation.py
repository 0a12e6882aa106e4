"""Sharing the water of separate rivers, with one reservoir for everybody."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, numbers
from ..support.errors import InputError
from ..support.progress import Progress, silent
from . import checks
from .dams import Balance
from .scheme import Scheme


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

    needs, left = demands.T.copy(), supplies.T.copy()
    delivered = np.zeros(needs.shape)
    rivers = Scheme(np.eye(len(left), dtype=bool), intakes, ranks, 0 * ranks, initial_share)
    rivers.share_out(left, delivered, needs, rivers.claims(needs))
    progress(0.5)
    surplus = left.sum(axis=0)
    if not capacity:
        return Allocation(delivered.T, 0 * surplus, surplus)
    unmet = np.maximum(needs - delivered, 0).sum(axis=0)
    drawn, filled, storage = Balance(capacity, 0.0, surplus, unmet, 0 * unmet).run(stored)
    reservoir = Scheme(np.eye(1, dtype=bool), 0 * intakes, ranks, 0 * ranks, initial_share)
    reservoir.share_out(drawn[None], delivered, needs, reservoir.claims(needs))
    return Allocation(delivered.T, storage, surplus - filled)


def _are_volumes(values: Array) -> bool:
    return bool((values >= 0).all() and np.isfinite(values).all())


def _check_shares_and_storage(initial_share: float, capacity: float, stored: float | None) -> None:
    if not (0 <= initial_share <= 1 and 0 <= (stored or 0) <= capacity):
        raise InputError("The initial share must be 0 to 1, and the storage 0 to the capacity.")
    if np.isinf(capacity if stored is None else stored):
        raise InputError("A reservoir of infinite capacity needs a finite start; give stored.")
