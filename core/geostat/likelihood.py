"""Fitting a variogram by restricted maximum likelihood, to points or to areas."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np
from scipy.optimize import minimize

from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from ..support.progress import Progress, silent
from .solver import KrigingSystem
from .variogram import REACH, Variogram, is_unbounded, reach_of

LEAST_RATIO = 0.1
"""The strongest anisotropy that a fit may choose."""

EVIDENCE = 6.0
"""The fall in deviance that two more parameters reach by chance one time in twenty."""

_IMPOSSIBLE = 1e12
_WORTH_A_LOOK = 2.0

_FINE, _ROUGH = {"ftol": 1e-5, "gtol": 2e-2}, {"ftol": 2e-2, "gtol": 0.3}
"""When a descent stops. The rough one ends within about 0.1 of the least deviance."""


@dataclass(frozen=True, eq=False)
class Block:
    """Observations whose covariance is held whole. A fit takes its blocks as independent.

    `signal` gives a new matrix of covariances without the nugget. `scale` multiplies each
    observation's random part, and `noise` is a known error variance on top of that.
    """

    signal: Callable[[Variogram], Array]
    values: Array
    drift: Array
    scale: Array | None = None
    noise: Array | None = None

    def system(self, variogram: Variogram) -> KrigingSystem:
        matrix, step = self.signal(variogram), len(self.values) + 1
        matrix.flat[::step] += variogram.nugget
        if self.scale is not None:
            matrix *= np.outer(self.scale, self.scale)
        if self.noise is not None:
            matrix.flat[::step] += self.noise
        return KrigingSystem(matrix, self.values, self.drift, is_unbounded(variogram))


@dataclass(frozen=True)
class Fit:
    """A variogram, and minus twice its restricted log-likelihood (less a constant)."""

    variogram: Variogram
    deviance: float


def assess(blocks: Sequence[Block], variogram: Variogram, *, as_is: bool = False) -> Fit:
    """The fit of this shape. Sill and nugget are rescaled together, unless noise pins them."""
    systems = [block.system(variogram) for block in blocks]
    misfit = sum(system.misfit for system in systems)
    determinant = sum(system.log_determinant for system in systems)
    if as_is or _has_noise(blocks):
        return Fit(variogram, determinant + misfit)
    freedom = max(sum(system.freedom for system in systems), 1)
    factor = max(misfit / freedom, 1e-300)
    return Fit(rescaled(variogram, factor), determinant + freedom * (1 + math.log(factor)))


def rescaled(variogram: Variogram, factor: float) -> Variogram:
    return replace(variogram, sill=variogram.sill * factor, nugget=variogram.nugget * factor)


def fit_sill(blocks: Sequence[Block], shape: Variogram) -> Fit:
    """The best variogram that differs from `shape` by one factor on its sill and nugget."""
    start = rescaled(shape, _variance(blocks) / (shape.sill + shape.nugget))
    if not _has_noise(blocks):
        return assess(blocks, start)

    def fit_at(x: Array) -> Fit:
        return assess(blocks, rescaled(start, math.exp(x[0])))

    return fit_at(descend(fit_at, [0.0], [(-12, 12)]))


def fit_likelihood(
    blocks: Sequence[Block],
    model: str,
    reaches: tuple[float, float],
    *,
    start: Variogram | None = None,
    anisotropic: bool = False,
    held: Mapping[str, float] | None = None,
    progress: Progress = silent,
) -> Fit:
    """The most likely variogram of this model that levels off within `reaches`.

    `start` saves the coarse search, and gives the anisotropy unless that is fitted too.
    `held` are parameters that the user has fixed, by name.
    """
    fixed = dict(held or {})
    pinned = _has_noise(blocks) or "sill" in fixed or bool(fixed.get("nugget"))
    space = Parameters(model, reaches, _variance(blocks), anisotropic, pinned, start)

    def fit_at(x: Array) -> Fit:
        progress(0.0)
        return assess(blocks, replace(space.variogram(x), **fixed), as_is=pinned)  # type: ignore[arg-type]

    return search(fit_at, space)


def search(fit_at: Callable[[Array], Fit], space: Parameters) -> Fit:
    """The best fit downhill from the best of a coarse set of starts."""
    deviance = partial(_deviance, fit_at)
    best = fit_at(found := descend(fit_at, min(space.starts(), key=deviance), space.bounds()))
    if space.model != "spherical":
        return best
    # Its likelihood has several peaks along the range, and the first need not be the highest.
    far = [x for x in space.other_reaches(found) if abs(x[0] - found[0]) > 0.4]
    other = min(far, key=deviance, default=found)
    if deviance(other) > best.deviance + _WORTH_A_LOOK:
        return best
    return min(best, fit_at(descend(fit_at, other, space.bounds())), key=lambda fit: fit.deviance)


def fit_like(
    blocks: Sequence[Block],
    reaches: tuple[float, float],
    like: Variogram,
    progress: Progress = silent,
) -> Variogram:
    """A quick fit with the model and anisotropy of similar data, for one of hundreds of months."""
    space = Parameters(like.model, reaches, _variance(blocks), start=like)

    def fit_at(x: Array) -> Fit:
        progress(0.0)
        return assess(blocks, space.variogram(x))

    start = min(space.other_reaches(space.starts()[0]), key=partial(_deviance, fit_at))
    return fit_at(descend(fit_at, start, space.bounds(), _ROUGH)).variogram


def descend(
    fit_at: Callable[[Array], Fit],
    start: Sequence[float] | Array,
    bounds: Sequence[tuple[float, float]],
    stop: Mapping[str, float] = _FINE,
) -> Array:
    """The parameters of the best fit downhill from `start`."""
    level = _deviance(fit_at, np.asarray(start))
    found = minimize(
        # Measured from the start, the deviance is free of the data's units, and so is the stop.
        lambda x: _deviance(fit_at, x) - level,
        start,
        method="L-BFGS-B",
        bounds=bounds,
        options={"eps": 1e-4, "maxiter": 50, **stop},
    )
    return found.x


@dataclass(frozen=True)
class Parameters:
    """Variograms as vectors of order one, free of the data's units.

    The entries are the log reach, the log of nugget over sill, then the log variance if that is
    fitted, then anisotropy as a vector whose length is -ln(ratio) and whose angle is twice the
    azimuth, which is smooth through isotropy.
    """

    model: str
    reaches: tuple[float, float]
    variance: float
    anisotropic: bool = False
    with_variance: bool = False
    start: Variogram | None = None

    def variogram(self, x: Array) -> Variogram:
        total = self.variance * (math.exp(x[2]) if self.with_variance else 1.0)
        sill = total / (1 + math.exp(x[1]))
        azimuth, ratio = (self.start.azimuth, self.start.ratio) if self.start else (0.0, 1.0)
        reach = self.reaches[1] * math.exp(x[0])
        if self.anisotropic:
            ratio = max(math.exp(-math.hypot(x[-2], x[-1])), LEAST_RATIO)
            azimuth = math.degrees(math.atan2(x[-1], x[-2])) / 2 % 180
        reach /= math.sqrt(ratio)  # x[0] is the mean of the two axes.
        return Variogram(
            self.model, sill, reach / REACH[self.model], sill * math.exp(x[1]), azimuth, ratio
        )

    def bounds(self) -> list[tuple[float, float]]:
        # The linear model's slope is all in its sill, so its range stays put.
        shortest = 0.0 if self.model == "linear" else math.log(self.reaches[0] / self.reaches[1])
        # Smooth models need a trace of nugget to keep their equations well conditioned.
        least_nugget = -11.0 if self.model in ("gaussian", "matern") else -14.0
        stretch = -math.log(LEAST_RATIO)
        return [
            (shortest, 0.0),
            (least_nugget, 7.0),
            *[(-12.0, 12.0)] * self.with_variance,
            *[(-stretch, stretch)] * (2 * self.anisotropic),
        ]

    def starts(self) -> list[Array]:
        bounds = np.array(self.bounds())
        if self.start is None:
            reaches = np.unique(np.linspace(bounds[0, 0], bounds[0, 1], 8)[1:-1])
            heads = [[reach, nugget, 0.0] for reach in reaches for nugget in (-4.0, -1.0)]
        else:
            known = self.start
            tiny = 1e-9 * (known.sill + known.nugget)
            heads = [
                [
                    math.log(reach_of(known) / self.reaches[1]),
                    # Far below this the likelihood is flat, and a search could not climb out.
                    max(math.log((known.nugget + tiny) / (known.sill + tiny)), -7.0),
                    math.log((known.sill + known.nugget) / self.variance),
                ]
            ]
        turns = np.radians(np.arange(0, 360, 60))
        tails = [[0.0, 0.0], *(0.7 * np.column_stack([np.cos(turns), np.sin(turns)])).tolist()]
        return [
            np.clip([*head[: 2 + self.with_variance], *tail], *bounds.T)
            for head in heads
            for tail in (tails if self.anisotropic else [[]])
        ]

    def other_reaches(self, x: Array) -> list[Array]:
        """Variograms with the nugget and the first slope of `x` that level off sooner or later."""
        bounds, along = np.array(self.bounds()), np.zeros(len(x))
        along[: 2 + self.with_variance] = [1, -1, 1][: 2 + self.with_variance]
        reaches = np.linspace(bounds[0, 0], bounds[0, 1], 8)[1:]
        return [np.clip(x + (reach - x[0]) * along, *bounds.T) for reach in reaches]


def compact_groups(points: Array, size: int) -> list[Indices]:
    """The points in groups of at most `size` neighbours, each in ascending order."""
    groups, pending = [], [np.arange(len(points))]
    while pending:
        group = pending.pop()
        if len(group) <= size:
            groups.append(np.sort(group))
        else:
            along = points[group, np.ptp(points[group], axis=0).argmax()]
            pending += np.array_split(group[np.argsort(along, kind="stable")], 2)
    return groups


def is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-14 * np.abs(values).max())


def _deviance(fit_at: Callable[[Array], Fit], x: Array) -> float:
    try:
        return fit_at(x).deviance
    except SolveError:
        return _IMPOSSIBLE


def _has_noise(blocks: Sequence[Block]) -> bool:
    return any(block.noise is not None for block in blocks)


def _variance(blocks: Sequence[Block]) -> float:
    scaled = [b.values if b.scale is None else b.values / b.scale for b in blocks]
    return float(np.var(np.concatenate(scaled))) or 1.0
