"""basinwise:budyko"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, inputs
from .inputs import omega_mistake

if TYPE_CHECKING:
    from ..framework.job import Job


class BudykoAlgorithm(Algorithm):
    key = "budyko"
    title = "Runoff from climate (Budyko)"
    family = GROUP
    summary = (
        "Estimates mean annual runoff from precipitation and potential evapotranspiration. "
        "It fits Fu's form of the Budyko curve to gauged basins; a table without geometry will do."
    )
    example = (
        "Give a table with runoff_mm, p_mm and pet_mm, and read ω and the errors in the report."
    )
    keywords = "budyko, fu, omega, aridity, evaporation, water balance, ungauged, runoff"
    numbers = {**p.SCORES, "FITTED_OMEGA": "ω of the curve"}

    def parameters(self) -> list[p.Parameter]:
        return [
            *inputs.basins(p.TABLE),
            *inputs.climate(),
            *p.text_options(),
            *p.grid(),
            *inputs.outputs(with_se=False),
        ]

    def mistake(self, job: Job) -> str:
        return omega_mistake(job)

    def execute(self, job: Job) -> None:
        from ...core import Budyko
        from ...core.geostat import Cells
        from ...core.runoff import budyko_surface, diagnose
        from ..io.log import blaming
        from . import results
        from .gauged import read_gauged, read_targets

        gauged = read_gauged(job, with_climate=True, need_outlines=False)
        targets = read_targets(job, gauged, need_outlines=False)
        output_grid = results.read_canvas(job, gauged, targets)
        model = Budyko(fit=job.choice("FIT"), omega=job.optional_number("OMEGA"))
        with blaming(gauged.records.name):
            model.fit(gauged.runoff, gauged.climate, progress=job.step("Fitting ω", 40))
        job.give(FITTED_OMEGA=model.omega)
        found = diagnose(model)
        results.warn_of(job, gauged, found)
        if targets is not None:
            results.write_targets(job, gauged, targets, model.predict(targets.climate))
        if output_grid is not None:
            layers = results.climate_layers(job, output_grid, gauged)
            cells, step = (
                Cells(output_grid.grid, output_grid.mask),
                job.step("Making the surface", 90),
            )
            surface = budyko_surface(model, gauged.outlines, cells, layers, step)
            results.write_surfaces(job, output_grid, gauged.unit, surface, None)
        results.write_validation(job, gauged, found)
