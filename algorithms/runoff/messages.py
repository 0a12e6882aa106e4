"""What the user is told about the basins and the fit, and the limits of the Budyko curve.

Basins beyond those limits are usual in deserts, in rainforests and under snow.
"""

from __future__ import annotations

from itertools import compress

import numpy as np

from ...core import CoupledRunoff, InputError, fu_omega
from ...core.geostat.extrapolation import Extrapolation, beyond_basins
from ...core.runoff.climate import spread_variables, without_climate
from ...core.runoff.diagnostics import Diagnostics, far_from
from ...core.support.arrays import Array, Mask
from ..io.layers.climate import PET, PRECIPITATION
from ..io.layers.records import LayerRecords
from ..io.log import Log, counted, listed
from ..io.rasters.grids import OutputGrid
from .basins import GaugedRunoff, TargetBasins
from .measured import USUAL_OMEGA

_FEW_BASINS = 10
_SAMPLED_CELLS = 5000


def note_coupling(model: CoupledRunoff, diagnostics: Diagnostics, unit: str, log: Log) -> None:
    """Says which coupling is used, and how each method validated."""
    scores = "; ".join(f"{name} {diagnostics.rmse(name):.4g}" for name in diagnostics.validations)
    scores += f" ({unit})" if unit else ""
    log.note(
        f"The {model.coupling} coupling is used, with ω = {model.budyko.omega:.3f} and errors "
        f"that grow as runoff to the power {model.power:.2f}. Leave-one-out RMSE: {scores}."
    )


def warn_of_fit(gauged: GaugedRunoff, diagnostics: Diagnostics, log: Log) -> None:
    """Warns of too few basins, and names each gauged basin that the fit had trouble with."""
    if len(gauged.runoff) < _FEW_BASINS:
        log.doubt(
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
        gauged.doubt(diagnostics.contradicted, "it contradicts the gauges nested with it")
        log.warn(
            "These gauges contradict those nested with them, so the water balance does not "
            f"honour them: {', '.join(contradicted)}."
        )
    if strained := gauged.labels(diagnostics.strained):
        gauged.doubt(diagnostics.strained, "it leaves the land above it almost dry or very wet")
        log.warn(
            "Taken as exact, these gauges make the land between each and those upstream almost "
            f"dry or very wet: {', '.join(strained)}. The water balance lets the gauges there "
            "give way by a few per cent. Check their runoff and outlines."
        )


def warn_of_extrapolation(
    gauged: GaugedRunoff, targets: TargetBasins, extrapolation: Extrapolation, log: Log
) -> None:
    """Counts the targets beyond the gauges, and names those that are far from every gauge."""
    if extrapolation.marked.any():
        log.doubt(f"{extrapolation.summary('basins')} The output's extrapolated field marks them.")
    if not (gauged.outlines and targets.outlines):
        return
    if far_targets := targets.labels(far_from(gauged.outlines, targets.outlines)):
        log.warn(
            f"No gauged basin is near {listed(far_targets)}; the estimate there rests on the "
            "region's average."
        )


def warn_of_far_cells(gauged: GaugedRunoff, output_grid: OutputGrid, log: Log) -> None:
    """Says how much of the surface lies beyond the gauges, judged on a sample of its cells."""
    cells = np.flatnonzero(output_grid.mask)
    sample = cells[:: 1 + len(cells) // _SAMPLED_CELLS]
    share = beyond_basins(gauged.outlines, output_grid.grid.centres(sample)).mean()
    if share >= 0.01:
        log.warn(
            f"About {100 * share:.0f} % of the surface lies beyond the gauges in space, and is an "
            "extrapolation."
        )


def warn_of_empty_targets(targets: LayerRecords, left_out: Mask, log: Log) -> None:
    """Names the targets that the Budyko curve alone cannot serve."""
    if left_out.any():
        log.warn(
            f"In '{targets.name}', {counted(int(left_out.sum()), 'basin lacks', 'basins lack')} a "
            f"usable climate, so the estimate is NULL: {listed(targets.labels(left_out), 20)}. "
            "Fill in the climate, or use 'Runoff from climate and gauges', which also estimates "
            "from the gauges nearby."
        )


def warn_of_missing_climate(targets: TargetBasins, covariates: list[str], log: Log) -> None:
    """Names the targets that get top-kriging alone, and the variables that no target has."""
    alone = without_climate(targets.climate)
    if alone.any():
        log.warn(
            f"In '{targets.records.name}', "
            f"{counted(int(alone.sum()), 'basin lacks', 'basins lack')} a usable climate, so the "
            f"estimate is from kriging alone: {listed(targets.labels(alone), 20)}. The output's "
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


def omega_to_use(
    gauged: GaugedRunoff, given: float | None, log: Log, *, coupled: bool
) -> float | None:
    """The fixed ω, or None to fit one. Warns if many basins lie beyond the curve's limits.

    Where no ω can be fitted, the coupled method takes a usual one, as kriging corrects its bias.
    """
    climate = gauged.climate
    count = len(gauged.runoff)
    within = int(np.isfinite(fu_omega(climate.precipitation, climate.pet, gauged.runoff)).sum())
    needed = len(gauged.covariates) + 2
    # Too few basins have a message of their own.
    if within > 2 / 3 * count or count <= needed:
        return given
    cause = (
        f"{count - within} of the {count} basins of '{gauged.records.name}' lie beyond the limits "
        f"of the Budyko curve. {_causes(gauged)}"
    )
    if given is not None or within >= needed:
        advice = "" if coupled else " The coupled method (coupledrunoff) corrects that."
        log.warn(f"{cause} The curve alone may be biased there.{advice}")
        return given
    if not coupled:
        raise InputError(
            f"{cause} No ω can be fitted; use the coupled method (coupledrunoff) or top-kriging, "
            "or check that runoff, precipitation and PET are in mm a year."
        )
    unused = ", without the covariates," if gauged.covariates else ""
    log.warn(
        f"{cause} No ω can be fitted, so the curve takes the usual {USUAL_OMEGA}{unused} and "
        "kriging corrects it."
    )
    return USUAL_OMEGA


def _causes(gauged: GaugedRunoff) -> str:
    """A sentence for each limit that some basins cross."""
    runoff, precipitation, pet = gauged.runoff, gauged.climate.precipitation, gauged.climate.pet
    crossings = {
        "there is no runoff": runoff == 0,
        "runoff exceeds precipitation, as where snow is under-measured or glaciers melt": (
            runoff >= precipitation
        ),
        "more water is lost than PET allows, as where PET is too low or water leaves underground": (
            (runoff > 0) & (runoff <= precipitation - pet)
        ),
    }
    return " ".join(
        f"In {basins.sum()}, {cause}." for cause, basins in crossings.items() if basins.any()
    )
