"""Writing the interpolators' results: the log, the targets, the surfaces and the report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Callable

import numpy as np

from ...core import Estimate, InputError, Kriging, Transform, Validation, Variogram
from ...core.geostat.extrapolation import Extrapolation
from ...core.geostat.places import Places
from ...core.interpolation.means import polygon_means
from ...core.interpolation.study import why_flat
from ...core.interpolation.tuning import raised_to, spacing_of
from ...core.scores.estimates import at_least, filled, plain_estimate
from ...core.support.arrays import Array, spans
from ...core.support.progress import Progress, part
from ..framework.about import tr
from ..framework.job import Job
from ..framework.results import open_surface, write_records, write_report
from ..framework.styles import Style
from ..framework.workers import threads
from ..io.layers.records import LayerRecords
from ..io.layers.write import estimate_columns, validation_columns
from ..io.log import Log
from ..io.rasters.grids import OutputGrid
from ..io.rasters.write import BLOCK
from .inputs import SurfaceInputs, Targets, VariogramSettings
from .minimum import names_a_signed_quantity
from .samples import Samples, beyond_cells, beyond_samples, beyond_samples_mostly

if TYPE_CHECKING:
    from .report import Preview

Predict = Callable[[Array, Progress], Estimate]

_STRIP_CELLS = 250_000
_PREVIEW_SIDE = 800
_FEW_SAMPLES = 30
_BELOW_ZERO = (
    "Some {} are negative, though no sample is. If the value cannot be negative, set MINIMUM to 0."
)


def note_settings(job: Job, **settings: float | str) -> None:
    """Log the settings in use, by parameter name, marking the ones that were left to be chosen."""
    phrases = []
    for name, value in settings.items():
        phrase = f"{name}={value}" if isinstance(value, str) else f"{name}={value:g}"
        if job.text(name) in ("", "auto"):
            phrase += " (chosen by cross-validation)"
        phrases.append(phrase)
    job.log.note(f"Using {', '.join(phrases)}.")


def note_variogram(log: Log, variogram: Variogram, transform: Transform) -> None:
    subject = "The variogram"
    if transform.name != "none":
        subject += f" of {transform.name}(value + {transform.offset:g})"
    log.note(
        f"{subject} is {variogram.model}: nugget {variogram.nugget:.4g}, "
        f"partial sill {variogram.sill:.4g}, range {variogram.range:,.7g} m, "
        f"azimuth {variogram.azimuth:.0f}°, ratio {variogram.ratio:.2f}."
    )
    if variogram.short_share:
        log.note(
            f"A short structure has {100 * variogram.short_share:.0f} % of that sill, with a range "
            f"of {variogram.short_range:,.7g} m."
        )


def note_kriging(log: Log, model: Kriging, settings: VariogramSettings) -> None:
    if model.variogram.nugget > settings.nugget:
        log.warn(
            "A Gaussian model without a nugget is unstable on these points, so a nugget was fitted."
        )
    note_variogram(log, model.variogram, settings.transform)
    place_count = len(model.survey.values)
    if settings.variogram and place_count < _FEW_SAMPLES:
        log.note(
            f"The variogram is taken as known. If it was fitted to these {place_count} points "
            "alone, the intervals are too narrow: let kriging fit it, which allows for that."
        )
    which = f"the {model.neighbours} nearest" if model.neighbours else "all the"
    log.note(f"Each estimate uses {which} points.")


def give_variogram(job: Job, variogram: Variogram) -> None:
    job.give(
        NUGGET=variogram.nugget,
        SILL=variogram.sill,
        RANGE=variogram.range,
        AZIMUTH=variogram.azimuth,
        RATIO=variogram.ratio,
        FITTED_MODEL=variogram.model,
    )


def write_kriging(
    job: Job, given: SurfaceInputs, predict: Predict, model: Kriging, transform: Transform
) -> None:
    """Write every output of kriging."""
    survey = model.survey
    validation = model.cross_validation()
    job.log.warn(why_flat(survey, model.variogram, validation))
    job.give_scores(validation.scores())
    cells = beyond_cells(given.samples, given.output_grid) if given.output_grid else None
    if cells and cells.summary():
        job.log.note(cells.summary())
    if given.targets:
        _write_kriged_targets(job, given.samples, given.targets, predict, model)
    preview = _write_surfaces(job, given, predict, with_errors=True)
    _write_validation(job, given.samples, model.leave_one_out())
    if job.wants("REPORT"):
        from .report import add_extrapolation, kriging_page

        page = kriging_page(
            "Kriging", given.samples, validation, survey, model.variogram, transform, preview
        )
        add_extrapolation(page, given, cells)
        write_report(job, page)


def _write_kriged_targets(
    job: Job, samples: Samples, targets: Targets, predict: Predict, model: Kriging
) -> None:
    progress = job.step("Estimating the targets", 50)
    if targets.outlines is None:
        estimate = predict(targets.points, progress)
        beyond = beyond_samples(samples, targets.points)
    else:
        estimate = model.predict_means(
            targets.outlines, drift=samples.drift_at, executor=threads(job), progress=progress
        )
        beyond = beyond_samples_mostly(samples, targets.outlines)
    if beyond.marked.any():
        job.log.doubt(f"{beyond.summary()} The output's extrapolated field marks them.")
    _write_targets(job, samples, targets.records, estimate, beyond)


def write_without_errors(
    job: Job,
    given: SurfaceInputs,
    predict_values: Callable[[Array, Progress], Array],
    validation: Validation,
    validation_method: str,
) -> None:
    """Write every output of an interpolator that gives no standard errors."""

    samples, targets = given.samples, given.targets

    def surface(points: Array, progress: Progress) -> Array:
        return raised_to(predict_values(points, progress), samples.minimum)

    def predict(points: Array, progress: Progress) -> Estimate:
        return plain_estimate(surface(points, progress))

    validation = replace(validation, predicted=at_least(validation.predicted, samples.minimum))
    scores = validation.scores()
    job.give(RMSE=scores.rmse, MAE=scores.mae)
    job.log.note(f"{validation_method} The RMSE is {scores.rmse:.4g}.")
    if targets:
        progress = job.step("Estimating the targets", 50)
        if targets.outlines is None:
            values = surface(targets.points, progress)
        else:
            spacing = spacing_of(Places(samples.points, samples.values).points)
            values = polygon_means(targets.outlines, surface, spacing, progress)
        _write_targets(job, samples, targets.records, plain_estimate(values))
    preview = _write_surfaces(job, given, predict, with_errors=False)
    if job.wants("REPORT"):
        from .report import surface_page

        title = tr(job.algorithm.title)
        page = surface_page(title, samples, validation, validation_method, preview)
        write_report(job, page)


def _write_validation(job: Job, samples: Samples, validation: Validation) -> None:
    rows = samples.first_of_each_record
    columns = {name: column[rows] for name, column in validation_columns(validation).items()}
    style = Style("diverging", "error", samples.unit)
    write_records(job, "VALIDATION", samples.records, columns, style, only_kept=True)


def _write_targets(
    job: Job,
    samples: Samples,
    targets: LayerRecords,
    estimate: Estimate,
    beyond: Extrapolation | None = None,
) -> None:
    """Write the estimates. Kriging gives `beyond`, and gets its errors and marks written too."""
    if _falls_below_zero(samples, estimate.value):
        job.log.warn(_BELOW_ZERO.format("of the targets' estimates"))
    missing_rows = targets.rows[np.isnan(estimate.value)]
    job.log.leave_out(targets.name, targets.labels(missing_rows), "the drift has no value there")
    columns = {"estimate": estimate.value}
    if beyond:
        columns = {**estimate_columns(estimate), "extrapolated": np.array(beyond.labels(), str)}
    write_records(job, "OUTPUT_TARGETS", targets, columns, Style("water", "estimate", samples.unit))


def _falls_below_zero(samples: Samples, estimates: Array) -> bool:
    """Whether an estimate is negative by more than rounding, though the user may not expect it."""
    values = samples.values
    if samples.minimum is not None or values.min() < 0 or names_a_signed_quantity(samples.field):
        return False
    return bool((estimates < -1e-6 * values.max()).any())


def _write_surfaces(
    job: Job, given: SurfaceInputs, predict: Predict, *, with_errors: bool
) -> Preview | None:
    """Write the rasters strip by strip, so that memory does not grow with the grid."""
    samples, output_grid = given.samples, given.output_grid
    if output_grid is None:
        return None
    grid = output_grid.grid
    progress = job.step("Making the surface", 95)
    looks = {"OUTPUT": (samples.field, "water")}
    if with_errors:
        looks["OUTPUT_SE"] = ("Standard error", "uncertainty")
    writers = {
        name: open_surface(job, name, grid, output_grid.frame, [title], samples.unit, ramp)
        for name, (title, ramp) in looks.items()
        if job.wants(name)
    }

    stride = max(grid.shape) // _PREVIEW_SIDE + 1
    preview_strips: dict[str, list[Array]] = {name: [] for name in looks}
    below_zero = False
    for top, values, errors in _estimate_strips(output_grid, predict, progress):
        below_zero |= _falls_below_zero(samples, values)
        strips = {"OUTPUT": values, "OUTPUT_SE": errors}
        for name, writer in writers.items():
            writer.write(index=0, values=strips[name], top=top)
        first_row = -top % stride
        for name in looks:
            # A copy, because a view would keep the whole strip in memory.
            preview_strips[name].append(strips[name][first_row::stride, ::stride].copy())
    for writer in writers.values():
        writer.close()
    if below_zero:
        job.log.warn(_BELOW_ZERO.format("cells"))
    return grid, [np.concatenate(preview_strips[name]) for name in looks]


def _estimate_strips(
    output_grid: OutputGrid, predict: Predict, progress: Progress
) -> Iterator[tuple[int, Array, Array]]:
    """The top row, the values and the standard errors of each strip of the grid."""
    grid = output_grid.grid
    blocks_per_strip = max(1, _STRIP_CELLS // (BLOCK * grid.columns))
    has_values = False
    for rows in spans(grid.rows, BLOCK * blocks_per_strip):
        mask = output_grid.mask[rows]
        cells = np.flatnonzero(mask) + rows.start * grid.columns
        strip_progress = part(progress, rows.start / grid.rows, rows.stop / grid.rows)
        estimate = predict(grid.centres(cells), strip_progress)
        has_values |= bool(np.isfinite(estimate.value).any())
        yield rows.start, filled(estimate.value, mask), filled(estimate.se, mask)
    if not has_values:
        raise InputError("The drift rasters do not cover the extent; change one or the other.")
