"""The annual peaks that the reader gives, as each station's record of floods."""

from __future__ import annotations

import numpy as np

from ....core import PeakRecord
from ....core.flows.records import year_of
from ....core.support.arrays import Mask
from ..log import Log, listed
from .station_series import StationSeries

_ODD_FACTOR = 8.0
_INFLUENCED = "56C"
"""The USGS's codes for regulation of unknown and of known degree, and for towns and channels."""

_MIXED_SHARES = (0.2, 0.8)
"""Between these shares of influenced peaks, a record is of two different rivers. Judged."""


def peak_records(peaks: StationSeries) -> dict[str, PeakRecord]:
    years = year_of(peaks.day)
    is_below, is_above = _coded(peaks, "4"), _coded(peaks, "8")
    flows = np.where(is_below, 0, peaks.value)
    upper = np.select([is_below, is_above], [peaks.value, np.inf], peaks.upper)
    is_historic, is_daily_mean = _coded(peaks, "7"), _coded(peaks, "1")
    each_station = np.split(np.arange(len(years)), np.cumsum(np.bincount(peaks.station))[:-1])
    return {
        station: PeakRecord(
            flows[rows],
            years[rows],
            upper=upper[rows],
            historic=is_historic[rows],
            daily_means=is_daily_mean[rows],
            regulated=True if influenced > 0.5 else None,
        )
        for (station, influenced), rows in zip(_influenced_shares(peaks).items(), each_station)
    }


def _coded(peaks: StationSeries, codes: str) -> Mask:
    texts, flag = peaks.flags
    return np.array([bool(set(codes) & set(text)) for text in texts])[flag]


def _influenced_shares(peaks: StationSeries) -> dict[str, float]:
    shares = np.bincount(peaks.station, _coded(peaks, _INFLUENCED)) / np.bincount(peaks.station)
    return dict(zip(peaks.stations, shares.tolist()))


def warn_of_oddities(peaks: StationSeries, used: dict[str, PeakRecord], log: Log) -> None:
    """Of the stations that are `used`, which a regional table's others are not."""
    name, shares, (least, most) = peaks.name, _influenced_shares(peaks), _MIXED_SHARES
    records = {station: record for station, record in used.items() if station in shares}
    if mixed := [station for station in records if least < shares[station] < most]:
        log.warn(
            f"In '{name}', many peaks of {listed(mixed)} are affected by regulation or by a town, "
            "and many are not; keep the years that are like the river of today."
        )
    odd = []
    for station, record in records.items():
        order = np.flatnonzero(record.peaks > 0)
        order = order[np.argsort(record.peaks[order])]
        steps = np.diff(np.log(record.peaks[order]))
        if len(order) > 4 and steps.max() > np.log(_ODD_FACTOR):
            fewer = min(np.split(order, [steps.argmax() + 1]), key=len)
            odd.append(f"{station} ({listed([str(year) for year in record.years[fewer]], 3)})")
    if odd:
        log.doubt(
            f"In '{name}', a peak of {listed(odd)} is far from the rest; check that it is in the "
            "same unit."
        )
