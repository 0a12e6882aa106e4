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


def licence() -> list[p.Parameter]:
    """The rule of a licence, and the plant that it may feed."""
    return [
        p.number(
            "HANDS_OFF",
            "Hands-off flow",
            "Stays in the river. By default it is set by its exceedance.",
            unit="m³/s",
            least=0,
        ),
        p.number(
            "HANDS_OFF_EXCEEDANCE",
            "Hands-off flow, as the time that it is exceeded",
            "95 means each station's Q95 of today, whatever the scenario.",
            95,
            unit="%",
            least=0,
            most=100,
        ),
        p.number(
            "MAX_TAKE",
            "Most that can be taken",
            "The pump's or the turbine's capacity. By default a turbine takes up to today's "
            "mean flow, and without a head there is no limit.",
            unit="m³/s",
            least=0,
        ),
        *_plant(),
        *p.advanced(
            p.number(
                "MIN_TAKE",
                "Least that can be taken",
                "With less, nothing is taken.",
                unit="m³/s",
                least=0,
            ),
            p.number(
                "SHARE",
                "Share that can be taken",
                "Of the flow above the hands-off flow, 0 to 1.",
                1,
                least=0,
                most=1,
            ),
            p.number(
                "EFFICIENCY",
                "Efficiency",
                "From the water to the grid at the best flow, 0 to 1. By default 0.8, or 0.75 for "
                "a crossflow turbine.",
                least=0,
                most=1,
            ),
            p.layer(
                "ENVIRONMENTAL_TABLE",
                "Hands-off flow by month",
                "Rows of month and flow_m3s, and perhaps station_id. It replaces the steady one.",
                p.TABLE,
                optional=True,
            ),
        ),
    ]


def _plant() -> list[p.Parameter]:
    return [
        p.number(
            "HEAD",
            "Net head",
            "At the design flow. With it, the results have energy.",
            unit="m",
            least=0,
        ),
        p.number(
            "GROSS_HEAD",
            "Gross head",
            "From the intake's level to the tailwater. Friction takes it down to the net head at "
            "the design flow, or by 5 % if that is not given.",
            unit="m",
            least=0,
        ),
        p.added(
            p.choice(
                "TURBINE",
                "Kind of turbine",
                "Its efficiency falls at part load. With none, it is the same at every flow.",
                ["none", "kaplan", "propeller", "francis", "pelton", "crossflow"],
            )
        ),
    ]
