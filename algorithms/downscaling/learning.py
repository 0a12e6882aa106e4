"""The steps of `dasymetricmodel`."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.downscaling import MetaModel, Predictors, skill_of, step_groups
from ...core.support import Array, Indices
from ..framework import dependencies
from ..framework.inputs import read_raster, read_rasters
from ..framework.job import Job
from ..framework.workers import thread_count
from ..io.log import blaming
from .overlay import Zones
from .transfer import Series, Transfer, check_values


def require_packages(job: Job) -> None:
    if job.choice("MODEL") == "forest" and dependencies.missing(["sklearn"]):
        raise ModuleNotFoundError(name="sklearn")


def read_guide(job: Job, transfer: Transfer) -> Series | None:
    method = job.choice("CORRECTION")
    name = {"variance": "SPREAD", "quantile": "DISTRIBUTION"}.get(method)
    if name is None:
        return None
    if method == "variance" and transfer.extensive:
        raise InputError(
            "The variance correction is for intensive values; use scaling for extensive ones."
        )
    return transfer.averaged(
        read_raster(job, name), transfer.source if method == "variance" else transfer.target
    )


def read_groups(job: Job, transfer: Transfer) -> Indices | None:
    unit = job.choice("REFERENCE_STEP")
    if unit == "same":
        return None
    if transfer.dates is None:
        raise InputError(
            f"The steps of '{transfer.source.name}' have no dates to group by {unit}; name them "
            "like 2000-01-31."
        )
    return step_groups(transfer.dates, unit)


def learn(job: Job, transfer: Transfer) -> tuple[MetaModel | None, Series]:
    """The meta-model, and what it predicts for the targets."""
    dynamic, static, every = (
        read_rasters(job, "DYNAMIC"),
        read_rasters(job, "STATIC"),
        slice(transfer.steps),
    )
    if not dynamic and not static:
        job.log.warn(
            "There are no predictors, so this is area weighting; give DYNAMIC or STATIC rasters."
        )
        return None, lambda steps: np.ones((1, len(transfer.target)))
    for raster in static:
        if raster.bands > 1:
            raise InputError(
                f"'{raster.name}' has {raster.bands} bands; give it as DYNAMIC, or one band as "
                "STATIC."
            )

    def predictors_of(zones: Zones) -> tuple[list[Array], list[Array]]:
        check_values(transfer.steps * (len(dynamic) + 1), zones)
        series = [
            transfer.averaged(raster, zones, may_be_static=False)(every) for raster in dynamic
        ]
        return series, [transfer.averaged(raster, zones)(every) for raster in static]

    job.step("Reading the predictors", 45)
    pieces = transfer.pieces if job.choice("MODEL") == "quadratic" else None
    fine = predictors_of(transfer.target)
    coarse = fine if pieces else predictors_of(transfer.source)
    names = [raster.name for raster in (*dynamic, *static)]
    names = (
        names
        if len(set(names)) == len(names)
        else [f"{n} {name}" for n, name in enumerate(names, 1)]
    )
    predictors = Predictors.suited(
        dict(zip(names, coarse[0])), names[len(dynamic) :], transfer.dates
    )
    density = transfer.pieces.density(transfer.source.values(every), transfer.extensive)
    with blaming(transfer.source.name):
        step = job.step("Training", 65)
        model = MetaModel(
            job.choice("MODEL"),
            predictors,
            *coarse,
            density,
            job.integer("SEED"),
            pieces,
            thread_count(),
            step,
        )
    job.log.note(f"The predictors are: {'; '.join(model.names)}.")
    job.give(TEST_KGE=float(skill_of(*model.splits["Test"][::-1]).kge))
    pattern = model.predict(*fine, job.step("Predicting", 80))
    if gaps := int(np.isnan(pattern).any(axis=0).sum()):
        job.log.warn(
            f"{gaps:,} target(s) lack a predictor at some steps, and get their source's mean there."
        )
    return model, lambda steps: pattern[steps]
