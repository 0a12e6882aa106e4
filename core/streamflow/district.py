"""A district's supply and demand, run with and without its wells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from ..support.units import DAY
from .allocation import allocate, shortage_ratio
from .risk import Risk, assess_risk

MOST_VALUES = 100_000_000


@dataclass(frozen=True, eq=False)
class District:
    """Volumes are million m³. `demand` is by [period, subdivision], and `wells` by subdivision."""

    demand: Array
    priority: Array
    intake: Indices | None = None
    wells: Array | None = None
    intake_share: float = 1.0
    environmental_flow: float = 0.0
    initial_share: float = 0.7
    capacity: float = 0.0
    stored: float = 0.0


def assess_district(
    district: District, flow: Array, days: Array, threshold: float, progress: Progress = silent
) -> dict[str, Risk]:
    """From m³/s by [year, period, station]. A period in which any flow is unknown is skipped."""
    d, known = district, np.isfinite(flow).all(axis=2)
    if known.size * d.demand.shape[1] > MOST_VALUES:
        raise InputError(
            f"The years, periods and subdivisions make over {MOST_VALUES:,} values; use fewer "
            "years."
        )
    supply = (
        np.maximum(flow[known] - d.environmental_flow, 0)
        * d.intake_share
        * (days[known] * DAY / 1e6)[:, None]
    )
    demand = d.demand[np.nonzero(known)[1]]
    found = allocate(
        supply,
        demand,
        d.priority,
        intake=d.intake,
        initial_share=d.initial_share,
        capacity=d.capacity,
        stored=d.stored,
        progress=part(progress, 0, 0.3),
    )
    scenarios = {
        "baseline": np.zeros(len(d.priority)),
        **({} if d.wells is None else {"wells": d.wells}),
    }
    risks: dict[str, Risk] = {}
    ratio = np.full((*known.shape, len(d.priority)), np.nan)
    for name, wells in scenarios.items():
        progress(0.3 + 0.35 * len(risks))
        ratio[known] = shortage_ratio(demand, found.delivered, wells)
        risks[name] = assess_risk(ratio, d.demand, threshold)
    return risks
