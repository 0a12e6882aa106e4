"""What is particular to the files of the Water Survey of Canada and the GRDC."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....core import InputError
from ....core.flows import Days, period_start
from ....core.support import Array, Indices
from ..log import Log
from ..numbers import parse_numbers
from ..settings import TableOptions
from .sources import read_only
from .table import Table

Texts = tuple[list[str], Indices]
"""Distinct texts, and the number of each row's."""


@dataclass(frozen=True)
class Site:
    station_id: str
    name: str
    longitude: float
    latitude: float
    area_km2: float
    regulated: int | None = None


def is_hydat(path: Path) -> bool:
    with read_only(path) as database:
        return bool(
            database.execute("SELECT 1 FROM sqlite_master WHERE name = 'DLY_FLOWS'").fetchall()
        )


def is_chosen(options: TableOptions, station: str) -> bool:
    return station.upper().startswith(_wanted(options))


def _wanted(options: TableOptions) -> tuple[str, ...]:
    """The beginnings of the ids to read."""
    return tuple(re.findall(r"[^\s,;]+", options.only_stations.value.upper())) or ("",)


def read_hydat(
    options: TableOptions, log: Log, path: Path
) -> tuple[tuple[Texts, Days, Array, Texts], list[Site]]:
    """HYDAT has a row for each station and month, with a flow and a symbol for each day."""
    wanted = _wanted(options)
    days = [f"{kind}{day}" for kind in ("FLOW", "FLOW_SYMBOL") for day in range(1, 32)]
    query = " ".join(
        ["SELECT STATION_NUMBER, YEAR * 12 + MONTH - 1,", ", ".join(days), "FROM DLY_FLOWS"]
    )
    stations: dict[str, int] = {}
    flags: dict[str, int] = {}
    parts = []
    with read_only(path) as database:
        cursor = database.execute(query)
        while batch := cursor.fetchmany(5000):
            log.check()
            rows = np.array([row for row in batch if row[0].startswith(wanted)], object).reshape(
                -1, 64
            )
            month, flow = rows[:, 1].astype(np.intp), rows[:, 2:33].astype(float)
            day = period_start(month, "month")[:, None] + np.arange(31)
            kept = np.isfinite(flow) & (day < period_start(month + 1, "month")[:, None])
            station = np.array(
                [stations.setdefault(name, len(stations)) for name in rows[:, 0]], "i4"
            )
            flag = np.array(
                [flags.setdefault(text or "", len(flags)) for text in rows[:, 33:][kept]], "i4"
            )
            parts.append(
                (np.repeat(station, kept.sum(axis=1)), day[kept], _as_published(flow[kept]), flag)
            )
        described = database.execute(
            "SELECT STATION_NUMBER, STATION_NAME, LONGITUDE, LATITUDE, DRAINAGE_AREA_GROSS, "
            "(SELECT MAX(REGULATED) FROM STN_REGULATION r WHERE r.STATION_NUMBER = "
            "s.STATION_NUMBER) "
            "FROM STATIONS s ORDER BY 1"
        ).fetchall()
    if not stations:
        raise InputError(f"'{path.name}' has no daily flows for these stations; check ONLY.")
    sites = [
        Site(number, name or "", *_as_published(np.array(place, float), 7).tolist(), regulated)  # type: ignore[call-arg]
        for number, name, *place, regulated in described
        if number.startswith(wanted)
    ]
    station, day, flow, flag = map(np.concatenate, zip(*parts))
    return ((list(stations), station), day, flow, (list(flags), flag)), sites


def grdc_site(table: Table) -> Site | None:
    """The station that the comments of a GRDC file describe."""
    above = "".join(table.above)

    def stated(key: str) -> str:
        found = re.search(rf"^#?\s*{key}[^:\n]*:[ \t]*(.*)$", above, re.M | re.I)
        return found[1].strip() if found else ""

    if not stated("GRDC-No"):
        return None
    longitude, latitude, area = parse_numbers(
        [stated(k) for k in ("Longitude", "Latitude", "Catchment area")], "."
    )
    name = " at ".join(filter(None, [stated("River"), stated("Station")]))
    return Site(stated("GRDC-No"), name, longitude, latitude, area if area > 0 else np.nan)


def _as_published(values: Array, digits: int = 6) -> Array:
    """HYDAT stores single precision, so that 4.64 reads as 4.639999866."""
    size = np.floor(np.log10(np.where(np.abs(values) > 0, np.abs(values), 1)))
    scale = 10 ** np.clip(digits - 1 - size, 0, 15)
    return np.round(values * scale) / scale
