"""Design floods at a gauge, from its own peaks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support import arguments
from ..support.arrays import Array, numbers
from ..support.errors import InputError
from .bulletin17c import fit_log_pearson
from .lmoments import fitted_floods, l_moments, rare_flood
from .peaks import PeakRecord, as_record, factor_of, prepared

METHODS = ("gev", "glo", "gumbel", "b17c")
RETURN_PERIODS = (2, 5, 10, 25, 50, 100, 200, 500)
LEAST_PEAKS = 5

TOO_RARE = 20
"""Only one record in twenty has a flood whose return period is this many times its length."""

_USUAL_SKEW_ERROR = 0.302
"""The mean square error of Bulletin 17B's map of skew."""


@dataclass(frozen=True, eq=False)
class FloodFrequency:
    """What `flood_frequency` returns.

    Attributes
    ----------
    return_periods, flow, lower, upper
        The years, and for each the flood in m³/s with its 95 % limits.
    moments
        The mean, L-scale and L-skewness of the peaks above zero; or for `b17c`, the mean, standard
        deviation and skew of their log10.
    low_threshold
        For `b17c`: the flow below which peaks were too low to count by their size. Else 0.
    method
        The method that was used.

    Examples
    --------
    >>> flood_frequency([10, 20, 30, 40, 50]).moments.round(2).tolist()
    [30.0, 10.0, 0.0]
    """

    return_periods: Array
    flow: Array
    lower: Array
    upper: Array
    moments: Array
    low_threshold: float = 0.0
    method: str = "gev"


def flood_frequency(
    peaks: PeakRecord | ArrayLike,
    return_periods: ArrayLike = RETURN_PERIODS,
    *,
    method: str = "auto",
    regional_skew: float | None = None,
    regional_skew_mse: float | None = None,
) -> FloodFrequency:
    """The floods that a gauge's annual peak exceeds once in so many years.

    Parameters
    ----------
    peaks
        Five or more annual peaks in m³/s. Only `b17c` uses historic floods and thresholds.
    return_periods
        In years, each above 1.
    method
        `gev`, `glo` or `gumbel` by L-moments, or `b17c` for Bulletin 17C. `auto` is `b17c` where
        there is a historic flood, a threshold or a regional skew to use, and else `gev`. If that
        makes the largest peak all but impossible, the first of the others that does not is taken.
    regional_skew, regional_skew_mse
        For `b17c`: a skew to weigh with the station's, and its mean square error, by default 0.302.

    Returns
    -------
    The floods with their 95 % limits.

    References
    ----------
    Hosking and Wallis (1997), *Regional frequency analysis*. England and others (2018), *Guidelines
    for determining flood flow frequency: Bulletin 17C*, USGS Techniques and Methods 4-B5.

    Examples
    --------
    >>> peaks = [42, 55, 61, 38, 90, 47, 73, 58, 120, 66]
    >>> round(float(flood_frequency(peaks, [100], method="gumbel").flow[0]))
    145
    """
    record, periods = prepared(as_record(peaks)), checked_periods(return_periods)
    if method not in ("auto", *METHODS):
        raise InputError(f"'{method}' is no method; use auto, {', '.join(METHODS)}.")
    wet = record.gauged[record.gauged > 0]
    if len(wet) < LEAST_PEAKS or len(np.unique(wet)) < 3:
        raise InputError(
            f"A fit needs {LEAST_PEAKS} gauged peaks above zero, and three that differ."
        )
    if method == "auto":
        has_more = len(record.thresholds) or regional_skew is not None
        method = "b17c" if has_more else _first_that_fits(record.gauged)
    if method != "b17c":
        rows = _widened(fitted_floods(record.gauged, method, periods), record)
        moments = np.array(l_moments(wet))
        return FloodFrequency(periods, *never_falling(rows, periods), moments, method=method)
    error = _USUAL_SKEW_ERROR if regional_skew_mse is None else regional_skew_mse
    arguments.amounts(regional_skew_mse=error)
    if not abs(regional_skew or 0) <= 3:
        raise InputError("Give regional_skew as the skew of the logarithms, from -3 to 3.")
    fit = fit_log_pearson(
        record, None if regional_skew is None else (regional_skew, max(error, 1e-6))
    )
    # No curve holds where most years are dry.
    rows = _widened(fit.floods(periods) * (1 / periods < len(wet) / len(record.gauged)), record)
    return FloodFrequency(
        periods, *never_falling(rows, periods), fit.moments, fit.low_threshold, method
    )


def _first_that_fits(peaks: Array) -> str:
    """A GEV can have an upper bound that lies below a flood that was measured."""
    rare = TOO_RARE * len(peaks)
    fitting = (x for x in METHODS[:3] if rare_flood(peaks, x, rare) >= peaks.max())
    return next(fitting, "gev")


def _widened(rows: Array, record: PeakRecord) -> Array:
    """The rows of flood, lower and upper limit, with the error of raising daily means to peaks."""
    if not (error := factor_of(record).error):
        return rows
    with np.errstate(divide="ignore", invalid="ignore"):
        apart = np.hypot(np.nan_to_num(np.log(rows / rows[0])).clip(-50, 50), 1.96 * error)
    return np.asarray(rows[0] * np.exp(np.array([[0], [-1], [1]]) * apart) * (rows > 0))


def checked_periods(return_periods: ArrayLike) -> Array:
    periods = numbers(np.atleast_1d(return_periods), "return_periods")
    if not len(periods) or not ((periods > 1) & (periods <= 1e5)).all():
        raise InputError("Give return periods above 1 year, and of at most 100,000.")
    return periods


def never_falling(rows: Array, periods: Array) -> tuple[Array, Array, Array]:
    """The flood and its limits, by [row, period, ...], none less than for a shorter period."""
    order = np.argsort(periods)
    flow, lower, upper = np.maximum.accumulate(rows[:, order], axis=1)[:, np.argsort(order)]
    return flow, lower, upper
