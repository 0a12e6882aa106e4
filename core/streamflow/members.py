"""How each equally likely member of a record differs from the one that a model is fitted to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array

LEVELS = np.array([0, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 0.9, 0.97, 1])
"""They are the columns of a saved table, so a change needs a new format of the model."""


@dataclass(frozen=True, eq=False)
class MemberMaps:
    """The flows at `LEVELS` by [station, level] and by [member, station, level], and what is then
    left of each member's seasons, as factors by [member, period, station].
    """

    own_flows: Array
    member_flows: Array
    member_seasons: Array

    @classmethod
    def of(cls, members: Array, own: Array) -> MemberMaps:
        """From flows by [member, year, period, station], and the record that was fitted."""
        own_flows = np.nanquantile(own, LEVELS, axis=(0, 1)).T
        member_flows = np.moveaxis(np.nanquantile(members, LEVELS, axis=(1, 2)), 0, -1)
        maps = cls(own_flows, member_flows, np.ones((len(members), *own.shape[1:])))
        for member, flow in enumerate(members):
            both = np.array([flow, maps.applied(own, member)])
            wanted, found = np.nansum(both + 0 * both[::-1], axis=1)
            maps.member_seasons[member] = np.where(found > 0, wanted / np.maximum(found, 1e-300), 1)
        return maps

    def applied(self, flow: Array, member: int) -> Array:
        """One member's version of flows by [year, period, station]."""
        mapped = np.empty(flow.shape)
        for station, (own, other) in enumerate(zip(self.own_flows, self.member_flows[member])):
            # Beyond the record, flows keep their ratio. Of equal flows, the lowest level counts.
            own, first = np.unique([*own, 0, 1e6 * own[-1]], return_index=True)
            other = np.append(other, [0, 1e6 * other[-1]])[first]
            mapped[..., station] = np.interp(flow[..., station], own, other)
        return np.asarray(mapped * self.member_seasons[member])


def middle_member(members: Array) -> int:
    """Of flows by [member, ..., station], the one with the most usual mean and low flows."""
    flat = members.reshape(len(members), -1, members.shape[-1])
    levels = np.cbrt([np.nanmean(flat, axis=1), np.nanquantile(flat, 0.1, axis=1)])
    apart = np.abs(levels - np.median(levels, axis=1, keepdims=True)) / (
        levels[0].mean(axis=0) + 1e-30
    )
    return int(apart.sum(axis=(0, 2)).argmin())
