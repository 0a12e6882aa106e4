"""Flows and their statistics as an output's columns, and the marks of what they rest on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core.flows.records import Days
from ....core.support.arrays import Array
from ..tables.columns import Columns

CENTRAL_FLOW = "central_m3s"
"""Beside members: the estimate that they were drawn around."""

TODAYS_FLOW = "today_m3s"
"""Beside the flows of a scenario: the best estimate of the flows without it."""

ERROR_LEFT_OUT = "error_left_out"
"""The column by which simulated flows say that they come from estimates without members."""

IS_SCENARIO = "is_scenario"
"""The column by which simulated flows say that they were fitted to a scenario's."""

LOW_SHARE = "low_share"
"""The column of simulated flows that has each period's lowest day, as a share of its mean."""

NEEDED_BY_DECISIONS = frozenset({CENTRAL_FLOW, TODAYS_FLOW, LOW_SHARE, IS_SCENARIO})
"""Without these, the same flows give another licence, storage or risk."""

_DIGITS = 6


def field_of(statistic: str) -> str:
    return statistic if statistic == "bfi" else f"{statistic}_m3s"


def series_columns(ids: Sequence[str], dates: Days, **tables: NDArray[Any]) -> Columns:
    """A long table from tables by [date, station]. A date without `flow_m3s` has no row."""
    station, step = np.nonzero(np.isfinite(tables["flow_m3s"].T))
    return {
        "station_id": np.array(ids, dtype=object)[station],
        "date": dates[step],
        **{name: table[step, station] for name, table in tables.items()},
    }


def rounded(flow: Array) -> Array:
    """Estimates to six digits, which halves the size of a text file."""
    places = _DIGITS - 1 - np.floor(np.log10(np.where(flow > 1e-9, flow, 1e-9)))
    scale = 10.0 ** np.arange(23)
    factor = scale[np.maximum(places, 0).astype(int)]
    return np.round(flow * factor) / factor
