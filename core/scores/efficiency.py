"""The Kling-Gupta and Nash-Sutcliffe efficiencies."""

from __future__ import annotations

import math
from numbers import Integral
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, with_gaps
from ..support.errors import InputError
from .pairs import Pairs, ratio


@overload
def kge(simulated: ArrayLike, observed: ArrayLike, *, axis: None = None) -> float: ...
@overload
def kge(simulated: ArrayLike, observed: ArrayLike, *, axis: int) -> Array: ...
def kge(simulated: ArrayLike, observed: ArrayLike, *, axis: int | None = None) -> float | Array:
    """The Kling-Gupta efficiency, 1 − √((r − 1)² + (α − 1)² + (β − 1)²).

    r is the correlation, α the ratio of the standard deviations and β the ratio of the means,
    each simulated over observed. A constant simulation has r = 0, so the observed mean scores
    −0.41. A perfect simulation scores 1.

    Parameters
    ----------
    simulated, observed
        Values of one shape, in one unit. A pair with a missing value (NaN or masked) is left out.
    axis
        The axis along which each series runs, such as 0 for flows by [day, gauge]. By default
        all values are scored together.

    Returns
    -------
    A number, or with `axis` an array with a score for each series. The score is NaN where the
    observations that are left do not vary, or have a mean of zero.

    References
    ----------
    Gupta, Kling, Yilmaz and Martinez (2009), Journal of Hydrology 377, 80–91.
    Knoben, Freer and Woods (2019), Hydrology and Earth System Sciences 23, 4323–4331.

    Examples
    --------
    >>> round(kge([1.5, 3.0, 4.5, 9.0], [1.0, 2.0, 3.0, np.nan]), 3)
    0.293
    """
    pairs, shape = _paired(simulated, observed, axis)
    r, alpha = pairs.correlation_and_spread_ratio()
    r = np.where(pairs.varies(pairs.simulated), r, 0)
    return _where_defined(kling_gupta(r, alpha, pairs.mean_ratio()), pairs, shape)


@overload
def nse(simulated: ArrayLike, observed: ArrayLike, *, axis: None = None) -> float: ...
@overload
def nse(simulated: ArrayLike, observed: ArrayLike, *, axis: int) -> Array: ...
def nse(simulated: ArrayLike, observed: ArrayLike, *, axis: int | None = None) -> float | Array:
    """The Nash-Sutcliffe efficiency, 1 − mean squared error / variance of the observations.

    A perfect simulation scores 1, and the observed mean scores 0.

    Parameters
    ----------
    simulated, observed
        Values of one shape, in one unit. A pair with a missing value (NaN or masked) is left out.
    axis
        The axis along which each series runs, such as 0 for flows by [day, gauge]. By default
        all values are scored together.

    Returns
    -------
    A number, or with `axis` an array with a score for each series. The score is NaN where the
    observations that are left do not vary.

    References
    ----------
    Gupta, Kling, Yilmaz and Martinez (2009), Journal of Hydrology 377, 80–91.

    Examples
    --------
    >>> observed = [[1.0, 10.0], [2.0, 20.0], [3.0, 30.0]]  # three days at two gauges
    >>> nse([[1.0, 20.0], [2.0, 20.0], [4.0, 20.0]], observed, axis=0).tolist()
    [0.5, 0.0]
    """
    pairs, shape = _paired(simulated, observed, axis)
    variance = pairs.mean(pairs.anomalies(pairs.observed) ** 2)
    return _where_defined(1 - ratio(pairs.mean_squared_error(), variance), pairs, shape)


def kling_gupta(r: Array, alpha: Array, beta: Array) -> Array:
    """One less the distance of the three parts from their ideal, which is 1 for each."""
    return 1 - np.sqrt((r - 1) ** 2 + (alpha - 1) ** 2 + (beta - 1) ** 2)


def _paired(
    simulated: ArrayLike, observed: ArrayLike, axis: int | None
) -> tuple[Pairs, tuple[int, ...]]:
    """The checked values with a row for each series, and the shape that their scores take."""
    simulated = with_gaps(simulated, "simulated values")
    observed = with_gaps(observed, "observed values")
    if simulated.shape != observed.shape:
        raise InputError(
            f"The simulated values have the shape {simulated.shape} and the observed "
            f"{observed.shape}; give one of each for every pair."
        )
    if axis is None:
        return Pairs(simulated.reshape(1, -1), observed.reshape(1, -1)), ()
    if not isinstance(axis, Integral) or not -observed.ndim <= axis < observed.ndim:
        raise InputError(
            f"Values of the shape {observed.shape} have no axis {axis!r}; give the number of the "
            "axis along which each series runs."
        )
    simulated = np.moveaxis(simulated, axis, -1)
    observed = np.moveaxis(observed, axis, -1)
    shape = observed.shape[:-1]
    as_rows = (math.prod(shape), observed.shape[-1])
    return Pairs(simulated.reshape(as_rows), observed.reshape(as_rows)), shape


def _where_defined(scores: Array, pairs: Pairs, shape: tuple[int, ...]) -> float | Array:
    """The scores in their final shape, with NaN for a series whose observations do not vary."""
    scores = np.where(pairs.varies(pairs.observed), scores, np.nan)
    return scores.reshape(shape) if shape else float(scores[0])
