"""What gauges elsewhere show of a first guess: how to correct it, and how its errors are alike.

The case `world_priors` of scripts/benchmark fits these numbers to the world's gauges.
"""

from __future__ import annotations

import numpy as np

from ..flows.timeline import Timeline
from ..support.arrays import Array
from .catchments import Catchments
from .fields import FieldLikeness, climate_drift, height_km
from .likeness import Likeness
from .signatures import LOW_LEVELS, Signatures, guessed_signatures
from .tuning import Tuning

Q95 = LOW_LEVELS.tolist().index(0.05)

AROUND_A_GUESS = {
    "mean": FieldLikeness(
        far_range_km=280.0,
        elevation_range_m=1000.0,
        own_weight=0.15,
        area_slope_variance=0.02,
        climate_slope_variance=0.06,
        usual_doubt=0.65,
        dry_doubt=0.73,
        height_doubt=0.49,
        small_doubt=0.2,
    ),
    "low_flows": FieldLikeness(
        far_range_km=490.0,
        elevation_range_m=2500.0,
        own_weight=0.08,
        area_slope_variance=0.02,
        climate_slope_variance=0.06,
        usual_doubt=0.69,
        dry_doubt=0.57,
    ),
}
"""`small_doubt` is half of what a fit gives, as the set of large basins also has the best rain.

The variability takes the likeness of the low flows, as one of its own measured no gain.
"""

_SHAPE_AROUND_A_GUESS = Likeness(far_range_km=160.0, own_weight=0.2)
"""What a guess gets wrong is more local than the flows. Set on three regions with weather.

No other range, weight or `guess_weight` gains more than 0.003 of NSE on the world's sets.
"""

_LOW_FLOWS = FieldLikeness(far_range_km=300.0)
"""Without a guess, they change more slowly with distance than the mean. Three humid regions."""


def shape_likeness(gauges: Catchments) -> Likeness:
    return _SHAPE_AROUND_A_GUESS if gauges.has_guess else Likeness()


def field_priors(gauges: Catchments, tuning: Tuning) -> list[tuple[str, FieldLikeness]]:
    """The drift and the likeness of each field of `NaturalFlows`, in their order."""
    drift, plain = climate_drift(gauges, tuning), ("area", FieldLikeness())
    mean = drift, AROUND_A_GUESS["mean"] if drift == "guess" else FieldLikeness()
    if not gauges.has_guess:
        return [mean, plain, plain, ("none", _LOW_FLOWS)]
    residual = "residual", AROUND_A_GUESS["low_flows"]
    return [mean, plain, residual, residual]


def log_variability_of(signatures: Signatures) -> Array:
    return np.log(signatures.root_spread / signatures.root_mean)[:, None]


def guessed_levels(
    basins: Catchments, gauges: Catchments, timeline: Timeline, tuning: Tuning
) -> tuple[Array, Array]:
    """The log variability and the low flows of the first guess, corrected; zero without one."""
    if not basins.has_guess:
        return np.zeros((len(basins), 1)), np.zeros((len(basins), len(LOW_LEVELS)))
    signatures, height = guessed_signatures(basins, timeline), height_km(basins, gauges, tuning)
    return corrected(signatures, basins.runoff, height, tuning)


def corrected(
    guessed: Signatures, runoff_mm: Array, height: Array, tuning: Tuning
) -> tuple[Array, Array]:
    """Dry rivers are flashier than their guess, unless they lie high and live on stored water."""
    shortfall, short_of_wet = (
        np.maximum(1 - runoff_mm[:, None] / enough, 0)
        for enough in (tuning.humid_runoff_mm, tuning.wet_runoff_mm)
    )
    of_height = tuning.high_variability * height[:, None] * short_of_wet
    return (
        log_variability_of(guessed) + of_height + tuning.dry_variability * shortfall,
        guessed.low_flows * (1 - tuning.dry_low_flows * shortfall**2),
    )


def low_flow_doubt(root_of_q95: Array, tuning: Tuning) -> Array:
    """What multiplies the variance of low flows: a river that stays high has little to lose."""
    return np.asarray(np.exp(tuning.flashy_doubt * (0.5 - np.clip(root_of_q95, 0, 1))))
