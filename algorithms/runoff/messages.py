"""What the log tells the user about the basins and the fit."""

from __future__ import annotations

from itertools import compress

import numpy as np

from ...core import CoupledRunoff
from ...core.runoff import Diagnostics, far_from, spread_variables, without_climate
from ...core.support import Array
from ..io.log import Log, listed
from .basins import GaugedBasins, TargetBasins
from .climate import PET, PRECIPITATION

_FEW_BASINS = 10


def warn_of_units(gauged: GaugedBasins, log: Log) -> None:
    """Warns if runoff or PET is out of all proportion to the precipitation."""
    precipitation = gauged.climate.precipitation.mean()
    for name, values, least_ratio, most_ratio in (
        ("runoff", gauged.runoff, 0.002, 1.5),
        ("PET", gauged.climate.pet, 0.02, 100),
    ):
        ratio = values.mean() / precipitation
        if not least_ratio < ratio < most_ratio:
            log.warn(
                f"In '{gauged.records.name}', {name} is {ratio:,.4g} times the precipitation on "
                "average, which suggests a wrong unit; runoff, precipitation and PET must all be "
                "in mm a year."
            )


def note_coupling(model: CoupledRunoff, diagnostics: Diagnostics, log: Log) -> None:
    """Says which coupling is used, and how each method validated."""
    scores = "; ".join(f"{name} {diagnostics.rmse(name):.4g}" for name in diagnostics.validations)
    log.note(
        f"The {model.coupling} coupling is used, with ω = {model.budyko.omega:.3f} and errors "
        f"that grow as runoff to the power {model.power:.2f}. Leave-one-out RMSE: {scores}."
    )


def warn_of_fit(gauged: GaugedBasins, diagnostics: Diagnostics, log: Log) -> None:
    """Warns of too few basins, and names each gauged basin that the fit had trouble with."""
    if len(gauged.runoff) < _FEW_BASINS:
        log.warn(
            f"With only {len(gauged.runoff)} gauged basins, the fit and its intervals are rough."
        )
    for twins in diagnostics.twins:
        log.warn(
            f"{listed(gauged.labels(twins))} have the same outline, and count as one basin with "
            "their mean runoff."
        )
    if diagnostics.budyko is not None:
        without_omega = gauged.labels(np.isnan(diagnostics.budyko.basin_omega))
        if without_omega:
            log.note(
                f"No ω fits {listed(without_omega)}: runoff is not between P − PET and P. They "
                "are kept, with a NULL omega."
            )
    if contradicted := gauged.labels(diagnostics.contradicted):
        log.warn(
            "These gauges contradict those nested with them, so the water balance does not "
            f"honour them: {', '.join(contradicted)}."
        )
    if strained := gauged.labels(diagnostics.strained):
        log.warn(
            "To honour these gauges, the land between each and those upstream has to be almost "
            f"dry or very wet: {', '.join(strained)}. Check their runoff and outlines, or give "
            "gauge errors."
        )


def warn_of_far_targets(gauged: GaugedBasins, targets: TargetBasins, log: Log) -> None:
    if not (gauged.outlines and targets.outlines):
        return
    if far_targets := targets.labels(far_from(gauged.outlines, targets.outlines)):
        log.warn(
            f"No gauged basin is near {listed(far_targets)}; the estimate there rests on the "
            "region's average."
        )


def warn_of_missing_climate(targets: TargetBasins, covariates: list[str], log: Log) -> None:
    """Names the targets that get top-kriging alone, and the variables that no target has."""
    alone = without_climate(targets.climate)
    if alone.any():
        log.warn(
            f"{int(alone.sum()):,} basin(s) of '{targets.records.name}' lack a usable climate, and "
            f"are estimated from kriging alone: {listed(targets.labels(alone), 20)}. The output's "
            "method field marks them."
        )
    names = [PRECIPITATION.name, PET.name, *covariates]
    spread = list(compress(names, spread_variables(targets.climate)))
    if spread and not alone.all():
        log.warn(
            f"No basin of '{targets.records.name}' has a value for {listed(spread)}, so that is "
            "spread from the gauged basins by top-kriging."
        )


def note_spread_climate(
    precipitation: Array | None, pet: Array | None, covariates: list[str], log: Log
) -> None:
    """Names the climate that has no raster, and so is top-kriged over the grid."""
    rasters = {PRECIPITATION.name: precipitation, PET.name: pet}
    spread = [name for name, raster in rasters.items() if raster is None] + covariates
    if spread:
        log.note(
            f"For the surface, the basins' {listed(spread)} were spread over the grid by "
            "top-kriging. Climate rasters would give it more detail."
        )
