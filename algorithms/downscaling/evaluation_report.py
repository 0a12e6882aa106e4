"""The report on how good a downscaling is, with the figures of Kallio et al."""

from __future__ import annotations

import numpy as np

from ...core.downscaling import Skill, correlation_by_distance, envelope
from ...core.support import Array
from ..framework.job import Job
from ..framework.results import write_report
from ..io.series import label_dates
from ..report import plots
from ..report.page import Page, amount, shown
from .evaluation import Evaluation

_TITLES = {"INPUT": "Downscaled", "BENCHMARK": "Benchmark"}
_ROWS = {
    "rmse": "RMSE",
    "nrmse": "NRMSE",
    "kge": "KGE",
    "r": "… correlation r",
    "alpha": "… ratio of standard deviations α",
    "beta": "… ratio of means β",
    "kge_np": "Non-parametric KGE",
    "rank_r": "… rank correlation",
    "alpha_np": "… agreement of duration curves",
}


def skill_table(page: Page, skills: dict[str, Skill]) -> None:
    rows = [
        [title, *(float(getattr(skill, name)) for skill in skills.values())]
        for name, title in _ROWS.items()
    ]
    page.table(["", *skills], rows)


def write_evaluation_report(job: Job, found: Evaluation, maps: dict[str, Array]) -> None:
    scores, unit = (
        {name: float(x) for name, x in found.scores(found.overall).items()},
        found.cells.unit,
    )
    rival = "the benchmark" if "BENCHMARK" in found.series else "the plain mean"
    local = maps["KGE_NP_SS"][np.isfinite(maps["KGE_NP_SS"])]
    lead = [
        f"The downscaled values are off by {amount(scores['RMSE'], unit)} (RMSE), or "
        f"{shown(100 * scores['NRMSE'])} % of the mean.",
        f"Their KGE is {shown(scores['KGE'])}, which is "
        f"{'better' if scores['KGE_SS'] > 0 else 'no better'} than {rival}.",
        f"They beat it in {100 * (local > 0).sum() / max(len(local), 1):.0f} % of the area; trust "
        "them least where the skill map is brown.",
    ]
    page = Page("Evaluation of downscaling", lead)
    page.section("Scores", "Over all cells and steps. Each part of KGE is 1 when perfect.")
    skill_table(page, {_TITLES[name]: skill for name, skill in found.overall.items()})
    figure, axes = plots.panels(3, height=2.8)
    panels = (
        (maps["KGE_NP"], "Non-parametric KGE", "water", (0.0, 1.0)),
        (maps["KGE_NP_SS"], "Its skill score", "diverging", (-1.0, 1.0)),
        (100 * (maps["BIAS_RATIO"] - 1), "Bias (%)", "diverging", None),
    )
    for plot, panel in zip(axes, panels):
        plots.colour_bar(plot, plots.raster_map(plot, *panel), "")
    page.figure(figure, "Over each 3 × 3 window and all steps.")
    if len(found.reference) >= 3:
        _spatial_correlation(page, found)
        _envelopes(page, found)
    write_report(job, page)


def _spatial_correlation(page: Page, found: Evaluation) -> None:
    page.section("Spatial correlation")
    centres = found.cells.centres(found.frame) / 1000
    figure, axes = plots.panels(len(found.series))
    reference = correlation_by_distance(found.reference, centres)
    for plot, (name, values) in zip(axes, found.series.items()):
        plots.band(plot, *reference, "black", "Reference")
        plots.band(plot, *correlation_by_distance(values, centres), plots.BLUE, _TITLES[name])
        plots.label(plot, "Distance (km)", "Correlation of two cells' series")
        plots.legend(plot)
    page.figure(figure, "The median, and the band that holds 90 % of the pairs of cells.")


def _envelopes(page: Page, found: Evaluation) -> None:
    page.section("Through time")
    order = np.argsort(np.nansum(found.reference, axis=0))
    groups = {"The wettest fifth of the cells": order[-(len(order) // 5 + 1) :], "All cells": order}
    # Of a long series, the stretch around its peak.
    peak = int(np.nansum(found.reference, axis=1).argmax())
    steps, dates = slice(max(peak - 60, 0), peak + 60), label_dates(found.cells.labels)
    time = (np.arange(len(found.reference)) + 1 if dates is None else dates)[steps]
    figure, axes = plots.panels(2 * len(found.series), len(found.series), 2.8)
    cases = [(title, cells, name) for title, cells in groups.items() for name in found.series]
    for plot, (title, cells, name) in zip(axes, cases):
        plots.band(plot, time, envelope(found.reference[steps, cells]), "black", "Reference")
        plots.band(
            plot, time, envelope(found.series[name][steps, cells]), plots.BLUE, _TITLES[name]
        )
        plots.label(plot, "", found.cells.unit, title)
        plot.tick_params("x", rotation=30)
        plots.legend(plot)
    page.figure(figure, "The median, and the band that holds 90 % of the cells.")
