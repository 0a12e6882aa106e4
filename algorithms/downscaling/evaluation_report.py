"""The report on how good a downscaling is, with the figures of Kallio et al."""

from __future__ import annotations

from itertools import product

import numpy as np

from ...core.downscaling import correlation_by_distance, envelope, steps_around_peak, wettest_fifth
from ...core.scores import Skill
from ...core.support import Array
from ..io.rasters.band_dates import label_dates
from ..report import plots
from ..report.page import Page, amount, shown
from .evaluation import BENCHMARK, MapComparison, overall_scores

_SKILL_ROWS = {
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


def evaluation_report(
    comparison: MapComparison, skills: dict[str, Skill], maps: dict[str, Array]
) -> Page:
    page = Page("Evaluation of downscaling", _lead(skills, maps, comparison.cells.unit))
    page.section("Scores", "Over all cells and steps. Each part of KGE is 1 when perfect.")
    skill_table(page, skills)
    _score_maps(page, maps)
    if len(comparison.reference) >= 3:
        _spatial_correlation(page, comparison)
        _envelopes(page, comparison)
    return page


def skill_table(page: Page, skills: dict[str, Skill]) -> None:
    """Adds a table with a column for each skill."""
    rows = []
    for attribute, title in _SKILL_ROWS.items():
        scores = [float(getattr(skill, attribute)) for skill in skills.values()]
        rows.append([title, *scores])
    page.table(["", *skills], rows)


def _lead(skills: dict[str, Skill], maps: dict[str, Array], unit: str) -> list[str]:
    scores = overall_scores(skills)
    rival = "the benchmark" if BENCHMARK in skills else "the plain mean"
    verdict = "better" if scores["KGE_SS"] > 0 else "no better"
    scored_cells = np.isfinite(maps["KGE_NP_SS"]).sum()
    percent_better = 100 * (maps["KGE_NP_SS"] > 0).sum() / max(scored_cells, 1)
    return [
        f"The downscaled values are off by {amount(scores['RMSE'], unit)} (RMSE), or "
        f"{shown(100 * scores['NRMSE'])} % of the mean.",
        f"Their KGE is {shown(scores['KGE'])}, which is {verdict} than {rival}.",
        f"They beat it in {percent_better:.0f} % of the area; trust them least where the skill "
        "map is brown.",
    ]


def _score_maps(page: Page, maps: dict[str, Array]) -> None:
    figure, axes = plots.panels(3, height=2.8)
    panels = (
        (maps["KGE_NP"], "Non-parametric KGE", "water", (0.0, 1.0)),
        (maps["KGE_NP_SS"], "Its skill score", "diverging", (-1.0, 1.0)),
        (100 * (maps["BIAS_RATIO"] - 1), "Bias (%)", "diverging", None),
    )
    for plot, (values, title, ramp, limits) in zip(axes, panels):
        image = plots.raster_map(plot, values, title, ramp, limits)
        plots.colour_bar(plot, image, "")
    page.figure(figure, "Over each 3 × 3 window and all steps.")


def _spatial_correlation(page: Page, comparison: MapComparison) -> None:
    page.section("Spatial correlation")
    centres_km = comparison.cells.centres(comparison.frame) / 1000
    figure, axes = plots.panels(len(comparison.candidates))
    reference = correlation_by_distance(comparison.reference, centres_km)
    for plot, (title, values) in zip(axes, comparison.candidates.items()):
        plots.band(plot, *reference, "black", "Reference")
        plots.band(plot, *correlation_by_distance(values, centres_km), plots.BLUE, title)
        plots.label(plot, "Distance (km)", "Correlation of two cells' series")
        plots.legend(plot)
    page.figure(figure, "The median, and the band that holds 90 % of the pairs of cells.")


def _envelopes(page: Page, comparison: MapComparison) -> None:
    page.section("Through time")
    reference, candidates = comparison.reference, comparison.candidates
    cell_groups = {
        "The wettest fifth of the cells": wettest_fifth(reference),
        "All cells": np.arange(len(comparison.cells)),
    }
    steps = steps_around_peak(reference, reach=60)  # A long series would be too dense to read.
    dates = label_dates(comparison.cells.labels)
    time = (np.arange(len(reference)) + 1 if dates is None else dates)[steps]
    figure, axes = plots.panels(2 * len(candidates), len(candidates), 2.8)
    for plot, (group, title) in zip(axes, product(cell_groups, candidates)):
        cells = cell_groups[group]
        plots.band(plot, time, envelope(reference[steps, cells]), "black", "Reference")
        plots.band(plot, time, envelope(candidates[title][steps, cells]), plots.BLUE, title)
        plots.label(plot, "", comparison.cells.unit, group)
        plot.tick_params("x", rotation=30)
        plots.legend(plot)
    page.figure(figure, "The median, and the band that holds 90 % of the cells.")
