"""basinwise:coupledrunoff"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, parameters

if TYPE_CHECKING:
    from ...core import CoupledRunoff
    from ..framework.job import Job
    from .inputs import Inputs


class CoupledRunoffAlgorithm(Algorithm):
    key = "coupledrunoff"
    title = "Runoff from climate and gauges (Budyko with top-kriging)"
    family = GROUP
    summary = (
        "Maps mean annual runoff, and estimates it for ungauged basins, with standard errors. "
        "The Budyko curve gives what climate explains, and top-kriging adds what the gauges "
        "nearby show beyond that. Start here if you have precipitation and PET."
    )
    example = "Give gauged basins with runoff_mm, and rasters of precipitation and PET."
    keywords = (
        "budyko, top-kriging, ungauged, catchment, runoff map, regionalisation, water balance"
    )
    numbers = {
        **p.SCORES,
        "RMSE_BUDYKO": "Leave-one-out RMSE of the Budyko curve alone",
        "RMSE_TOPKRIGING": "Leave-one-out RMSE of top-kriging alone",
    }
    first_run = parameters.FIRST_RUN_WITH_CLIMATE

    def parameters(self) -> list[p.Parameter]:
        coupling = p.choice(
            "COUPLING",
            "Coupling",
            "How climate and gauges are joined. Residual interpolates what the Budyko curve "
            "leaves unexplained, and drift uses the curve as a trend. Auto takes whichever "
            "predicts the gauges better.",
            ["auto", "residual", "drift"],
        )
        return [
            *parameters.basins(p.POLYGONS),
            *parameters.climate(),
            *p.advanced(coupling),
            *parameters.kriging(),
            *p.grid(),
            *parameters.outputs(with_se=True),
        ]

    def mistake(self, job: Job) -> str:
        from .inputs import omega_mistake

        return omega_mistake(job)

    def execute(self, job: Job) -> None:
        from ...core.runoff.diagnostics import diagnose
        from . import messages, results
        from .inputs import read_inputs

        inputs = read_inputs(job, with_climate=True, with_kriging=True)
        gauged, targets, output_grid = inputs.gauged, inputs.targets, inputs.output_grid

        model = _fitted_model(job, inputs)
        diagnostics = diagnose(model)
        messages.note_coupling(model, diagnostics, gauged.unit, job.log)
        messages.warn_of_fit(gauged, diagnostics, job.log)

        if targets is not None:
            step = job.step("Estimating the basins", 55)
            estimate = model.predict(targets.outlines, targets.climate, progress=step)
            messages.warn_of_missing_climate(targets, gauged.covariates, job.log)
            results.write_targets(job, gauged, targets, estimate, targets.coupled_methods())
        surface = None
        if output_grid is not None:
            step = job.step("Making the surface", 90)
            messages.note_spread_climate(
                inputs.precipitation, inputs.pet, gauged.covariates, job.log
            )
            surface = model.surface(
                output_grid.grid,
                precipitation=inputs.precipitation,
                pet=inputs.pet,
                mask=output_grid.mask,
                progress=step,
            )
            results.write_surfaces(job, output_grid, gauged, surface.value, surface.se)
        for output, method in ("RMSE_BUDYKO", "Budyko"), ("RMSE_TOPKRIGING", "Top-kriging"):
            validation = results.in_field_unit(gauged, diagnostics.validations[method])
            job.give(**{output: validation.scores().rmse})
        results.write_validation(job, gauged, diagnostics)
        results.write_runoff_report(job, inputs, diagnostics, surface)


def _fitted_model(job: Job, inputs: Inputs) -> CoupledRunoff:
    """The model with the user's options, fitted to the gauged basins."""
    from ...core import CoupledRunoff
    from ..io.log import blaming
    from .messages import omega_to_use

    model = CoupledRunoff(
        coupling=job.choice("COUPLING"),
        fit=job.choice("FIT"),
        omega=omega_to_use(inputs.gauged, job.optional_number("OMEGA"), job.log, coupled=True),
        variogram=inputs.variogram,
        transform=inputs.transform,
        water_balance=job.flag("WATER_BALANCE"),
    )
    gauged = inputs.gauged
    with blaming(gauged.records.name):
        step = job.step("Fitting", 35)
        return model.fit(
            gauged.outlines, gauged.runoff, gauged.climate, errors=gauged.errors, progress=step
        )
