"""Mean annual runoff: Budyko's curve, top-kriging, and the two coupled."""

from .climate import beyond_climate, spread_variables, without_climate
from .diagnostics import Diagnostics, diagnose, error_table, far_from
from .footprint import footprint
from .spread import budyko_surface

__all__ = [
    "Diagnostics",
    "beyond_climate",
    "budyko_surface",
    "diagnose",
    "error_table",
    "far_from",
    "footprint",
    "spread_variables",
    "without_climate",
]
