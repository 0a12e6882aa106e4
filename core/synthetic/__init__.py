"""A seeded, made-up region, with inputs for every algorithm."""

from .region import (
    DAYS,
    GRID,
    HALVES,
    SampleBasins,
    SampleRegion,
    annual_peaks,
    daily_flows,
    lowest_flows,
    monthly_depths,
    period_flows,
)
from .users import PLOTS, SampleDistrict, sample_towns, with_gaps
from .weather import COARSE, FINE, annual_maps, block_means, monthly_maps, sample_weather

__all__ = [
    "COARSE",
    "DAYS",
    "FINE",
    "GRID",
    "HALVES",
    "PLOTS",
    "SampleBasins",
    "SampleDistrict",
    "SampleRegion",
    "annual_maps",
    "annual_peaks",
    "block_means",
    "daily_flows",
    "lowest_flows",
    "monthly_depths",
    "monthly_maps",
    "period_flows",
    "sample_towns",
    "sample_weather",
    "with_gaps",
]
