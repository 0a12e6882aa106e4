"""Sharing water along rivers with reservoirs.

The rivers are shared out in all steps at once. Each reservoir, from the top down, is then run
through the whole series, and hands its release and its spill to those below.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices, Mask
from ..support.progress import Progress, part, tracked
from .dams import Balance, Dams
from .scheme import ROUNDING, Scheme, in_steps

_MOST_ROUNDS = 30
"""Of calls on the farther of a user's reservoirs. A few settle them, each for a later drought."""


@dataclass(frozen=True, eq=False)
class Water:
    """By [station, step]: the million m³ that may be taken, those that a dam must release besides,
    whether any flow is reserved, and whether a dam is run. `evaporation` has each step's metres.
    """

    available: Array
    release: Array
    is_reserved: Mask
    is_run: Mask
    evaporation: Array


@dataclass(frozen=True, eq=False)
class RiverAllocation:
    """Volumes by [user, step], [station, step] and [reservoir, step].

    `left` is what remains of the available water just below each station's intakes, and `storage`
    what each reservoir holds at the end of the step.
    """

    delivered: Array
    left: Array
    storage: Array


def usual_owners(passes: Mask, intake: Indices) -> Mask:
    """By [station, user], whom a reservoir there serves: its station's users, or else all below."""
    is_at = np.arange(len(passes))[:, None] == intake
    return np.where(is_at.any(axis=1, keepdims=True), is_at, passes[:, intake])


def allocate_along_river(
    scheme: Scheme,
    water: Water,
    needs: Array,
    dams: Dams,
    owners: Mask,
    start: float | None,
    progress: Progress,
) -> RiverAllocation:
    """Shares out the rivers, serves each reservoir's owners from it, and stores what nobody needs.

    `needs` is by [user, step], and `owners` by [station, user]. `start` is the share of each
    reservoir that is full at first; with None they are warmed up.
    """
    best_rank = scheme.claims(needs, water.is_reserved)
    left, claim = scheme.with_initial_shares(water.available, needs, best_rank)
    natural = _River(
        scheme, needs, best_rank, left, np.zeros(needs.shape), claim, np.zeros(left.shape)
    )
    scheme.share_out(left, natural.delivered, needs, claim)
    progress(0.3)
    stations = np.flatnonzero(dams.capacity)
    stations = stations[np.argsort(-scheme.passes[stations].sum(axis=1), kind="stable")]
    reservoirs = []
    for place, station in enumerate(stations):
        users = np.flatnonzero(owners[station])
        # Water that is kept high can serve more users, so a user's lowest reservoir is drawn first.
        is_lowest = ~owners[stations[place + 1 :]][:, users].any(axis=0)
        called = needs[users] * is_lowest[:, None]
        reservoirs.append(_Reservoir(station, users, called, dams, water, start))
    for done in 1 - 0.7 / 2 ** np.arange(_MOST_ROUNDS):
        river = natural.copied() if reservoirs else natural
        for reservoir in tracked(reservoirs, part(progress, done, (1 + done) / 2)):
            reservoir.operate(river)
        if not _call_on_farther(reservoirs, river):
            break
    storage = [reservoirs[place].storage for place in np.argsort(stations)]
    return RiverAllocation(
        river.delivered, river.left + river.passing, np.reshape(storage, (-1, needs.shape[1]))
    )


@dataclass(frozen=True, eq=False)
class _River:
    """What can still be taken, what each user has, and what is `passing` for somebody below.

    `best_rank` is the best that needs water at a station, and `claim` the best that it binds.
    """

    scheme: Scheme
    needs: Array
    best_rank: Array
    left: Array
    delivered: Array
    claim: Array
    passing: Array

    def copied(self) -> _River:
        state = (self.left, self.delivered, self.claim, self.passing)
        return _River(self.scheme, self.needs, self.best_rank, *(values.copy() for values in state))

    def share_out(self, steps: Mask) -> None:
        if steps.any():
            left, delivered, *rest = in_steps(
                steps, self.left, self.delivered, self.needs, self.claim
            )
            self.scheme.share_out(left, delivered, *rest)
            self.left[:, steps], self.delivered[:, steps] = left, delivered

    def unmet(self, users: Indices | slice) -> Array:
        needs = self.needs[users]
        unmet = needs - self.delivered[users]
        unmet *= unmet > ROUNDING * needs
        return unmet


