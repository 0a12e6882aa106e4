"""Moving values from coarse zones to fine ones, with their water kept (Kallio et al.)."""

from .correction import Correction, Smoother
from .diagnostics import (
    correlation_by_distance,
    envelope,
    local_skill,
    steps_around_peak,
    wettest_fifth,
)
from .grids import UprightCells, aligned_shares, along_lines, cells_hit, unit_square
from .overlay import overlay_of
from .pieces import Pieces
from .predictors import is_daily, periods_of, same_steps
from .transfer import VALUES_AT_ONCE, Transfer

__all__ = [
    "VALUES_AT_ONCE",
    "Correction",
    "Pieces",
    "Smoother",
    "Transfer",
    "UprightCells",
    "aligned_shares",
    "along_lines",
    "cells_hit",
    "correlation_by_distance",
    "envelope",
    "is_daily",
    "local_skill",
    "overlay_of",
    "periods_of",
    "same_steps",
    "steps_around_peak",
    "unit_square",
    "wettest_fifth",
]
