"""The parameters and the numbers that the family's algorithms share."""

from __future__ import annotations

from ..framework import common
from ..framework import parameters as p
from ..framework.parameters import Parameter

ESTIMATED = (
    "mean_m3s, q10_m3s, q50_m3s, q95_m3s, mam7_m3s, q710_m3s and bfi, each with its 95 % limits "
    "as in mean_lower and mean_upper"
)


MARKS = (
    "The field flow_type is natural or influenced, and influenced_by names the gauge that shows "
    "the influence. The field alike_nse is the skill at like gauges, and extrapolated marks where "
    "the intervals cannot be trusted."
)


def validation() -> Parameter:
    return common.validation(
        "Each gauge is estimated without its own record. It also has flowing_coverage, and the "
        "gauge's role with its reason."
    )


def likeness() -> list[Parameter]:
    return [
        p.layer(
            "LAKES",
            "Lakes",
            "Such as HydroLAKES. A basin with lakes then leans on gauges that have them.",
            p.POLYGONS,
            optional=True,
        ),
        *p.advanced(
            p.rasters(
                "COVARIATE_RASTERS",
                "Covariate rasters",
                "Whatever else shapes the flows, such as glaciers or permeable rock.",
            )
        ),
    ]


def choice_of_gauges(of: str) -> list[Parameter]:
    return p.advanced(
        p.field(
            "REGULATED_FIELD",
            "Regulated field",
            "A gauge with 1, true or yes sets the flow of its own river, and teaches other rivers "
            "nothing. By default the field regulated.",
            of,
        ),
        p.text(
            "EXCLUDE",
            "Gauges to leave out",
            "The ids of faulty gauges, with commas between them.",
        ),
        p.flag(
            "EXCLUDE_MISFITS",
            "Leave out gauges that fit no neighbour",
            "By default such a gauge is named in the log, and speaks for its own river alone. With "
            "this, it is not used at all.",
            False,
        ),
    )
