"""Design floods: at a gauge from its own peaks, and anywhere from those of a region."""

from .estimator import flood_parts
from .frequency import LEAST_PEAKS, METHODS, RETURN_PERIODS
from .peaks import annual_maxima, plotting_periods, year_start_of
from .regional import LEAST_FOR_A_REGION, RegionalFloods, sample_levels
from .validation import FloodValidation

__all__ = [
    "LEAST_FOR_A_REGION",
    "LEAST_PEAKS",
    "METHODS",
    "RETURN_PERIODS",
    "FloodValidation",
    "RegionalFloods",
    "annual_maxima",
    "flood_parts",
    "plotting_periods",
    "sample_levels",
    "year_start_of",
]
