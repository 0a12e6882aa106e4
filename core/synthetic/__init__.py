"""A seeded, made-up region, with inputs for every algorithm."""

from .district import PLOTS, SampleDistrict
from .months import COARSE, FINE, annual_maps, block_means, monthly_maps
from .region import GRID, HALVES, SampleBasins, SampleRegion
from .rivers import DAYS, annual_peaks, daily_flows, lowest_flows, monthly_depths, period_flows
from .towns import sample_towns, with_gaps
from .weather import sample_weather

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
