"""The parameters that the interpolators' forms share."""

from __future__ import annotations

from ..framework import parameters as p
from ..framework.parameters import Parameter

MODELS = ("auto", "spherical", "exponential", "gaussian", "matern", "linear")
TRANSFORMS = ("none", "log10", "sqrt")

TUNED = "By default the number that best predicts withheld points."
CROSS_VALIDATED = {
    "RMSE": "Cross-validated root mean square error",
    "MAE": "Cross-validated mean absolute error",
}


def samples(*kinds: object) -> list[Parameter]:
    label = "Points or basins" if p.POLYGONS in kinds else "Points"
    return [
        p.layer("INPUT", label, "Where the values were measured.", *(kinds or [p.POINTS])),
        p.field(
            "FIELD",
            "Value field",
            "Records where it is NULL are left out.",
            "INPUT",
            optional=False,
        ),
    ]


def targets() -> list[Parameter]:
    return [
        p.layer(
            "TARGETS",
            "Targets",
            "Points to estimate at, or polygons to take the mean over. Lines stand for their "
            "centres.",
            p.GEOMETRY,
            optional=True,
        ),
        p.added(
            p.choice(
                "SUPPORT",
                "Estimate for polygon targets",
                "With area, the mean over each polygon, as for the rain on a catchment. With "
                "point, the value at its centre.",
                ["point", "area"],
                default="area",
            )
        ),
        *p.advanced(minimum()),
        *p.grid(),
    ]


def minimum() -> Parameter:
    return p.number(
        "MINIMUM",
        "Least possible value",
        "An estimate below this value is raised to it. By default 0 if the field's name, unit or "
        "values show an amount such as rain, and none for a temperature or an anomaly. A very low "
        "value, such as -1e30, sets no limit.",
    )


def drift() -> Parameter:
    return p.rasters(
        "DRIFT",
        "Drift rasters",
        "Rasters, such as elevation, with which the values rise or fall in a straight line.",
    )


def model() -> Parameter:
    return p.choice(
        "MODEL",
        "Variogram model",
        "The shape of the curve that says how values differ with distance. Auto takes the one "
        "that fits best.",
        MODELS,
    )


def transform() -> list[Parameter]:
    return [
        p.choice(
            "TRANSFORM",
            "Transform",
            "Taking logarithms or square roots first suits values with a few very large ones, "
            "such as daily rain. None may be negative.",
            TRANSFORMS,
        ),
        p.number(
            "OFFSET",
            "Offset of the transform",
            "Added to the values first. By default 0, or under log10 half the least value above "
            "zero if some are zero.",
            least=0,
        ),
    ]


def neighbours(default: str) -> Parameter:
    return p.integer(
        "NEIGHBOURS", "Neighbours", f"How many of the nearest points to use; 0 for all. {default}"
    )


def outputs(fields: str = "estimate") -> list[Parameter]:
    return [
        p.raster_output("OUTPUT", "Surface", "The estimate at the centre of each cell."),
        p.layer_output(
            "OUTPUT_TARGETS", "Estimated targets", f"The targets with {fields}.", p.GEOMETRY
        ),
    ]
