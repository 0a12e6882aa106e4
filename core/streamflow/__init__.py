"""Multisite streamflow simulation and shortage risk (Hsieh, Su and Cheng)."""

from .allocation import Allocation, allocate
from .district import stations_in_use
from .model import StreamflowModel, inner_of, structure_of
from .pooled import PooledModel
from .record import (
    LEAST_YEARS,
    OVERLAP_YEARS,
    SEASONAL,
    always_dry,
    identical_pairs,
    long_enough,
    overlap_trust,
    seasonal,
    years_measured,
)
from .risk import RiskMeasures
from .scheme import nesting_of, paths_of
from .shortage import ShortageAssessment, known_periods, shortage_risk, unmeasured_periods
from .storage import storage_from_short_records, storage_yield, usable_mean
from .validation import EXCEEDED, BlockValidation, Check, validate
from .what_if import DEMAND_FACTORS, FLOW_FACTORS, WHAT_IF_YEARS, risk_by_factors, worst_drought

__all__ = [
    "DEMAND_FACTORS",
    "EXCEEDED",
    "FLOW_FACTORS",
    "LEAST_YEARS",
    "OVERLAP_YEARS",
    "SEASONAL",
    "WHAT_IF_YEARS",
    "Allocation",
    "BlockValidation",
    "Check",
    "PooledModel",
    "RiskMeasures",
    "ShortageAssessment",
    "StreamflowModel",
    "allocate",
    "always_dry",
    "identical_pairs",
    "inner_of",
    "known_periods",
    "long_enough",
    "nesting_of",
    "overlap_trust",
    "paths_of",
    "risk_by_factors",
    "seasonal",
    "shortage_risk",
    "stations_in_use",
    "storage_from_short_records",
    "storage_yield",
    "structure_of",
    "unmeasured_periods",
    "usable_mean",
    "validate",
    "worst_drought",
    "years_measured",
]
