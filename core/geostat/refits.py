"""A variogram fitted again and again, each time without a few of the places.

The fits choose among a lattice of shapes around the first fit. Each shape's equations are solved
once, and leaving places out of them costs only a solve as small as their number. Fits that choose
the same shape can then share their kriging too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Callable

import numpy as np
from scipy.linalg import lapack

from ..support.arrays import Array, Mask
from ..support.errors import SolveError
from ..support.products import cholesky
from ..support.progress import Progress, silent
from .likelihood import Fit, Parameters, profiled
from .solver import KrigingSystem
from .survey import Survey
from .variogram import Variogram

_STEP = 0.15
"""Between shapes, in the logarithms of the range and of the nugget. Judged: it is below the
standard error of either, even from hundreds of places."""

_STEPS_BETWEEN_STARTS = 5
_LEAST_GAIN = 0.02
"""A descent ends when no step lowers the deviance by this much."""

_Shape = tuple[int, int]
"""The steps to a longer range at the same first slope, and the steps to a larger nugget."""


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
