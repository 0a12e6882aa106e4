"""basinwise:topkriging"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, parameters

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
            *parameters.basins(p.POLYGONS),
            *parameters.kriging(),
            *p.grid(),
            *parameters.outputs(with_se=True),
        ]

    def execute(self, job: Job) -> None:
        from ...core import TopKriging
        from ...core.runoff.diagnostics import diagnose
        from ..io.log import blaming
        from . import messages, results
        from .inputs import read_inputs

        inputs = read_inputs(job, with_climate=False, with_kriging=True)
        gauged, targets, output_grid = inputs.gauged, inputs.targets, inputs.output_grid

        model = TopKriging(
            variogram=inputs.variogram,
            transform=inputs.transform,
            water_balance=job.flag("WATER_BALANCE"),
        )
        with blaming(gauged.records.name):
            step = job.step("Fitting", 35)
            model.fit(gauged.outlines, gauged.runoff, errors=gauged.errors, progress=step)
        diagnostics = diagnose(model)
        messages.warn_of_fit(gauged, diagnostics, job.log)

        if targets is not None:
            step = job.step("Estimating the basins", 55)
            estimate = model.predict(targets.outlines, progress=step)
            results.write_targets(job, gauged, targets, estimate)
        surface = None
        if output_grid is not None:
            step = job.step("Making the surface", 90)
            surface = model.surface(output_grid.grid, mask=output_grid.mask, progress=step)
            results.write_surfaces(job, output_grid, gauged, surface.value, surface.se)
        results.write_validation(job, gauged, diagnostics)
        results.write_runoff_report(job, inputs, diagnostics, surface)
