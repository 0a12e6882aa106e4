"""What agencies' formats mean without saying so: their units, codes and unnamed columns."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ....core.support import Array
from ..numbers import parse_numbers
from ..tables.table import Table


@dataclass(frozen=True)
class StationSite:
    """A station as its file describes it."""

    station_id: str
    name: str
    longitude: float
    latitude: float
    area_km2: float
    regulated: int | None = None


@dataclass(frozen=True)
class Format:
    """An agency's format.

    Attributes
    ----------
    signature
        A pattern that is found in the table's outline: its name, preamble, header and first row.
    unit
        The unit of the flows, unless the table states one.
    renamed
        Names that we know, for the format's own column names or for field_1, field_2 and so on.
    codes
        What the cells of the parameter column mean.
    station
        A pattern whose group is the station's id in the outline.
    means_flow
        Whether an unnamed column of values holds flow, unless the preamble says otherwise.
    """

    name: str
    signature: str = ""
    unit: str = ""
    renamed: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, str] = field(default_factory=dict)
    station: str = ""
    means_flow: bool = False


def _numbered(names: str) -> dict[str, str]:
    return {f"field_{n}": name for n, name in enumerate(names.split(","), 1)}


GRDC = Format("GRDC", r"GRDC-No", "m3/s", means_flow=True)
USGS = Format(
    "USGS",
    r"^header:.*(?:agency_cd|site_no.*_cd\b|monitoring_location_id|(?<![\dA-Za-z])X?00060(?!\d))",
    "cfs",
)
IMGW = Format(
    "IMGW",
    r"^header:field_1\t.*\nrow:\s*1\d{8}\t[^\t]*\t[^\t]*\t\d{4}\t\d\d?\t\d\d?(?:\t[^\t]*){3}\t\d\d?$",
    "m3/s",
    _numbered("station,name,river,year,index,day,stage,flow,temperature,month"),
)
_FORMATS = (
    GRDC,
    USGS,
    IMGW,
    Format(
        "Water Survey of Canada",
        r"^header:ID\tPARAM\t",
        "m3/s",
        codes={"1": "flow", "2": "water level", "3": "sediment", "4": "sediment"},
    ),
    Format(
        "Water Survey of Canada, real time",
        r"^header:.*Parameter/Param",
        "m3/s",
        codes={
            "47": "flow",
            "8": "flow",
            "6": "mean flow",
            "46": "water level",
            "3": "water level",
        },
    ),
    Format(
        "Hub'Eau",
        r"^header:.*\bresultat_obs",
        "l/s",
        codes={"Q": "flow", "H": "water level", "QIXM": "maximum flow", "QINM": "minimum flow"},
    ),
    Format("ZRXP", r"\bSANR\w|ZRXPVERSION", renamed=_numbered("date,value,flag"), means_flow=True),
    Format(
        "CAMELS-US",
        r"^header:field_1\t.*\nrow:\d{8,9}\t\d{4}\t\d\d\t\d\d\t-?\d+\.\d\d\t[AMP](?::\S+)?$",
        "cfs",
        _numbered("station,year,month,day,flow,flag"),
    ),
    Format("CAMELS-AUS", r"^name:streamflow_MLd", "ML/day"),
    Format("CAMELS-AUS", r"^name:streamflow_mmd", "mm/day"),
    Format("Caravan", r"^header:(?=.*\btotal_precipitation_sum\b).*\bstreamflow\b", "mm/day"),
    Format(
        "Environment Agency",
        r"^row:\S*/measures/\S*-(?:flow|level|rainfall)-",
        station=r"^row:\S*/measures/(\S+?)-(?:flow|level|rainfall)-",
    ),
    Format(
        "South African DWS",
        r"^header:DATE\tD[ _]AVG[ _]F/?R",
        "m3/s",
        {"D AVG F/R": "mean flow", "D_AVG_FR": "mean flow"},
        station=r"^([A-Z]\d[HR]\d{3})\s*$",
    ),
    Format("KISTERS", r"^#station_no\b", station=r"^#station_no\W+(\w+)"),
    Format("SMHI", r"^Stationsnamn;", station=r"^Stationsnamn;Stations\w+;.*\n[^;\n]*;(\d+)"),
    Format("Hydstra", r'^"?Time"?[,\t]', station=r'^"?Time"?[,\t]"?(\w+)"?(?:[,\t]"?\1?"?)*\s*$'),
)
UNKNOWN = Format("")


def outline_of(table: Table) -> str:
    header = "\t".join(column.name for column in table.columns)
    row = "\t".join(column.at(0) for column in table.columns[:40])
    above = "\n".join(line.strip() for line in table.above)
    return f"name:{table.name}\n{above}\nheader:{header}\nrow:{row}"


def format_of(outline: str) -> Format:
    return next((known for known in _FORMATS if re.search(known.signature, outline, re.M)), UNKNOWN)


def grdc_site(table: Table) -> StationSite:
    """The station that the comments of a GRDC file describe."""
    above = "\n".join(table.above)

    def stated(key: str) -> str:
        found = re.search(rf"^\W*{key}[^:\n]*:[ \t]*(.*)$", above, re.M | re.I)
        return found[1].strip(' \t;,"') if found else ""

    longitude, latitude, area = parse_numbers(
        [stated(key) for key in ("Longitude", "Latitude", "Catchment area")], "."
    )
    name = " at ".join(filter(None, [stated("River"), stated("Station")]))
    return StationSite(stated("GRDC-No"), name, longitude, latitude, area if area > 0 else np.nan)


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
