"""The gauges of a region, carried to any basin."""

from .answers import duration_band, monthly_band
from .estimator import predicted_in_turn
from .regional import RegionalFlows
from .roles import Role, unusable_gauges
from .validation import CrossValidation, gain_of_guess

__all__ = [
    "CrossValidation",
    "RegionalFlows",
    "Role",
    "duration_band",
    "gain_of_guess",
    "monthly_band",
    "predicted_in_turn",
    "unusable_gauges",
]
