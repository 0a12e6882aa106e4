"""The gauges of a region, carried to any basin."""

from .answers import ALIKE_GAUGES, duration_band
from .estimator import fitted_parts
from .regional import RegionalFlows
from .roles import Role, unusable_gauges
from .validation import CrossValidation

__all__ = [
    "ALIKE_GAUGES",
    "CrossValidation",
    "RegionalFlows",
    "Role",
    "duration_band",
    "fitted_parts",
    "unusable_gauges",
]
