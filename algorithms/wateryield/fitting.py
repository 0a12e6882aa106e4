"""Fits the model that `wateryield` and `yieldstability` share, and tells of its weak spots."""

from __future__ import annotations

from concurrent.futures import Executor

import numpy as np

from ...core import InputError, WaterYield
from ...core.support import Progress
from ...core.wateryield import Account, YieldModel
from ..io.log import Log, blaming, listed
from .inputs import AccountInputs


def fit_model(
    inputs: AccountInputs, executor: Executor | None, progress: Progress, log: Log
) -> YieldModel:
    estimator = WaterYield(
        zones=inputs.ground.zones,
        buffer=inputs.buffer,
        back_transform=inputs.back_transform,
        isotropic=inputs.isotropic,
    )
    period = inputs.depths.years[0], inputs.depths.years[-1]
    with blaming(inputs.layer_name):
        estimator.fit(*inputs.depths.records(), period=period, executor=executor, progress=progress)
    model = estimator.fitted
    _tell_of_empty_months(model, log)
    return model


def _tell_of_empty_months(model: YieldModel, log: Log) -> None:
    for zone, counts in zip(model.zones, model.counts):
        empty = [model.depths.month_name(month) for month in np.flatnonzero(counts == 0)]
        if empty:
            log.warn(
                f"Zone '{zone.name}' has no station in {listed(empty, 24)}; its yield in those "
                "years is NULL."
            )


def check_complete_years(inputs: AccountInputs, account: Account, log: Log) -> None:
    """Refuses a finished account without a complete year, and warns of each zone without one."""
    if not account.complete.any():
        raise InputError(
            f"Layer '{inputs.layer_name}' has no year with stations in all twelve months, so no "
            "annual yield can be summed; add stations, or fill the months that are truly dry with "
            "zeros."
        )
    for zone, complete in zip(inputs.ground.zones, account.complete.T):
        if not complete.any():
            log.warn(f"Zone '{zone.name}' has no complete year, so the mean yield leaves it out.")
