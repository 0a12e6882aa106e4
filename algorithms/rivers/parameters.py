"""The parameters and the numbers that the family's algorithms share."""

from __future__ import annotations

from ..framework import parameters as p
from ..framework.parameters import Parameter

ESTIMATED = (
    "mean_m3s, q10_m3s, q50_m3s, q95_m3s, mam7_m3s, q710_m3s and bfi, each with its 95 % limits "
    "as in mean_lower and mean_upper"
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
