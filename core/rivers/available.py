"""The largest new steady take that a place can have without harm to the takes below it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..flows.statistics import mean_and_exceeded
from ..flows.timeline import Timeline
from ..supply.abstraction import taken
from ..support.arrays import Array
from ..ungauged.answers import BasinFlows
from .fitted import FittedRivers
from .influences import Influence

_PRECISION = 2e-4
"""Of the search, as a share of the take."""
_NEGLIGIBLE = 1e-5
"""A share of a flow that is rounding, as the works keep theirs in single precision."""


class Terms(NamedTuple):
    """The share of the time for which takes are whole, and the new one's hands-off flow.

    Without one, it is the place's natural Q95.
    """

    reliability: float = 0.9
    hands_off_m3s: float | None = None


USUAL_TERMS = Terms()


class Available(NamedTuple):
    """`limited_by` is the id of the work that binds, or empty if the place's own flow does."""

    flow_m3s: float
    hands_off_m3s: float
    terms: Terms
    limited_by: str = ""
    is_short_already: bool = False


class _Holder:
    """A work downstream, and what it has today."""

    def __init__(self, work: Influence, arriving: Array, timeline: Timeline, share: float) -> None:
        self.id, self._work, self._timeline, self._share = work.id, work, timeline, share
        self._arriving = np.asarray(arriving, float)[None]
        self._owed = work.rates(timeline) * (work.kind != "discharge") + work.release_m3s
        self._days = timeline.days * ((self._owed > 0) & np.isfinite(arriving))
        self._got, self._leaving = self._operated(self._arriving)
        self.is_short = not self._is_reliable(self._got)

    def after(self, loss: Array) -> tuple[bool, Array]:
        """Whether it is harmed by a loss of inflow, and the loss that it hands on."""
        got, leaving = self._operated(np.maximum(self._arriving - loss, 0))
        if self.is_short:
            is_harmed = np.nan_to_num(self._got - got) @ self._days > 1e-9 * self._owed.max()
        else:
            is_harmed = not self._is_reliable(got)
        return bool(is_harmed), self._leaving - leaving

    def _operated(self, inflow: Array) -> tuple[Array, Array]:
        supplied, leaving = (own[0] for own in self._work.operate(inflow, self._timeline))
        return supplied + np.minimum(leaving, self._work.release_m3s), leaving

    def _is_reliable(self, got: Array) -> bool:
        whole_days = (got >= self._owed * (1 - _NEGLIGIBLE)) @ self._days
        return bool(whole_days >= self._share * self._days.sum() - 1e-9)


def water_available(
    rivers: FittedRivers, node: int, flows: BasinFlows, terms: Terms = USUAL_TERMS, basin: int = 0
) -> Available:
    """For one `basin` of the `flows` as used, which lies at a node, just below any work there."""
    works = rivers.works
    below = [work for work in works.below(node).tolist() if works.nodes[work] != node]
    return largest_take(
        flows.flow[:, basin],
        (flows.natural or flows).statistics["q95"][0, basin],
        [(works.influences[x], own.arriving) for x, own in zip(below, rivers.passed(below))],
        rivers.regional.timeline,
        terms,
    )


def largest_take(
    flow: Array,
    natural_q95: float,
    below: Sequence[tuple[Influence, Array]],
    timeline: Timeline,
    terms: Terms,
) -> Available:
    """From a place's flow, and the works `below` it from the top down, with what reaches each.

    A work must stay whole for the reliability's share of the time in which it asks for water. One
    that is not so today must lose nothing.
    """
    hands_off = float(natural_q95 if terms.hands_off_m3s is None else terms.hands_off_m3s)
    reliable = mean_and_exceeded(flow, timeline.dates, np.array([terms.reliability]))[1]
    if not reliable - hands_off > _NEGLIGIBLE * reliable:
        return Available(np.nan if np.isnan(reliable) else 0.0, hands_off, terms)
    holders = [_Holder(*own, timeline, terms.reliability) for own in below]

    def harmed_by(rate: float) -> list[int]:
        loss, harmed = taken(flow, hands_off, rate), []
        for number, holder in enumerate(holders):
            is_harmed, loss = holder.after(loss)
            harmed += [number] * is_harmed
        return harmed

    high = float(reliable - hands_off)
    if not (harmed := harmed_by(high)):
        return Available(high, hands_off, terms)
    low = _PRECISION * high
    if at_once := harmed_by(low):
        low, high, harmed = 0.0, 0.0, at_once
    while high - low > _PRECISION * high:
        del holders[harmed[-1] + 1 :]  # What a larger take spares, a smaller one does too.
        middle = (low + high) / 2
        if found := harmed_by(middle):
            high, harmed = middle, found
        else:
            low = middle
    binding = holders[harmed[0]]
    return Available(low, hands_off, terms, binding.id, binding.is_short)
