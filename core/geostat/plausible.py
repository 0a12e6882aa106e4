"""The uncertainty of a fitted variogram, carried into the errors of kriging.

A few gauges fit many variograms about equally well. Each trial shape is weighted by its restricted
likelihood, a handful are kept to stand for them all, and a target is kriged under each of those.
The estimate stays that of the fitted variogram, and its variance becomes the mean squared error
over the handful. The sill is integrated out, which turns normal limits into Student's
(Handcock and Stein, 1993, A Bayesian analysis of kriging).
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import Array
from ..support.errors import SolveError
from ..support.progress import Progress, silent, tracked
from .likelihood import Block, Fit, assess, fit_sill
from .variogram import REACH, Variogram

FEW, MANY = 50, 150
"""Between these numbers of gauges the rivals of the fitted variogram fade out.
A judgement, not fitted."""

_MOST_RIVALS = 8
_TRIAL_REACHES = 7
_NUGGET_SHARES = (0.001, 0.02, 0.07, 0.17, 0.35, 0.6)
"""The nugget over the total sill. They crowd towards zero, as those of real fields do.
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
