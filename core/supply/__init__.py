"""Sharing water among its users, storing it, and the risk of running short."""

from .district import stations_in_use
from .scheme import paths_of
from .shortage import known_periods, unmeasured_periods
from .storage import storage_from_short_records, usable_mean
from .what_if import DEMAND_FACTORS, FLOW_FACTORS, WHAT_IF_YEARS, risk_by_factors, worst_drought

__all__ = [
    "DEMAND_FACTORS",
    "FLOW_FACTORS",
    "WHAT_IF_YEARS",
    "known_periods",
    "paths_of",
    "risk_by_factors",
    "stations_in_use",
    "storage_from_short_records",
    "unmeasured_periods",
    "usable_mean",
    "worst_drought",
]
