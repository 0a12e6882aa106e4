"""What each gauge may tell: of all rivers, of its own river alone, or nothing new."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..flows.records import Days
from ..flows.timeline import Timeline, checked_record
from ..scores.pairwise import Pairwise
from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from .catchments import Catchments

LEAST_READINGS = 5

_SAME_PLACE, NEAR_PLACE, _SAME_RIVER = 0.999, 0.985, 0.8
"""The nesting at which two gauges are one: whatever they say, if their records do not disagree,
and if their records are the same. Judged."""

_AGREEING, _COPIED = 0.97, 0.999
"""The correlations of records that agree, and that are the same. Judged."""

_SAME_LEVEL = 0.03
"""Two records of one gauge differ by less than this in their cube roots' means. Judged."""


class Role(IntEnum):
    """The numbers are saved in river models."""

    NATURAL = 0
    REGULATED = 1
    MISFIT = 2
    BELOW_INFLUENCE = 3
    SPOT = 4
    TWIN = 5
    BELOW_RESERVOIR = 6


@dataclass(frozen=True, eq=False)
class GaugeRoles:
    """Each gauge's `Role`, and whether it is a donor for other rivers.

    Natural gauges are the donors, or the influenced ones if there are none. `merged_into` is the
    gauge that a twin's record was added to, and for any other the gauge itself.
    """

    role: Indices
    is_donor: Mask
    merged_into: Indices

    @property
    def donors(self) -> Indices:
        return np.flatnonzero(self.is_donor)

    @property
    def names(self) -> list[str]:
        return [Role(role).name.lower().replace("_", " ") for role in self.role]

    @property
    def is_influenced(self) -> Mask:
        return np.isin(self.role, (Role.REGULATED, Role.MISFIT, Role.BELOW_INFLUENCE))

    @property
    def has_no_natural(self) -> bool:
        """Whether influenced gauges must be the donors."""
        return bool((self.is_influenced & self.is_donor).any())

    @property
    def is_local(self) -> Mask:
        """The gauges that set the flow of their own river, and of no other."""
        return ~self.is_donor & (self.role != Role.TWIN)


def unusable_gauges(flow: Array, dates: Days) -> dict[str, Mask]:
    """The gauges, of flows by [date, gauge], that can tell nothing, by reason."""
    timeline, table = checked_record(flow, dates)
    return _unusable(table, timeline)


def _unusable(flow: Array, timeline: Timeline) -> dict[str, Mask]:
    count = np.isfinite(flow).sum(axis=1)
    is_constant = np.fmax.reduce(flow, axis=1) == np.fmin.reduce(flow, axis=1)
    return {
        f"it has fewer than {LEAST_READINGS} flows": count < LEAST_READINGS,
        "its flow never changes": is_constant & (count >= timeline.least_overlap),
    }


def refuse_unusable(flow: Array, timeline: Timeline) -> None:
    for reason, unusable in _unusable(flow, timeline).items():
        if unusable.any():
            raise InputError(
                f"The gauge at index {unusable.argmax()} cannot be used, as {reason}; leave it out."
            )


def twin_pairs(
    gauges: Catchments, lengths: ArrayLike, are_one: Callable[[int, int, float], bool]
) -> Iterator[tuple[int, int]]:
    """Each gauge that has a twin with a shorter record, and that twin.

    `are_one` judges a gauge, a possible twin and their nesting, for the nearest gauge first. The
    caller may join the two records before the next pair is judged.
    """
    nesting, is_twin = gauges.nesting, np.zeros(len(gauges), dtype=bool)
    longest_first = np.argsort(np.negative(lengths), kind="stable")
    for place, twin in enumerate(longest_first):
        longer = longest_first[:place]
        near = longer[(nesting[twin, longer] >= _SAME_RIVER) & ~is_twin[longer]]
        for gauge in near[np.argsort(-nesting[twin, near], kind="stable")]:
            if are_one(gauge, twin, nesting[twin, gauge]):
                is_twin[twin] = True
                yield gauge, twin
                break


def merged_twins(
    gauges: Catchments, flow: Array, timeline: Timeline
) -> tuple[Array, Indices, list[str]]:
    """The flows, with each twin's filling the gaps of the longest record; `merged_into`; and for
    each twin that disagrees with that record, by how much.
    """
    flow, merged_into, reasons = flow.copy(), np.arange(len(flow)), [""] * len(flow)

    def are_one(gauge: int, twin: int, nesting: float) -> bool:
        return _are_one(flow[[gauge, twin]], nesting, timeline)

    for gauge, twin in twin_pairs(gauges, np.isfinite(flow).sum(axis=1), are_one):
        merged_into[twin] = gauge
        kept, other = np.nansum(flow[[gauge, twin]] + 0 * flow[[twin, gauge]], axis=1)
        if abs(other - kept) > 3 * _SAME_LEVEL * kept > 0:
            reasons[twin] = f"its flows are {other / kept:.2g} times those that are used"
        flow[gauge] = np.where(np.isnan(flow[gauge]), flow[twin], flow[gauge])
    return flow, merged_into, reasons


def _are_one(records: Array, nesting: float, timeline: Timeline) -> bool:
    pair = Pairwise.of(np.cbrt(records))
    if nesting >= _SAME_PLACE or pair.count[0, 1] < timeline.least_overlap:
        return nesting >= NEAR_PLACE
    difference = abs(pair.mean[0, 1] - pair.mean[1, 0]) / (pair.mean[0, 1] + 1e-30)
    if nesting >= NEAR_PLACE:
        return bool(pair.correlation[0, 1] >= _AGREEING and difference <= _SAME_LEVEL)
    return bool(pair.correlation[0, 1] >= _COPIED and difference <= _SAME_LEVEL / 10)


def next_upstream(above: Mask, among: Mask) -> Indices:
    """Of the gauges `above` a place, those that have no other between them and the place.

    `among` says, by [gauge, other gauge], whether the other lies above the one.
    """
    gauges = np.flatnonzero(above)
    return gauges[~among[np.ix_(gauges, gauges)].any(axis=0)]
