"""Runs the core for the family: the model of the yield, and the trends of a raster."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np

from ...core import InputError, Trend, WaterYield, annual_trend
from ...core.support.arrays import Indices, spans
from ...core.support.progress import Progress, part
from ...core.wateryield.account import Account
from ...core.wateryield.model import YieldModel
from ..io.log import Log, blaming, listed
from ..io.rasters.raster import Raster
from ..io.rasters.write import BLOCK
from .inputs import AccountInputs

_VALUES_AT_ONCE = 2**22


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
    _, station = np.nonzero(np.isfinite(inputs.depths.depth))
    with blaming(inputs.layer_name):
        estimator.fit(
            *inputs.depths.records(),
            outlet_km2=inputs.outlet_km2[station],
            period=period,
            executor=executor,
            progress=progress,
        )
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


def trend_strips(
    raster: Raster, years: Indices, progress: Progress, *, independent: bool = False
) -> Iterator[tuple[int, Trend]]:
    """The first row and the trend of each strip. A strip is whole blocks of the output high."""
    height, width = raster.shape
    blocks = max(1, _VALUES_AT_ONCE // (BLOCK * width * raster.bands))
    for rows in spans(height, blocks * BLOCK):
        values = raster.read_bands(range(raster.bands), rows)
        strip_progress = part(progress, rows.start / height, rows.stop / height)
        with blaming(raster.name):
            trend = annual_trend(years, values, independent=independent, progress=strip_progress)
        yield rows.start, trend
