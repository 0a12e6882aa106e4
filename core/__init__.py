"""The mathematics of Basinwise: arrays in, arrays out, with numpy and scipy alone.

The names in `__all__` are the public interface, and keep working in every later release.
The modules beneath this package are not part of it.
"""

from .downscaling.dasymetric import DasymetricModel
from .downscaling.overlay import Overlay
from .floods.estimator import UngaugedFloods
from .floods.frequency import FloodFrequency, flood_frequency
from .floods.peaks import PeakRecord
from .floods.regional import Floods
from .floods.validation import FloodValidation
from .flows.filling import FilledFlows, fill_flows
from .flows.skill import FlowSkill
from .flows.statistics import FlowStatistics, flow_statistics
from .geometry.grid import Grid
from .geometry.outline import Outline
from .geostat.saved import variogram_from_json, variogram_to_json
from .geostat.transform import Transform
from .geostat.variogram import Variogram
from .interpolation.comparison import Comparison, compare_interpolators
from .interpolation.hasm.estimator import Hasm
from .interpolation.idw import Idw
from .interpolation.kriging import Kriging, fit_variogram
from .interpolation.spline import Spline
from .rivers.model import RiverModel
from .runoff.budyko import Budyko, fu_omega, fu_runoff
from .runoff.climate import Climate
from .runoff.coupled import CoupledRunoff
from .runoff.topkriging import TopKriging
from .scores.efficiency import kge, nse
from .scores.estimates import Estimate, Scores, Validation
from .streamflow.model import StreamflowModel
from .supply.abstraction import Abstraction, abstraction
from .supply.allocation import Allocation, allocate
from .supply.risk import RiskMeasures
from .supply.shortage import ShortageAssessment, shortage_risk
from .supply.storage import storage_yield
from .support.errors import BasinwiseError, InputError, SolveError
from .terrain.drainage import Drainage
from .ungauged.answers import BasinFlows
from .ungauged.estimator import UngaugedFlows
from .ungauged.members import flow_members
from .wateryield.estimator import WaterYield, YieldAccount
from .wateryield.trend import Trend, annual_trend
from .weather.model import DailyWater, RainfallRunoff
from .weather.runoff import ModelledRunoff

__all__ = [
    "Abstraction",
    "Allocation",
    "BasinFlows",
    "BasinwiseError",
    "Budyko",
    "Climate",
    "Comparison",
    "CoupledRunoff",
    "DailyWater",
    "DasymetricModel",
    "Drainage",
    "Estimate",
    "FilledFlows",
    "FloodFrequency",
    "FloodValidation",
    "Floods",
    "FlowSkill",
    "FlowStatistics",
    "Grid",
    "Hasm",
    "Idw",
    "InputError",
    "Kriging",
    "ModelledRunoff",
    "Outline",
    "Overlay",
    "PeakRecord",
    "RainfallRunoff",
    "RiskMeasures",
    "RiverModel",
    "Scores",
    "ShortageAssessment",
    "SolveError",
    "Spline",
    "StreamflowModel",
    "TopKriging",
    "Transform",
    "Trend",
    "UngaugedFloods",
    "UngaugedFlows",
    "Validation",
    "Variogram",
    "WaterYield",
    "YieldAccount",
    "abstraction",
    "allocate",
    "annual_trend",
    "compare_interpolators",
    "fill_flows",
    "fit_variogram",
    "flood_frequency",
    "flow_members",
    "flow_statistics",
    "fu_omega",
    "fu_runoff",
    "kge",
    "nse",
    "shortage_risk",
    "storage_yield",
    "variogram_from_json",
    "variogram_to_json",
]
