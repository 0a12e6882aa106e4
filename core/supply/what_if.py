"""How the risk of shortage answers to drier rivers and to more demand, and where it is worst."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.progress import Progress, tracked
from .shortage import shortage_risk

FLOW_FACTORS = (0.6, 0.7, 0.8, 0.9, 1.0, 1.1)
DEMAND_FACTORS = (0.8, 1.0, 1.2, 1.5)
WHAT_IF_YEARS = 100


def risk_by_factors(arguments: Mapping[str, Any], progress: Progress) -> Array:
    """The mean risk by [demand factor, flow factor], for the arguments of `shortage_risk`.

    Only the best measured `WHAT_IF_YEARS` are run, and the arguments' own factors are replaced.
    """
    gaps = [np.isnan(year).sum() for year in arguments["flow"]]
    years = np.sort(np.argsort(gaps, kind="stable")[:WHAT_IF_YEARS])
    short = dict(arguments)
    for name in ("flow", "days", "low_share"):
        if short.get(name) is not None:
            short[name] = short[name][years]
    pairs = [(demand, flow) for demand in DEMAND_FACTORS for flow in FLOW_FACTORS]
    risks = []
    for demand, flow in tracked(pairs, progress):
        short.update(wells=None, demand_factor=demand, flow_factor=flow)
        risks.append(shortage_risk(**short).baseline.overall_risk.mean())
    return np.reshape(risks, (len(DEMAND_FACTORS), -1))


def worst_drought(storage: Array, years: int = 4) -> slice:
    """The years around the one with the least water in store, by [year, period, reservoir]."""
    total = storage.sum(axis=2)
    known = np.isfinite(total).sum(axis=1)
    means = np.where(known > 0, np.nansum(total, axis=1) / np.maximum(known, 1), np.inf)
    first = max(min(int(means.argmin()) - years // 2, len(means) - years), 0)
    return slice(first, first + years)
