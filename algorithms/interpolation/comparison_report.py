"""The report on a comparison of interpolators, with the HASM paper's Table 1 and figures."""

from __future__ import annotations

import numpy as np

from ...core import Comparison, Grid
from ...core.geometry.grid import bounds_of, round_cell_size, with_breadth
from ...core.interpolation.comparison import predict_by_each_method
from ...core.interpolation.tuning import raised_to
from ...core.support.progress import Progress, part
from ..report import plots
from ..report.page import Page, amount, shown
from .samples import Samples

_TITLES = {
    "hasm": "HASM",
    "hasm-pre": "HASM-PRE",
    "hasm-mod": "HASM.MOD",
    "kriging": "Kriging",
    "idw": "IDW",
    "spline": "Spline",
}
_MAP_CELLS = 30_000


def comparison_page(samples: Samples, comparison: Comparison, progress: Progress) -> Page:
    lead = [*_verdict(comparison, samples.unit), _advice(comparison)]
    page = Page("Comparison of interpolators", lead)
    _add_scores(page, comparison, samples.unit)
    _add_scatter_plots(page, comparison, samples.unit)
    _add_maps(page, samples, comparison, progress)
    _add_error_map(page, comparison, samples.unit)
    return page


def _verdict(comparison: Comparison, unit: str) -> list[str]:
    best, second = comparison.ranking[:2]
    least_rmse = comparison.summary()["rmse"][comparison.methods.index(best)]
    lead, noise = comparison.lead_over(second)
    larger = "larger" if lead > noise else "no larger"
    return [
        f"{_TITLES[best]} predicts withheld points best, with an RMSE of "
        f"{amount(least_rmse, unit)}.",
        f"Its lead of {shown(lead)} over {_TITLES[second]} is {larger} than the noise between "
        f"splits ({shown(noise)}).",
    ]


def _advice(comparison: Comparison) -> str:
    lead, noise = comparison.lead_over("kriging")
    if lead > noise:
        winner = _TITLES[comparison.ranking[0]]
        return f"It clearly beats kriging: use {winner} unless you need standard errors."
    return "No method clearly beats kriging, so use that: it gives standard errors too."


def _add_scores(page: Page, comparison: Comparison, unit: str) -> None:
    split_count, withheld_count = comparison.withheld.shape
    page.section(
        "Scores",
        f"Means and standard deviations over {split_count} splits, each of which withholds "
        f"{withheld_count} places.",
    )
    summary = comparison.summary()
    leads, noises = np.transpose([comparison.lead_over(method) for method in comparison.methods])
    titles = [_TITLES[method] for method in comparison.methods]
    rows = [
        [plots.with_unit("RMSE", unit), *summary["rmse"]],
        ["RMSE, standard deviation", *summary["rmse_sd"]],
        [plots.with_unit("MAE", unit), *summary["mae"]],
        ["MAE, standard deviation", *summary["mae_sd"]],
        ["RMSE behind the best", *leads],
        ["Noise in that, at 95 %", *noises],
    ]
    page.table(["", *titles], rows)


def _add_scatter_plots(page: Page, comparison: Comparison, unit: str) -> None:
    figure, axes = plots.panels(len(comparison.methods))
    observed = comparison.values[comparison.withheld.ravel()]
    for index, method in enumerate(comparison.methods):
        predicted = observed - comparison.errors[:, index].ravel()
        plots.against(axes[index], observed, predicted, _TITLES[method], unit)
    page.figure(figure, "Observed against predicted, over all the splits.")


def _add_maps(page: Page, samples: Samples, comparison: Comparison, progress: Progress) -> None:
    bounds = with_breadth(bounds_of(samples.points))
    grid = Grid.covering(bounds, round_cell_size(bounds, _MAP_CELLS))
    centres = grid.centres()
    # Each method counts its progress from zero, so the bar stands still and only cancels.
    cancel_check = part(progress, 0, 0)
    centre_drift = samples.drift_at(centres)
    surfaces = predict_by_each_method(
        samples.points, samples.values, samples.drift, centres, centre_drift, cancel_check
    )
    page.section("Maps")
    figure, axes = plots.panels(len(comparison.methods), height=plots.map_height(bounds, 2.3))
    limits = plots.colour_limits(samples.values, "water")
    for plot, method, values in zip(axes, comparison.methods, surfaces):
        surface = raised_to(values, samples.minimum).reshape(grid.shape)
        image = plots.grid_map(plot, grid, surface, _TITLES[method], limits=limits)
    plots.colour_bar(axes, image, samples.unit)
    page.figure(figure, "Each method on all the points, in the same colours.")


def _add_error_map(page: Page, comparison: Comparison, unit: str) -> None:
    best = comparison.ranking[0]
    errors = comparison.place_errors(best)
    was_withheld = np.isfinite(errors)
    figure, (plot,) = plots.panels(1, height=4.2)
    dots = plots.point_map(
        plot, comparison.points[was_withheld], errors[was_withheld], _TITLES[best], "diverging"
    )
    plots.colour_bar(plot, dots, plots.with_unit("Observed minus predicted", unit))
    page.figure(figure, "The best method's mean error at each place that was withheld.")
