"""The steps that `wateryield` and `yieldstability` share."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ...core.wateryield import ENOUGH_STATIONS, Checks, YieldModel
from ..framework.inputs import read_layer, working_frame
from ..framework.job import Job
from ..framework.workers import executor_for
from ..io.log import blaming, listed
from .zones import Ground, read_checks, read_depths, read_ground


@dataclass(frozen=True, eq=False)
class Fitted:
    layer: str
    ground: Ground
    model: YieldModel
    checks: Checks | None
    check_names: list[str]
    executor: Executor | None


def fit_account(job: Job, until: float) -> Fitted:
    executor = executor_for(job)
    job.step("Reading", 5)
    records = read_layer(job, "INPUT")
    frame, layer = working_frame(job, records), records.name
    depths, _ = read_depths(job, records, frame)
    del records
    ground = read_ground(job, frame, depths.points)
    checks, names = read_checks(job, frame, depths.years, ground.zones)
    with blaming(layer):
        step, way_back = job.step("Fitting variograms", until), job.choice("BACK_TRANSFORM")
        model = YieldModel(
            depths, ground.zones, job.number("BUFFER"), way_back, checks, executor, step
        )
    for zone, counts in zip(ground.zones, model.counts):
        empty = [depths.calendar(month) for month in np.flatnonzero(counts == 0)]
        if empty:
            job.log.warn(
                f"Zone '{zone.name}' has no station in {listed(empty, 24)}; its yield in those "
                "years is NULL."
            )
        if thin := int(((counts > 0) & (counts < ENOUGH_STATIONS)).sum()):
            job.log.note(
                f"Zone '{zone.name}' has under {ENOUGH_STATIONS} stations in {thin} month(s), "
                "which "
                "borrow the pooled variogram of their calendar month."
            )
    return Fitted(layer, ground, model, checks, names, executor)
