"""basinwise:arealinterpolation"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP
from .parameters import NUMBERS, option_parameters, output_parameters, zone_parameters

if TYPE_CHECKING:
    from ..framework.job import Job


class ArealInterpolation(Algorithm):
    key = "arealinterpolation"
    title = "Downscale by area (areal interpolation)"
    family = GROUP
    summary = (
        "Moves values from one set of cells or polygons to another, and keeps their water. "
        "Within a source it goes by area, or follows an ancillary variable such as rain."
    )
    example = "Give coarse runoff, your sub-basins as the target, and fine rain as the ancillary."
    keywords = (
        "areal, area weighting, dasymetric, pycnophylactic, downscale, regrid, conservative, zonal"
    )
    numbers = NUMBERS

    def parameters(self) -> list[p.Parameter]:
        return [
            *zone_parameters(),
            p.raster(
                "ANCILLARY",
                "Ancillary raster",
                "A finer map that the values follow within a source, such as rain for runoff. It "
                "has one band, or a band for each step.",
                optional=True,
            ),
            p.text(
                "ANCILLARY_FIELD",
                "Ancillary field",
                "A field of the target polygons that the values follow within a source, given for "
                "each unit of area unless its name shows a total, such as population.",
            ),
            *p.advanced(
                p.added(
                    p.choice(
                        "CORRECTION",
                        "Correction",
                        "Scaling shares a source in proportion to the ancillary. Adding is for an "
                        "ancillary of the values' own quantity. By default values with a sign "
                        "follow the slope that the sources show, and others are scaled.",
                        ["auto", "scaling", "adding"],
                    )
                )
            ),
            *option_parameters(),
            *output_parameters(),
        ]

    def execute(self, job: Job) -> None:
        from ..framework.inputs import read_raster
        from .ancillary import read_ancillary
        from .batches import Downscaling
        from .results import write_downscaled
        from .zoning import read_zoning

        raster = read_raster(job, "ANCILLARY") if job.given("ANCILLARY") else None
        zoning = read_zoning(job, [raster] if raster else [])
        ancillary = read_ancillary(job, raster, zoning)
        write_downscaled(job, Downscaling(zoning, ancillary))
