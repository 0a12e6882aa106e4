"""The columns by which a written series tells a later decision what it rests on."""

from __future__ import annotations

from .written import CENTRAL_FLOW, TODAYS_FLOW

ERROR_LEFT_OUT = "error_left_out"
"""The column by which simulated flows say that they come from estimates without members."""

IS_SCENARIO = "is_scenario"
"""The column by which simulated flows say that they were fitted to a scenario's."""

LOW_SHARE = "low_share"
"""The column of simulated flows that has each period's lowest day, as a share of its mean."""

NEEDED_BY_DECISIONS = frozenset({CENTRAL_FLOW, TODAYS_FLOW, LOW_SHARE, IS_SCENARIO})
"""Without these, the same flows give another licence, storage or risk."""
