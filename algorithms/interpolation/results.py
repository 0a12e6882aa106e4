"""The steps that the interpolators share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Callable

import numpy as np

from ...core import Estimate, InputError, Transform, Validation, Variogram
from ...core.geometry import bounds_of
from ...core.geostat import Places
from ...core.scores import at_least, filled
from ...core.support import Array, Progress, part, spans
from ..framework.grid import read_grid
from ..framework.inputs import read_layer
from ..framework.job import Job
from ..framework.results import open_surface, write_records
from ..framework.styles import Style
from ..io.grids import MOST_CELLS, OutputGrid
from ..io.log import blaming
from ..io.write_layers import estimate_columns
from ..io.write_rasters import BLOCK
from .samples import Samples, read_samples

if TYPE_CHECKING:
    from .report import Preview

Predict = Callable[[Array, Progress], Estimate]

_STRIP_CELLS = 250_000


def read_inputs(job: Job, most_cells: int = MOST_CELLS) -> tuple[Samples, OutputGrid | None]:
    """The samples, and the grid if a surface is wanted and `most_cells` allows one."""
    samples = read_samples(job)
    with blaming(samples.records.name):
        counts = Places(samples.points, samples.values).counts
    if counts.max() > 1:
        job.log.note(
            f"{int(counts[counts > 1].sum()):,} points share their place with another; each such "
            "place counts once, with their mean."
        )
    if not (most_cells and job.wants("OUTPUT", "OUTPUT_SE")):
        return samples, None
    return samples, read_grid(job, samples.frame, bounds_of(samples.points), most=most_cells)


def note_variogram(job: Job, variogram: Variogram, transform: Transform) -> None:
    v, of = variogram, f" of {transform.name}(value + {transform.offset:g})"
    job.log.note(
        f"The variogram{of * (transform.name != 'none')} is {v.model}: nugget {v.nugget:.4g}, "
        f"partial sill {v.sill:.4g}, range {v.range:,.7g} m, azimuth {v.azimuth:.0f}°, ratio "
        f"{v.ratio:.2f}."
    )


def raised(job: Job, validation: Validation) -> Validation:
    return replace(
        validation, predicted=at_least(validation.predicted, job.optional_number("MINIMUM"))
    )


def write_targets(
    job: Job, samples: Samples, predict: Predict, *, with_limits: bool = False
) -> None:
    if not (job.given("TARGETS") and job.wants("OUTPUT_TARGETS")):
        return
    targets = read_layer(job, "TARGETS")
    points = targets.points(samples.frame)[targets.rows]
    estimate = at_least(
        predict(points, job.step("Estimating the targets", 50)), job.optional_number("MINIMUM")
    )
    missing = np.isnan(estimate.value)
    job.log.leave_out(
        targets.name, targets.labels(targets.rows[missing]), "the drift has no value there"
    )
    columns = estimate_columns(estimate) if with_limits else {"estimate": estimate.value}
    write_records(job, "OUTPUT_TARGETS", targets, columns, Style("water", "estimate"))


def write_surfaces(
    job: Job,
    samples: Samples,
    output_grid: OutputGrid | None,
    predict: Predict,
    *,
    with_se: bool = False,
) -> Preview | None:
    """Strip by strip, so that memory does not grow with the grid."""
    if output_grid is None:
        return None
    grid, progress = output_grid.grid, job.step("Making the surface", 95)
    bands = [("OUTPUT", samples.field, "water"), ("OUTPUT_SE", "Standard error", "uncertainty")]
    writers = {
        index: open_surface(job, name, grid, output_grid.frame, [title], samples.unit, ramp)
        for index, (name, title, ramp) in enumerate(bands)
        if job.wants(name)
    }
    every, kept, any_value = max(grid.shape) // 800 + 1, [], False
    for rows in spans(grid.rows, BLOCK * max(1, _STRIP_CELLS // (BLOCK * grid.columns))):
        wanted = output_grid.mask[rows]
        centres = grid.centres(np.flatnonzero(wanted) + rows.start * grid.columns)
        found = predict(centres, part(progress, rows.start / grid.rows, rows.stop / grid.rows))
        found = at_least(found, job.optional_number("MINIMUM"))
        strips: Sequence[Array] = [filled(found.value, wanted), filled(found.se, wanted)]
        any_value |= bool(np.isfinite(found.value).any())
        for index, writer in writers.items():
            writer.write(index=0, values=strips[index], top=rows.start)
        kept.append(np.array([strip[-rows.start % every :: every, ::every] for strip in strips]))
    if not any_value:
        raise InputError("The drift rasters do not cover the extent; change one or the other.")
    for writer in writers.values():
        writer.close()
    return grid, list(np.concatenate(kept, axis=1)[: 1 + with_se])
