"""Choosing and fitting a variogram, with no starting values.

`refitted` fits it again and again, each time without a few of the places. Those fits choose among a
lattice of shapes around the first fit. Each shape's equations are solved once, and leaving places
out of them costs only a solve as small as their number. Fits that choose the same shape can then
share their kriging too.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Callable

import numpy as np
from scipy.linalg import lapack

from ..support.arrays import Array, Mask
from ..support.errors import InputError, SolveError
from ..support.products import cholesky
from ..support.progress import Progress, part, silent
from .likelihood import (
    EVIDENCE,
    Fit,
    Parameters,
    assess,
    fit_likelihood,
    is_constant,
    profiled,
    rescaled,
    search,
)
from .plausible import Plausible, pins_scale, plausible_variograms, trial_shapes
from .solver import KrigingSystem
from .survey import BasinSurvey, Survey
from .variogram import MODELS, Variogram

ANISOTROPIES = ("auto", "off", "on")
METHODS = ("reml", "wls")

_FEWEST_FOR_ANISOTROPY = 25
"""With fewer places, no direction is sought unasked. A judgement, not fitted."""

_RIVAL_MODELS = ("spherical", "exponential", "matern", "gaussian")
"""The linear model is left out, as the others come close to it at their longest reach."""

_HANDICAP = {"gaussian": 4.0}
"""The smoothest model is overconfident when wrong, so it must win by this much deviance.
A judgement, not fitted."""

_STEP = 0.15
"""Between shapes, in the logarithms of the range and of the nugget. Judged: it is below the
standard error of either, even from hundreds of places."""

_STEPS_BETWEEN_STARTS = 5
_LEAST_GAIN = 0.02
"""A descent ends when no step lowers the deviance by this much."""

_Shape = tuple[int, int]
"""The steps to a longer range at the same first slope, and the steps to a larger nugget."""


@dataclass(frozen=True)
class Recipe:
    """What to fit and how. `held` are parameters, by name, that stay as given."""

    model: str = "auto"
    anisotropy: str = "auto"
    method: str = "reml"
    held: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for value, options in (
            (self.model, ("auto", *MODELS)),
            (self.anisotropy, ANISOTROPIES),
            (self.method, METHODS),
        ):
            if value not in options:
                raise InputError(f"'{value}' is not one of the choices; use {', '.join(options)}.")
        numbers = [each.name for each in fields(Variogram) if each.name != "model"]
        for name in self.held:
            if name not in numbers:
                raise InputError(f"'{name}' cannot be held; use {', '.join(numbers)}.")


def fit_survey(survey: Survey, recipe: Recipe, progress: Progress = silent) -> Variogram:
    """The variogram that fits the survey best, among those that the recipe allows."""
    models = MODELS if recipe.model == "auto" else (recipe.model,)
    if is_constant(survey.values):
        return _with_held(Variogram(models[0], 0.0, survey.reaches[0]), recipe)
    fits = [
        _fit(survey, recipe, model, None, part(progress, 0.5 * done / len(models), 0.5))
        for done, model in enumerate(models)
    ]
    fits.sort(key=_handicapped_deviance)
    isotropic = fits[0]

    anisotropy = _anisotropy_to_fit(recipe)
    if anisotropy == "off" or (anisotropy == "auto" and not _can_show_direction(survey.points)):
        return isotropic.variogram
    anisotropic_fits = [
        _fit_anisotropic(survey, recipe, fit.variogram, part(progress, 0.5 + done / 6, 1))
        for done, fit in enumerate(fits[:3])
    ]
    anisotropic = min(anisotropic_fits, key=_handicapped_deviance)
    if anisotropy == "on" or _deviance_saved(survey, recipe, isotropic, anisotropic) > EVIDENCE:
        return anisotropic.variogram
    return isotropic.variogram


def plausible_for(
    survey: Survey, recipe: Recipe, fitted: Variogram, progress: Progress = silent
) -> Plausible:
    """The variogram that the recipe fitted to the survey, with the rivals that it allows."""
    models = _RIVAL_MODELS if recipe.model == "auto" else (recipe.model,)
    shapes = trial_shapes(fitted, survey.reaches, models)
    return plausible_variograms(
        survey.blocks(fitted),
        fitted,
        shapes,
        survey.reaches[0],
        held=recipe.held,
        progress=progress,
    )


def structured_share(survey: Survey, variogram: Variogram) -> float:
    """The share of the variance that a place has in common with its nearest neighbour."""
    shortest, longest = survey.reaches
    near, far = variogram.semivariance([survey.spacing or shortest, longest / 3])
    return 1 - float(near / far) if far > 0 else 0.0


def _with_held(variogram: Variogram, recipe: Recipe) -> Variogram:
    return replace(variogram, **recipe.held)  # type: ignore[arg-type]


def _anisotropy_to_fit(recipe: Recipe) -> str:
    """The recipe's choice, but "on" if one of azimuth and ratio is held, and "off" if both are."""
    held = {"azimuth", "ratio"} & set(recipe.held)
    if not held:
        return recipe.anisotropy
    return "on" if len(held) == 1 else "off"


def _handicapped_deviance(fit: Fit) -> float:
    return fit.deviance + _HANDICAP.get(fit.variogram.model, 0.0)


def _deviance_saved(survey: Survey, recipe: Recipe, isotropic: Fit, anisotropic: Fit) -> float:
    if recipe.method == "wls":  # Lags are not independent, so only the likelihood can tell.
        isotropic = assess(survey.blocks(isotropic.variogram), isotropic.variogram)
        anisotropic = assess(survey.blocks(anisotropic.variogram), anisotropic.variogram)
    return _handicapped_deviance(isotropic) - _handicapped_deviance(anisotropic)


