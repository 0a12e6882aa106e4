"""Sharing water among its users, storing it, and the risk of running short."""

from .district import stations_in_use
from .members import mean_measures, with_limits
from .scheme import paths_of
from .shortage import known_periods, unmeasured_periods
from .storage import range_of_records, sized_storage, usable_flow
from .what_if import DEMAND_FACTORS, FLOW_FACTORS, WHAT_IF_YEARS, risk_by_factors, worst_drought

__all__ = [
    "DEMAND_FACTORS",
    "FLOW_FACTORS",
    "WHAT_IF_YEARS",
    "known_periods",
    "mean_measures",
    "paths_of",
    "range_of_records",
    "risk_by_factors",
    "sized_storage",
    "stations_in_use",
    "unmeasured_periods",
    "usable_flow",
    "with_limits",
    "worst_drought",
]
