"""Mean annual runoff: Budyko's curve, top-kriging, and the two coupled."""

from .climate import spread_variables, without_climate
from .diagnostics import Diagnostics, diagnose, error_table, far_from
from .spread import budyko_surface

__all__ = [
    "Diagnostics",
    "budyko_surface",
    "diagnose",
    "error_table",
    "far_from",
    "spread_variables",
    "without_climate",
]
