"""basinwise:budyko"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, parameters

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
    first_run = parameters.FIRST_RUN_WITH_CLIMATE

    def parameters(self) -> list[p.Parameter]:
        return [
            *parameters.basins(p.TABLE),
            *parameters.climate(),
            *p.text_options(),
            *p.grid(),
            *parameters.outputs(with_se=False),
        ]

    def mistake(self, job: Job) -> str:
        from .inputs import omega_mistake

        return omega_mistake(job)

    def execute(self, job: Job) -> None:
        from ...core import Budyko
        from ...core.runoff.diagnostics import diagnose
        from ...core.runoff.spread import budyko_surface
        from ..io.log import blaming
        from . import messages, results
        from .inputs import read_inputs
        from .messages import omega_to_use

        inputs = read_inputs(job, with_climate=True, with_kriging=False)
        gauged, targets, output_grid = inputs.gauged, inputs.targets, inputs.output_grid

        omega = omega_to_use(gauged, job.optional_number("OMEGA"), job.log, coupled=False)
        model = Budyko(fit=job.choice("FIT"), omega=omega)
        with blaming(gauged.records.name):
            model.fit(gauged.runoff, gauged.climate, progress=job.step("Fitting ω", 40))
        diagnostics = diagnose(model)
        messages.warn_of_fit(gauged, diagnostics, job.log)

        if targets is not None:
            results.write_targets(job, gauged, targets, model.predict(targets.climate))
        if output_grid is not None:
            messages.note_spread_climate(
                inputs.precipitation, inputs.pet, gauged.covariates, job.log
            )
            runoff = budyko_surface(
                model,
                gauged.outlines,
                output_grid.grid,
                precipitation=inputs.precipitation,
                pet=inputs.pet,
                mask=output_grid.mask,
                progress=job.step("Making the surface", 90),
            )
            results.write_surfaces(job, output_grid, gauged, runoff)
        job.give(FITTED_OMEGA=model.omega)
        results.write_validation(job, gauged, diagnostics)
        results.write_runoff_report(job, inputs, diagnostics)
