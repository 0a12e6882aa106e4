"""Records of flow through time."""

from .frozen import with_winter_zeros
from .records import (
    Days,
    Flows,
    merge_repeats,
    period_days,
    period_means,
    period_number,
    period_start,
    step_of,
)

__all__ = [
    "Days",
    "Flows",
    "merge_repeats",
    "period_days",
    "period_means",
    "period_number",
    "period_start",
    "step_of",
    "with_winter_zeros",
]
