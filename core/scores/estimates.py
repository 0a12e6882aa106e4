"""Estimates with their uncertainty, and the one set of scores that judges them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from ..support.arrays import Array, Indices, Mask
from .pairs import Pairs

Z95 = 1.959963984540054
"""Standard errors on each side of a normal 95 % interval."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Estimated values with their uncertainty; NaN where there is none.

    Attributes
    ----------
    value
        The estimates, in the unit of the data.
    se
        The standard errors, in the same unit.
    lower, upper
        The 95 % limits, which need not lie evenly about the value.

    Examples
    --------
    >>> runoff = Estimate(np.array([400.0]), np.array([25.0]), np.array([351.0]), np.array([449.0]))
    >>> [limit.tolist() for limit in runoff.interval()]
    [[351.0], [449.0]]
    """

    value: Array
    se: Array
    lower: Array
    upper: Array

    def __iter__(self) -> Iterator[Array]:
        """Unpacks as `value, se, lower, upper`."""
        return iter((self.value, self.se, self.lower, self.upper))

    def interval(self) -> tuple[Array, Array]:
        """The 95 % interval.

        Returns
        -------
        The lower limits and the upper limits, in the unit of the values.
        """
        return self.lower, self.upper


@dataclass(frozen=True)
class Scores:
    """How well predictions match observations. Errors are observed minus predicted.

    Attributes
    ----------
    rmse, mae, bias
        The root mean square error, the mean absolute error and the mean error, in the data's unit.
    r2cv
        One less the mean squared error over the variance (with n - 1) of the observations.
    coverage
        The share of the observations, 0 to 1, that lie inside their 95 % interval.

    Examples
    --------
    >>> scores = Scores(rmse=42.0, mae=31.0, bias=-2.0, r2cv=0.87, coverage=0.94)
    >>> f"RMSE {scores.rmse:.0f} mm, coverage {scores.coverage:.0%}"
    'RMSE 42 mm, coverage 94%'
    """

    rmse: float
    mae: float
    bias: float
    r2cv: float
    coverage: float


@dataclass(frozen=True, eq=False)
class Validation:
    """Observations beside what a model predicts when each is withheld.

    Attributes
    ----------
    observed
        The observations, in the unit of the data.
    predicted
        The estimate of each observation.
    points
        The x and y of each observation; empty if the model has no points.

    Examples
    --------
    >>> value, se = np.array([310.0, 390.0, 530.0]), np.full(3, 10.0)
    >>> predicted = Estimate(value, se, value - 1.96 * se, value + 1.96 * se)
    >>> validation = Validation(np.array([300.0, 400.0, 500.0]), predicted)
    >>> validation.errors.tolist()
    [-10.0, 10.0, -30.0]
    >>> round(validation.scores().coverage, 2)
    0.67
    """

    observed: Array
    predicted: Estimate
    points: Array = field(default_factory=lambda: np.empty((0, 2)))

    @property
    def errors(self) -> Array:
        """Observed minus predicted, in the unit of the data."""
        return self.observed - self.predicted.value

    def scores(self) -> Scores:
        """Scores the predictions.

        Returns
        -------
        The scores over all observations.
        """
        errors = self.errors
        mean_squared_error = float(np.mean(errors**2))
        variance = float(np.var(self.observed, ddof=1)) if len(errors) > 1 else 0.0
        slack = 1e-12 * np.abs(self.observed)  # An exact prediction is inside its empty interval.
        if variance > 0:
            r2cv = 1 - mean_squared_error / variance
        else:  # Constant observations score 1 if they are predicted exactly, and otherwise 0.
            r2cv = float(mean_squared_error <= slack.max() ** 2)
        lower, upper = self.predicted.interval()
        inside = (lower - slack <= self.observed) & (self.observed <= upper + slack)
        return Scores(
            rmse=mean_squared_error**0.5,
            mae=float(np.mean(np.abs(errors))),
            bias=float(np.mean(errors)),
            r2cv=r2cv,
            coverage=float(np.mean(inside)),
        )


def correlation(validation: Validation) -> float:
    """Pearson's r of the predictions and the observations."""
    pairs = Pairs(validation.predicted.value[None], validation.observed[None])
    r, _ = pairs.correlation_and_spread_ratio()
    return float(r[0]) if pairs.complete.all() else np.nan


def percent_bias(validation: Validation) -> float:
    """How far the predicted total lies above the observed, in per cent."""
    return -100 * float(validation.errors.sum()) / (float(validation.observed.sum()) or np.nan)


def t95(freedom: float) -> float:
    """Standard errors on each side of a 95 % interval, by Student's t."""
    return Z95 if math.isinf(freedom) else float(stdtrit(freedom, 0.975))


def normal_estimate(value: Array, se: Array, freedom: float = math.inf) -> Estimate:
    """The estimate with even limits; Student's, if `se` has finite degrees of freedom."""
    margin = t95(freedom) * se
    return Estimate(value, se, value - margin, value + margin)


def plain_estimate(value: Array) -> Estimate:
    """The estimate of a method that gives no standard errors."""
    return normal_estimate(value, np.full(value.shape, np.nan))


def shifted(validation: Validation, by: Array) -> Validation:
    """The validation with `by`, such as a drift that was taken out, added to both sides."""
    value, se, lower, upper = validation.predicted
    return Validation(
        validation.observed + by,
        Estimate(value + by, se, lower + by, upper + by),
        validation.points,
    )


def at_least(estimate: Estimate, minimum: float | None) -> Estimate:
    """The estimate with its value and limits raised to `minimum`, if there is one."""
    if minimum is None:
        return estimate
    value, se, lower, upper = estimate
    return Estimate(
        np.maximum(value, minimum), se, np.maximum(lower, minimum), np.maximum(upper, minimum)
    )


def picked(estimate: Estimate, rows: Indices | Mask) -> Estimate:
    return Estimate(*(values[rows] for values in estimate))


def placed(estimate: Estimate, mask: Mask) -> Estimate:
    """The estimate laid out in the shape of `mask`, with NaN where the mask is False."""
    return Estimate(*(filled(values, mask) for values in estimate))


def filled(values: Array, mask: Mask) -> Array:
    """The values laid out in the shape of `mask`, with NaN where the mask is False."""
    laid_out = np.full(mask.shape, np.nan)
    laid_out[mask] = values
    return laid_out
