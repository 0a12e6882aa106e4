"""basinwise:coupledrunoff"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, inputs
from .inputs import omega_mistake

if TYPE_CHECKING:
    from ..framework.job import Job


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

    def parameters(self) -> list[p.Parameter]:
        coupling = p.choice(
            "COUPLING",
            "Coupling",
            "Krige the curve's residuals, or use the curve as an external drift. "
            "With auto, the one that validates better.",
            ["auto", "residual", "drift"],
        )
        return [
            *inputs.basins(p.POLYGONS),
            *inputs.climate(),
            *p.advanced(coupling),
            *inputs.kriging(),
            *p.grid(),
            *inputs.outputs(with_se=True),
        ]

    def mistake(self, job: Job) -> str:
        return omega_mistake(job)

    def execute(self, job: Job) -> None:
        from ...core import CoupledRunoff
        from ...core.runoff import diagnose
        from ..io.log import blaming
        from . import results
        from .gauged import read_gauged, read_targets

        gauged = read_gauged(job, with_climate=True)
        targets = read_targets(job, gauged)
        output_grid, surface = results.read_canvas(job, gauged, targets), None
        variogram, transform = results.given_variogram(job)
        model = CoupledRunoff(
            coupling=job.choice("COUPLING"),
            fit=job.choice("FIT"),
            omega=job.optional_number("OMEGA"),
            variogram=variogram,
            transform=transform,
            water_balance=job.flag("WATER_BALANCE"),
        )
        with blaming(gauged.records.name):
            step = job.step("Fitting", 35)
            model.fit(
                gauged.outlines, gauged.runoff, gauged.climate, errors=gauged.errors, progress=step
            )
        found = diagnose(model)
        rmse = {name: validation.scores().rmse for name, validation in found.validations.items()}
        job.give(RMSE_BUDYKO=rmse["Budyko"], RMSE_TOPKRIGING=rmse["Top-kriging"])
        job.log.note(
            f"The {model.coupling} coupling is used, with ω = {model.budyko.omega:.3f} and errors "
            f"that grow as runoff to the power {model.power:.2f}. Leave-one-out RMSE: "
            + "; ".join(f"{name} {value:.4g}" for name, value in rmse.items())
            + "."
        )
        results.warn_of(job, gauged, found, model.contradicted)
        if targets is not None:
            step = job.step("Estimating the basins", 55)
            estimate = model.predict(targets.outlines, targets.climate, progress=step)
            results.write_targets(job, gauged, targets, estimate)
        if output_grid is not None:
            step = job.step("Making the surface", 90)
            rain, pet = results.climate_layers(job, output_grid, gauged)
            cells = model.surface(
                output_grid.grid, precipitation=rain, pet=pet, mask=output_grid.mask, progress=step
            )
            results.write_surfaces(job, output_grid, gauged.unit, cells.value, cells.se)
            surface = output_grid.grid, cells
        results.write_validation(job, gauged, found, surface)
