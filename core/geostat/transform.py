"""Transforms that make skewed data more normal, and the ways back."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..scores.estimates import Z95, Estimate, normal_estimate
from ..support.arrays import Array
from ..support.errors import InputError

TRANSFORMS = ("none", "log10", "sqrt")
BACK_TRANSFORMS = ("calibrated", "statcan", "lognormal", "median")

_LN10 = math.log(10)
_VARIANCE_WEIGHT = {"calibrated": 0.0, "statcan": 0.5, "lognormal": _LN10 / 2, "median": 0.0}


@dataclass(frozen=True)
class Transform:
    """`none`, or the `log10` or `sqrt` of the value plus `offset`.

    >>> Transform("log10", offset=1.0).name
    'log10'
    """

    name: str = "none"
    offset: float = 0.0

    def __post_init__(self) -> None:
        if self.name not in TRANSFORMS:
            raise InputError(f"'{self.name}' is no transform; use {', '.join(TRANSFORMS)}.")
        if not (math.isfinite(self.offset) and self.offset >= 0):
            raise InputError("The offset of a transform must be zero or more.")


def suited_transform(name: str, values: Array, offset: float | None = None) -> Transform:
    """The named transform. Under a logarithm, zeros get half the least value above zero."""
    if offset is not None and name != "none":
        return Transform(name, offset)
    if name != "log10" or not (values == 0).any():
        return Transform(name)
    positive = values[values > 0]
    return Transform(name, float(positive.min()) / 2 if len(positive) else 1.0)


def forward(transform: Transform, values: Array) -> Array:
    if transform.name == "none":
        return values
    shifted = values + transform.offset
    if (values < 0).any():
        raise InputError(
            f"{int((values < 0).sum())} value(s) are negative and have no {transform.name}; "
            "correct them, or use no transform."
        )
    if transform.name == "sqrt":
        return np.sqrt(shifted)
    if (shifted == 0).any():
        raise InputError(
            "Some values are zero and the log10 transform has no offset; "
            "fit the variogram to these data, or give an offset."
        )
    return np.log10(shifted)


def slope(transform: Transform, values: Array) -> Array:
    """How fast the transformed values change with the values."""
    if transform.name == "none":
        return np.ones_like(values)
    shifted = np.maximum(values + transform.offset, 1e-6 * np.abs(values).max() or 1.0)
    return 0.5 / np.sqrt(shifted) if transform.name == "sqrt" else 1 / (_LN10 * shifted)


@dataclass(frozen=True)
class BackTransform:
    """The way from a kriged mean and variance back to the data's units.

    The variance that raises an estimate is held to `variance_cap`, since it grows without end
    far from the data. `factor` is the calibration. The limits are quantiles, so neither
    touches them, except that they always contain the estimate.
    """

    transform: Transform
    method: str = "calibrated"
    variance_cap: float = math.inf
    factor: float = 1.0

    def __post_init__(self) -> None:
        if self.method not in BACK_TRANSFORMS:
            choices = ", ".join(BACK_TRANSFORMS)
            raise InputError(f"'{self.method}' is no back-transform; use {choices}.")

    def value(self, mean: Array, variance: Array) -> Array:
        if self.transform.name == "none":
            return mean
        lift = np.minimum(variance, self.variance_cap)
        if self.transform.name == "sqrt":
            shifted = np.maximum(mean, 0) ** 2 + lift * (self.method != "median")
        else:
            shifted = 10 ** (mean + _VARIANCE_WEIGHT[self.method] * lift)
        return self.factor * np.maximum(shifted - self.transform.offset, 0)

    def estimate(self, mean: Array, variance: Array) -> Estimate:
        sd = np.sqrt(variance)
        if self.transform.name == "none":
            return normal_estimate(mean, sd)
        value = self.value(mean, variance)
        limits = np.array([mean - Z95 * sd, mean + Z95 * sd])
        if self.transform.name == "sqrt":
            limits = np.maximum(limits, 0) ** 2
            se = np.sqrt(4 * np.maximum(mean, 0) ** 2 * variance + 2 * variance**2)
        else:
            limits = 10 ** np.minimum(limits, 300)
            capped = np.minimum(variance, 4 * self.variance_cap)
            se = (value + self.transform.offset) * np.sqrt(np.expm1(_LN10**2 * capped))
        lower, upper = np.maximum(limits - self.transform.offset, 0)
        return Estimate(value, se, np.minimum(lower, value), np.maximum(upper, value))


def fit_back_transform(
    transform: Transform, method: str, observed: Array, mean: Array, variance: Array
) -> BackTransform:
    """The back-transform for data whose leave-one-out predictions are `mean` and `variance`."""
    if transform.name == "none":
        return BackTransform(transform, method)
    cap = max(float(np.var(forward(transform, observed))), float(np.median(variance)))
    plain = BackTransform(transform, method, cap)
    predicted = float(plain.value(mean, variance).sum())
    if method != "calibrated" or predicted <= 0:
        return plain
    return BackTransform(transform, method, cap, float(observed.sum()) / predicted)
