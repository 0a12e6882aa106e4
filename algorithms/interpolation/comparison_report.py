"""The report on a comparison of interpolators, with the HASM paper's Table 1 and figures."""

from __future__ import annotations

import numpy as np

from ...core import Grid
from ...core.geometry import bounds_of, round_cell_size, with_breadth
from ...core.interpolation import METHODS, Comparison, predictions
from ..framework.job import Job
from ..framework.results import write_report
from ..report import plots
from ..report.page import Page, amount, shown
from .samples import Samples

_NAMES = ("HASM", "HASM-PRE", "HASM.MOD", "Kriging", "IDW", "Spline")


def write_comparison_report(job: Job, samples: Samples, found: Comparison) -> None:
    (best, second, *_), unit, (repeats, out) = found.ranking, samples.unit, found.withheld.shape
    lead, noise = found.lead_over(second)
    verdict = "larger" if lead > noise else "no larger"
    page = Page(
        "Comparison of interpolators",
        [
            f"{_NAMES[best]} predicts withheld points best, with an RMSE of "
            f"{amount(found.rmse[:, best].mean(), unit)}.",
            f"Its lead of {shown(lead)} over {_NAMES[second]} is {verdict} than the noise between "
            f"splits ({shown(noise)}).",
            _advice(found),
        ],
    )
    page.section(
        "Scores",
        f"Means and standard deviations over {repeats} splits, each of which withholds {out} "
        "places.",
    )
    rows = [
        [title, *values]
        for name, scores in (("RMSE", found.rmse), ("MAE", found.mae))
        for title, values in (
            (plots.with_unit(name, unit), scores.mean(axis=0)),
            (f"{name}, standard deviation", scores.std(axis=0, ddof=1)),
        )
    ]
    leads = np.array([found.lead_over(method) for method in range(len(METHODS))])
    page.table(
        ["", *_NAMES],
        [*rows, ["RMSE behind the best", *leads[:, 0]], ["Noise in that, at 95 %", *leads[:, 1]]],
    )
    figure, axes = plots.panels(len(METHODS))
    observed = found.values[found.withheld.ravel()]
    for method, plot in enumerate(axes):
        plots.against(
            plot, observed, observed - found.errors[:, method].ravel(), _NAMES[method], unit
        )
    page.figure(figure, "Observed against predicted, over all the splits.")
    _maps(job, page, samples)
    errors = found.place_errors(best)
    figure, (plot,) = plots.panels(1, height=4.2)
    dots = plots.point_map(
        plot,
        found.points[np.isfinite(errors)],
        errors[np.isfinite(errors)],
        _NAMES[best],
        "diverging",
    )
    plots.colour_bar(plot, dots, plots.with_unit("Observed minus predicted", unit))
    page.figure(figure, "The best method's mean error at each place that was withheld.")
    write_report(job, page)


def _advice(found: Comparison) -> str:
    lead, noise = found.lead_over(METHODS.index("kriging"))
    if lead > noise:
        winner = _NAMES[found.ranking[0]]
        return f"It clearly beats kriging: use {winner} unless you need standard errors."
    return "No method clearly beats kriging, so use that: it gives standard errors too."


def _maps(job: Job, page: Page, samples: Samples) -> None:
    bounds = with_breadth(bounds_of(samples.points))
    grid = Grid.covering(bounds, round_cell_size(bounds, 30_000))
    centres, step = grid.centres(), job.step("Drawing the maps", 100)
    surfaces = predictions(
        samples.points,
        samples.values,
        samples.drift,
        centres,
        samples.drift_at(centres),
        lambda _: step(0),
    )
    page.section("Maps")
    figure, axes = plots.panels(len(METHODS), height=plots.map_height(bounds, 2.3))
    limits = plots.colour_limits(samples.values, "water")
    for plot, name, values in zip(axes, _NAMES, surfaces):
        image = plots.grid_map(plot, grid, values.reshape(grid.shape), name, limits=limits)
    plots.colour_bar(axes, image, samples.unit)
    page.figure(figure, "Each method on all the points, in the same colours.")
