"""The parameters that the interpolators' forms share."""

from __future__ import annotations

from ..framework import parameters as p
from ..framework.parameters import Parameter

MODELS = ("auto", "spherical", "exponential", "gaussian", "matern", "linear")
TRANSFORMS = ("none", "log10", "sqrt")

TUNED = "By default cross-validation chooses."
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
            "Points to estimate at. Other shapes stand for their centres.",
            p.GEOMETRY,
            optional=True,
        ),
        *p.advanced(
            p.number("MINIMUM", "Least possible value", "Estimates are raised to it: 0 for rain.")
        ),
        *p.grid(),
    ]


def drift() -> Parameter:
    return p.rasters(
        "DRIFT", "Drift rasters", "Covariates, such as elevation, that the mean follows linearly."
    )


def model() -> Parameter:
    return p.choice("MODEL", "Variogram model", "With auto, the one that fits best.", MODELS)


def transform() -> list[Parameter]:
    return [
        p.choice("TRANSFORM", "Transform", "For skewed values, none of them negative.", TRANSFORMS),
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
