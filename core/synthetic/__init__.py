"""A seeded, made-up region, with inputs for every algorithm."""

from .district import PLOTS, SampleDistrict
from .months import COARSE, FINE, annual_maps, block_means, monthly_maps
from .region import GRID, Basins, Region
from .rivers import DAYS, daily_flows, period_flows

__all__ = [
    "COARSE",
    "DAYS",
    "FINE",
    "GRID",
    "PLOTS",
    "Basins",
    "Region",
    "SampleDistrict",
    "annual_maps",
    "block_means",
    "daily_flows",
    "monthly_maps",
    "period_flows",
]
