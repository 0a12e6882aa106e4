"""The parameters that the family's algorithms share."""

from __future__ import annotations

from ..framework import parameters as p

WITH_MEMBERS = "With a column member, the results gain 95 % limits."


def flow_change() -> p.Parameter:
    help = "Rows of month and factor, such as a drier summer and a wetter winter."
    return p.layer("FLOW_CHANGE", "Factors on flows by month", help, p.TABLE, optional=True)


def by_month() -> list[p.Parameter]:
    return p.advanced(
        p.layer(
            "EVAPORATION",
            "Evaporation by month",
            "Rows of month and evaporation_mm, from a reservoir's surface, less the rain on it.",
            p.TABLE,
            optional=True,
        ),
        p.layer(
            "ENVIRONMENTAL_TABLE",
            "Environmental flow by month",
            "Rows of month and flow_m3s, and perhaps station_id. It replaces the steady one.",
            p.TABLE,
            optional=True,
        ),
        flow_change(),
    )
