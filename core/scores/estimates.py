"""Estimates with their uncertainty, and the one set of scores that judges them."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..support.arrays import Array, Indices, Mask

Z95 = 1.959963984540054
"""Standard errors on each side of a normal 95 % interval."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values, their standard errors and their 95 % limits; NaN where there is none."""

    value: Array
    se: Array
    lower: Array
    upper: Array

    def interval(self) -> tuple[Array, Array]:
        """The lower and upper 95 % limits."""
        return self.lower, self.upper


@dataclass(frozen=True)
class Scores:
    """How well predictions match observations. Errors are observed minus predicted.

    `r2cv` is one less the mean squared error over the variance (with n - 1) of the observations,
    and `coverage` is the share of them, 0 to 1, inside their 95 % interval.
    """

    rmse: float
    mae: float
    bias: float
    r2cv: float
    coverage: float


@dataclass(frozen=True, eq=False)
class Validation:
    """Observations beside what a model predicts without them, and their `points` if known."""

    observed: Array
    predicted: Estimate
    points: Array = field(default_factory=lambda: np.empty((0, 2)))

    @property
    def errors(self) -> Array:
        """Observed minus predicted."""
        return self.observed - self.predicted.value

    def scores(self) -> Scores:
        """The scores over all observations."""
        errors, (lower, upper) = self.errors, self.predicted.interval()
        squared = float(np.mean(errors**2))
        variance = float(np.var(self.observed, ddof=1)) if len(errors) > 1 else 0.0
        slack = 1e-12 * np.abs(self.observed)  # An exact prediction is inside its empty interval.
        return Scores(
            rmse=squared**0.5,
            mae=float(np.mean(np.abs(errors))),
            bias=float(np.mean(errors)),
            r2cv=1 - squared / variance if variance > 0 else float(squared <= slack.max() ** 2),
            coverage=float(
                np.mean((lower - slack <= self.observed) & (self.observed <= upper + slack))
            ),
        )


def correlation(validation: Validation) -> float:
    first, second = (x - x.mean() for x in (validation.observed, validation.predicted.value))
    return float(first @ second) / (float(np.sqrt((first @ first) * (second @ second))) or np.nan)


def percent_bias(validation: Validation) -> float:
    """How far the predicted total lies above the observed."""
    return -100 * float(validation.errors.sum()) / (float(validation.observed.sum()) or np.nan)


def normal_estimate(value: Array, se: Array) -> Estimate:
    return Estimate(value, se, value - Z95 * se, value + Z95 * se)


def plain_estimate(value: Array) -> Estimate:
    """Of a method that knows nothing of its errors."""
    return normal_estimate(value, np.full(value.shape, np.nan))


def shifted(validation: Validation, by: Array) -> Validation:
    """With something added to both sides, such as a drift that was taken out."""
    value, se, lower, upper = parts_of(validation.predicted)
    return Validation(
        validation.observed + by,
        Estimate(value + by, se, lower + by, upper + by),
        validation.points,
    )


def at_least(estimate: Estimate, minimum: float | None) -> Estimate:
    """The estimate with its value and limits raised to `minimum`, if there is one."""
    if minimum is None:
        return estimate
    value, lower, upper = (np.maximum(x, minimum) for x in (estimate.value, *estimate.interval()))
    return Estimate(value, estimate.se, lower, upper)


def parts_of(estimate: Estimate) -> tuple[Array, Array, Array, Array]:
    return estimate.value, estimate.se, estimate.lower, estimate.upper


def picked(estimate: Estimate, rows: Indices | Mask) -> Estimate:
    return Estimate(*(values[rows] for values in parts_of(estimate)))


def placed(estimate: Estimate, where: Mask) -> Estimate:
    """The estimate laid out in the shape of `where`, with NaN where that is False."""
    return Estimate(*(filled(values, where) for values in parts_of(estimate)))


def filled(values: Array, where: Mask) -> Array:
    """The values laid out in the shape of `where`, with NaN where that is False."""
    whole = np.full(where.shape, np.nan)
    whole[where] = values
    return whole
