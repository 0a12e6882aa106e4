"""How often, how badly and for how long each subdivision runs short."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Mask

LEVELS = np.linspace(0, 1, 21)


@dataclass(frozen=True, eq=False)
class Risk:
    """By [period, subdivision], with `LEVELS` first for `ecdf`; the last four by subdivision."""

    mean: Array
    risk: Array
    risk_se: Array
    exceedance: Array
    exceedance_se: Array
    ecdf: Array
    overall: Array
    overall_se: Array
    resilience: Array
    vulnerability: Array


def assess_risk(ratio: Array, demand: Array, threshold: float) -> Risk:
    """From shortage ratios by [year, period, subdivision], NaN where the flow is unknown.

    Over the periods with demand, `overall` is the share that are short, `resilience` the share of
    those that the next is not, and `vulnerability` their mean shortage.
    """
    known, short = np.isfinite(ratio), ratio > 0
    count = known.sum(axis=0)
    risk, exceedance = (
        _share(np.where(known, x, np.nan)) for x in (short, ratio > threshold + 1e-9)
    )
    ecdf = _over(np.array([(ratio <= level + 1e-9).sum(axis=0) for level in LEVELS]), count)
    needed = known & (demand > 0)
    weight = needed.sum(axis=1)
    failures = short.sum(axis=(0, 1))
    return Risk(
        _over(np.nansum(ratio, axis=0), count),
        *risk,
        *exceedance,
        ecdf,
        np.nan_to_num(_over(failures, weight.sum(axis=0))),
        _share(_over(short.sum(axis=1), weight))[1],
        np.array([_recovery(short[..., s][needed[..., s]]) for s in range(ratio.shape[2])]),
        _over(np.nansum(ratio, axis=(0, 1)), failures),
    )


def _share(yearly: Array) -> tuple[Array, Array]:
    """The mean over the years, and its Monte Carlo error, allowing for years that run alike."""
    count = np.isfinite(yearly).sum(axis=0)
    mean = _over(np.nansum(yearly, axis=0), count)
    centred = np.nan_to_num(yearly - mean)
    squares = (centred**2).sum(axis=0)
    alike = np.clip(
        np.nan_to_num(_over((centred[1:] * centred[:-1]).sum(axis=0), squares)), 0, 0.95
    )
    return mean, _over(np.sqrt(squares * (1 + alike) / (1 - alike)), count)


def _recovery(short: Mask) -> float:
    return float((short[:-1] & ~short[1:]).sum()) / (int(short[:-1].sum()) or np.nan)


def _over(top: Array, bottom: Array) -> Array:
    return top / np.where(bottom > 0, bottom, np.nan)
