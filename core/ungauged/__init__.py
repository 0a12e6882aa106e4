"""The gauges of a region, carried to any basin."""

from .answers import ALIKE_GAUGES, duration_band
from .estimator import fitted_parts, offset_of
from .regional import RegionalFlows
from .roles import Role, role_names, unusable_gauges
from .validation import CrossValidation, gain_of_guess

__all__ = [
    "ALIKE_GAUGES",
    "CrossValidation",
    "RegionalFlows",
    "Role",
    "duration_band",
    "fitted_parts",
    "gain_of_guess",
    "offset_of",
    "role_names",
    "unusable_gauges",
]
