"""The gauges of a region, carried to any basin."""

from .answers import duration_band
from .estimator import fitted_parts, offset_of, predicted_in_turn
from .members import monthly_band
from .regional import RegionalFlows
from .roles import Role, role_names, unusable_gauges
from .validation import CrossValidation, gain_of_guess

__all__ = [
    "CrossValidation",
    "RegionalFlows",
    "Role",
    "duration_band",
    "fitted_parts",
    "gain_of_guess",
    "monthly_band",
    "offset_of",
    "predicted_in_turn",
    "role_names",
    "unusable_gauges",
]
