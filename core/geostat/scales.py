"""Variation at two scales, as means over basins of different sizes reveal it.

Variation over a few kilometres averages out of a large basin and stays in a small one, whereas a
nugget is the same for both. Mistaking one for the other misjudges every target of another size.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..support.arrays import Array
from ..support.progress import Progress, silent
from .likelihood import ROUGH, Block, Fit, assess, descend, deviance_at, rescaled
from .plausible import trial_shapes
from .variogram import REACH, Variogram, reach_of

_FEWEST_BASINS = 20
"""Fewer basins cannot tell two scales from one. A judgement, not fitted."""

_WORTH_A_SCALE = 4.0
"""The fall in deviance for which a second structure is kept: Akaike's, for two more parameters."""

_WORTH_A_SEARCH = 4.0
"""Two scales are searched for only if a first guess is within this deviance of the one scale.
A judgement, not fitted."""

_RIVAL_SHORT_STRUCTURES = ((0.5, 1.0), (0.3, 3.0), (0.6, 3.0))
"""Each has a share of the sill, and a reach in units of the shortest that the basins can see.
A judgement, not fitted."""


def with_second_scale(
    blocks: Sequence[Block], single: Fit, reaches: tuple[float, float], progress: Progress = silent
) -> Variogram:
    """The most likely nested variogram if it fits better than the `single` one, or else that."""
    base = single.variogram
    if sum(len(block.values) for block in blocks) < _FEWEST_BASINS:
        return base
    scale_is_pinned = any(block.noise is not None for block in blocks)

    def fit_at(vector: Array) -> Fit:
        progress(1.0)
        return assess(blocks, _nested(base, reaches, vector))

    span = math.log(reaches[1] / reaches[0])
    limits = {  # In the order of the vector that `_nested` reads.
        "log_reach": (0.0, span),
        "position": (0.0, 0.9),
        "log_short": (-6.0, 4.0),
        "log_nugget": (-14.0, 7.0),
    }
    if scale_is_pinned:
        limits["log_sill"] = (-6.0, 6.0)
    bounds = list(limits.values())
    log_reach = math.log(reach_of(base) / reaches[0])
    log_nugget = math.log(max(base.nugget / base.sill, 1e-3))
    guesses = itertools.product((0.3, 1.2), (0.1, 0.4), (-2.0, -0.5))
    starts = [
        np.clip(
            [log_reach + longer, position, log_short, log_nugget - 1, 0.0][: len(bounds)],
            *np.transpose(bounds),
        )
        for longer, position, log_short in guesses
    ]
    start = min(starts, key=partial(deviance_at, fit_at))
    if deviance_at(fit_at, start) > single.deviance + _WORTH_A_SEARCH:
        return base
    nested = fit_at(descend(fit_at, start, bounds, ROUGH))
    return nested.variogram if nested.deviance < single.deviance - _WORTH_A_SCALE else base


def rival_shapes(fitted: Variogram, reaches: tuple[float, float]) -> list[Variogram]:
    """Variograms that might underlie the basins: smoother ones too, and ones with two scales."""
    shapes = trial_shapes(fitted, reaches, (fitted.model, "matern"))
    own_model = trial_shapes(fitted, reaches, (fitted.model,))
    for shape, (share, shortest_reaches) in itertools.product(
        own_model[::2], _RIVAL_SHORT_STRUCTURES
    ):
        short_range = shortest_reaches * reaches[0] / REACH[shape.model]
        if 3 * short_range < shape.range:
            shapes.append(replace(shape, short_share=share, short_range=short_range))
    return shapes


def _nested(base: Variogram, reaches: tuple[float, float], vector: Array) -> Variogram:
    """The nested variogram that a vector of numbers of order one stands for.

    The entries are the log of the reach over the shortest; the short reach, from 0 at the shortest
    to 1 at the long one; the logs of the short sill and the nugget over the long sill; and, if
    there is a fifth, the log of the long sill over that of `base`.
    """
    log_reach, position, log_short, log_nugget, *log_sill = map(float, vector)
    shortest_range = reaches[0] / REACH[base.model]
    sill = 1 + math.exp(log_short)
    shape = replace(
        base,
        sill=sill,
        range=shortest_range * math.exp(log_reach),
        nugget=math.exp(log_nugget),
        short_share=1 - 1 / sill,
        short_range=shortest_range * math.exp(position * log_reach),
    )
    return rescaled(shape, base.sill * math.exp(sum(log_sill)))
