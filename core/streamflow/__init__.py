"""Multisite streamflow simulation and shortage risk (Hsieh, Su and Cheng)."""

from .allocation import Allocation, allocate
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
from .shortage import ShortageAssessment, known_periods, shortage_risk, unmeasured_periods
from .validation import EXCEEDED, BlockValidation, Check, validate

__all__ = [
    "EXCEEDED",
    "LEAST_YEARS",
    "OVERLAP_YEARS",
    "SEASONAL",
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
    "overlap_trust",
    "seasonal",
    "shortage_risk",
    "structure_of",
    "unmeasured_periods",
    "validate",
    "years_measured",
]
