"""Sharing water along rivers with reservoirs, step by step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Mask
from ..support.progress import Progress, part
from .dams import SURFACE_POWER, Dams
from .scheme import Scheme

_WARM_UP_STEPS = 1500
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class RiverAllocation:
    """Volumes by [step, user], [step, station] and [step, reservoir].

    `left` is what remains of the available water just below each station's intakes, and `storage`
    what each reservoir holds at the end of the step.
    """

    delivered: Array
    left: Array
    storage: Array
    start: Array


def allocate_along_river(
    scheme: Scheme,
    available: Array,
    demand: Array,
    dams: Dams,
    start: float | None,
    progress: Progress,
    *,
    evaporation: Array | None = None,
    release: Array | None = None,
    is_needed: Mask | bool = True,
) -> RiverAllocation:
    """Shares out the rivers, then what the reservoirs hold, and stores what nobody needs.

    `available` and `release` are by [step, station], `demand` by [step, user], and `evaporation`
    has the metres of each step. A station binds those above it only in the steps in which its water
    `is_needed`. `start` is the share of each reservoir that is full at first; with None they are
    warmed up.
    """
    # Where nobody needs water, a station gets more than all the users and reservoirs could take.
    spare = np.logical_not(is_needed) * (2 * available.sum(axis=1, keepdims=True) + 0 * available)
    left, delivered = (available + spare).T.copy(), np.zeros(demand.T.shape)
    scheme.share_out(left, delivered, demand.T.copy())
    steps = _Steps(
        left.T.copy(),
        delivered.T.copy(),
        demand,
        spare,
        np.zeros(len(demand)) if evaporation is None else evaporation,
        0 * spare if release is None else release,
    )
    progress(0.15)
    storage, stored = np.empty((len(demand), 0)), np.empty(0)
    if dams.capacity.any():
        reservoirs = _Reservoirs(scheme, dams)
        if start is None:
            stored = reservoirs.warmed_up(steps, part(progress, 0.15, 0.3))
        else:
            stored = start * reservoirs.capacity
        storage = reservoirs.run(stored, steps, part(progress, 0.3, 1))
    return RiverAllocation(steps.delivered, np.maximum(steps.left - spare, 0), storage, stored)


@dataclass(frozen=True, eq=False)
class _Steps:
    """The state of the rivers by step, of which a run changes `left` and `delivered`."""

    left: Array
    delivered: Array
    demand: Array
    spare: Array
    evaporation: Array
    release: Array

    def copied(self, steps: slice) -> _Steps:
        return _Steps(*(values[steps].copy() for values in vars(self).values()))


class _Reservoirs:
    """The reservoirs of a scheme, in the order of their stations."""

    def __init__(self, scheme: Scheme, dams: Dams) -> None:
        self._scheme, stations = scheme, np.flatnonzero(dams.capacity)
        self.capacity: Array = dams.capacity[stations]
        self._stations, self._dead, self._area = (
            x.tolist() for x in (stations, dams.dead[stations], dams.area[stations])
        )
        passes = scheme.passes[stations]
        self._serves = passes.astype(float)
        self._paths = [np.flatnonzero(path) for path in passes]
        self._from_the_top = np.argsort(-passes.sum(axis=1), kind="stable").tolist()
        # Stations below the same reservoirs form a pool. Its lowest reservoir is drawn first, as
        # water that is kept high can serve more users.
        pools = sorted(filter(np.any, np.unique(passes.T, axis=0)), key=np.sum)
        self._in_pool = np.array([(pool == passes.T).all(axis=1) for pool in pools])
        self._pools = [[r for r in self._from_the_top[::-1] if pool[r]] for pool in pools]

    def warmed_up(self, state: _Steps, progress: Progress) -> Array:
        """The storage that the steps would start with if they had repeated for ever."""

        def end_from(stored: Array, steps: slice) -> Array:
            return self.run(stored, state.copied(steps), part(progress, 0.5, 0.5))[-1]

        # A reservoir forgets its start once it has been full or empty, which is usually soon.
        for steps in [slice(-_WARM_UP_STEPS, None)] + [slice(None)] * (
            len(state.left) > _WARM_UP_STEPS
        ):
            least, most = end_from(0 * self.capacity, steps), end_from(self.capacity, steps)
            if np.allclose(least, most):
                return least
        middle = (least + most) / 2
        return np.where(end_from(middle, slice(None)) >= middle, most, least)

    def run(self, start: Array, state: _Steps, progress: Progress) -> Array:
        """The storage after each step."""
        left, delivered, demand = state.left, state.delivered, state.demand
        unmet, has_releases = self._unmet(demand, delivered), state.release.any()
        stored, capacity = start.tolist(), self.capacity.tolist()
        storage = np.empty((len(left), len(stored)))
        for step, (is_short, metres) in enumerate(
            zip(unmet.any(axis=1).tolist(), state.evaporation.tolist())
        ):
            if step % 500 == 0:
                progress(step / len(left))
            water = left[step]
            # What evaporates comes out of this step's surplus first, and then out of the store.
            losses = (
                [
                    metres * km2 * (own / full) ** SURFACE_POWER
                    for own, full, km2 in zip(stored, capacity, self._area)
                ]
                if metres
                else [0.0] * len(stored)
            )
            passed = self._pass_releases(stored, losses, state, step) if has_releases else []
            if passed:
                unmet[step] = self._unmet(demand[step], delivered[step])
                is_short = unmet[step].any()
            if is_short and any(
                active := [
                    max(own - lost - dead, 0.0)
                    for own, lost, dead in zip(stored, losses, self._dead)
                ]
            ):
                taken = self._taken(active, unmet[step], delivered[step])
                delivered[step] += taken
                load = taken @ self._scheme.usage
                released = self._release(active, load)
                stored = np.maximum(stored - released, 0).tolist()
                water += np.maximum(released @ self._serves - load, 0)
            for reservoir in self._from_the_top:
                if (room := capacity[reservoir] - stored[reservoir] + losses[reservoir]) > 0:
                    path, station = self._paths[reservoir], self._stations[reservoir]
                    inflow = min(
                        room, water[station] - state.spare[step, station], *water[path].tolist()
                    )
                    if inflow > 0:
                        water[path] -= inflow
                    stored[reservoir] = max(
                        stored[reservoir] + max(inflow, 0) - losses[reservoir], 0.0
                    )
            for station, volume in passed:
                water[station] += volume
            storage[step] = stored
        return storage

    def _unmet(self, demand: Array, delivered: Array) -> Array:
        unmet = (demand - delivered) * self._serves.any(axis=0)[self._scheme.intake]
        return np.where(unmet < _ROUNDING * demand, 0, unmet)

    def _pass_releases(
        self, stored: list[float], losses: list[float], state: _Steps, step: int
    ) -> list[tuple[int, float]]:
        """Sets each dam's release aside: from its surplus, its store, and last its own users.

        Returns each station with what passes it, which nobody there may take or store.
        """
        scheme, water, delivered = self._scheme, state.left[step], state.delivered[step]
        passed, is_more_below = [], False
        for reservoir in self._from_the_top:
            station = self._stations[reservoir]
            if not (due := state.release[step, station]):
                continue
            surplus = min(due, max(water[station] - state.spare[step, station], 0))
            drawn = min(
                due - surplus, max(stored[reservoir] - losses[reservoir] - self._dead[reservoir], 0)
            )
            stored[reservoir] -= drawn
            water += drawn * self._serves[reservoir]
            given = surplus + drawn
            for rank in (
                np.unique(scheme.rank[scheme.intake == station])[::-1] if given < due else ()
            ):
                theirs = delivered * ((scheme.intake == station) & (scheme.rank == rank))
                back = theirs * min((due - given) / (theirs.sum() or 1), 1)
                delivered -= back
                water += back @ scheme.usage
                given += back.sum()
            water[station] = max(water[station] - given, 0)
            passed.append((station, given))
            is_more_below |= given > surplus
        if is_more_below:
            scheme.share_out(water[:, None], delivered[:, None], state.demand[step][:, None])
        return passed

    def _taken(self, stored: list[float], unmet: Array, delivered: Array) -> Array:
        """What each user gets of the stored water, by the rule that shares the rivers."""
        scheme = self._scheme
        above = np.dot(stored, self._serves)
        wanted = unmet * (above[scheme.intake] > 0)
        is_short = wanted @ scheme.usage > above
        if not is_short.any():
            return wanted
        rationed = wanted * (scheme.usage @ is_short > 0)
        total = delivered[:, None].copy()
        needs = (delivered + unmet) * (rationed > 0)
        scheme.share_out(above[:, None], total, needs[:, None])
        return wanted - rationed + total[:, 0] - delivered

    def _release(self, stored: list[float], load: Array) -> Array:
        """The least releases that cover the `load` at every station, taken from `stored`."""
        release = [0.0] * len(stored)
        for pool, need in zip(self._pools, (self._in_pool * load).max(axis=1).tolist()):
            need -= sum(release[reservoir] for reservoir in pool)
            for reservoir in pool:
                if need <= 0:
                    break
                drawn = stored[reservoir] if need > stored[reservoir] * (1 - _ROUNDING) else need
                release[reservoir] += drawn
                stored[reservoir] -= drawn
                need -= drawn
        return np.array(release)
