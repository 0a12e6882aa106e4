"""basinwise:arealinterpolation"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, inputs

if TYPE_CHECKING:
    from ..framework.job import Job


class ArealInterpolation(Algorithm):
    key = "arealinterpolation"
    title = "Areal interpolation"
    family = GROUP
    summary = (
        "Moves values from one set of cells or polygons to another, and keeps their water. "
        "Within a source it goes by area, or follows an ancillary variable such as rain."
    )
    example = "Give coarse runoff, your sub-basins as the target, and fine rain as the ancillary."
    keywords = (
        "areal, area weighting, dasymetric, pycnophylactic, downscale, regrid, conservative, zonal"
    )
    numbers = inputs.NUMBERS

    def parameters(self) -> list[p.Parameter]:
        return [
            *inputs.zones(),
            p.raster(
                "ANCILLARY",
                "Ancillary raster",
                "What the values follow within a source: one band, or one a step.",
                optional=True,
            ),
            p.text(
                "ANCILLARY_FIELD",
                "Ancillary field",
                "The same from the target polygons, for each unit of area.",
            ),
            *inputs.options(),
            *inputs.outputs(),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ...core import InputError
        from ..framework.inputs import read_raster
        from .overlay import Polygons
        from .transfer import Transfer

        transfer = Transfer(job)
        target, weights = transfer.target, np.ones((1, len(transfer.target)))
        if job.given("ANCILLARY"):
            pattern = transfer.averaged(read_raster(job, "ANCILLARY"), target)
            weights = pattern(slice(1))
        elif job.given("ANCILLARY_FIELD"):
            if not isinstance(target, Polygons):
                raise InputError(
                    f"'{target.name}' is a raster and has no fields; give an ANCILLARY raster."
                )
            weights = target.records.numbers(target.records.field(job.setting("ANCILLARY_FIELD")))[
                None, target.records.rows
            ]
        if gaps := int(np.isnan(weights).sum()):
            job.log.warn(
                f"{gaps:,} target(s) have no ancillary value, and get their source's mean."
            )
        transfer.run(pattern if job.given("ANCILLARY") else lambda steps: weights)
