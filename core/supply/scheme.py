"""Stations along rivers, the users that draw from them, and the rule that shares the water."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError

ROUNDING = 1e-12


def paths_of(downstream: Indices) -> Mask:
    """By [station, other station], whether the water at the one passes the other, or is at it."""
    passes = np.eye(len(downstream), dtype=bool)
    stations, below = np.arange(len(downstream)), downstream
    while len(stations := stations[below >= 0]):
        below = below[below >= 0]
        if passes[stations, below].any():
            raise InputError("The stations in downstream run in a circle; give -1 for the lowest.")
        passes[stations, below] = True
        below = downstream[below]
    return passes


def in_steps(steps: Mask, *tables: Array) -> list[Array]:
    """Those columns of each table. An index would leave each row scattered in memory, and slow."""
    return [table.compress(steps, axis=1) for table in tables]


@dataclass(frozen=True, eq=False)
class Scheme:
    """Who draws where, in what order, and how much comes back.

    Volumes are by [station, step] or [user, step], so that all steps are shared out at once.

    Attributes
    ----------
    passes
        As `paths_of` gives it.
    intake, rank, returned
        For each user: its station, its priority, and the share of its water that returns to the
        river just below the station.
    """

    passes: Mask
    intake: Indices
    rank: Array
    returned: Array
    initial_share: float

    @cached_property
    def usage(self) -> Array:
        """By [user, station], the water that is missing there for each unit that the user takes."""
        usage = self.passes[self.intake] * (1 - self.returned)[:, None]
        usage[np.arange(len(usage)), self.intake] = 1
        return usage

    @cached_property
    def _equals(self) -> list[tuple[float, Indices, Indices, Array]]:
        """For each rank on each river: its users, the stations that they affect, their usage."""
        outlet = self.passes[:, self.passes.sum(axis=1) == 1].argmax(axis=1)[self.intake]
        groups = []
        for rank, river in sorted(set(zip(self.rank.tolist(), outlet.tolist()))):
            users = np.flatnonzero((self.rank == rank) & (outlet == river))
            stations = np.flatnonzero(self.usage[users].any(axis=0))
            groups.append((rank, users, stations, self.usage[np.ix_(users, stations)]))
        return groups

    def claims(self, needs: Array, is_reserved: Mask | bool = False) -> Array:
        """The best rank that needs water, by [station, step]. A reserved flow outranks all."""
        claim = np.full((len(self.passes), needs.shape[1]), np.inf)
        for station, rank, need in zip(self.intake, self.rank, needs):
            claim[station, (need > 0) & (claim[station] > rank)] = rank
        return np.where(is_reserved, -np.inf, claim)

    def with_initial_shares(self, left: Array, needs: Array, claim: Array) -> tuple[Array, Array]:
        """The water at each station and the claim there, once juniors keep their initial shares.

        They keep them against a senior upstream, unless the river loses so much on the way that
        the seniors' takes alone exceed its flow. Such a station has nothing for its juniors.
        """
        if self.initial_share == 1 or self.passes.sum() == len(self.passes):
            return left.copy(), claim
        is_overdrawn = np.zeros(left.shape, dtype=bool)
        steps = (self.usage.T @ needs > left).any(axis=0)
        rest, target, claimed = in_steps(steps, left, needs, claim)
        least = -ROUNDING * rest.max(axis=0)
        self._bring_to(target, rest, np.zeros(target.shape), claimed)
        is_overdrawn[:, steps] = rest < least
        return left * ~is_overdrawn, np.where(is_overdrawn | np.isposinf(claim), claim, -np.inf)

    def share_out(self, left: Array, delivered: Array, needs: Array, claim: Array) -> None:
        """Moves water in place from `left` to `delivered`.

        A station binds the users, at it and above it, who rank no better than its `claim`.
        """
        for share in dict.fromkeys((self.initial_share, 1.0)):
            self._bring_to(share * needs, left, delivered, claim)
        np.maximum(left, 0, out=left)

    def _bring_to(self, target: Array, left: Array, delivered: Array, claim: Array) -> None:
        """Serves each rank in turn. `left` goes below zero at a station that does not bind."""
        lacks = (target > delivered).any(axis=1)
        for rank, users, stations, usage in self._equals:
            if len(users) == 1 and lacks[user := users[0]]:
                path = list(zip(stations.tolist(), usage[0].tolist()))
                delivered[user] += _taken_alone(
                    target[user] - delivered[user], rank, path, left, claim
                )
            elif lacks[users].any():
                lacking = np.maximum(target[users] - delivered[users], 0)
                room = np.where(claim[stations] <= rank, np.maximum(left[stations], 0), np.inf)
                given = _rising_together(lacking, usage, room)
                delivered[users] += given
                left[stations] -= usage.T @ given


def _taken_alone(
    lacking: Array, rank: float, path: list[tuple[int, float]], left: Array, claim: Array
) -> Array:
    """What a user without equals takes from `left`. `path` has each station and its usage there.

    Most users are such. Row by row and in place, they are served several times as fast.
    """
    for station, used in path:
        room = left[station] if used == 1 else left[station] / used
        np.minimum(lacking, room, out=lacking, where=claim[station] <= rank)
    given = np.maximum(lacking, 0)
    for station, used in path:
        left[station] -= given if used == 1 else given * used
    return given


def _rising_together(lacking: Array, usage: Array, room: Array) -> Array:
    """What equals get of the `room` at each station. Each stops when one on its way runs out."""
    given, steps = np.zeros(lacking.shape), np.arange(room.shape[1])
    while len(steps):
        load = usage.T @ lacking
        is_short = load > room
        served = np.where(is_short, room, 1.0) / np.where(is_short, load, 1.0)
        share = served.min(axis=0)
        given[:, steps] += share * lacking
        is_empty = is_short & (served == share)
        lacking = lacking * (1 - share) * (usage @ is_empty == 0)
        unfinished = lacking.any(axis=0)
        room = np.maximum(room - share * load, 0)[:, unfinished]
        steps, lacking = steps[unfinished], lacking[:, unfinished]
    return given
