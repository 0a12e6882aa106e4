"""Parameters, each declared once: the form, the checks and the manual all read these."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import qgis.core as qgs
from qgis.core import QgsProcessingParameterDefinition as Parameter

from .about import tr
from .parameter_types import (
    TABLE,
    ExtentParameter,
    FeaturesParameter,
    MapLayerParameter,
    RasterParameter,
    RastersParameter,
)

POINTS = qgs.QgsProcessing.SourceType.TypeVectorPoint
LINES = qgs.QgsProcessing.SourceType.TypeVectorLine
POLYGONS = qgs.QgsProcessing.SourceType.TypeVectorPolygon
GEOMETRY = qgs.QgsProcessing.SourceType.TypeVectorAnyGeometry
RASTER = qgs.QgsProcessing.SourceType.TypeRaster

GAUGE_LAYERS = ("GAUGED", "GAUGES", "STATIONS", "OUTLETS")
TROUBLED = "TROUBLED"

_LARGEST_INTEGER = 2**31 - 1


def advanced(*parameters: Parameter) -> list[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return list(parameters)


def added(parameter: Parameter) -> Parameter:
    """A parameter with a default that a released algorithm has gained.

    QGIS 3.22 calls a saved model invalid if it lacks any parameter that is not optional.
    """
    parameter.setFlags(parameter.flags() | Parameter.Flag.FlagOptional)
    return parameter


def layer(name: str, label: str, help: str, *kinds: Any, optional: bool = False) -> Parameter:
    parameter = FeaturesParameter(name, tr(label), list(kinds), optional=optional)
    return _explained(parameter, help)


def raster(name: str, label: str, help: str, *, optional: bool = False) -> Parameter:
    parameter = RasterParameter(name, tr(label), optional=optional)
    return _explained(parameter, help)


def rasters(name: str, label: str, help: str) -> Parameter:
    parameter = RastersParameter(name, tr(label), RASTER, optional=True)
    return _explained(parameter, help)


def raster_or_polygons(name: str, label: str, help: str, *, optional: bool = False) -> Parameter:
    kinds = [RASTER, POLYGONS]
    parameter = MapLayerParameter(name, tr(label), optional=optional, types=kinds)
    return _explained(parameter, help)


def raster_or_lines(name: str, label: str, help: str) -> Parameter:
    parameter = MapLayerParameter(name, tr(label), optional=True, types=[RASTER, LINES])
    return _explained(parameter, help)


def field(
    name: str,
    label: str,
    help: str,
    of: str,
    *,
    optional: bool = True,
    several: bool = False,
    usual: str = "",
) -> Parameter:
    """A field of any type, since numbers are often stored as text.

    The form starts at the `usual` field, if the layer has one of that name.
    """
    parameter = qgs.QgsProcessingParameterField(
        name, tr(label), parentLayerParameterName=of, allowMultiple=several, optional=optional
    )
    if usual:
        parameter.setGuiDefaultValueOverride(usual)
    return _explained(parameter, help)


def number(
    name: str,
    label: str,
    help: str,
    default: float | None = None,
    *,
    unit: str = "",
    least: float = -sys.float_info.max,
    most: float = sys.float_info.max,
) -> Parameter:
    """A number; one without a default is optional."""
    kind = qgs.QgsProcessingParameterNumber.Type.Double
    label = f"{tr(label)} ({tr(unit)})" if unit else tr(label)
    parameter = qgs.QgsProcessingParameterNumber(
        name, label, kind, default, default is None, least, most
    )
    return _explained(parameter, help)


def integer(
    name: str,
    label: str,
    help: str,
    default: int | None = None,
    *,
    least: int = 0,
    most: int = _LARGEST_INTEGER,
) -> Parameter:
    """A whole number; one without a default is optional."""
    kind = qgs.QgsProcessingParameterNumber.Type.Integer
    parameter = qgs.QgsProcessingParameterNumber(
        name, tr(label), kind, default, default is None, least, most
    )
    return _explained(parameter, help)


def choice(
    name: str, label: str, help: str, options: Sequence[str], default: str = ""
) -> Parameter:
    """One of some static strings. The default is the first, unless another is named."""
    parameter = qgs.QgsProcessingParameterEnum(
        name, tr(label), list(options), defaultValue=default or options[0], usesStaticStrings=True
    )
    return _explained(parameter, help)


def flag(name: str, label: str, help: str, default: bool) -> Parameter:
    return _explained(qgs.QgsProcessingParameterBoolean(name, tr(label), default), help)


def text(name: str, label: str, help: str) -> Parameter:
    return _explained(qgs.QgsProcessingParameterString(name, tr(label), optional=True), help)


def file(name: str, label: str, help: str, kinds: str, *, optional: bool = False) -> Parameter:
    parameter = qgs.QgsProcessingParameterFile(name, tr(label), optional=optional, fileFilter=kinds)
    return _explained(parameter, help)


def folder(name: str, label: str, help: str) -> Parameter:
    kind = qgs.QgsProcessingParameterFile.Behavior.Folder
    return _explained(qgs.QgsProcessingParameterFile(name, tr(label), kind, optional=True), help)


def point(name: str, label: str, help: str) -> Parameter:
    return _explained(qgs.QgsProcessingParameterPoint(name, tr(label), optional=True), help)


def extent(label: str, help: str) -> Parameter:
    return _explained(ExtentParameter("EXTENT", tr(label), optional=True), help)


def layer_output(
    name: str, label: str, help: str, kind: Any, *, optional: bool = True, usual: bool = True
) -> Parameter:
    """A layer or table. The form asks for a `usual` output unless the user skips it."""
    parameter = qgs.QgsProcessingParameterFeatureSink(name, tr(label), kind, None, optional, usual)
    return _explained(parameter, help)


def raster_output(
    name: str, label: str, help: str, *, optional: bool = True, usual: bool = True
) -> Parameter:
    parameter = qgs.QgsProcessingParameterRasterDestination(name, tr(label), None, optional, usual)
    return _explained(parameter, help)


def json_output(name: str, label: str, help: str) -> Parameter:
    return file_output(name, label, help, JSON)


def file_output(
    name: str, label: str, help: str, kinds: str, *, optional: bool = False
) -> Parameter:
    parameter = qgs.QgsProcessingParameterFileDestination(name, tr(label), kinds, None, optional)
    return _explained(parameter, help)


def folder_output(name: str, label: str, help: str) -> Parameter:
    return _explained(qgs.QgsProcessingParameterFolderDestination(name, tr(label)), help)


JSON = "JSON files (*.json)"


def report() -> Parameter:
    parameter = qgs.QgsProcessingParameterFileDestination(
        "REPORT", tr("Report"), "HTML files (*.html)", optional=True
    )
    return _explained(
        parameter, "One HTML file with plots, the settings and every record left out."
    )


def report_units() -> Parameter:
    return added(
        choice(
            "REPORT_UNITS",
            "Units of the report",
            "us shows cfs, mi², inches, feet and acre-feet. Fields keep the unit in their name.",
            ["metric", "us"],
        )
    )


def troubled_gauges() -> Parameter:
    return layer_output(
        TROUBLED,
        "Gauges to check",
        "A point for each gauge that was left out or is in doubt: station_id, layer and problem.",
        POINTS,
        usual=False,
    )


def seed() -> Parameter:
    return integer("SEED", "Random seed", "The same seed gives the same result.", 1)


def flows(label: str, help: str) -> Parameter:
    return layer(
        "FLOWS",
        label,
        f"{help} Long (station, date or year and month, flow) or wide (a date and a column for "
        "each station).",
        TABLE,
    )


def station_id(of: str) -> Parameter:
    return field(
        "ID_FIELD",
        "Station id field",
        "Matches the flows, whether stored as text or as numbers.",
        of,
        optional=False,
        usual="station_id",
    )


def flow_options(of: str = "FLOWS") -> list[Parameter]:
    """What settles the reading of a flow table. `of` is empty where that is a plain file."""

    def column(name: str, label: str) -> Parameter:
        help = "Only needed if the column is not recognised by its name."
        return field(name, label, help, of) if of else text(name, label, help)

    unit = choice(
        "FLOW_UNIT",
        "Unit of the flows",
        "Used where the table does not state it. Auto is m³/s while nothing speaks against that.",
        ["m3/s", "l/s", "cfs", "auto"],
        "auto",
    )
    seldom_needed = advanced(
        number(
            "FLOW_AREA",
            "Area of the basin",
            "Only needed if the table gives one station's flow as a depth, such as mm a day.",
            unit="km²",
            least=0,
        ),
        column("FLOW_STATION_FIELD", "Station column of the flows"),
        column("FLOW_DATE_FIELD", "Date column of the flows"),
        column("FLOW_YEAR_FIELD", "Year column of the flows"),
        column("FLOW_MONTH_FIELD", "Month column of the flows"),
        column("FLOW_FIELD", "Flow column"),
        date_order(),
        number(
            "UTC_OFFSET",
            "Local time ahead of UTC",
            "Cuts the days at local midnight where the table's times are in UTC: 10 for Sydney, "
            "-5 for New York.",
            unit="hours",
            least=-12,
            most=14,
        ),
        *text_options(),
    )
    return [unit, *seldom_needed]


def date_order() -> Parameter:
    help = "Settles dates such as 03/04/2020, if the whole column does not."
    orders = ["auto", "day-first", "month-first"]
    return advanced(choice("DATE_ORDER", "Order of dates", help, orders))[0]


def text_options() -> list[Parameter]:
    return advanced(
        choice(
            "DECIMAL",
            "Decimal mark",
            "Settles numbers such as 1,234, if the whole column does not.",
            ["auto", "point", "comma"],
        ),
        text(
            "ENCODING",
            "Text encoding",
            "For a text file in neither Unicode nor cp1252: cp1250, cp1251 or gbk, say.",
        ),
    )


def scheduler() -> Parameter:
    return text(
        "SCHEDULER",
        "Dask scheduler",
        "The address of a cluster, such as tcp://127.0.0.1:8786. By default the work runs on this "
        "machine's cores.",
    )


def least_share() -> Parameter:
    return number(
        "LEAST_SHARE",
        "Least share of days",
        "A period with a smaller share of its days counts as missing.",
        0.8,
        least=0,
        most=1,
    )


def back_transform() -> Parameter:
    return choice(
        "BACK_TRANSFORM",
        "Back-transform",
        "How kriged logarithms or roots are turned back into values. Calibrated scales them so "
        "that the totals at the gauges come out right. The others are Statistics Canada's "
        "formula, the lognormal mean and the median.",
        ["calibrated", "statcan", "lognormal", "median"],
    )


def crs() -> Parameter:
    return _explained(
        qgs.QgsProcessingParameterCrs("CRS", tr("Working CRS"), optional=True),
        "A projected CRS for the computation and the rasters. By default the input's if it is "
        "true to scale, else an equal-area projection centred on the data.",
    )


def grid() -> list[Parameter]:
    return [
        extent("Extent", "The area of the rasters. By default that of the mask or the data."),
        number(
            "CELL_SIZE",
            "Cell size",
            "In metres, whatever the layer's CRS. By default a round size that suits the extent.",
            unit="m",
            least=0,
        ),
        raster_or_polygons(
            "MASK",
            "Mask",
            "Cells outside these polygons, or where this raster has no data, are left empty.",
            optional=True,
        ),
        *advanced(crs()),
    ]


SCORES = {
    "RMSE": "Leave-one-out root mean square error",
    "MAE": "Leave-one-out mean absolute error",
    "BIAS": "Leave-one-out mean of observed minus predicted",
    "R2CV": "Leave-one-out share of variance explained",
    "COVERAGE": "Share of observations inside their 95 % interval",
}


def _explained(parameter: Parameter, help: str) -> Parameter:
    parameter.setHelp(tr(help))
    return parameter
