"""A district with its rules, checked, and the sharing of its water over a record."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from ..support.progress import Progress
from .allocation import allocate
from .along_river import allocate_along_river
from .dams import Dams
from .scheme import Scheme


@dataclass(frozen=True, eq=False)
class Water:
    """By [step, station]: the million m³ that may be taken, those that a dam must release besides,
    and whether any flow is reserved. `evaporation` has the metres of each step.
    """

    available: Array
    release: Array
    is_reserved: Mask
    evaporation: Array


@dataclass(frozen=True, eq=False)
class District:
    """The arguments of `shortage_risk` that say who draws where, and what is stored.

    Without `intake`, all stations feed one supply. `shared_capacity` is that of one reservoir for
    everybody, and `dams` has the reservoirs at the stations.
    """

    passes: Mask
    intake: Indices | None
    rank: Array
    returned: Array
    initial_share: float
    dams: Dams
    shared_capacity: float
    start: float | None

    def __post_init__(self) -> None:
        if self.follows_the_river and self.intake is None:
            raise InputError("With downstream or reservoirs, give each subdivision's intake.")
        if self.follows_the_river and self.shared_capacity:
            raise InputError(
                "One reservoir for everybody has no place along a river; give reservoirs in "
                "place of reservoir_capacity."
            )

    @property
    def follows_the_river(self) -> bool:
        return bool(self.passes.sum() > len(self.passes) or self.dams.capacity.any())

    def share(self, water: Water, demand: Array, progress: Progress) -> tuple[Array, Array, Array]:
        """Volumes by step: delivered to each user, taken at or above each station, and stored."""
        if self.intake is not None and self.follows_the_river:
            return self._share_along_river(self.intake, water, demand, progress)
        available = water.available
        capacity = self.shared_capacity
        allocation = allocate(
            available,
            demand,
            self.rank,
            intake=self.intake,
            initial_share=self.initial_share,
            capacity=capacity,
            stored=None if self.start is None else capacity * self.start,
            progress=progress,
        )
        if self.intake is None:
            surplus = available
        else:
            asked = demand @ (self.intake[:, None] == np.arange(available.shape[1]))
            surplus = np.maximum(available - asked, 0)
        # What is neither delivered nor stored stays in the rivers, each of which gave alike.
        total = surplus.sum(axis=1)
        spilt = surplus * (allocation.spill / np.where(total > 0, total, 1))[:, None]
        return (
            allocation.delivered,
            available - spilt,
            allocation.storage[:, None][:, : int(capacity > 0)],
        )

    def _share_along_river(
        self, intake: Indices, water: Water, demand: Array, progress: Progress
    ) -> tuple[Array, Array, Array]:
        scheme = Scheme(self.passes, intake, self.rank, self.returned, self.initial_share)
        has_demand = demand @ (intake[:, None] == np.arange(len(self.passes))) > 0
        shared = allocate_along_river(
            scheme,
            water.available,
            demand,
            self.dams,
            self.start,
            progress,
            evaporation=water.evaporation,
            release=water.release,
            is_needed=water.is_reserved | has_demand,
        )
        return shared.delivered, water.available - shared.left, shared.storage


def stations_in_use(passes: Mask, intake: Indices | None, capacity: Array) -> Mask:
    """The stations whose flow matters: where water is taken or stored, and all below those."""
    if intake is None:
        return np.ones(len(passes), dtype=bool)
    return np.asarray(passes[np.append(intake, np.flatnonzero(capacity))].any(axis=0))
