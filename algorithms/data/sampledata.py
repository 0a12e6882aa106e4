"""basinwise:sampledata"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class SampleData(Algorithm):
    key = "sampledata"
    title = "Make sample data"
    family = GROUP
    page = "tutorial"
    summary = (
        "Writes a made-up region with inputs for every algorithm. "
        "It also holds the published table of 40 Huaihe basins."
    )
    example = "Run it, then give gauged_basins.gpkg to 'Runoff from climate and gauges'."
    keywords = "sample, example, demo, tutorial, synthetic, huaihe"

    def parameters(self) -> list[p.Parameter]:
        return [*p.advanced(p.seed()), p.folder_output("OUTPUT", "Folder", "Where the files go.")]

    def execute(self, job: Job) -> None:
        from ...core.synthetic.region import SampleRegion
        from .sample_files import write_sample

        job.step("Making the region", 30)
        region = SampleRegion(job.integer("SEED"))
        job.step("Writing", 100)
        write_sample(job, region)
