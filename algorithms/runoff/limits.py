"""What to do when the gauged basins lie beyond the limits of the Budyko curve.

That may be a wrong unit, but it is also usual in deserts, in rainforests and under snow.
"""

from __future__ import annotations

import numpy as np

from ...core import InputError, fu_omega, fu_runoff
from ..io.log import Log
from .basins import GaugedRunoff

USUAL_OMEGA = 2.6


def warn_of_units(gauged: GaugedRunoff, log: Log) -> None:
    """Warns if runoff or PET is out of all proportion to the precipitation."""
    for name, ratio in _odd_ratios(gauged).items():
        log.doubt(
            f"In '{gauged.records.name}', {name} is {ratio:,.4g} times the precipitation on "
            "average, which suggests a wrong unit; runoff, precipitation and PET must all be "
            "in mm a year."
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
    # Too few basins and wrong units have their own messages.
    if within > 2 / 3 * count or count <= needed or _odd_ratios(gauged):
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


def _odd_ratios(gauged: GaugedRunoff) -> dict[str, float]:
    """The variables whose mean cannot be in the unit of the precipitation, with their ratios."""
    precipitation, pet = gauged.climate.precipitation, gauged.climate.pet
    # A desert truly yields next to nothing, so the least runoff depends on the climate.
    usual_ratio = fu_runoff(precipitation, pet, USUAL_OMEGA).mean() / precipitation.mean()
    odd = {}
    for name, values, least, most in (
        ("runoff", gauged.runoff, min(0.002, 0.02 * usual_ratio), 1.5),
        ("PET", pet, 0.02, 100),
    ):
        ratio = float(values.mean() / precipitation.mean())
        if not least < ratio < most:
            odd[name] = ratio
    return odd
