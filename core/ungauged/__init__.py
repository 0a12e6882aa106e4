"""The gauges of a region, carried to any basin."""

from .answers import duration_band
from .estimator import fitted_parts
from .region import LEAST_GAUGES, Region, unusable_gauges
from .validation import CrossValidation, misfits

__all__ = [
    "LEAST_GAUGES",
    "CrossValidation",
    "Region",
    "duration_band",
    "fitted_parts",
    "misfits",
    "unusable_gauges",
]
