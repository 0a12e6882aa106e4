"""Fitting a variogram by restricted maximum likelihood, to points or to areas."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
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
"""The fall in deviance that two more parameters reach by chance one time in twenty. It is the 95 %
point of χ² with two degrees of freedom, rounded."""

_IMPOSSIBLE = 1e12
"""The deviance of a variogram whose kriging equations have no solution."""

_WORTH_A_LOOK = 2.0
"""A second start is followed downhill if its deviance is at most this far above the best.
A judgement, not fitted."""

_ANOTHER_PEAK = 0.4
"""A start this far away in log reach may lie on another peak. A judgement, not fitted."""

_FINE = {"ftol": 1e-5, "gtol": 2e-2}
ROUGH = {"ftol": 2e-2, "gtol": 0.3}
"""When a descent stops. The rough one ends within about 0.1 of the least deviance."""


@dataclass(frozen=True, eq=False)
class Block:
    """Observations whose covariance is held whole. A fit takes its blocks as independent.

    `signal` gives a new matrix of covariances without the nugget. `scale` multiplies each
    observation's random part, and `noise` is a known error variance that is added afterwards.
    """

    signal: Callable[[Variogram], Array]
    values: Array
    drift: Array
    scale: Array | None = None
    noise: Array | None = None

    def system(self, variogram: Variogram) -> KrigingSystem:
        """The kriging system of the observations under `variogram`."""
        matrix = self.signal(variogram)
        diagonal = slice(None, None, len(self.values) + 1)
        matrix.flat[diagonal] += variogram.nugget
        if self.scale is not None:
            matrix *= np.outer(self.scale, self.scale)
        if self.noise is not None:
            matrix.flat[diagonal] += self.noise
        return KrigingSystem(matrix, self.values, self.drift, is_unbounded(variogram))


@dataclass(frozen=True)
class Fit:
    """A variogram, and minus twice its restricted log-likelihood (less a constant)."""

    variogram: Variogram
    deviance: float


def assess(blocks: Sequence[Block], variogram: Variogram, *, as_is: bool = False) -> Fit:
    """How well `variogram` fits the blocks, once its sill and nugget are scaled by the best factor.

    The variogram is not scaled if `as_is` is set, or if the blocks have known noise.
    """
    systems = [block.system(variogram) for block in blocks]
    misfit = sum(system.misfit for system in systems)
    log_determinant = sum(system.log_determinant for system in systems)
    if as_is or _has_noise(blocks):
        return Fit(variogram, log_determinant + misfit)
    return profiled(variogram, misfit, log_determinant, sum(system.freedom for system in systems))


def profiled(variogram: Variogram, misfit: float, log_determinant: float, freedom: float) -> Fit:
    """The fit with the best factor on its sill and nugget, from the terms of its systems."""
    freedom = max(freedom, 1)
    factor = max(misfit / freedom, 1e-300)
    return Fit(rescaled(variogram, factor), log_determinant + freedom * (1 + math.log(factor)))


def rescaled(variogram: Variogram, factor: float) -> Variogram:
    """The variogram with its sill and nugget multiplied by `factor`."""
    return replace(variogram, sill=variogram.sill * factor, nugget=variogram.nugget * factor)


def fit_sill(blocks: Sequence[Block], shape: Variogram) -> Fit:
    """The best variogram that differs from `shape` by one factor on its sill and nugget."""
    start = rescaled(shape, _variance(blocks) / (shape.sill + shape.nugget))
    if not _has_noise(blocks):
        return assess(blocks, start)

    def fit_at(vector: Array) -> Fit:
        (log_factor,) = vector
        return assess(blocks, rescaled(start, math.exp(log_factor)))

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
    """The most likely variogram of `model` that levels off within `reaches`.

    `start` saves the coarse search, and gives the anisotropy unless that is fitted too.
    `held` are parameters that the user has fixed, by name.
    """
    fixed = dict(held or {})
    scale_is_pinned = _has_noise(blocks) or "sill" in fixed or bool(fixed.get("nugget"))
    space = Parameters(model, reaches, _variance(blocks), anisotropic, scale_is_pinned, start)

    def fit_at(vector: Array) -> Fit:
        progress(0.0)
        variogram = replace(space.variogram(vector), **fixed)  # type: ignore[arg-type]
        return assess(blocks, variogram, as_is=scale_is_pinned)

    return search(fit_at, space)


def search(fit_at: Callable[[Array], Fit], space: Parameters) -> Fit:
    """The best fit downhill from the best of a coarse set of starts."""
    deviance = partial(deviance_at, fit_at)
    start = min(space.starts(), key=deviance)
    optimum = descend(fit_at, start, space.bounds())
    best = fit_at(optimum)
    if space.model != "spherical":
        return best
    # The spherical likelihood has several peaks along the range; the first may not be the highest.
    distant = [
        other
        for other in space.other_reaches(optimum)
        if abs(other[_LOG_REACH] - optimum[_LOG_REACH]) > _ANOTHER_PEAK
    ]
    second_start = min(distant, key=deviance, default=optimum)
    if deviance(second_start) > best.deviance + _WORTH_A_LOOK:
        return best
    rival = fit_at(descend(fit_at, second_start, space.bounds()))
    return rival if rival.deviance < best.deviance else best


def fit_like(
    blocks: Sequence[Block],
    reaches: tuple[float, float],
    like: Variogram,
    progress: Progress = silent,
) -> Variogram:
    """A quick fit with the model and anisotropy of `like`, for one of hundreds of months."""
    space = Parameters(like.model, reaches, _variance(blocks), start=like)

    assessed = cache(partial(assess, blocks))  # A descent comes back to its start and its end.

    def fit_at(vector: Array) -> Fit:
        progress(0.0)
        return assessed(space.variogram(vector))

    start = min(space.other_reaches(space.starts()[0]), key=partial(deviance_at, fit_at))
    return fit_at(descend(fit_at, start, space.bounds(), ROUGH)).variogram


def descend(
    fit_at: Callable[[Array], Fit],
    start: Sequence[float] | Array,
    bounds: Sequence[tuple[float, float]],
    stop: Mapping[str, float] = _FINE,
) -> Array:
    """The parameters of the best fit downhill from `start`."""
    start_deviance = deviance_at(fit_at, np.asarray(start))
    solution = minimize(
        # Measured from the start, the deviance is free of the data's units, and so is the stop.
        lambda vector: deviance_at(fit_at, vector) - start_deviance,
        start,
        method="L-BFGS-B",
        bounds=bounds,
        options={"eps": 1e-4, "maxiter": 50, **stop},
    )
    return solution.x


_LOG_REACH, _LOG_NUGGET, _LOG_VARIANCE = range(3)
_ARROW = slice(-2, None)
"""Where each entry lies in a vector of `Parameters`."""


@dataclass(frozen=True)
class Parameters:
    """Variograms as vectors of order one, free of the data's units.

    The entries of a vector are, in order:

    - the log of the reach (the geometric mean of the two axes) over the longest of `reaches`;
    - the log of the nugget over the sill;
    - if `with_variance`, the log of sill plus nugget over `variance`;
    - if `anisotropic`, an arrow (two entries) whose length is -ln(ratio) and whose angle is twice
      the azimuth, a form that is smooth through isotropy.
    """

    model: str
    reaches: tuple[float, float]
    variance: float
    anisotropic: bool = False
    with_variance: bool = False
    start: Variogram | None = None

    def variogram(self, vector: Array) -> Variogram:
        """The variogram that `vector` stands for."""
        total_sill = self.variance * (
            math.exp(vector[_LOG_VARIANCE]) if self.with_variance else 1.0
        )
        nugget_over_sill = math.exp(vector[_LOG_NUGGET])
        sill = total_sill / (1 + nugget_over_sill)
        azimuth, ratio = (self.start.azimuth, self.start.ratio) if self.start else (0.0, 1.0)
        if self.anisotropic:
            arrow_x, arrow_y = vector[_ARROW]
            ratio = max(math.exp(-math.hypot(arrow_x, arrow_y)), LEAST_RATIO)
            azimuth = math.degrees(math.atan2(arrow_y, arrow_x)) / 2 % 180
        mean_reach = self.reaches[1] * math.exp(vector[_LOG_REACH])
        major_range = mean_reach / math.sqrt(ratio) / REACH[self.model]
        return Variogram(self.model, sill, major_range, sill * nugget_over_sill, azimuth, ratio)

    def bounds(self) -> list[tuple[float, float]]:
        """The least and the greatest value of each entry of a vector."""
        # The linear model's slope is all in its sill, so its range stays put.
        shortest = 0.0 if self.model == "linear" else math.log(self.reaches[0] / self.reaches[1])
        # Smooth models need a trace of nugget to keep their equations well conditioned.
        least_nugget = -11.0 if self.model in ("gaussian", "matern") else -14.0
        bounds = [(shortest, 0.0), (least_nugget, 7.0)]
        if self.with_variance:
            bounds.append((-12.0, 12.0))
        if self.anisotropic:
            longest_arrow = -math.log(LEAST_RATIO)
            bounds += [(-longest_arrow, longest_arrow)] * 2
        return bounds

    def starts(self) -> list[Array]:
        """The vectors to try first: each isotropic start with each trial anisotropy."""
        lowest, highest = np.transpose(self.bounds())
        return [
            np.clip([*isotropic[: self._isotropic_entries], *arrow], lowest, highest)
            for isotropic, arrow in itertools.product(self._isotropic_starts(), self._arrows())
        ]

    def other_reaches(self, vector: Array) -> list[Array]:
        """Vectors with the nugget and first slope of `vector` that level off sooner or later."""
        lowest, highest = np.transpose(self.bounds())
        # The sill grows with the reach, so the nugget over the sill falls and the variance rises.
        direction = np.zeros(len(vector))
        direction[: self._isotropic_entries] = [1, -1, 1][: self._isotropic_entries]
        log_reaches = np.linspace(lowest[_LOG_REACH], highest[_LOG_REACH], 8)[1:]
        return [
            np.clip(vector + (log_reach - vector[_LOG_REACH]) * direction, lowest, highest)
            for log_reach in log_reaches
        ]

    @property
    def _isotropic_entries(self) -> int:
        return 3 if self.with_variance else 2

    def _isotropic_starts(self) -> list[tuple[float, float, float]]:
        """The log reach, log nugget and log variance of `start`, or else of a coarse grid."""
        start = self.start
        if start is None:
            shortest, longest = self.bounds()[_LOG_REACH]
            log_reaches = np.unique(np.linspace(shortest, longest, 8)[1:-1])
            return list(itertools.product(log_reaches, (-4.0, -1.0), (0.0,)))
        total_sill = start.sill + start.nugget
        tiny = 1e-9 * total_sill
        log_reach = math.log(reach_of(start) / self.reaches[1])
        # Far below -7 the likelihood is flat, and a search could not climb out.
        log_nugget = max(math.log((start.nugget + tiny) / (start.sill + tiny)), -7.0)
        return [(log_reach, log_nugget, math.log(total_sill / self.variance))]

    def _arrows(self) -> list[list[float]]:
        """The anisotropies to try: none, and a ratio near a half at every 30° of azimuth."""
        if not self.anisotropic:
            return [[]]
        angles = np.radians(np.arange(0, 360, 60))
        arrows = 0.7 * np.column_stack([np.cos(angles), np.sin(angles)])
        return [[0.0, 0.0], *arrows.tolist()]


def compact_groups(points: Array, size: int) -> list[Indices]:
    """The points in groups of at most `size` neighbours, each in ascending order."""
    groups, pending = [], [np.arange(len(points))]
    while pending:
        group = pending.pop()
        if len(group) <= size:
            groups.append(np.sort(group))
        else:
            longer_axis = np.ptp(points[group], axis=0).argmax()
            order = np.argsort(points[group, longer_axis], kind="stable")
            pending += np.array_split(group[order], 2)
    return groups


def is_constant(values: Array) -> bool:
    """Whether the values differ by no more than rounding."""
    return bool(np.ptp(values) <= 1e-14 * np.abs(values).max())


def deviance_at(fit_at: Callable[[Array], Fit], vector: Array) -> float:
    """The deviance of the fit at `vector`; vast if its kriging equations have no solution."""
    try:
        return fit_at(vector).deviance
    except SolveError:
        return _IMPOSSIBLE


def _has_noise(blocks: Sequence[Block]) -> bool:
    return any(block.noise is not None for block in blocks)


def _variance(blocks: Sequence[Block]) -> float:
    unscaled = [
        block.values if block.scale is None else block.values / block.scale for block in blocks
    ]
    return float(np.var(np.concatenate(unscaled))) or 1.0
