"""The predictors of `dasymetricmodel` on the zones, and the model that is fitted to them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import DasymetricModel
from ...core.downscaling import is_daily, overlay_of
from ...core.support import Array, Progress
from ..io.log import Log, blaming, counted
from ..io.rasters.band_dates import label_dates
from ..io.rasters.raster import Raster
from .batches import Zoning
from .series import EVERY_STEP, Series, check_values, held, zonal_means
from .zones import Zones


@dataclass(frozen=True, eq=False)
class Learning:
    """The kind of meta-model, its seed, and the predictors as `DasymetricModel.fit` takes them."""

    kind: str
    seed: int
    on_targets: dict[str, Array]
    on_sources: dict[str, Array] | None


def predictors_on(
    zones: Zones, dynamic: Sequence[Raster], static: Sequence[Raster], source: Zones, log: Log
) -> dict[str, Array]:
    """Each raster's means over the zones, by the raster's name."""
    check_values(len(source.labels) * (len(dynamic) + 1), zones)
    means = [
        zonal_means(raster, zones, source, log, may_be_static=False)(EVERY_STEP)
        for raster in dynamic
    ]
    means += [zonal_means(raster, zones, source, log)(EVERY_STEP)[0] for raster in static]
    names = [raster.name for raster in (*dynamic, *static)]
    if len(set(names)) < len(names):
        names = [f"{number} {name}" for number, name in enumerate(names, 1)]
    return dict(zip(names, means))


def fitted_model(
    learning: Learning, zoning: Zoning, threads: int, log: Log, progress: Progress
) -> DasymetricModel:
    model = DasymetricModel(learning.kind, seed=learning.seed, threads=threads)
    values = zoning.source.values(EVERY_STEP)
    with blaming(zoning.source.name):
        model.fit(
            overlay_of(zoning.pieces),
            values,
            learning.on_targets,
            extensive=zoning.extensive,
            daily=is_daily(label_dates(zoning.source.labels)),
            source_predictors=learning.on_sources,
            progress=progress,
        )
    log.note(f"The predictors are: {'; '.join(model.effects)}.")
    return model


def predicted_pattern(
    model: DasymetricModel, learning: Learning, log: Log, progress: Progress
) -> Series:
    pattern = model.predict(learning.on_targets, progress=progress)
    if gaps := int(np.isnan(np.atleast_2d(pattern)).any(axis=0).sum()):
        log.warn(
            f"{counted(gaps, 'target lacks', 'targets lack')} a predictor at some steps; the "
            "source's mean is used there."
        )
    return held(pattern)
