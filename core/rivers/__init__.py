"""Flow on any river: statistics, gap filling, and series for ungauged basins and networks."""

from .answers import VALUES_AT_ONCE, BasinFlows, duration_band
from .filling import FilledFlows, fill_flows
from .low_flows import low_flow_quantile
from .region import LEAST_GAUGES, Region, unusable_gauges
from .river_model import AREA_TOLERANCE, NetworkGauges, RiverModel, fit_river_model
from .saved import load_river_model, save_river_model
from .screening import Suspicion, suspicions
from .skill import FlowSkill, median
from .statistics import EXCEEDANCE, STATISTICS, FlowStatistics, flow_statistics
from .timeline import runs_of, wide_table
from .ungauged import UngaugedFlows, parts_of
from .validation import CrossValidation, misfits
from .years import in_whole_years

__all__ = [
    "AREA_TOLERANCE",
    "EXCEEDANCE",
    "LEAST_GAUGES",
    "STATISTICS",
    "VALUES_AT_ONCE",
    "BasinFlows",
    "CrossValidation",
    "FilledFlows",
    "FlowSkill",
    "FlowStatistics",
    "NetworkGauges",
    "Region",
    "RiverModel",
    "Suspicion",
    "UngaugedFlows",
    "duration_band",
    "fill_flows",
    "fit_river_model",
    "flow_statistics",
    "in_whole_years",
    "load_river_model",
    "low_flow_quantile",
    "median",
    "misfits",
    "parts_of",
    "runs_of",
    "save_river_model",
    "suspicions",
    "unusable_gauges",
    "wide_table",
]
