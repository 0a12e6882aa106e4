"""The uncertainty of a fitted variogram, carried into the errors of kriging.

A few gauges fit many variograms about equally well. Each trial shape is weighted by its restricted
likelihood, a handful are kept to stand for them all, and a target is kriged under each of those.
The estimate stays that of the fitted variogram, and its variance becomes the mean squared error
over the handful. The sill is integrated out, which turns normal limits into Student's
(Handcock and Stein, 1993, A Bayesian analysis of kriging).

Means over basins may also call for a second scale. Variation over a few kilometres averages out of
a large basin and stays in a small one, whereas a nugget is the same for both. Mistaking one for the
other misjudges every target of another size.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..support.arrays import Array
from ..support.errors import SolveError
from ..support.progress import Progress, silent, tracked
from .likelihood import ROUGH, Block, Fit, assess, descend, deviance_at, fit_sill, rescaled
from .variogram import REACH, Variogram, reach_of

FEW, MANY = 50, 150
"""Between these numbers of gauges the rivals of the fitted variogram fade out.
A judgement, not fitted."""

_MOST_RIVALS = 8
_TRIAL_REACHES = 7
_NUGGET_SHARES = (0.001, 0.02, 0.07, 0.17, 0.35, 0.6)
"""The nugget over the total sill. They crowd towards zero, as those of real fields do.
A judgement, not fitted."""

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


@dataclass(frozen=True)
class Plausible:
    """The variograms that the data allow, the fitted one first, with weights that sum to 1.

    `freedom` is the degrees of freedom of Student's t for the limits; infinite for a known sill.
    """

    variograms: tuple[Variogram, ...]
    weights: tuple[float, ...] = (1.0,)
    freedom: float = math.inf

    def combined(self, predictions: Iterable[tuple[Array, Array]]) -> tuple[Array, Array]:
        """The values and error variances, from those under each variogram in turn."""
        remaining = iter(predictions)
        value, variance = next(remaining)
        variance = self.weights[0] * variance
        for weight, (rival_value, rival_variance) in zip(self.weights[1:], remaining):
            variance += weight * (rival_variance + (rival_value - value) ** 2)
        return value, variance


def known(variogram: Variogram) -> Plausible:
    """A variogram that is taken as certain, such as one that the user gives."""
    return Plausible((variogram,))


def trial_shapes(
    fitted: Variogram, reaches: tuple[float, float], models: Sequence[str]
) -> list[Variogram]:
    """A grid of variograms, all equally likely beforehand, with the anisotropy of `fitted`."""
    shapes = []
    for model, reach, share in itertools.product(
        models, np.geomspace(*reaches, _TRIAL_REACHES), _NUGGET_SHARES
    ):
        major_range = float(reach) / math.sqrt(fitted.ratio) / REACH[model]
        shapes.append(Variogram(model, 1 - share, major_range, share, fitted.azimuth, fitted.ratio))
    return shapes


def plausible_variograms(
    blocks: Sequence[Block],
    fitted: Variogram,
    shapes: Sequence[Variogram],
    spacing: float,
    *,
    held: Mapping[str, float] | None = None,
    progress: Progress = silent,
) -> Plausible:
    """The variogram `fitted` to the blocks, with its rivals among the `shapes`.

    The scale of a shape does not matter. `spacing` is the usual distance between neighbouring
    gauges, and `held` are the parameters that the user has fixed, by name.
    """
    held = held or {}
    if not fitted.semivariance(spacing)[0]:
        return known(fitted)
    count = sum(len(block.values) for block in blocks)
    terms = sum(int(np.linalg.matrix_rank(block.drift)) for block in blocks)
    freedom = math.inf if pins_scale(held) else max(count - terms, 1)
    rivals_weight = float(np.interp(count, (FEW, MANY), (1, 0)))
    if not rivals_weight:
        return Plausible((fitted,), freedom=freedom)

    trials = (_assessed(blocks, shape, held) for shape in tracked([fitted, *shapes], progress))
    fits = [fit for fit in trials if fit is not None]
    if not fits:
        return Plausible((fitted,), freedom=freedom)
    rivals = _representatives(fits, spacing, math.ceil(_MOST_RIVALS * rivals_weight))
    weights = [rivals_weight * weight for weight in rivals.values()]
    return Plausible((fitted, *rivals), (1 - rivals_weight, *weights), freedom)


def pins_scale(held: Mapping[str, float]) -> bool:
    """Whether the held parameters leave no free factor on the sill and the nugget."""
    return "sill" in held or bool(held.get("nugget"))


def _assessed(blocks: Sequence[Block], shape: Variogram, held: Mapping[str, float]) -> Fit | None:
    """The shape at its best scale, with what is held; None if it has no kriging solution."""
    if "sill" in held and shape.sill:
        shape = replace(shape, nugget=shape.nugget * held["sill"] / shape.sill)
    elif held.get("nugget") and shape.nugget:
        shape = replace(shape, sill=shape.sill * held["nugget"] / shape.nugget)
    shape = replace(shape, **held)  # type: ignore[arg-type]
    try:
        return assess(blocks, shape, as_is=True) if pins_scale(held) else fit_sill(blocks, shape)
    except SolveError:
        return None


def _representatives(fits: Sequence[Fit], spacing: float, count: int) -> dict[Variogram, float]:
    """At most `count` variograms, with weights, that stand for all the fits.

    Kriging errors depend most on the semivariance at short distances. So the fits are ranked by
    it and cut into slices of equal probability, and the most typical of each slice is kept.
    """
    roughness = np.array([fit.variogram.semivariance(spacing / 2)[0] for fit in fits])
    order = np.argsort(roughness, kind="stable")
    deviance = np.array([fit.deviance for fit in fits])[order]
    probability = np.exp((deviance.min() - deviance) / 2)
    edges = np.concatenate([[0], np.cumsum(probability)]) * (count / probability.sum())
    chosen: dict[Variogram, float] = {}
    for start in range(count):
        in_slice = np.diff(np.clip(edges, start, start + 1))
        # A fit that is all but impossible must not be chosen for lying near the slice's mean.
        likely = order[in_slice >= 0.2 * in_slice.max()]
        typical = likely[np.abs(roughness[likely] - in_slice @ roughness[order]).argmin()]
        variogram = fits[typical].variogram
        chosen[variogram] = chosen.get(variogram, 0.0) + 1 / count
    return chosen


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
