"""Sharing water along rivers with reservoirs, step by step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..support.progress import Progress, part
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
    capacity: Array,
    start: float | None,
    progress: Progress,
) -> RiverAllocation:
    """Shares out the rivers, then what the reservoirs hold, and stores what nobody needs.

    `available` is by [step, station], `demand` by [step, user] and `capacity` by station. `start`
    is the share of each reservoir that is full at first; with None they are warmed up.
    """
    left, delivered = available.T.copy(), np.zeros(demand.T.shape)
    scheme.share_out(left, delivered, demand.T.copy())
    left, delivered = left.T.copy(), delivered.T.copy()
    progress(0.15)
    if not capacity.any():
        return RiverAllocation(delivered, left, np.empty((len(left), 0)), np.empty(0))
    reservoirs = _Reservoirs(scheme, capacity)
    if start is None:
        stored = reservoirs.warmed_up(left, delivered, demand, part(progress, 0.15, 0.3))
    else:
        stored = start * reservoirs.capacity
    storage = reservoirs.run(stored, left, delivered, demand, part(progress, 0.3, 1))
    return RiverAllocation(delivered, left, storage, stored)


class _Reservoirs:
    """The reservoirs of a scheme, in the order of their stations."""

    def __init__(self, scheme: Scheme, capacity: Array) -> None:
        self._scheme, stations = scheme, np.flatnonzero(capacity)
        self.capacity: Array = capacity[stations]
        passes = scheme.passes[stations]
        self._serves = passes.astype(float)
        self._paths = [np.flatnonzero(path) for path in passes]
        self._from_the_top = np.argsort(-passes.sum(axis=1), kind="stable").tolist()
        # Stations below the same reservoirs form a pool. Its lowest reservoir is drawn first, as
        # water that is kept high can serve more users.
        pools = sorted(filter(np.any, np.unique(passes.T, axis=0)), key=np.sum)
        self._in_pool = np.array([(pool == passes.T).all(axis=1) for pool in pools])
        self._pools = [[r for r in self._from_the_top[::-1] if pool[r]] for pool in pools]

    def warmed_up(self, left: Array, delivered: Array, demand: Array, progress: Progress) -> Array:
        """The storage that the steps would start with if they had repeated for ever."""

        def end_from(stored: Array, steps: slice) -> Array:
            state = left[steps].copy(), delivered[steps].copy(), demand[steps]
            return self.run(stored, *state, part(progress, 0.5, 0.5))[-1]

        # A reservoir forgets its start once it has been full or empty, which is usually soon.
        for steps in [slice(-_WARM_UP_STEPS, None)] + [slice(None)] * (len(left) > _WARM_UP_STEPS):
            least, most = end_from(0 * self.capacity, steps), end_from(self.capacity, steps)
            if np.allclose(least, most):
                return least
        middle = (least + most) / 2
        return np.where(end_from(middle, slice(None)) >= middle, most, least)

    def run(
        self, start: Array, left: Array, delivered: Array, demand: Array, progress: Progress
    ) -> Array:
        """The storage after each step. `left` and `delivered` are changed in place."""
        unmet = (demand - delivered) * self._serves.any(axis=0)[self._scheme.intake]
        unmet[unmet < _ROUNDING * demand] = 0
        stored, capacity = start.tolist(), self.capacity.tolist()
        storage = np.empty((len(left), len(stored)))
        for step, is_short in enumerate(unmet.any(axis=1).tolist()):
            if step % 500 == 0:
                progress(step / len(left))
            water = left[step]
            if is_short and any(stored):
                taken = self._taken(stored, unmet[step], delivered[step])
                delivered[step] += taken
                load = taken @ self._scheme.usage
                water += np.maximum(self._release(stored, load) @ self._serves - load, 0)
            for reservoir in self._from_the_top:
                if (room := capacity[reservoir] - stored[reservoir]) > 0:
                    path = self._paths[reservoir]
                    inflow = min(room, *water[path].tolist())
                    if inflow > 0:
                        water[path] -= inflow
                        stored[reservoir] += inflow
            storage[step] = stored
        return storage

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
