"""Surfaces from values at points."""

from .comparison import METHODS, Comparison, compare, predictions
from .hasm import MOST_CELLS
from .kriging import without_drift
from .study import Study, survey_of, why_flat

__all__ = [
    "METHODS",
    "MOST_CELLS",
    "Comparison",
    "Study",
    "compare",
    "predictions",
    "survey_of",
    "why_flat",
    "without_drift",
]