def _can_show_direction(points: Array) -> bool:
    """Whether the points are many enough, and far enough from one line, to show anisotropy."""
    length, width = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return len(points) >= _FEWEST_FOR_ANISOTROPY and width > 0.03 * length


def _fit_anisotropic(survey: Survey, recipe: Recipe, start: Variogram, progress: Progress) -> Fit:
    if not isinstance(survey, BasinSurvey):
        return _fit(survey, recipe, start.model, start, progress, anisotropic=True)
    # Each direction would need the basins discretised anew, so their centroids choose one.
    centres = Survey(survey.points, survey.values)
    at_centres = _fit(centres, recipe, start.model, start, progress, anisotropic=True).variogram
    start = replace(start, azimuth=at_centres.azimuth, ratio=at_centres.ratio)
    return _fit(survey, recipe, start.model, start, progress)


def _fit(
    survey: Survey,
    recipe: Recipe,
    model: str,
    start: Variogram | None,
    progress: Progress,
    anisotropic: bool = False,
) -> Fit:
    """The best fit of one model, by the recipe's method."""
    if recipe.method == "reml":
        return fit_likelihood(
            survey.blocks(start),
            model,
            survey.reaches,
            start=start,
            anisotropic=anisotropic,
            held=recipe.held,
            progress=progress,
        )
    return _fit_least_squares(survey, recipe, model, start, progress, anisotropic)


def _fit_least_squares(
    survey: Survey,
    recipe: Recipe,
    model: str,
    start: Variogram | None,
    progress: Progress,
    anisotropic: bool,
) -> Fit:
    """The weighted least-squares fit to the empirical variogram; by direction, given a start."""
    curves = survey.directional if start else [survey.overall]
    curves = [curve for curve in curves if len(curve.pairs)]
    observed = np.concatenate([curve.semivariance for curve in curves])
    pairs = np.concatenate([curve.pairs for curve in curves])
    distance = np.concatenate([curve.distance for curve in curves])
    # gstat's weights, with a floor on the distance so that one close pair cannot rule the fit.
    weights = pairs / np.maximum(distance, survey.lags.size / 2) ** 2
    variance = float(np.var(survey.values))
    scale_is_pinned = pins_scale(recipe.held)
    space = Parameters(model, survey.reaches, variance, anisotropic, scale_is_pinned, start)

    def fit_at(vector: Array) -> Fit:
        progress(0.0)
        variogram = _with_held(space.variogram(vector), recipe)
        expected = np.concatenate([survey.expected(variogram, curve) for curve in curves])
        factor = 1.0
        if not scale_is_pinned:
            factor = float(weights @ (expected * observed) / (weights @ expected**2)) or 1.0
        misfit = weights @ (observed - factor * expected) ** 2 / (weights @ observed**2 or 1.0)
        return Fit(rescaled(variogram, factor), len(observed) * math.log(misfit + 1e-9))

    return search(fit_at, space)


def refitted(
    survey: Survey, fitted: Variogram, left_out: Sequence[Mask], progress: Progress = silent
) -> list[Variogram]:
    """The most likely variogram without each set of places, with the direction of `fitted`."""
    space = Parameters(fitted.model, survey.reaches, 1.0, start=fitted)
    origin, (lowest, highest) = space.starts()[0], np.transpose(space.bounds())
    first, last = (int((bound[0] - origin[0]) / _STEP) for bound in (lowest, highest))
    blocks = survey.blocks()

    @cache
    def fits_of(shape: _Shape) -> list[Fit]:
        progress(0.0)
        vector = origin + _STEP * np.array([shape[0], shape[1] - shape[0]])
        variogram = space.variogram(np.clip(vector, lowest, highest))
        try:
            terms = sum(
                _terms_without(block.system(variogram), [places[rows] for places in left_out])
                for block, rows in zip(blocks, survey.groups)
            )
        except SolveError:
            return [Fit(fitted, math.inf)] * len(left_out)
        return [profiled(variogram, *own) for own in np.asarray(terms)]

    def best(number: int) -> Variogram:
        def deviance(shape: _Shape) -> float:
            return fits_of(shape)[number].deviance if first <= shape[0] <= last else math.inf

        # The spherical likelihood has several peaks along the range.
        distant = [(s, 0) for s in range(first, last + 1) if s and not s % _STEPS_BETWEEN_STARTS]
        starts = (0, 0), min(distant, key=deviance, default=(0, 0))
        shape = min((_downhill(start, deviance) for start in starts), key=deviance)
        return fits_of(shape)[number].variogram

    return [best(number) for number in range(len(left_out))]


def _downhill(shape: _Shape, deviance: Callable[[_Shape], float]) -> _Shape:
    while True:
        along, across = shape
        around = (along - 1, across), (along + 1, across), (along, across - 1), (along, across + 1)
        lowest = min(around, key=deviance)
        if not deviance(lowest) < deviance(shape) - _LEAST_GAIN:
            return shape
        shape = lowest


def _terms_without(system: KrigingSystem, left_out: Sequence[Mask]) -> Array:
    """A row of the misfit, the log determinant and the freedom, without each set of places."""
    precision = system.precision()
    terms = np.tile([system.misfit, system.log_determinant, system.freedom], (len(left_out), 1))
    for own, places in zip(terms, map(np.flatnonzero, left_out)):
        if len(places) >= system.freedom:  # What is left says nothing of the variogram.
            own[:] = 0
        elif len(places):
            factor = cholesky(precision[places][:, places])
            if factor is None:
                raise SolveError("The places that are left out cannot be told apart.")
            white, _ = lapack.dtrtrs(factor, system.weights[places], lower=1)
            own += -white @ white, 2 * np.log(factor.diagonal()).sum(), -len(places)
    return terms
