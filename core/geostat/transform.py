"""Transforms that make skewed data more normal, and the ways back."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..scores.estimates import Estimate, normal_estimate
from ..support.arrays import Array
from ..support.errors import InputError, counted

TRANSFORMS = ("none", "log10", "sqrt")
BACK_TRANSFORMS = ("calibrated", "statcan", "lognormal", "median")

_LN10 = math.log(10)
_VARIANCE_WEIGHT = {"calibrated": 0.0, "statcan": 0.5, "lognormal": _LN10 / 2, "median": 0.0}
"""How much of the kriging variance each method adds to a log10 mean before raising 10 to it."""


@dataclass(frozen=True)
class Transform:
    """A change of scale that makes skewed values more normal before they are kriged.

    Attributes
    ----------
    name
        `none`, `log10` or `sqrt`. The last two refuse negative values.
    offset
        Added to each value before `log10` or `sqrt`, in the values' units; zero or more.
        An offset lets values of zero have a logarithm.

    Raises
    ------
    InputError
        If the name is unknown, or the offset is negative or not finite.

    Examples
    --------
    The transform log10(runoff + 1), for runoff that is zero in places:

    >>> Transform("log10", offset=1.0)
    Transform(name='log10', offset=1.0)
    """

    name: str = "none"
    offset: float = 0.0

    def __post_init__(self) -> None:
        if self.name not in TRANSFORMS:
            raise InputError(f"'{self.name}' is no transform; use {', '.join(TRANSFORMS)}.")
        if not (math.isfinite(self.offset) and self.offset >= 0):
            raise InputError("The offset of a transform must be zero or more.")


def suited_transform(name: str, values: Array, offset: float | None = None) -> Transform:
    """The named transform. If log10 meets zeros, its default offset is half the least positive."""
    if offset is not None and name != "none":
        return Transform(name, offset)
    if name != "log10" or not (values == 0).any():
        return Transform(name)
    positive = values[values > 0]
    return Transform(name, float(positive.min()) / 2 if len(positive) else 1.0)


def forward(transform: Transform, values: Array) -> Array:
    """The values on the transformed scale."""
    if transform.name == "none":
        return values
    shifted = values + transform.offset
    if (values < 0).any():
        raise InputError(
            f"{counted(int((values < 0).sum()), 'value is', 'values are')} negative, with no "
            f"{transform.name}; correct them, or use no transform."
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
    """The derivative of the transform at each value."""
    if transform.name == "none":
        return np.ones_like(values)
    floor = 1e-6 * np.abs(values).max() or 1.0  # The slope is infinite at zero.
    shifted = np.maximum(values + transform.offset, floor)
    return 0.5 / np.sqrt(shifted) if transform.name == "sqrt" else 1 / (_LN10 * shifted)


@dataclass(frozen=True)
class BackTransform:
    """The way from a kriged mean and variance back to the data's units.

    The variance that raises an estimate is held to `variance_cap`, since the variance grows without
    end far from the data. `factor` is the calibration, which multiplies each estimate whose
    variance reaches `full_variance`. Below that it fades, since a value that is known has no bias
    to correct. The 95 % limits are quantiles, so the cap and the factor move a limit only to
    contain the estimate.

    Leave-one-out among clustered gauges says nothing of the gaps between the clusters. So under
    log10 an estimate gains `gap_weight` times its variance beyond `validated_variance`.
    """

    transform: Transform
    method: str = "calibrated"
    variance_cap: float = math.inf
    factor: float = 1.0
    full_variance: float = 0.0
    gap_weight: float = 0.0
    validated_variance: float = 0.0

    def __post_init__(self) -> None:
        if self.method not in BACK_TRANSFORMS:
            choices = ", ".join(BACK_TRANSFORMS)
            raise InputError(f"'{self.method}' is no back-transform; use {choices}.")

    def value(self, mean: Array, variance: Array) -> Array:
        """The estimate in the data's units."""
        if self.transform.name == "none":
            return mean
        capped_variance = np.minimum(variance, self.variance_cap)
        if self.transform.name == "sqrt":
            shifted = np.maximum(mean, 0) ** 2 + capped_variance * (self.method != "median")
        else:
            in_gap = self.gap_weight * np.maximum(capped_variance - self.validated_variance, 0)
            shifted = 10 ** (mean + _VARIANCE_WEIGHT[self.method] * capped_variance) + in_gap
        calibration = 1 + (self.factor - 1) * self.calibrated_share(variance)
        return calibration * np.maximum(shifted - self.transform.offset, 0)

    def calibrated_share(self, variance: Array) -> Array | float:
        """How much of the calibration applies at each variance, from 0 to 1."""
        return np.minimum(variance / self.full_variance, 1) if self.full_variance else 1.0

    def estimate(
        self,
        mean: Array,
        variance: Array,
        freedom: float = math.inf,
        fitted_variance: Array | None = None,
    ) -> Estimate:
        """The estimate with its standard error and 95 % limits, in the data's units.

        `freedom` is the degrees of freedom of the variance, if that is itself estimated. Where
        `variance` allows for rival variograms, `fitted_variance` is that under the fitted one
        alone, which then gives the value.
        """
        transformed = normal_estimate(mean, np.sqrt(variance), freedom)
        if self.transform.name == "none":
            return transformed
        value = self.value(mean, variance if fitted_variance is None else fitted_variance)
        limits = np.array(transformed.interval())
        if self.transform.name == "sqrt":
            limits = np.square(np.maximum(limits, 0))
            se = np.sqrt(4 * np.maximum(mean, 0) ** 2 * variance + 2 * variance**2)
        else:
            limits = np.power(10.0, np.minimum(limits, 300))
            capped = np.minimum(variance, 4 * self.variance_cap)
            se = (value + self.transform.offset) * np.sqrt(np.expm1(_LN10**2 * capped))
        lower, upper = np.maximum(limits - self.transform.offset, 0)
        return Estimate(value, se, np.minimum(lower, value), np.maximum(upper, value))


