"""What a model may take from a table's flows, where they reverse or mix months with days."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ....core.flows import (
    Flows,
    as_months,
    impossible_runoff,
    monthly_rows,
    monthly_stations,
    netted,
    spread_over_days,
)
from ....core.support import Array, Mask
from ..log import Log, counted, listed
from ..sentinels import looks_like_code

_LEAST_REVERSALS = 3


def named_rows(flows: Flows, where: Mask) -> list[str]:
    return [f"{flows.stations[s]} {day}" for s, day in zip(flows.station[where], flows.day[where])]


def stations_of(flows: Flows, where: Mask) -> list[str]:
    return [flows.stations[station] for station in np.unique(flows.station[where])]


def with_reversals(name: str, flows: Flows, log: Log) -> Flows:
    """Keeps the negative flows of a river that often runs backwards. Others are slips or codes."""
    negative = flows.flow < 0
    if not negative.any():
        return flows
    reverses = _reversing_stations(flows, negative)
    faulty = negative & ~reverses[flows.station]
    log.leave_out(name, named_rows(flows, faulty), "the flow is negative")
    if reverses.any():
        log.warn(
            f"In '{name}', the water at {listed(list(compress(flows.stations, reverses)))} often "
            "flows backwards, as a tidal river does, and the negative flows count in the mean. If "
            "they are codes for a gap, empty those cells."
        )
    return flows.where(~faulty)


def warn_of_negatives(name: str, flows: Flows, log: Log) -> None:
    """For flows that are kept as they are: says what `with_reversals` will make of them."""
    negative = flows.flow < 0
    if not negative.any():
        return
    count = np.bincount(flows.station[negative], minlength=len(flows.stations))
    reverses = _reversing_stations(flows, negative)

    def named(chosen: Mask) -> str:
        return listed([f"{flows.stations[s]} ({count[s]:,})" for s in np.flatnonzero(chosen)])

    said = [f"'{name}' has {counted(int(count.sum()), 'negative flow')}, which the import keeps."]
    if reverses.any():
        said.append(
            f"At {named(reverses)}, the other algorithms will take the river to run backwards, as "
            "a tidal one does: negative flows count in the mean, and a model that needs positive "
            "flows takes their volume from the same month. If they are codes for a gap, empty "
            "those cells."
        )
    if (faulty := (count > 0) & ~reverses).any():
        said.append(
            f"At {named(faulty)}, the other algorithms will leave negative flows out, as they are "
            f"fewer than {_LEAST_REVERSALS} or look like codes for a gap."
        )
    log.warn(" ".join(said))


def _reversing_stations(flows: Flows, negative: Mask) -> Mask:
    """For each station, whether its negative flows are those of a river that runs backwards."""
    real = negative.copy()
    real[negative] = ~looks_like_code(flows.flow[negative]) & (flows.flow[negative] != -9)
    reals, negatives = (
        np.bincount(flows.station[rows], minlength=len(flows.stations)) for rows in (real, negative)
    )
    # Among many measured negative flows, one that looks like a code is measured too.
    return (reals >= _LEAST_REVERSALS) & (2 * reals >= negatives)


def net_flows(name: str, flows: Flows, log: Log) -> Flows:
    """Flows that are never negative, with the mean of the true ones."""
    flows = with_reversals(name, flows, log)
    if not (flows.flow < 0).any():
        return flows
    log.note("What flows backwards is taken from the other flows of the same month.")
    return netted(flows)


def as_volumes(name: str, flows: Flows, log: Log) -> Flows:
    """For work on volumes: a month among days holds for each of its days."""
    monthly = monthly_rows(flows)
    if not monthly.any():
        return flows
    log.warn(
        f"The monthly means of {listed(stations_of(flows, monthly))} in '{name}' hold for every "
        "day of their month, so shorter periods vary too little there."
    )
    return spread_over_days(flows, monthly)


def by_step(
    name: str, flows: Flows, log: Log, most_visits: int = 0
) -> tuple[Flows, Flows | None, Mask]:
    """The flows at the table's own step, and which stations are monthly among daily ones.

    If some are, the second item has the monthly means of all the stations. A station with no more
    than `most_visits` flows was visited once a month, and keeps them as days.
    """
    monthly = monthly_rows(flows)
    visits = monthly & (np.bincount(flows.station)[flows.station] <= most_visits)
    if visits.any():
        monthly &= ~visits
        log.warn(
            f"The few flows of {listed(stations_of(flows, visits))} in '{name}', one a month, are "
            "taken as gaugings on those days. If they are monthly means, leave them out."
        )
    if not monthly.any():
        return flows, None, np.zeros(len(flows.stations), bool)
    is_monthly = monthly_stations(flows, monthly)
    of_monthly = is_monthly[flows.station]
    log.leave_out(
        name, named_rows(flows, monthly & ~of_monthly), "it is a month in a record of days"
    )
    months = as_months(flows, monthly) if is_monthly.any() else None
    return flows.where(~monthly & ~of_monthly), months, is_monthly


def warn_of_runoff(
    stations: Sequence[str], mean_flow: Array, days: Array, area_km2: Array, log: Log
) -> None:
    """Names the stations whose mean flow, over so many days, is too much for their basins."""
    runoff = impossible_runoff(mean_flow, area_km2, days)
    named = [f"{s} ({mm:,.0f} mm a year)" for s, mm in zip(stations, runoff) if np.isfinite(mm)]
    if named:
        log.doubt(
            f"The flows of {listed(named)} are more runoff than a basin of that area yields, "
            "which suggests a wrong unit; check the unit of the flows (FLOW_UNIT) and of the area."
        )
