"""Writes the outputs of the three runoff algorithms."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core import Estimate, InputError, Validation
from ...core.runoff.diagnostics import Diagnostics
from ...core.support.arrays import Array
from ...core.support.units import flow_of
from ..framework.job import Job
from ..framework.results import write_records, write_report, write_surface
from ..framework.styles import Style
from ..io.layers.write import estimate_columns, validation_columns
from ..io.rasters.grids import OutputGrid
from .basins import GaugedRunoff, TargetBasins
from .inputs import Inputs
from .messages import warn_of_extrapolation


def write_targets(
    job: Job,
    gauged: GaugedRunoff,
    targets: TargetBasins,
    estimate: Estimate,
    methods: list[str] | None = None,
) -> None:
    """Writes the ungauged basins with their runoff, and their flow if its unit is known."""
    extrapolation = targets.beyond(gauged)
    warn_of_extrapolation(gauged, targets, extrapolation, job.log)
    measured, area_km2 = gauged.measured, targets.area_km2
    estimate = _times(estimate, gauged.to_field_unit(area_km2))
    columns = estimate_columns(estimate)
    if measured.unit:
        columns["flow_m3s"] = flow_of(estimate.value * measured.mm_a_year(area_km2), area_km2)
    if methods is not None:
        columns["method"] = np.array(methods, dtype=object)
    columns["extrapolated"] = np.array(extrapolation.labels(), dtype=object)
    style = Style("water", "estimate", measured.unit_name)
    write_records(job, "OUTPUT", targets.records, columns, style)


def in_field_unit(gauged: GaugedRunoff, validation: Validation) -> Validation:
    factors = gauged.to_field_unit(gauged.area_km2)
    predicted = _times(validation.predicted, factors)
    return replace(validation, observed=factors * validation.observed, predicted=predicted)


def _times(estimate: Estimate, factors: Array) -> Estimate:
    return Estimate(*(factors * part for part in estimate))


def write_surfaces(
    job: Job, output_grid: OutputGrid, gauged: GaugedRunoff, runoff: Array, se: Array | None = None
) -> None:
    """Writes the raster of runoff, and that of the standard error if the method gives one."""
    if not np.isfinite(runoff).any():
        raise InputError("The climate rasters do not cover the extent; change one or the other.")
    unit = gauged.unit
    if not gauged.measured.is_flow:  # A cell has a depth, but no flow.
        unit, factor = gauged.measured.unit_name, gauged.to_field_unit(np.ones(1))[0]
        runoff, se = factor * runoff, None if se is None else factor * se
    grid, frame = output_grid.grid, output_grid.frame
    write_surface(job, "SURFACE", grid, frame, runoff, "Mean annual runoff", unit)
    if se is not None:
        write_surface(job, "SURFACE_SE", grid, frame, se, "Standard error", unit, "uncertainty")


def write_validation(job: Job, gauged: GaugedRunoff, diagnostics: Diagnostics) -> None:
    """Gives the leave-one-out scores, and writes the gauged basins with their errors."""
    validation = in_field_unit(gauged, diagnostics.validation)
    job.give_scores(validation.scores())
    columns = validation_columns(validation)
    if diagnostics.budyko is not None:
        columns["omega"] = diagnostics.budyko.basin_omega
    style = Style("diverging", "error", gauged.measured.unit_name)
    write_records(job, "VALIDATION", gauged.records, columns, style, only_kept=True)


def write_runoff_report(
    job: Job, inputs: Inputs, diagnostics: Diagnostics, surface: Estimate | None = None
) -> None:
    if not job.wants("REPORT"):
        return
    from .report import runoff_report

    job.step("Writing the report", 100)
    grid = inputs.output_grid.grid if inputs.output_grid else None
    write_report(job, runoff_report(inputs.gauged, inputs.targets, diagnostics, grid, surface))
