"""Multisite streamflow simulation (Hsieh, Su and Cheng)."""

from .members import middle_member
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
from .validation import EXCEEDED, BlockValidation, Check, validate

__all__ = [
    "EXCEEDED",
    "LEAST_YEARS",
    "OVERLAP_YEARS",
    "SEASONAL",
    "BlockValidation",
    "Check",
    "PooledModel",
    "always_dry",
    "identical_pairs",
    "long_enough",
    "middle_member",
    "overlap_trust",
    "seasonal",
    "validate",
    "years_measured",
]
