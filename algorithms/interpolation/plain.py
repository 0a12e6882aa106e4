"""The run of an interpolator that gives no standard errors."""

from __future__ import annotations

from typing import Callable

from ...core import Estimate, Validation
from ...core.scores import plain_estimate
from ...core.support import Array, Progress
from ..framework.job import Job
from ..framework.results import write_report
from ..io.grids import OutputGrid
from . import results
from .samples import Samples


def write_results(
    job: Job,
    samples: Samples,
    output_grid: OutputGrid | None,
    predict: Callable[[Array, Progress], Array],
    validation: Validation,
    how: str,
) -> None:
    def estimate(points: Array, progress: Progress) -> Estimate:
        return plain_estimate(predict(points, progress))

    validation = results.raised(job, validation)
    scores = validation.scores()
    job.give(RMSE=scores.rmse, MAE=scores.mae)
    job.log.note(f"{how} The RMSE is {scores.rmse:.4g}.")
    results.write_targets(job, samples, estimate)
    preview = results.write_surfaces(job, samples, output_grid, estimate)
    if job.wants("REPORT"):
        from .report import surface_page

        write_report(
            job, surface_page(job, job.algorithm.displayName(), samples, validation, preview, how)
        )


def chosen(job: Job, **settings: float | str) -> None:
    """Says which settings are in use, and which of them cross-validation chose."""
    said = (
        f"{name}={value if isinstance(value, str) else format(value, 'g')}"
        + " (chosen by cross-validation)" * (job.text(name) in ("", "auto"))
        for name, value in settings.items()
    )
    job.log.note(f"Using {', '.join(said)}.")
