"""What the log says of records, gauges and estimates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core import FilledFlows, FlowStatistics
from ...core.rivers import Region, Suspicion, misfits
from ...core.support import Mask
from ..framework.job import Job
from ..io.layers import Records
from ..io.log import Log, listed
from .inputs import Record

_FEW_GAUGES = 8


def in_words(doubt: Suspicion) -> str:
    period = f"from {doubt.first} to {doubt.last}"
    if doubt.kind == "constant":
        return f"The flow is constant at {doubt.size:.4g} m³/s {period}"
    cause = "a change of unit" if doubt.kind == "unit" else "a jump in level"
    return f"The flow {period} is {doubt.size:.3g} times the rest, which looks like {cause}"


def describe_statistics(
    record: Record, statistics: FlowStatistics, doubts: Sequence[Suspicion], log: Log
) -> None:
    reasons = np.array(statistics.reasons)
    for reason in filter(None, dict.fromkeys(statistics.reasons)):
        log.warn(
            f"Some statistics of {listed(record.named(reasons == reason))} are NULL: {reason}."
        )
    for kind in ("unit", "jump", "constant"):
        alike = [doubt for doubt in doubts if doubt.kind == kind]
        examples = [f"{record.stations[doubt.station]}: {in_words(doubt)}." for doubt in alike[:5]]
        more = [f"The report lists {len(alike) - 5:,} more."] * (len(alike) > 5)
        log.warn(" ".join(examples + more))


def describe_filling(record: Record, filled: FilledFlows, steps: Mask, log: Log) -> None:
    log.note(f"{filled.filled[steps].sum():,} of {filled.flow[steps].size:,} flows were filled.")
    left = np.isnan(filled.flow[steps])
    if left.any():
        log.warn(
            f"{left.sum():,} flows of {listed(record.named(left.any(axis=0)))} stay missing, and "
            "have no row: no correlated gauge has a flow then. Add gauges that do."
        )
    if poor := record.named((filled.skill.nse < 0.3) & filled.filled[steps].any(axis=0)):
        log.warn(f"{listed(poor)} fit no other gauge well, so their filled flows are rough.")


def left_out_misfits(job: Job, region: Region, records: Records) -> bool:
    """Names the gauges that fit no neighbour. Returns whether they were left out, as asked."""
    rows, found = records.rows, misfits(region)
    if found and job.flag("EXCLUDE_MISFITS"):
        for gauge, how in found.items():
            records.leave_out(np.arange(len(records)) == rows[gauge], how)
        return True
    if found:
        named = [f"{records.labels(rows[[gauge]])[0]} ({how})" for gauge, how in found.items()]
        job.log.warn(
            f"These gauges fit none of their neighbours, and may be regulated or faulty: "
            f"{listed(named, 20)}. They are used; EXCLUDE or EXCLUDE_MISFITS leaves them out."
        )
    return False


def describe_region(region: Region, log: Log) -> None:
    dates, count = region.timeline.dates, np.isfinite(region.flow).sum(axis=0)
    source = {"budyko": "precipitation and PET", "precipitation": "precipitation"}
    climate = source.get(region.runoff.drift, "no climate")
    log.note(
        f"The model rests on {len(region.flow):,} gauges and {climate}. Series and statistics are "
        f"for {dates[0]} to {dates[-1]}."
    )
    if (count == 0).any():
        log.warn(f"{(count == 0).sum():,} dates have no flow at any gauge, and so get no estimate.")
    if np.mean((count > 0) & (count < 0.1 * len(region.flow))) > 0.1:
        log.warn(
            "For over a tenth of the time, few of the gauges have a flow. START_YEAR and END_YEAR "
            "can keep the estimates to the years that are well measured."
        )
    if len(region.flow) < _FEW_GAUGES:
        log.warn("With so few gauges the scores are rough, and the intervals are wide.")


def warn_of_extrapolation(labels: NDArray[Any], what: str, log: Log) -> None:
    reasons = Counter(reason for label in labels if label for reason in label.split(", "))
    if reasons:
        counts = ", ".join(f"{count:,} in {reason}" for reason, count in reasons.items())
        log.warn(
            f"The estimate is an extrapolation for {sum(map(bool, labels)):,} of {len(labels):,} "
            f"{what} ({counts}), and may be off by more than its interval says. The field "
            "'extrapolated' marks them."
        )
