"""The mathematics of Basinwise: arrays in, arrays out, with numpy and scipy alone.

The names in `__all__` are the public interface, and keep working in every later release.
The modules beneath this package are not part of it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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
    from .rivers.influences import Influence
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
    from .ungauged.answers import BasinFlows, flow_members
    from .ungauged.estimator import UngaugedFlows
    from .wateryield.estimator import WaterYield, YieldAccount
    from .wateryield.trend import Trend, annual_trend
    from .weather.model import DailyWater, RainfallRunoff
    from .weather.runoff import ModelledRunoff

_NAMES_IN = {
    ".downscaling.dasymetric": ["DasymetricModel"],
    ".downscaling.overlay": ["Overlay"],
    ".floods.estimator": ["UngaugedFloods"],
    ".floods.frequency": ["FloodFrequency", "flood_frequency"],
    ".floods.peaks": ["PeakRecord"],
    ".floods.regional": ["Floods"],
    ".floods.validation": ["FloodValidation"],
    ".flows.filling": ["FilledFlows", "fill_flows"],
    ".flows.skill": ["FlowSkill"],
    ".flows.statistics": ["FlowStatistics", "flow_statistics"],
    ".geometry.grid": ["Grid"],
    ".geometry.outline": ["Outline"],
    ".geostat.saved": ["variogram_from_json", "variogram_to_json"],
    ".geostat.transform": ["Transform"],
    ".geostat.variogram": ["Variogram"],
    ".interpolation.comparison": ["Comparison", "compare_interpolators"],
    ".interpolation.hasm.estimator": ["Hasm"],
    ".interpolation.idw": ["Idw"],
    ".interpolation.kriging": ["Kriging", "fit_variogram"],
    ".interpolation.spline": ["Spline"],
    ".rivers.influences": ["Influence"],
    ".rivers.model": ["RiverModel"],
    ".runoff.budyko": ["Budyko", "fu_omega", "fu_runoff"],
    ".runoff.climate": ["Climate"],
    ".runoff.coupled": ["CoupledRunoff"],
    ".runoff.topkriging": ["TopKriging"],
    ".scores.efficiency": ["kge", "nse"],
    ".scores.estimates": ["Estimate", "Scores", "Validation"],
    ".streamflow.model": ["StreamflowModel"],
    ".supply.abstraction": ["Abstraction", "abstraction"],
    ".supply.allocation": ["Allocation", "allocate"],
    ".supply.risk": ["RiskMeasures"],
    ".supply.shortage": ["ShortageAssessment", "shortage_risk"],
    ".supply.storage": ["storage_yield"],
    ".support.errors": ["BasinwiseError", "InputError", "SolveError"],
    ".terrain.drainage": ["Drainage"],
    ".ungauged.answers": ["BasinFlows", "flow_members"],
    ".ungauged.estimator": ["UngaugedFlows"],
    ".wateryield.estimator": ["WaterYield", "YieldAccount"],
    ".wateryield.trend": ["Trend", "annual_trend"],
    ".weather.model": ["DailyWater", "RainfallRunoff"],
    ".weather.runoff": ["ModelledRunoff"],
}
_HOMES = {name: module for module, names in _NAMES_IN.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    """Imports a family when it is first used. All of them would take a third of a second."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
