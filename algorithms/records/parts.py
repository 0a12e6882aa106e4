"""The results for the stations of one step, and those of several steps side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from ...core import FilledFlows, FlowSkill, FlowStatistics
from ...core.flows import Suspicion
from ...core.support import Indices, Mask
from ..io.series.flows import FlowRecord

_ByStation = TypeVar("_ByStation", FlowStatistics, FlowSkill)


@dataclass(frozen=True, eq=False)
class Summarised:
    """Some stations of one step, their statistics, and what looks wrong at them."""

    record: FlowRecord
    statistics: FlowStatistics
    doubts: list[Suspicion]


@dataclass(frozen=True, eq=False)
class Completed:
    """Some stations of one step, their filled flows, the steps to write, and their donors' ids."""

    stations: list[str]
    filled: FilledFlows
    steps: Mask
    donors: list[list[str]]


def completed(record: FlowRecord, filled: FilledFlows, steps: Mask, own: Indices) -> Completed:
    """The part of a filled record that belongs to the `own` stations."""
    donors = [[record.stations[donor] for donor in filled.donors[station]] for station in own]
    if len(own) < len(record.stations):
        flow, lower, upper = (t[:, own] for t in (filled.flow, filled.lower, filled.upper))
        skill = FlowSkill(*(getattr(filled.skill, f.name)[own] for f in fields(FlowSkill)))
        filled = FilledFlows(filled.dates, flow, lower, upper, filled.filled[:, own], skill, [])
    return Completed([record.stations[station] for station in own], filled, steps, donors)


def side_by_side(parts: Sequence[_ByStation]) -> _ByStation:
    """One result with the stations of all the parts."""

    def joined(name: str) -> Any:
        values = [getattr(part, name) for part in parts]
        if name == "exceedance":
            return values[0]
        return list(chain(*values)) if isinstance(values[0], list) else np.hstack(values)

    return type(parts[0])(**{field.name: joined(field.name) for field in fields(parts[0])})
