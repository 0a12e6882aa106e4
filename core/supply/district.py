"""A district with its rules, checked, and the sharing of its water over a record."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from ..support.progress import Progress
from .allocation import allocate
from .along_river import Water, allocate_along_river, usual_owners
from .dams import Dams
from .scheme import Scheme


@dataclass(frozen=True, eq=False)
class District:
    """The arguments of `shortage_risk` that say who draws where, and what is stored.

    Without `intake`, all stations feed one supply. `shared_capacity` is that of one reservoir for
    everybody, and `dams` has the reservoirs at the stations. `named_owners` is by [station, user].
    """

    passes: Mask
    intake: Indices | None
    rank: Array
    returned: Array
    initial_share: float
    dams: Dams
    named_owners: Mask
    shared_capacity: float
    start: float | None

    def __post_init__(self) -> None:
        follows_the_river = self.passes.sum() > len(self.passes) or self.dams.capacity.any()
        if follows_the_river and self.intake is None:
            raise InputError("With downstream or reservoirs, give each subdivision's intake.")
        if follows_the_river and self.shared_capacity:
            raise InputError(
                "One reservoir for everybody has no place along a river; give reservoirs in "
                "place of reservoir_capacity."
            )
        if self.intake is not None and (self.named_owners > self.passes[:, self.intake]).any():
            raise InputError("An owner must draw at its reservoir's station or below; correct it.")

    def depends(self, is_reserved: Mask) -> Mask:
        """By [user, station], whether the user's supply cannot be known without that flow.

        Such are its own station, and on its river those of its equals, its seniors and the
        reservoirs, and those below it where a flow `is_reserved`.
        """
        in_use = stations_in_use(self.passes, self.intake, self.dams.capacity)
        if self.intake is None or self.shared_capacity:
            return np.tile(in_use, (len(self.rank), 1))
        best_rank = np.full(len(self.passes), np.inf)
        np.minimum.at(best_rank, self.intake, self.rank)
        path, has_dam = self.passes[self.intake], self.dams.capacity > 0
        is_claimed = best_rank <= self.rank[:, None]
        binds = path & (is_claimed | is_reserved)
        return np.asarray(binds | (binds @ self.passes.T) & (is_claimed | has_dam))

    def owners(self) -> Mask:
        """By [station, user], whom the reservoir there serves."""
        if self.intake is None:
            return self.named_owners
        return owners_of(self.passes, self.intake, self.named_owners, self.dams.capacity)

    def share(self, water: Water, needs: Array, progress: Progress) -> tuple[Array, Array, Array]:
        """Volumes by step, on the last axis: delivered to each user, left of what is available at
        each station, and stored.
        """
        if self.intake is not None and not self.shared_capacity:
            scheme = Scheme(self.passes, self.intake, self.rank, self.returned, self.initial_share)
            shared = allocate_along_river(
                scheme, water, needs, self.dams, self.owners(), self.start, progress
            )
            return shared.delivered, shared.left, shared.storage
        surplus, capacity = water.available, self.shared_capacity
        allocation = allocate(
            surplus.T,
            needs.T,
            self.rank,
            intake=self.intake,
            initial_share=self.initial_share,
            capacity=capacity,
            stored=None if self.start is None else capacity * self.start,
            progress=progress,
        )
        if self.intake is not None:
            asked = (np.arange(len(surplus))[:, None] == self.intake) @ needs
            surplus = np.maximum(surplus - asked, 0)
        # What is neither delivered nor stored stays in the rivers, each of which gave alike.
        total = surplus.sum(axis=0)
        left = surplus * (allocation.spill / np.where(total > 0, total, 1))
        return allocation.delivered.T, left, allocation.storage[None][: int(capacity > 0)]


def owners_of(passes: Mask, intake: Indices, named: Mask, capacity: Array) -> Mask:
    """By [station, user], each reservoir's owners: those that are `named`, or else the usual."""
    owners = np.where(named.any(axis=1, keepdims=True), named, usual_owners(passes, intake))
    return np.asarray(owners & (capacity > 0)[:, None])


def stations_in_use(passes: Mask, intake: Indices | None, capacity: Array) -> Mask:
    """The stations whose flow matters: where water is taken or stored, and all below those."""
    if intake is None:
        return np.ones(len(passes), dtype=bool)
    return np.asarray(passes[np.append(intake, np.flatnonzero(capacity))].any(axis=0))
