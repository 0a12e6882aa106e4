"""Design floods: at a gauge from its own peaks, and anywhere from those of a region."""

from .daily import with_daily_maxima
from .frequency import LEAST_PEAKS, METHODS, RETURN_PERIODS, TOO_RARE
from .peaks import factor_of, plotting_periods, prepared, year_start_of
from .regional import LEAST_FOR_A_REGION, RegionalFloods, can_be_pooled
from .validation import MOST_FLOOD_GAUGES, FloodValidation

__all__ = [
    "LEAST_FOR_A_REGION",
    "LEAST_PEAKS",
    "METHODS",
    "MOST_FLOOD_GAUGES",
    "RETURN_PERIODS",
    "TOO_RARE",
    "FloodValidation",
    "RegionalFloods",
    "can_be_pooled",
    "factor_of",
    "plotting_periods",
    "prepared",
    "with_daily_maxima",
    "year_start_of",
]
