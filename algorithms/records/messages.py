"""What the log says of records and of their filling."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ...core import FlowStatistics
from ...core.flows import Suspicion
from ..io.log import Log, listed
from ..io.series.flows import FlowRecord
from .parts import Completed


def in_words(doubt: Suspicion) -> str:
    period = f"from {doubt.first} to {doubt.last}"
    if doubt.kind == "constant":
        return f"The flow is constant at {doubt.size:.4g} m³/s {period}"
    cause = "a change of unit" if doubt.kind == "unit" else "a jump in level"
    return f"The flow {period} is {doubt.size:.3g} times the rest, which looks like {cause}"


def describe_statistics(
    record: FlowRecord, statistics: FlowStatistics, doubts: Sequence[Suspicion], log: Log
) -> None:
    reasons = np.array(statistics.reasons)
    for reason in filter(None, dict.fromkeys(statistics.reasons)):
        log.note(
            f"Some statistics of {listed(record.named(reasons == reason))} are NULL: {reason}."
        )
    for kind in ("unit", "jump", "constant"):
        alike = [doubt for doubt in doubts if doubt.kind == kind]
        examples = [f"{record.stations[doubt.station]}: {in_words(doubt)}." for doubt in alike[:5]]
        more = [f"The report lists {len(alike) - 5:,} more."] * (len(alike) > 5)
        if alike:  # Ice and rounding hold some flow constant in nearly every region.
            (log.note if kind == "constant" else log.warn)(" ".join(examples + more))


def describe_filling(part: Completed, log: Log) -> None:
    filled, steps = part.filled, part.steps
    log.note(f"{filled.filled[steps].sum():,} of {filled.flow[steps].size:,} flows were filled.")
    left = np.isnan(filled.flow[steps])
    if left.any():
        stations = list(compress(part.stations, left.any(axis=0)))
        log.warn(
            f"{left.sum():,} flows of {listed(stations)} stay missing, and "
            "have no row: no correlated gauge has a flow then. Add gauges that do."
        )
    is_poor = (filled.skill.nse < 0.3) & filled.filled[steps].any(axis=0)
    if poor := list(compress(part.stations, is_poor)):
        log.warn(f"{listed(poor)} fit no other gauge well, so their filled flows are rough.")
