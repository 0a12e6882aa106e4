"""Sharing water among its users, storing it, and the risk of running short."""

from .days import days_of_periods, lowest_of_periods, parts_of_periods
from .district import owners_of
from .risk import mean_measures, with_limits
from .scheme import paths_of
from .shortage import DEMAND_FACTORS, FLOW_FACTORS, WHAT_IF_YEARS, risk_by_factors, worst_drought
from .storage import range_of_records, sized_storage, usable_flow

__all__ = [
    "DEMAND_FACTORS",
    "FLOW_FACTORS",
    "WHAT_IF_YEARS",
    "days_of_periods",
    "lowest_of_periods",
    "mean_measures",
    "owners_of",
    "parts_of_periods",
    "paths_of",
    "range_of_records",
    "risk_by_factors",
    "sized_storage",
    "usable_flow",
    "with_limits",
    "worst_drought",
]
