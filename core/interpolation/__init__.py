"""Surfaces from values at points."""

from .comparison import predict_by_each_method
from .hasm.estimator import MOST_CELLS
from .kriging import fit_trend
from .study import Study, why_flat

__all__ = ["MOST_CELLS", "Study", "fit_trend", "predict_by_each_method", "why_flat"]
