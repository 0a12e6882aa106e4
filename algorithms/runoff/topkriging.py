"""basinwise:topkriging"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, inputs

if TYPE_CHECKING:
    from ..framework.job import Job


class TopKrigingAlgorithm(Algorithm):
    key = "topkriging"
    title = "Runoff from neighbouring gauges (top-kriging)"
    family = GROUP
    summary = (
        "Estimates runoff in ungauged basins from the gauged basins around and within them. "
        "It kriges between areas, so a gauge on the same river counts for more than one beside it."
    )
    example = "Give gauged basins with runoff_mm and your own sub-basins as the ungauged ones."
    keywords = (
        "top-kriging, rtop, area kriging, nested, catchment, ungauged, runoff, regionalisation"
    )
    numbers = p.SCORES

    def parameters(self) -> list[p.Parameter]:
        return [
            *inputs.basins(p.POLYGONS),
            *inputs.kriging(),
            *p.grid(),
            *inputs.outputs(with_se=True),
        ]

    def execute(self, job: Job) -> None:
        from ...core import TopKriging
        from ...core.runoff import diagnose
        from ..io.log import blaming
        from . import results
        from .gauged import read_gauged, read_targets

        gauged = read_gauged(job, with_climate=False)
        targets = read_targets(job, gauged)
        output_grid, surface = results.read_canvas(job, gauged, targets), None
        variogram, transform = results.given_variogram(job)
        model = TopKriging(
            variogram=variogram, transform=transform, water_balance=job.flag("WATER_BALANCE")
        )
        with blaming(gauged.records.name):
            model.fit(
                gauged.outlines,
                gauged.runoff,
                errors=gauged.errors,
                progress=job.step("Fitting", 35),
            )
        found = diagnose(model)
        results.warn_of(job, gauged, found, model.contradicted)
        if targets is not None:
            estimate = model.predict(
                targets.outlines, progress=job.step("Estimating the basins", 55)
            )
            results.write_targets(job, gauged, targets, estimate)
        if output_grid is not None:
            cells = model.surface(
                output_grid.grid, mask=output_grid.mask, progress=job.step("Making the surface", 90)
            )
            results.write_surfaces(job, output_grid, gauged.unit, cells.value, cells.se)
            surface = output_grid.grid, cells
        results.write_validation(job, gauged, found, surface)
