"""Surfaces from values at points."""

from .comparison import Comparison, compare_interpolators, predict_by_each_method
from .hasm import MOST_CELLS, Hasm
from .idw import Idw
from .kriging import Kriging, fit_trend, fit_variogram, survey_of
from .spline import Spline
from .study import Study, why_flat

__all__ = [
    "MOST_CELLS",
    "Comparison",
    "Hasm",
    "Idw",
    "Kriging",
    "Spline",
    "Study",
    "compare_interpolators",
    "fit_trend",
    "fit_variogram",
    "predict_by_each_method",
    "survey_of",
    "why_flat",
]
