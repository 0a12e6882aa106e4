"""Stations along rivers, the users that draw from them, and the rule that shares the water."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError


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


@dataclass(frozen=True, eq=False)
class Scheme:
    """Who draws where, in what order, and how much comes back.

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
    def _ranks(self) -> list[tuple[Indices, Indices, Array]]:
        """For each rank in turn: its users, the stations that they affect, and their usage."""
        ranks = []
        for rank in np.unique(self.rank):
            users = np.flatnonzero(self.rank == rank)
            stations = np.flatnonzero(self.usage[users].any(axis=0))
            ranks.append((users, stations, self.usage[np.ix_(users, stations)]))
        return ranks

    @cached_property
    def _place(self) -> Indices:
        return np.unique(self.rank, return_inverse=True)[1]

    def share_out(self, left: Array, delivered: Array, needs: Array) -> None:
        """Moves water in place from `left` by [station, step] to `delivered` by [user, step]."""
        for share in dict.fromkeys((self.initial_share, 1.0)):
            lacking = np.maximum(share * needs - delivered, 0)
            for place in sorted(set(self._place[lacking.any(axis=1)].tolist())):
                users, stations, usage = self._ranks[place]
                given, left[stations] = _rising_together(lacking[users], usage, left[stations])
                delivered[users] += given


def _rising_together(lacking: Array, usage: Array, left: Array) -> tuple[Array, Array]:
    """What equals get, and what they leave. Each stops when a station on its way runs out."""
    given, steps = np.zeros(lacking.shape), np.arange(left.shape[1])
    while len(steps):
        load, water = usage.T @ lacking, left[:, steps]
        is_short = load > water
        room = np.where(is_short, water, 1.0) / np.where(is_short, load, 1.0)
        share = room.min(axis=0)
        is_empty = is_short & (room == share)
        left[:, steps] = np.maximum(water - share * load, 0) * ~is_empty
        given[:, steps] += share * lacking
        if len(usage) == 1:
            break
        lacking = lacking * (1 - share) * (usage @ is_empty == 0)
        unfinished = lacking.any(axis=0)
        steps, lacking = steps[unfinished], lacking[:, unfinished]
    return given, left
