"""Multisite streamflow simulation and shortage risk (Hsieh, Su and Cheng)."""

from .district import District, assess_district
from .model import inner_of, negative_share, structure_of
from .pooled import PooledModel
from .record import LEAST_YEARS, identical_pairs, long_enough
from .risk import LEVELS, Risk
from .validation import EXCEEDED, BlockValidation, Check, validate

__all__ = [
    "EXCEEDED",
    "LEAST_YEARS",
    "LEVELS",
    "BlockValidation",
    "Check",
    "District",
    "PooledModel",
    "Risk",
    "assess_district",
    "identical_pairs",
    "inner_of",
    "long_enough",
    "negative_share",
    "structure_of",
    "validate",
]
