"""The local day of each stamp, whatever clock the table keeps."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from ....core.flows import Days
from ..log import Log
from ..settings import Setting
from ..tables.dates import NO_TIME, ONE_DAY, Dates, minutes_ahead
from ..tables.table import Table

_LATE_HOURS = (22 * 60, 23 * 60)  # Midnight in central Europe, in summer and in winter.
_UTC = re.compile(r"(?i)(?<![a-z])(?:utc|gmt|tu)(?![a-z]| ?[+-] ?\d)")
_OFFSET = re.compile(r"(?i)(?:utc|gmt)(?:[ _]?offset)?[\s:=,;]*([+-] ?\d\d?(?::?\d\d)?)(?![\d.])")
_ZONE_LINE = re.compile(r"(?i)time|zeit|heure|hora|\btz")


def local_days(
    dates: Dates, titles: str, table: Table, asked: Setting, log: Log
) -> tuple[Days, NDArray[np.int16] | None]:
    """Each row's day, and its minute if the times differ. `titles` names the columns of time."""
    days, minutes = dates.days, np.asarray(dates.minutes)
    stated = np.flatnonzero(np.bincount(minutes[minutes != NO_TIME])).tolist()
    if not any(stated):
        return days, None  # Midnight alone is a way to write a date.
    is_daily = len(stated) == 1 or (len(stated) == 2 and stated[1] - stated[0] == 60)
    zone_lines = [line for line in table.above if _ZONE_LINE.search(line) and len(line) < 120]
    zone_column = table.find("tz_cd", "tz", "timezone")
    zones = " ".join(zone_column.sample(3)) if zone_column else ""
    notes = "\n".join([titles, zones, *zone_lines])
    offset = _OFFSET.search(notes)
    noted = minutes_ahead(offset[1]) if offset else np.nan
    in_utc = dates.in_utc or bool(_UTC.search(titles) or (not offset and _UTC.search(notes)))
    local = 60 * float(asked.value) if asked.value else noted if in_utc else np.nan
    if np.isfinite(local) and not in_utc and not offset and (dates.in_named_zone or zones):
        log.warn(f"The times of '{table.name}' are local already, so {asked.name} is not used.")
    elif np.isfinite(local):
        own = 0 if in_utc or not offset else noted
        ahead = own if dates.ahead is None else np.nan_to_num(dates.ahead.astype(float), nan=own)
        # A day's stamp may lie an hour before midnight, through summer time.
        shifted = np.maximum(minutes, 0) + np.round(local - ahead).astype(int) + 60 * is_daily
        later, minutes = np.divmod(shifted, 24 * 60)
        log.note(f"The days of '{table.name}' are cut at midnight of UTC{local / 60:+g}.")
        return days + later * ONE_DAY, minutes.astype(np.int16) if len(stated) > 1 else None
    remedy = f"set {asked.name} to the hours that local time is ahead of UTC"
    if is_daily and stated[0] > 12 * 60 and not stated[-1] % 30:
        stamp = f"'{table.name}' stamps each day {stated[-1] // 60}:{stated[-1] % 60:02}"
        if in_utc and stated[0] >= 21 * 60 and stated[-1] < 24 * 60:
            log.warn(f"{stamp} UTC, which is taken as the start of the next local day.")
            return days + ONE_DAY, None
        if in_utc or stated[-1] in _LATE_HOURS:
            log.warn(
                f"{stamp}, which may be the start of the next local day. The dates are kept as "
                f"they are written; if that is wrong, {remedy}."
            )
    elif in_utc and not is_daily:
        log.warn(f"The days of '{table.name}' are cut at midnight UTC; for local days, {remedy}.")
    return days, minutes if len(stated) > 1 else None
