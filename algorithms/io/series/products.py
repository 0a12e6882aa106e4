"""What the files of agencies and data services mean without saying so."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ....core.support.arrays import Array
from ..tables.table import Table


@dataclass(frozen=True, eq=False)
class Product:
    """A known kind of table.

    Attributes
    ----------
    signature
        A pattern that is found in the table's outline: its name, preamble, header and first row.
    units
        The unit of each quantity, by its noun, unless the table states one.
    renamed
        Names that we know, for the product's own column names or for field_1, field_2 and so on.
    codes
        What the cells of the parameter column mean.
    station
        A pattern whose group is the station's id in the outline.
    means_flow
        Whether an unnamed column of values holds flow, unless the preamble says otherwise.
    missing, trace
        The numbers that stand for no value, and for a trace of precipitation.
    unreported
        A column and its mark for a day on which nobody reported the precipitation.
    """

    name: str
    signature: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    renamed: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, str] = field(default_factory=dict)
    station: str = ""
    means_flow: bool = False
    missing: tuple[float, ...] = ()
    trace: float | None = None
    unreported: tuple[str, str] | None = None


def _numbered(names: str) -> dict[str, str]:
    return {f"field_{n}": name for n, name in enumerate(names.split(","), 1)}


def _weather_in(depth: str, temperature: str) -> dict[str, str]:
    return {"rain": depth, "evaporation": depth, "temperature": temperature}


_METRIC, _TENTHS = _weather_in("mm", "C"), _weather_in("0.1 mm", "0.1 C")
_CARAVAN_UNITS = {"flow": "mm/day", **_METRIC}

GRDC = Product("GRDC", r"GRDC-No", {"flow": "m3/s"}, means_flow=True)
USGS = Product(
    "USGS",
    r"^header:.*(?:agency_cd|site_no.*_cd\b|monitoring_location_id|(?<![\dA-Za-z])X?00060(?!\d)"
    r"|\bpeak_va\b)",
    {"flow": "cfs"},
    {"peak_va": "peak flow", "peak_cd": "codes"},
)
_USGS_PEAKS = replace(
    USGS,
    signature=r"^header:(?=.*\bwater_year\b).*monitoring_location_id",
    renamed={"value": "peak flow"},
)
IMGW = Product(
    "IMGW",
    r"^header:field_1\t.*\nrow:\s*1\d{8}\t[^\t]*\t[^\t]*\t\d{4}\t\d\d?\t\d\d?(?:\t[^\t]*){3}\t\d\d?$",
    {"flow": "m3/s"},
    _numbered("station,name,river,year,index,day,stage,flow,temperature,month"),
)
_OF_FLOWS = (
    GRDC,
    _USGS_PEAKS,
    USGS,
    IMGW,
    Product(
        "Water Survey of Canada",
        r"^header:ID\tPARAM\t",
        {"flow": "m3/s"},
        codes={"1": "flow", "2": "water level", "3": "sediment", "4": "sediment"},
    ),
    Product(
        "Water Survey of Canada, real time",
        r"^header:.*Parameter/Param",
        {"flow": "m3/s"},
        codes={
            "47": "flow",
            "8": "flow",
            "6": "mean flow",
            "46": "water level",
            "3": "water level",
        },
    ),
    Product(
        "Hub'Eau",
        r"^header:.*\bresultat_obs",
        {"flow": "l/s"},
        codes={"Q": "flow", "H": "water level", "QIXM": "maximum flow", "QINM": "minimum flow"},
    ),
    Product(
        "tidyhydat's peaks",
        r"^header:.*STATION_NUMBER\t.*\bParameter\t.*\bPEAK_CODE\t",
        {"flow": "m3/s"},
        {"PEAK_CODE": "statistic"},
    ),
    Product("ZRXP", r"\bSANR\w|ZRXPVERSION", renamed=_numbered("date,value,flag"), means_flow=True),
    Product(
        "CAMELS-US",
        r"^header:field_1\t.*\nrow:\d{8,9}\t\d{4}\t\d\d\t\d\d\t-?\d+\.\d\d\t[AMP](?::\S+)?$",
        {"flow": "cfs"},
        _numbered("station,year,month,day,flow,flag"),
    ),
    Product("CAMELS-AUS", r"^name:streamflow_MLd", {"flow": "ML/day"}),
    Product("CAMELS-AUS", r"^name:streamflow_mmd", {"flow": "mm/day"}),
    Product(
        "Caravan", r"^header:(?=.*\btotal_precipitation_sum\b).*\bstreamflow\b", _CARAVAN_UNITS
    ),
    Product(
        "Environment Agency",
        r"^row:\S*/measures/\S*-(?:flow|level|rainfall)-",
        station=r"^row:\S*/measures/(\S+?)-(?:flow|level|rainfall)-",
    ),
    Product(
        "South African DWS",
        r"^header:DATE\tD[ _]AVG[ _]F/?R",
        {"flow": "m3/s"},
        {"D AVG F/R": "mean flow", "D_AVG_FR": "mean flow"},
        station=r"^([A-Z]\d[HR]\d{3})\s*$",
    ),
    Product("KISTERS", r"^#station_no\b", station=r"^#station_no\W+(\w+)"),
    Product("SMHI", r"^Stationsnamn;", station=r"^Stationsnamn;Stations\w+;.*\n[^;\n]*;(\d+)"),
    Product("Hydstra", r'^"?Time"?[,\t]', station=r'^"?Time"?[,\t]"?(\w+)"?(?:[,\t]"?\1?"?)*\s*$'),
)
NOAA = Product("GHCN-Daily", r"^header:STATION\t.*\bPRCP\b.*\nrow:(?:GHCND:)?[A-Z]{2}\w{9}\t")
"""It comes in tenths, in inches or in mm under the same names. The digits tell which."""
_OF_WEATHER = (
    Product(
        "GHCN-Daily",
        r"^row:[A-Z]{2}\w{9}\t\d{8}\t[A-Z][A-Z\d]{3}\t-?\d+(?:\t|$)",
        _TENTHS,
        _numbered("station,date,element,value,measurement flag,quality flag,source,notes"),
    ),
    Product(
        "GSOD",
        r"^header:(?=.*\bTEMP\b)(?=.*\bPRCP\b).*\b(?:FRSHTT|DEWP|WDSP)\b",
        _weather_in("in", "F"),
        {"MAX": "maximum temperature", "MIN": "minimum temperature"},
        missing=(99.99, 999.9, 9999.9),
        unreported=("PRCP_ATTRIBUTES", "I"),
    ),
    NOAA,
    Product(
        "NASA POWER",
        r"^header:(?!.*\tHR\t).*\b(?:PRECTOT|T2M(?:_M[AXIN]+)?\b)",
        _METRIC,
        missing=(-999, -99),
    ),
    Product(
        "KNMI",
        r"^header:STN\tYYYYMMDD\t",
        _TENTHS,
        {"RH": "precipitation", "RD": "precipitation", "EV24": "PET", "P": "pressure"},
        trace=-1,
    ),
    Product("ECA&D", r"^header:.*\bSOUID\t", _TENTHS, {"Q_RR": "quality", "Q_TG": "quality"}),
    Product(
        "DWD",
        r"^header:STATIONS_ID\tMESS_DATUM\t",
        _METRIC,
        {
            **dict.fromkeys(("RSK", "RS", "R1"), "precipitation"),
            **dict.fromkeys(("TMK", "TT_TU"), "mean temperature"),
            "TXK": "maximum temperature",
            "TNK": "minimum temperature",
        },
    ),
    Product(
        "the Bureau of Meteorology",
        r"^header:Product code\tBureau of Meteorology",
        _METRIC,
        {"Bureau of Meteorology station number": "station_id"},
    ),
    Product(
        "Environment Canada", r"^header:.*\tClimate ID\t", renamed={"Climate ID": "station_id"}
    ),
    Product(
        "MeteoSwiss",
        r"^header:.*\t(?:rre150|tre200)d0\b",
        _METRIC,
        {
            **dict.fromkeys(("station_abbr", "station/location"), "station_id"),
            "reference_timestamp": "date",
            "rre150d0": "precipitation",
            "tre200d0": "mean temperature",
            "tre200dx": "maximum temperature",
            "tre200dn": "minimum temperature",
        },
    ),
    Product("Météo-France", r"^header:NUM_POSTE\t", _METRIC, {"NUM_POSTE": "station_id"}),
)
UNKNOWN = Product("")


def outline_of(table: Table) -> str:
    header = "\t".join(column.name for column in table.columns)
    row = "\t".join(column.at(0) for column in table.columns[:40])
    above = "\n".join(line.strip() for line in table.above)
    return f"name:{table.name}\n{above}\nheader:{header}\nrow:{row}"


def product_of(outline: str) -> Product:
    known = (*_OF_FLOWS, *_OF_WEATHER)
    return next((own for own in known if re.search(own.signature, outline, re.M)), UNKNOWN)


def grdc_flows(original: Array, calculated: Array, flag: Array, monthly: bool) -> Array:
    """One series from the provider's original values and those that the GRDC calculated.

    A month's flag is the percentage of its days that the calculated mean rests on. A day's flag
    of 99 means that the provider advises against the value.
    """
    if monthly:
        # Without the provider's value, a mean of most of the days is better than none.
        trusted = ~(flag < np.where(np.isnan(original), 50, 90))
        return np.where(trusted & np.isfinite(calculated), calculated, original)
    return np.where(flag == 99, np.nan, np.where(np.isnan(calculated), original, calculated))
