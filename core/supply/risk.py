"""How often, how badly and for how long users run short, with limits from members."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..support.arrays import Array, Mask

_ECDF_STEPS = 20
_MOST_LAGS = 200
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class RiskMeasures:
    """The shortages of one scenario of `shortage_risk`.

    A shortage ratio is the share of a demand that is not met. Every measure is from 0 to 1, and
    those by period are NaN for a period whose flow is known in no year. A standard error needs
    two years.

    Attributes
    ----------
    mean_shortage
        The mean shortage ratio, by [period, subdivision].
    risk, risk_se
        The share of years with any shortage, and its standard error, by [period, subdivision].
    p_exceed, exceed_se
        The same for a shortage ratio above the threshold.
    ecdf_levels
        The shortage ratios 0, 0.05, ..., 1.
    ecdf
        The share of years with no more shortage than a level, by [level, period, subdivision].
    overall_risk, overall_risk_se
        The share of the periods with demand that are short, and its standard error, by
        subdivision. Without any demand the risk is 0 and its error NaN.
    reliability
        One minus the overall risk.
    resilience
        The chance that the next period with demand ends a shortage, by subdivision; NaN where no
        such period follows a shortage. A shortage that runs into a gap is not counted.
    vulnerability
        The mean shortage ratio of the short periods, by subdivision; NaN without a shortage.

    Examples
    --------
    >>> from basinwise.core import shortage_risk
    >>> flow = np.ones((2, 12, 1))
    >>> flow[0, 6] = 0
    >>> measures = shortage_risk(flow, demand=[1], priority=[1]).baseline
    >>> float(measures.risk[6, 0]), round(float(measures.reliability[0]), 3)
    (0.5, 0.958)
    """

    mean_shortage: Array
    risk: Array
    risk_se: Array
    p_exceed: Array
    exceed_se: Array
    ecdf_levels: Array
    ecdf: Array
    overall_risk: Array
    overall_risk_se: Array
    reliability: Array
    resilience: Array
    vulnerability: Array


def measure_risk(ratio: Array, demand: Array, threshold: float) -> RiskMeasures:
    """The measures of shortage ratios by [year, period, subdivision], NaN where unknown."""
    known = np.isfinite(ratio)
    short = ratio > 0
    severe = ratio > threshold + _ROUNDING
    known_years = known.sum(axis=0)
    risk, risk_se = _mean_and_error(np.where(known, short, np.nan), demand > 0)
    p_exceed, exceed_se = _mean_and_error(np.where(known, severe, np.nan), demand > 0)
    levels = np.linspace(0, 1, _ECDF_STEPS + 1)
    years_within = np.array([(ratio <= level + _ROUNDING).sum(axis=0) for level in levels])

    needed = known & (demand > 0)
    needed_by_year = needed.sum(axis=1)
    short_periods = short.sum(axis=(0, 1))
    overall_risk = np.nan_to_num(_quotient(short_periods, needed_by_year.sum(axis=0)))
    one_period = _quotient(np.ones(1), (demand > 0).sum(axis=0))
    _, overall_risk_se = _mean_and_error(_quotient(short.sum(axis=1), needed_by_year), one_period)
    resilience = [
        _resilience(ratio[:, demand[:, subdivision] > 0, subdivision].ravel())
        for subdivision in range(ratio.shape[2])
    ]
    return RiskMeasures(
        mean_shortage=_quotient(np.nansum(ratio, axis=0), known_years),
        risk=risk,
        risk_se=risk_se,
        p_exceed=p_exceed,
        exceed_se=exceed_se,
        ecdf_levels=levels,
        ecdf=_quotient(years_within, known_years),
        overall_risk=overall_risk,
        overall_risk_se=overall_risk_se,
        reliability=1 - overall_risk,
        resilience=np.array(resilience),
        vulnerability=_quotient(np.nansum(ratio, axis=(0, 1)), short_periods),
    )


def _mean_and_error(yearly: Array, one_period: Array | Mask) -> tuple[Array, Array]:
    """The mean over the years, and its standard error, allowing for years that run alike.

    Years that all agree prove no certainty, so the error is at least the change that one more year
    would make if it differed by `one_period`. One year gives no error at all, but NaN.
    """
    years = np.isfinite(yearly).sum(axis=0)
    mean = _quotient(np.nansum(yearly, axis=0), years)
    anomaly = np.nan_to_num(yearly - mean)
    squares = (anomaly**2).sum(axis=0)
    inflation = _variance_inflation(anomaly.reshape(len(anomaly), -1)).reshape(mean.shape)
    error = _quotient(np.sqrt(squares * inflation), years * (years > 1))
    return mean, np.maximum(error, one_period / (years + 1))


def _variance_inflation(anomaly: Array) -> Array:
    """How many times persistence raises the variance of each column's mean.

    The correlations are summed over the lags until one is no longer positive. A short series hides
    the later ones, so the sum is at least that of a first-order autoregression.
    """
    years, columns = anomaly.shape
    squares = np.maximum((anomaly**2).sum(axis=0), 1e-300)
    first = np.clip((anomaly[1:] * anomaly[:-1]).sum(axis=0) / squares, 0, 0.95)
    total = np.zeros(columns)
    persistent = np.arange(columns)
    for lag in range(1, min(years // 3, _MOST_LAGS) + 1):
        correlation = np.einsum("yc,yc->c", anomaly[lag:], anomaly[:-lag]) / squares[persistent]
        positive = correlation > 0
        total[persistent[positive]] += correlation[positive]
        if not positive.all():
            persistent, anomaly = persistent[positive], anomaly[:, positive]
    return np.asarray(np.maximum(1 + 2 * total, (1 + first) / (1 - first)))


def _resilience(ratio: Array) -> float:
    """The share of the shortages in a series that end with their period, where that is known."""
    following = ratio[1:][(ratio[:-1] > 0) & np.isfinite(ratio[1:])]
    return float((following == 0).mean()) if len(following) else np.nan


def _quotient(numerator: Array, denominator: Array) -> Array:
    """NaN where the denominator is zero."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def with_limits(values: Array) -> Array:
    """From values by [member, ...], the rows of the median and its lower and upper limit.

    NaN stands for more than any number, as a storage that nothing serves. Each of 40 members
    stands for 2.5 % of the cases, so a limit lies between the outermost two.
    """
    ordered = np.sort(values, axis=0)
    places = np.clip(np.array([0.5, 0.025, 0.975]) * len(values) - 0.5, 0, len(values) - 1)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    return np.asarray(below + (above - below) * (places % 1).reshape(-1, *[1] * (values.ndim - 1)))


def mean_measures(members: Sequence[RiskMeasures], have_own_years: bool) -> RiskMeasures:
    """The risk over all members together. Only years of their own lessen its standard error."""
    means = {}
    for field in fields(RiskMeasures):
        values = np.array([getattr(member, field.name) for member in members])
        count = np.isfinite(values).sum(axis=0)
        means[field.name] = np.nansum(values, axis=0) / np.where(count, count, np.nan)
        if field.name.endswith("_se") and have_own_years:
            means[field.name] /= np.sqrt(len(members))
    return RiskMeasures(**means)
