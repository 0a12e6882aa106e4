"""The parameters and the numbers that the family's algorithms share."""

from __future__ import annotations

from ..framework import parameters as p
from ..framework.parameters import Parameter

SKILL = {
    "NSE": "Median Nash-Sutcliffe efficiency of the withheld flows",
    "KGE": "Median Kling-Gupta efficiency of the withheld flows",
    "COVERAGE": "Share of the withheld flows inside their 95 % band",
}

ESTIMATED = (
    "mean_m3s, q10_m3s, q50_m3s, q95_m3s, mam7_m3s, q710_m3s and bfi, each with its 95 % limits "
    "as in mean_lower and mean_upper"
)
SERIES = (
    "A table of station_id, date, flow_m3s, lower and upper, which every algorithm takes as flows."
)


def years() -> list[Parameter]:
    return p.advanced(
        p.integer("START_YEAR", "First year", "By default the first of the flows.", most=9999),
        p.integer("END_YEAR", "Last year", "By default the last of the flows.", most=9999),
    )


def choice_of_gauges() -> list[Parameter]:
    return p.advanced(
        p.text(
            "EXCLUDE",
            "Gauges to leave out",
            "The ids of regulated or faulty gauges, with commas between them.",
        ),
        p.flag(
            "EXCLUDE_MISFITS",
            "Leave out gauges that fit no neighbour",
            "Such gauges are always named in the log. With this, the model is fitted again "
            "without them.",
            False,
        ),
    )


def validation(help: str) -> Parameter:
    return p.layer_output(
        "VALIDATION",
        "Validation",
        f"A table of station_id, nse, kge and coverage. {help}",
        p.TABLE,
        usual=False,
    )
