"""The report on a dasymetric model."""

from __future__ import annotations

from ...core import DasymetricModel
from ...core.scores import skill_of
from ...core.support import Array
from ..io.log import counted
from ..report import plots
from ..report.page import Page, shown
from .batches import Zoning
from .evaluation_report import skill_table
from .zones import CellZones


def model_report(
    zoning: Zoning, target_means: Array, model: DasymetricModel | None, kind: str
) -> Page:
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
        _meta_model(page, model, kind, "for each km²" if zoning.extensive else source.unit)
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


def _meta_model(page: Page, model: DasymetricModel, kind: str, unit: str) -> None:
    page.section(
        "The meta-model", "It is scored on the source zones, split at random into 75 % and 25 %."
    )
    splits = model.splits
    skills = {title: skill_of(split.predicted, split.observed) for title, split in splits.items()}
    skill_table(page, skills)
    figure, axes = plots.panels(2, height=3.6)
    for plot, (title, split) in zip(axes, splits.items()):
        plots.against(plot, split.observed, split.predicted, title, unit)
    page.figure(figure, "The source's values against the meta-model's, before any correction.")
    measure = "Importance" if kind == "forest" else "Effect of one standard deviation"
    page.table(["Predictor", measure], model.effects.items())
