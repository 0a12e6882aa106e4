"""How often, how badly and for how long each subdivision runs short."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Mask

_ECDF_STEPS = 20
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class RiskMeasures:
    """The shortages of one scenario of `shortage_risk`.

    A shortage ratio is the share of a demand that is not met. Every measure is from 0 to 1, and
    those by period are NaN for a period whose flow is known in no year.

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
        such period follows a shortage.
    vulnerability
        The mean shortage ratio of the short periods, by subdivision; NaN without a shortage.

    Examples
    --------
    >>> from basinwise.core.streamflow import shortage_risk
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
    risk, risk_se = _mean_and_error(np.where(known, short, np.nan))
    p_exceed, exceed_se = _mean_and_error(np.where(known, severe, np.nan))
    levels = np.linspace(0, 1, _ECDF_STEPS + 1)
    years_within = np.array([(ratio <= level + _ROUNDING).sum(axis=0) for level in levels])

    needed = known & (demand > 0)
    needed_by_year = needed.sum(axis=1)
    short_periods = short.sum(axis=(0, 1))
    overall_risk = np.nan_to_num(_quotient(short_periods, needed_by_year.sum(axis=0)))
    _, overall_risk_se = _mean_and_error(_quotient(short.sum(axis=1), needed_by_year))
    resilience = [
        _resilience(short[..., subdivision][needed[..., subdivision]])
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


def _mean_and_error(yearly: Array) -> tuple[Array, Array]:
    """The mean over the years, and its Monte Carlo error, allowing for years that run alike."""
    years = np.isfinite(yearly).sum(axis=0)
    mean = _quotient(np.nansum(yearly, axis=0), years)
    anomaly = np.nan_to_num(yearly - mean)
    squares = (anomaly**2).sum(axis=0)
    lagged_products = (anomaly[1:] * anomaly[:-1]).sum(axis=0)
    persistence = np.clip(np.nan_to_num(_quotient(lagged_products, squares)), 0, 0.95)
    return mean, _quotient(np.sqrt(squares * (1 + persistence) / (1 - persistence)), years)


def _resilience(short: Mask) -> float:
    """The share of the short periods in a series that are followed by one without shortage."""
    shortages = int(short[:-1].sum())
    recoveries = int((short[:-1] & ~short[1:]).sum())
    return recoveries / shortages if shortages else np.nan


def _quotient(numerator: Array, denominator: Array) -> Array:
    """NaN where the denominator is zero."""
    return numerator / np.where(denominator > 0, denominator, np.nan)