def fit_back_transform(
    transform: Transform,
    method: str,
    observed: Array,
    mean: Array,
    variance: Array,
    *,
    fills_gaps: bool = False,
) -> BackTransform:
    """The back-transform for data whose leave-one-out predictions are `mean` and `variance`.

    With `fills_gaps`, a calibrated log10 keeps the totals far from the data too.
    """
    if transform.name == "none":
        return BackTransform(transform, method)
    variance_cap = max(float(np.var(forward(transform, observed))), float(np.median(variance)))
    # Three quarters of the data take the calibration in full, so it hardly differs from one factor.
    full_variance = float(np.quantile(variance, 0.25))
    uncalibrated = BackTransform(transform, method, variance_cap, full_variance=full_variance)
    if method != "calibrated":
        return uncalibrated
    calibrated = _calibrated(uncalibrated, observed, mean, variance)
    validated_variance = float(np.median(variance))
    if not fills_gaps or transform.name != "log10" or validated_variance >= variance_cap:
        return calibrated
    # Far from all data, the mean of their logarithms must come back as their mean. The shortfall
    # is added: as a factor, it overshoots beside wet gauges where others are dry.
    shifted = observed + transform.offset
    shortfall = float(shifted.mean() / (calibrated.factor or 1) - 10 ** np.log10(shifted).mean())
    with_gaps = replace(
        uncalibrated,
        gap_weight=max(shortfall, 0) / (variance_cap - validated_variance),
        validated_variance=validated_variance,
    )
    return _calibrated(with_gaps, observed, mean, variance)


def _calibrated(
    uncalibrated: BackTransform, observed: Array, mean: Array, variance: Array
) -> BackTransform:
    """The back-transform with the factor that makes the leave-one-out total the observed one."""
    predicted = uncalibrated.value(mean, variance)
    adjustable = float((predicted * uncalibrated.calibrated_share(variance)).sum())
    if adjustable <= 0:
        return uncalibrated
    factor = 1 + float(observed.sum() - predicted.sum()) / adjustable
    # If the surest estimates alone exceed the total, the others must not be wiped out to meet it.
    return replace(uncalibrated, factor=max(factor, float(observed.sum() / predicted.sum()) / 2))
