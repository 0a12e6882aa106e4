"""HYDAT, the database of the Water Survey of Canada."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ....core import InputError
from ....core.flows import Days, period_start
from ....core.support import Array
from ..databases import read_only
from ..log import Log
from ..settings import TableOptions
from ..tables.table import Texts
from .formats import StationSite


def is_hydat(path: Path) -> bool:
    with read_only(path) as database:
        return bool(
            database.execute("SELECT 1 FROM sqlite_master WHERE name = 'DLY_FLOWS'").fetchall()
        )


def read_hydat(
    options: TableOptions, log: Log, path: Path
) -> tuple[tuple[Texts, Days, Array, Texts], list[StationSite]]:
    """HYDAT has a row for each station and month, with a flow and a symbol for each day."""
    wanted = options.wanted_stations()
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
        raise InputError(
            f"'{path.name}' has no daily flows for these stations; check "
            f"{options.only_stations.name or 'the file'}."
        )
    sites = [
        StationSite(
            number, name or "", *_as_published(np.array(place, float), 7).tolist(), regulated
        )  # type: ignore[call-arg]
        for number, name, *place, regulated in described
        if number.startswith(wanted)
    ]
    station, day, flow, flag = map(np.concatenate, zip(*parts))
    return ((list(stations), station), day, flow, (list(flags), flag)), sites


def _as_published(values: Array, digits: int = 6) -> Array:
    """HYDAT stores single precision, so that 4.64 reads as 4.639999866."""
    size = np.floor(np.log10(np.where(np.abs(values) > 0, np.abs(values), 1)))
    scale = 10 ** np.clip(digits - 1 - size, 0, 15)
    return np.round(values * scale) / scale
