"""One record of flow: its calendar, its statistics, its checks and its filling."""

from .frozen import with_winter_zeros
from .low_flows import low_flow_quantile
from .oddities import impossible_runoff, netted, stray_dates
from .records import (
    Days,
    Flows,
    merge_repeats,
    months_of_periods,
    period_days,
    period_means,
    period_number,
    period_start,
    step_of,
)
from .screening import Suspicion, suspicions
from .skill import median, of_stations
from .statistics import EXCEEDANCE, STATISTICS, mean_and_exceeded
from .steps import as_months, day_means, monthly_rows, monthly_stations, spread_over_days
from .timeline import VALUES_AT_ONCE, checked_record, runs_of, wide_table
from .years import YearTable, in_years, without_short_gaps

__all__ = [
    "EXCEEDANCE",
    "STATISTICS",
    "VALUES_AT_ONCE",
    "Days",
    "Flows",
    "Suspicion",
    "YearTable",
    "as_months",
    "checked_record",
    "day_means",
    "impossible_runoff",
    "in_years",
    "low_flow_quantile",
    "mean_and_exceeded",
    "median",
    "merge_repeats",
    "monthly_rows",
    "monthly_stations",
    "months_of_periods",
    "netted",
    "of_stations",
    "period_days",
    "period_means",
    "period_number",
    "period_start",
    "runs_of",
    "spread_over_days",
    "step_of",
    "stray_dates",
    "suspicions",
    "wide_table",
    "with_winter_zeros",
    "without_short_gaps",
]
