"""The steps that the three runoff algorithms share."""

from __future__ import annotations

import numpy as np

from ...core import Estimate, Grid, InputError, Transform, Variogram, variogram_from_json
from ...core.geometry import joint_bounds
from ...core.runoff import Diagnostics, far_from
from ...core.support import Array, Mask, flow_of
from ..framework.grid import read_grid
from ..framework.inputs import read_raster
from ..framework.job import Job
from ..framework.results import write_records, write_surface
from ..framework.styles import Style
from ..io.documents import read_document
from ..io.grids import OutputGrid
from ..io.log import listed
from ..io.write_layers import estimate_columns, validation_columns
from .gauged import DEPTH, Basins

_MOST_CELLS = 20_000_000


def given_variogram(job: Job) -> tuple[Variogram | None, Transform | None]:
    if not job.given("VARIOGRAM"):
        return None, None
    return read_document(job.path("VARIOGRAM"), variogram_from_json)


def read_canvas(job: Job, gauged: Basins, targets: Basins | None) -> OutputGrid | None:
    """The grid of the surfaces, if any is wanted. A far target does not stretch it."""
    if not job.wants("SURFACE", "SURFACE_SE"):
        return None
    if gauged.frame is None:
        raise InputError(
            f"Layer '{gauged.records.name}' has no polygons to place a surface by; choose a "
            "polygon layer, or skip the SURFACE output."
        )
    others = targets.outlines if targets else []
    near = [outline for outline, far in zip(others, far_from(gauged.outlines, others)) if not far]
    return read_grid(job, gauged.frame, joint_bounds(gauged.outlines + near), most=_MOST_CELLS)


def climate_layers(job: Job, output_grid: OutputGrid, gauged: Basins) -> list[Array | None]:
    """Precipitation and PET on the grid; None for what has to be spread from the basins."""
    names = {"P_RASTER": "precipitation", "PET_RASTER": "PET"}
    spread = [name for key, name in names.items() if not job.given(key)] + gauged.covariates
    if spread:
        job.log.note(
            f"For the surface, the basins' {listed(spread)} were spread over the grid by "
            "top-kriging. Climate rasters would give it more detail."
        )
    return [
        read_raster(job, key).on_grid(output_grid.grid, output_grid.frame)
        if job.given(key)
        else None
        for key in names
    ]


def warn_of(job: Job, gauged: Basins, found: Diagnostics, contradicted: Mask | None = None) -> None:
    if len(gauged.runoff) < 10:
        job.log.warn(
            f"With only {len(gauged.runoff)} gauged basins, the fit and its intervals are rough."
        )
    for twins in found.twins:
        job.log.warn(
            f"{listed(gauged.labels(twins))} have the same outline, and count as one basin with "
            "their mean runoff."
        )
    if found.budyko is not None and np.isnan(found.budyko.basin_omega).any():
        job.log.note(
            f"No ω fits {listed(gauged.labels(np.isnan(found.budyko.basin_omega)))}: runoff is not "
            "between P − PET and P. They are kept, with a NULL omega."
        )
    if contradicted is not None and contradicted.any() and job.flag("WATER_BALANCE"):
        job.log.warn(
            "These gauges contradict those nested with them, so the water balance does not "
            f"honour them: {', '.join(gauged.labels(contradicted))}."
        )
    if len(found.strained):
        job.log.warn(
            "To honour these gauges, the land between each and those upstream has to be almost "
            f"dry or very wet: {', '.join(gauged.labels(found.strained))}. Check their runoff and "
            "outlines, or give gauge errors."
        )


def write_targets(job: Job, gauged: Basins, targets: Basins, estimate: Estimate) -> None:
    if gauged.outlines and targets.outlines:
        far = far_from(gauged.outlines, targets.outlines)
        if far.any():
            job.log.warn(
                f"No gauged basin is near {listed(targets.labels(far))}; the estimate there rests "
                "on the region's average."
            )
    columns = estimate_columns(estimate)
    if gauged.unit == DEPTH:
        columns["flow_m3s"] = flow_of(estimate.value, targets.area)
    write_records(job, "OUTPUT", targets.records, columns, Style("water", "estimate"))


def write_surfaces(
    job: Job, output_grid: OutputGrid, unit: str, value: Array, se: Array | None
) -> None:
    grid, frame = output_grid.grid, output_grid.frame
    if not np.isfinite(value).any():
        raise InputError("The climate rasters do not cover the extent; change one or the other.")
    write_surface(job, "SURFACE", grid, frame, value, "Mean annual runoff", unit)
    if se is not None:
        write_surface(job, "SURFACE_SE", grid, frame, se, "Standard error", unit, "uncertainty")


def write_validation(
    job: Job, gauged: Basins, found: Diagnostics, surface: tuple[Grid, Estimate] | None = None
) -> None:
    """The scores, the VALIDATION layer and the report."""
    validation = found.validations[found.chosen]
    job.give_scores(validation.scores())
    columns = validation_columns(validation)
    if found.budyko is not None:
        columns["omega"] = found.budyko.basin_omega
    write_records(
        job, "VALIDATION", gauged.records, columns, Style("diverging", "error"), only_kept=True
    )
    if job.wants("REPORT"):
        from .report import write_runoff_report

        job.step("Writing the report", 100)
        write_runoff_report(job, gauged, found, surface)
