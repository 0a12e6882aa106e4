"""Choosing and fitting a variogram, with no starting values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from .likelihood import (
    EVIDENCE,
    Fit,
    Parameters,
    assess,
    fit_likelihood,
    is_constant,
    rescaled,
    search,
)
from .survey import BasinSurvey, Survey
from .variogram import MODELS, Variogram

ANISOTROPIES = ("auto", "off", "on")
METHODS = ("reml", "wls")

_FEWEST_FOR_ANISOTROPY = 25

_HANDICAP = {"gaussian": 4.0}
"""The smoothest model is overconfident when wrong, so it has to win clearly."""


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
                raise InputError(f"'{value}' is no choice here; use {', '.join(options)}.")


def fit_survey(survey: Survey, recipe: Recipe, progress: Progress = silent) -> Variogram:
    models = MODELS if recipe.model == "auto" else (recipe.model,)
    if is_constant(survey.values):
        return Variogram(models[0], 0.0, survey.reaches[0])
    fits = [
        _fit(survey, recipe, model, None, part(progress, 0.5 * i / len(models), 0.5))
        for i, model in enumerate(models)
    ]
    fits.sort(key=_rank)
    given = {"azimuth", "ratio"} & set(recipe.held)
    anisotropy = {0: recipe.anisotropy, 1: "on", 2: "off"}[len(given)]
    if anisotropy == "off" or (anisotropy == "auto" and not _can_show_direction(survey.points)):
        return fits[0].variogram
    stretched = min(
        (
            _stretched(survey, recipe, fit.variogram, part(progress, 0.5 + i / 6, 1))
            for i, fit in enumerate(fits[:3])
        ),
        key=_rank,
    )
    if anisotropy == "on" or _gain(survey, recipe, fits[0], stretched) > EVIDENCE:
        return stretched.variogram
    return fits[0].variogram


def structured_share(survey: Survey, variogram: Variogram) -> float:
    """The share of the variance that a place has in common with its nearest neighbour."""
    near, far = variogram.semivariance([survey.spacing or survey.reaches[0], survey.reaches[1] / 3])
    return 1 - float(near / far) if far > 0 else 0.0


def _rank(fit: Fit) -> float:
    return fit.deviance + _HANDICAP.get(fit.variogram.model, 0.0)


def _gain(survey: Survey, recipe: Recipe, plain: Fit, stretched: Fit) -> float:
    if recipe.method == "wls":  # Lags are not independent, so only the likelihood can tell.
        plain, stretched = (
            assess(survey.blocks(f.variogram), f.variogram) for f in (plain, stretched)
        )
    return _rank(plain) - _rank(stretched)


def _can_show_direction(points: Array) -> bool:
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return len(points) >= _FEWEST_FOR_ANISOTROPY and spread[1] > 0.03 * spread[0]


def _stretched(survey: Survey, recipe: Recipe, start: Variogram, progress: Progress) -> Fit:
    if not isinstance(survey, BasinSurvey):
        return _fit(survey, recipe, start.model, start, progress, anisotropic=True)
    # Each direction would need the basins discretised anew, so their centroids choose it.
    centres = Survey(survey.points, survey.values)
    found = _fit(centres, recipe, start.model, start, progress, anisotropic=True).variogram
    start = replace(start, azimuth=found.azimuth, ratio=found.ratio)
    return _fit(survey, recipe, start.model, start, progress)


def _fit(
    survey: Survey,
    recipe: Recipe,
    model: str,
    start: Variogram | None,
    progress: Progress,
    anisotropic: bool = False,
) -> Fit:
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
    lags = survey.directional if start else [survey.overall]
    lags = [found for found in lags if len(found.pairs)]
    observed = np.concatenate([found.semivariance for found in lags])
    # gstat's weights, with a floor on the distance so that one close pair cannot rule the fit.
    floor = survey.lags.size / 2
    weights = np.concatenate([e.pairs / np.maximum(e.distance, floor) ** 2 for e in lags])
    space = Parameters(
        model, survey.reaches, float(np.var(survey.values)), anisotropic, False, start
    )

    def fit_at(x: Array) -> Fit:
        progress(0.0)
        variogram = space.variogram(x)
        expected = np.concatenate([survey.expected(variogram, found) for found in lags])
        factor = float(weights @ (expected * observed) / (weights @ expected**2)) or 1.0
        misfit = weights @ (observed - factor * expected) ** 2 / (weights @ observed**2 or 1.0)
        return Fit(rescaled(variogram, factor), len(observed) * math.log(misfit + 1e-9))

    return search(fit_at, space)
