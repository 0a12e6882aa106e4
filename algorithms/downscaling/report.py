"""The report on a dasymetric model."""

from __future__ import annotations

from ...core.downscaling import MetaModel, skill_of
from ...core.support import Array
from ..framework.job import Job
from ..framework.results import write_report
from ..report import plots
from ..report.page import Page, shown
from .evaluation_report import skill_table
from .overlay import Cells
from .transfer import Transfer


def write_model_report(job: Job, transfer: Transfer, model: MetaModel | None, mean: Array) -> None:
    source, target = transfer.source, transfer.target
    skills = (
        {name: skill_of(found, observed) for name, (observed, found) in model.splits.items()}
        if model
        else {}
    )
    lead = [
        f"{transfer.steps:,} step(s) of '{source.name}' were spread over {len(target):,} targets.",
        "On withheld source values the meta-model has a KGE of "
        f"{shown(float(skills['Test'].kge))}, where 1 is perfect."
        if model
        else "There were no predictors, so each zone was spread evenly.",
        "That says nothing certain of the pattern within zones: check it against fine data if you "
        "have any.",
    ]
    page, unit = Page("Dasymetric model", lead), source.unit
    figure, (plot,) = plots.panels(1, height=4.2)
    if isinstance(target, Cells):
        image = plots.raster_map(plot, target.laid_out(mean), "", "water")
    else:
        image = plots.basin_map(plot, target.shapes, mean, "", "water")
    plots.colour_bar(plot, image, unit)
    page.section("The result")
    page.figure(figure, "The mean over all steps.")
    if model is not None:
        unit = "for each km²" if transfer.extensive else unit
        page.section(
            "The meta-model",
            "It is scored on the source zones, split at random into 75 % and 25 %.",
        )
        skill_table(page, skills)
        figure, axes = plots.panels(2, height=3.6)
        for plot, (name, (observed, found)) in zip(axes, model.splits.items()):
            plots.against(plot, observed, found, name, unit)
        page.figure(figure, "The source's values against the meta-model's, before any correction.")
        measure = (
            "Importance" if job.choice("MODEL") == "forest" else "Effect of one standard deviation"
        )
        page.table(["Predictor", measure], zip(model.names, model.effects))
    write_report(job, page)
