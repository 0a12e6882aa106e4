"""What the log says of records, gauges and estimates."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.ungauged import Region, misfits
from ..framework.job import Job
from ..io.layers.records import LayerRecords
from ..io.log import Log, listed

_FEW_GAUGES = 8


def left_out_misfits(job: Job, region: Region, records: LayerRecords) -> bool:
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
