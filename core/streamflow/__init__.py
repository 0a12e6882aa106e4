"""Multisite streamflow simulation (Hsieh, Su and Cheng)."""

from .members import middle_member
from .model import inner_of, structure_of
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
    "inner_of",
    "long_enough",
    "middle_member",
    "overlap_trust",
    "seasonal",
    "structure_of",
    "validate",
    "years_measured",
]