class _Reservoir:
    """The reservoir at a station. `called` is the most that each of its `owners` asks of it."""

    def __init__(
        self,
        station: int,
        owners: Indices,
        called: Array,
        dams: Dams,
        water: Water,
        start: float | None,
    ) -> None:
        self.owners, self.called, self._station = owners, called, station
        self._capacity, self._dead = float(dams.capacity[station]), float(dams.dead[station])
        self._start = None if start is None else start * self._capacity
        self._is_run = water.is_run[station]
        self._due = water.release[station] * self._is_run
        self._full_loss = water.evaporation * dams.area[station] * self._is_run
        self.storage = np.zeros(len(self._due))
        self.has_more = self._is_run

    def operate(self, river: _River) -> None:
        """Passes the release, serves the owners and stores the surplus, in every step."""
        station, path = self._station, _path_from(self._station, river.scheme.passes)
        from_surplus = np.minimum(self._due, river.left[station])
        river.left[station] -= from_surplus
        river.claim[station] = -np.inf  # What is released or stored cannot be taken above.
        owed = self._due - from_surplus

        # A reservoir that has anything for its owners has made its whole release.
        released = river.copied() if owed.any() else river
        _release(released, path, owed, 0 * owed)
        wanted = np.minimum(released.unmet(self.owners), self.called) * self._is_run
        asked = owed + (river.scheme.usage[np.ix_(self.owners, path)].T @ wanted).max(axis=0)
        surplus = self._surplus(released, path) * self._is_run
        balance = Balance(self._capacity, self._dead, surplus, asked, self._full_loss)
        drawn, filled, self.storage = balance.run(self._start)
        self.has_more = self._is_run & (self.storage - filled > self._dead + ROUNDING)
        self.has_more &= drawn >= asked

        from_store = np.minimum(drawn, owed)
        river.passing[station] += from_surplus
        river.left[path] = np.maximum(river.left[path] - filled, 0)
        _release(river, path, from_store, owed - from_store)
        self._serve(river, path, drawn - from_store, wanted)

    def _surplus(self, river: _River, path: Indices) -> Array:
        """What nobody needs. A junior of the owners, below, costs no more than what it takes."""
        scheme, left, claim = river.scheme, river.left[path], river.best_rank[path]
        claim[0] = -np.inf
        binds = claim <= scheme.rank[self.owners].min(initial=scheme.rank.max())
        for_seniors = np.where(binds, left, np.inf).min(axis=0)
        for_all = np.where(claim < np.inf, left, np.inf).min(axis=0)
        taken_below = np.isin(scheme.intake, path[1:]) @ river.delivered
        return np.asarray(np.minimum(for_seniors, np.maximum(for_all, left[0] - taken_below)))

    def _serve(self, river: _River, path: Indices, drawn: Array, wanted: Array) -> None:
        """Shares what is drawn among the owners, by the rule that shares the rivers."""
        scheme, steps = river.scheme, drawn > 0
        delivered, wanted = in_steps(steps, river.delivered, wanted)
        needs = np.zeros(delivered.shape)
        needs[self.owners] = delivered[self.owners] + wanted
        unused = scheme.passes[self._station][:, None] * drawn[steps]
        scheme.share_out(unused, delivered, needs, np.full(unused.shape, -np.inf))
        river.delivered[:, steps] = delivered
        # What the owners return is river water again; the rest is on its way to one of them.
        returned = np.minimum.accumulate(unused[path[::-1]])[::-1]
        river.left[np.ix_(path, steps)] += returned
        river.passing[np.ix_(path, steps)] += unused[path] - returned
        river.share_out(steps & scheme.returned[self.owners].any())


def _path_from(station: int, passes: Mask) -> Indices:
    """The station and those below it, from the top down."""
    path = np.flatnonzero(passes[station])
    return path[np.argsort(-passes[path].sum(axis=1))]


def _release(river: _River, path: Indices, from_store: Array, lacking: Array) -> None:
    """Lets water past a dam to the users below. What is `lacking` comes from the dam's own."""
    scheme, station = river.scheme, path[0]
    river.passing[station] += from_store
    river.left[path[1:]] += from_store
    steps = from_store + lacking > 0
    for rank in np.unique(scheme.rank[scheme.intake == station])[::-1] if lacking.any() else ():
        users = np.flatnonzero((scheme.intake == station) & (scheme.rank == rank))
        total = river.delivered[users].sum(axis=0)
        given = np.minimum(lacking, total)
        back = river.delivered[users] * (given / np.where(total > 0, total, 1))
        river.delivered[users] -= back
        river.passing[station] += given
        river.left[path[1:]] += scheme.usage[np.ix_(users, path[1:])].T @ back
        lacking = lacking - given
    river.share_out(steps)


def _call_on_farther(reservoirs: list[_Reservoir], river: _River) -> bool:
    """Asks the lowest reservoir that has more for what its owners lack. Says whether any has."""
    unmet, is_called = river.unmet(slice(None)), False
    for reservoir in reversed(reservoirs):
        more = unmet[reservoir.owners] * reservoir.has_more
        more *= reservoir.called < river.needs[reservoir.owners]
        reservoir.called += more
        unmet[reservoir.owners] -= more
        is_called |= bool(more.any())
    return is_called
