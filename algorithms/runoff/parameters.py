"""The parameters that the three runoff algorithms share."""

from __future__ import annotations

from ..framework import parameters as p
from ..framework.common import climate_fields, climate_rasters
from ..framework.parameters import Parameter

FIRST_RUN_WITH_CLIMATE = {
    "Give the gauges": "GAUGED RUNOFF_FIELD",
    "Give the climate as fields": "P_FIELD PET_FIELD",
    "Or as rasters": "P_RASTER PET_RASTER",
    "For basins": "TARGETS",
    "For a map": "EXTENT CELL_SIZE MASK",
}


def basins(*kinds: object) -> list[Parameter]:
    """The gauged and ungauged basins, as layers of the given kinds, and the source of runoff."""
    return [
        p.layer(
            "GAUGED",
            "Gauged basins",
            "The whole area upstream of each gauge. They may be nested.",
            *kinds,
        ),
        p.field(
            "RUNOFF_FIELD",
            "Runoff field",
            "Mean annual runoff, in mm a year or in the unit that ends its name, such as _in, "
            "_ls_km2 or _m3s. By default runoff_mm, unless gauges are given.",
            "GAUGED",
            usual="runoff_mm",
        ),
        p.layer("TARGETS", "Ungauged basins", "The basins to estimate.", *kinds, optional=True),
        *p.advanced(
            p.layer(
                "GAUGES",
                "Gauges",
                "Points with a mean flow, in place of a runoff field.",
                p.TABLE,
                optional=True,
            ),
            p.field(
                "GAUGE_FLOW_FIELD",
                "Gauge flow field",
                "The long-term mean flow, in m³/s or in the unit that ends its name. By default "
                "flow_m3s.",
                "GAUGES",
            ),
            p.field(
                "BASIN_ID_FIELD",
                "Basin id field",
                "Joins a basin to its gauge. By default an id field that both have.",
                "GAUGED",
            ),
            p.field(
                "GAUGE_ID_FIELD",
                "Gauge id field",
                "Joins a gauge to its basin. By default named like the basin's.",
                "GAUGES",
            ),
            p.choice(
                "RUNOFF_UNIT",
                "Runoff unit",
                "With auto, the field's name and the water balance decide. Other takes the values "
                "as they are, and gives no flow_m3s.",
                ["auto", "mm/year", "other"],
            ),
            p.field(
                "REGULATED_FIELD",
                "Regulation field",
                "Basins or gauges with 1, true or yes are left out. By default the field "
                "regulated.",
                "GAUGED",
            ),
        ),
    ]


def climate() -> list[Parameter]:
    """The climate, and the options of the Budyko curve."""
    return [
        *climate_fields(),
        *climate_rasters(),
        *p.advanced(
            p.field(
                "COVARIATES",
                "Covariates of ω",
                "Fields, such as slope or forest share, that change how much of the rain "
                "evaporates. The curve's shape ω follows them.",
                "GAUGED",
                several=True,
            ),
            p.choice(
                "FIT",
                "Fit of ω",
                "How the shape ω of the Budyko curve is chosen: by least squares on the share of "
                "the rain that evaporates, as the mean of the basins' own ω, or by the least mean "
                "absolute error of runoff.",
                ["least-squares", "mean", "mae"],
            ),
            p.number(
                "OMEGA",
                "Fixed ω",
                "The shape of the Budyko curve, above 1; a higher value evaporates more. It "
                "replaces the fit and any covariates.",
                least=1,
            ),
        ),
    ]


def kriging() -> list[Parameter]:
    """The options of top-kriging."""
    return p.advanced(
        p.field(
            "ERROR_FIELD",
            "Gauge error field",
            "The standard error of each gauge, in the runoff's unit. By default runoff_se.",
            "GAUGED",
        ),
        p.file(
            "VARIOGRAM",
            "Variogram",
            "A saved curve of how runoff differs with distance. By default one is fitted to the "
            "gauges.",
            p.JSON,
            optional=True,
        ),
        p.flag(
            "WATER_BALANCE",
            "Keep the water balance",
            "The surface over a gauged basin, and targets that tile it, return what the gauge "
            "measured. Nested gauges that nearly contradict each other give way by a few per cent.",
            True,
        ),
    )


def outputs(*, with_se: bool) -> list[Parameter]:
    """The outputs. `with_se` is for a method whose surface has a standard error."""
    se = p.raster_output(
        "SURFACE_SE",
        "Standard error of runoff",
        "How far each cell's estimate is likely to be off. The truth lies within about twice "
        "this, 19 times in 20.",
    )
    return [
        p.layer_output(
            "OUTPUT",
            "Estimated basins",
            "The ungauged basins with estimate, se, lower, upper, flow_m3s and extrapolated, which "
            "says if a basin lies beyond the gauges in space, size or climate. The coupled "
            "method adds method, which marks a basin without climate as kriging alone.",
            p.GEOMETRY,
        ),
        p.layer_output(
            "VALIDATION",
            "Validation",
            "The gauged basins with observed, predicted, se and error, each predicted without its "
            "gauge.",
            p.GEOMETRY,
            usual=False,
        ),
        p.raster_output("SURFACE", "Runoff", "The mean annual runoff of each cell.", usual=with_se),
        *([se] if with_se else []),
        p.report(),
    ]
