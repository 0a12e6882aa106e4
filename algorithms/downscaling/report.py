"""The reports on a downscaling and on a dasymetric model, with the figures of Kallio et al."""

from __future__ import annotations

from itertools import product

import numpy as np

from ...core.downscaling.diagnostics import (
    correlation_by_distance,
    envelope,
    steps_around_peak,
    wettest_fifth,
)
from ...core.scores.skill import Skill, skill_of
from ...core.support.arrays import Array
from ..io.log import counted
from ..io.rasters.band_dates import label_dates
from ..report import plots
from ..report.page import Page, amount, shown
from .batches import MetaFit, Zoning
from .evaluation import BENCHMARK, MapComparison, overall_scores
from .zones import CellZones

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


def model_report(zoning: Zoning, target_means: Array, model: MetaFit | None, kind: str) -> Page:
    """The page on a run. `model` is None for a run without predictors."""
    source, target = zoning.source, zoning.target
    if model is None:
        verdict = "There were no predictors, so each zone was spread evenly."
    else:
        verdict = (
            f"On coarse values that it was not trained on, the model scores "
            f"{shown(model.test_kge)} (the Kling-Gupta efficiency, for which 1 is perfect)."
        )
    lead = [
        f"'{source.name}', with {counted(zoning.steps, 'step')}, was spread over "
        f"{counted(len(target), 'target')}.",
        verdict,
        "That says nothing certain of the pattern within zones: check it against fine data if you "
        "have any.",
    ]
    page = Page("Dasymetric model", lead)
    _result_map(page, zoning, target_means)
    if model is not None:
        _meta_model(page, model, kind, "for each km²" if model.quantity.extensive else source.unit)
    return page


def _result_map(page: Page, zoning: Zoning, target_means: Array) -> None:
    target = zoning.target
    figure, (plot,) = plots.panels(1, height=4.2)
    if isinstance(target, CellZones):
        image = plots.raster_map(plot, target.laid_out(target_means), "", "water")
    else:
        image = plots.basin_map(plot, target.shapes, target_means, "", "water")
    plots.colour_bar(plot, image, zoning.source.unit)
    page.section("The result")
    page.figure(figure, "The mean over all steps.")


def _meta_model(page: Page, model: MetaFit, kind: str, unit: str) -> None:
    page.section(
        "The meta-model", "It is scored on the source zones, split at random into 75 % and 25 %."
    )
    splits = model.splits
    scored = {title: model.scored(title) for title in splits}
    skills = {title: skill_of(split.predicted, split.observed) for title, split in scored.items()}
    skill_table(page, skills)
    figure, axes = plots.panels(2, height=3.6)
    for plot, (title, split) in zip(axes, splits.items()):
        plots.against(plot, split.observed, split.predicted, title, unit)
    page.figure(
        figure, "The source's values against the meta-model's, before each zone's mean is restored."
    )
    measure = "Importance" if kind == "forest" else "Effect of one standard deviation"
    page.table(["Predictor", measure], model.effects.items())
