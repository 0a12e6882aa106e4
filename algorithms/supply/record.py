"""The record that a streamflow model is fitted to, and what the log says about the record."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...core import InputError
from ...core.streamflow.record import (
    LEAST_YEARS,
    OVERLAP_YEARS,
    SEASONAL,
    always_dry,
    identical_pairs,
    long_enough,
    overlap_trust,
    seasonal,
    years_measured,
)
from ...core.support.arrays import Array, Indices, Mask
from ..io.log import Log, counted, listed

_YEARS_FOR_DROUGHTS = 20


@dataclass(frozen=True, eq=False)
class PeriodRecord:
    """A table's `name`, its m³/s by [year, period, station], and the stations' points in metres."""

    name: str
    stations: list[str]
    points: Array
    years: Indices
    flow: Array

    def named(self, chosen: Mask) -> list[str]:
        """The ids of the chosen stations."""
        return list(compress(self.stations, chosen))


def keep_long_enough(record: PeriodRecord, log: Log) -> PeriodRecord:
    """The stations with enough years to fit, from their first year with a flow to their last."""
    kept = long_enough(record.flow)
    part_year = seasonal(record.flow)
    if part_year.any() and not kept.any():
        raise InputError(
            f"The record of {listed(record.named(part_year))} in '{record.name}' cannot be fitted: "
            f"{SEASONAL}."
        )
    if not kept.any():
        raise InputError(
            f"The record of {listed(record.stations)} in '{record.name}' is too short to fit; give "
            f"{LEAST_YEARS} whole years or more."
        )
    reason = f"its record is too short to fit, under {LEAST_YEARS} whole years"
    log.leave_out(record.name, record.named(~kept & ~part_year), reason)
    log.leave_out(record.name, record.named(part_year), SEASONAL)
    years_with_flow = np.flatnonzero(np.isfinite(record.flow[..., kept]).any(axis=(1, 2)))
    span = slice(years_with_flow[0], years_with_flow[-1] + 1)
    flow = record.flow[span][..., kept]
    return PeriodRecord(
        record.name, record.named(kept), record.points[kept], record.years[span], flow
    )


def note_short_periods(count: int, least_share: float, log: Log) -> None:
    if count:
        log.note(
            f"{counted(count, 'period has', 'periods have')} under {least_share:.0%} of the days, "
            "which counts as a gap."
        )


def describe_record(record: PeriodRecord, log: Log) -> None:
    """Says what the fit did about whatever is unusual in the record."""

    def remark(by_period_and_station: Mask, text: str) -> None:
        if stations := record.named(by_period_and_station.any(axis=0)):
            log.note(f"{listed(stations, 30)} {text}.")

    years = len(record.years)
    measured = years_measured(record.flow)
    remark(
        measured < years,
        "have gaps, part years or shorter records; each statistic uses what there is",
    )
    if unmeasured := record.named((measured < 2).any(axis=0)):
        log.note(
            f"{listed(unmeasured, 30)} have ten or twenty days that were hardly ever measured, "
            "which are taken to lie between the periods either side."
        )
    remark(always_dry(record.flow), "have periods that are always zero, and stay so")
    for original, twin in identical_pairs(record.flow):
        log.note(
            f"{record.stations[original]} and {record.stations[twin]} have identical flows, and "
            "are modelled as perfectly correlated."
        )
    log.note("29 February counts towards its period's mean flow; a simulated year has 365 days.")
    if len(record.stations) > years:
        log.note(
            "There are more stations than years, so each period's correlations lean on those of "
            "the whole year."
        )
    _note_short_records(record, log)


def warn_of_little_overlap(record: PeriodRecord, space_range: float | None, log: Log) -> None:
    """Names the pairs of stations whose correlation rests on their distance, wholly or partly."""
    trust = overlap_trust(record.flow)
    rule = f", as exp(−distance / {space_range / 1000:,.0f} km)" if space_range else ""
    brief = (trust > 0) & (trust < 1)
    for chosen, tell, finding in (
        (trust == 0, log.warn, "never overlap, so their correlation is taken from"),
        (brief, log.note, f"overlap by under {OVERLAP_YEARS} years, so their correlation leans on"),
    ):
        pairs = [
            f"{record.stations[first]} and {record.stations[second]}"
            for first, second in np.argwhere(np.triu(chosen, 1))
        ]
        if pairs:
            tell(f"The records of {listed(pairs)} {finding} their distance{rule}.")


def _note_short_records(record: PeriodRecord, log: Log) -> None:
    """Each station counts by its own years, which may be far fewer than the table spans."""
    years = np.median(years_measured(record.flow), axis=0)
    if short := record.named(years < _YEARS_FOR_DROUGHTS):
        log.note(
            f"The record of {listed(short, 30)} has under {_YEARS_FOR_DROUGHTS} years. It may well "
            "lack the worst droughts, and the model cannot know them."
        )
