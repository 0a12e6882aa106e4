"""The one reader of flows, peaks and weather, from a layer, a file, an archive or a folder.

file → table → which column is what → station, time, value, flag → one unit → the own step
`tables`       `from_table`            `readings`                   `scale`, `weather`  `steps`
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....core import InputError
from ....core.flows.steps import monthly_rows
from ....core.support.progress import Progress, tracked
from ..log import Log, counted, listed
from ..settings import TableOptions
from ..sources import Source
from ..tables.containers import ARCHIVES, unpacked
from ..tables.sources import file_kind
from .downloads import STEP_NAMES, give_asked_id, read_file, read_members
from .flows import check_runoff, stations_in_words, stations_of
from .from_table import Contents
from .labels import rank_of_flag
from .quantities import FLOW, Quantity
from .readings import Readings, categories, merged, with_step
from .station_series import StationSeries
from .steps import annual_peaks, daily_weather


def read_series(
    source: Source,
    quantity: Quantity,
    options: TableOptions,
    log: Log,
    progress: Progress | None = None,
) -> StationSeries:
    """Reads a quantity, with a few lines in the log on how the source was understood."""
    kind = file_kind(source)
    if source.path is None or kind not in ARCHIVES:
        contents, files = read_file(source, quantity, options, log, []), list[str]()
        if source.path is not None and kind not in ("", "sheets"):
            contents.name = source.path.name
        give_asked_id([contents], options.station_id)
    else:
        with unpacked(source.path, log) as members:
            by_file = tracked(members, progress or (lambda _: log.check()))
            contents, files = read_members(source.path.name, by_file, quantity, options, log)
        log.note(
            f"'{contents.name}' gives {quantity.plural} from {len(files):,} of its "
            f"{counted(len(members), 'file')}."
        )
    series = _in_own_step(contents, files, quantity, options, log)
    _describe(series, log)
    if quantity is FLOW:
        _check_flows(series, contents.areas_km2, options, log)
    return series


def _in_own_step(
    contents: Contents, files: list[str], quantity: Quantity, options: TableOptions, log: Log
) -> StationSeries:
    name, parts, upper = contents.name, contents.parts, None
    if quantity.is_weather:
        readings = daily_weather(parts, quantity, name, options, log)
    elif quantity.is_annual:
        readings, upper = annual_peaks(
            merged(parts, quantity, name, options, log), name, options, log
        )
    elif len(parts) > 1:
        parts = [_ranked_by_flags(part) for part in parts]
        contents.parts.clear()
        readings = with_step(merged(parts, quantity, name, options, log))
    else:
        readings = parts[0]
    station, flag = categories(readings.stations, readings.station), readings.rows["flag"].array
    return StationSeries(
        name=name,
        quantity=quantity,
        stations=list(station.categories),
        station=station.codes.astype("i4"),
        day=readings.days.copy(),
        value=readings.values.copy(),
        step=readings.step,
        simulated=readings.simulated,
        flags=(list(flag.categories), flag.codes.astype("i4")),
        upper=np.broadcast_to(np.nan, len(station)) if upper is None else upper,
        unit_is_assumed=readings.unit is None and not quantity.is_weather,
        sites=contents.sites,
        columns=contents.columns,
        files=files,
    )


def _ranked_by_flags(part: Readings) -> Readings:
    """So that a later download's approved flows replace an earlier one's provisional flows."""
    flag = part.rows["flag"].array
    ranks = np.array(list(map(rank_of_flag, flag.categories)), np.float32)
    part = replace(part, step="") if part.step == "day" else part  # Each file may hold one month.
    return part.having(rank=ranks[flag.codes]) if ranks.any() else part


def _describe(series: StationSeries, log: Log) -> None:
    first, last = series.day.min(), series.day.max()
    if series.step == "year" or series.simulated:
        first, last = first.astype("M8[Y]"), last.astype("M8[Y]")
    period = f"from {first} to {last}"
    if series.simulated:
        period = f"over {counted((last - first).astype(int) + 1, 'simulated year')}"
    log.note(
        f"'{series.name}' gives {len(series.value):,} {STEP_NAMES[series.step]} "
        f"{series.quantity.plural} {period}, at {stations_in_words(series.stations)}."
    )


def _check_flows(
    series: StationSeries, areas_km2: dict[str, float], options: TableOptions, log: Log
) -> None:
    name, flows, asked = series.name, series.flows, options.flow_area
    if asked.value and len(flows.stations) > 1:
        remedy = "read one station at a time, or leave the area empty"
        if series.files:
            remedy = "leave it empty, and add a table of station_id and area_km2 to the files"
        raise InputError(
            f"'{name}' has {len(flows.stations):,} stations, and {asked.name} is the area of one; "
            f"{remedy}."
        )
    if (monthly := monthly_rows(flows)).any():
        log.warn(
            f"'{name}' has one flow a month for {listed(stations_of(flows, monthly))}, among daily "
            "flows. Each is taken for the mean of its month."
        )
    known = {**areas_km2, **{s.station_id: s.area_km2 for s in series.sites if s.area_km2 > 0}}
    area_km2 = np.array([float(asked.value or known.get(s, np.nan)) for s in flows.stations])
    if np.isfinite(area_km2).any():
        count = np.bincount(flows.station)
        mean = np.bincount(flows.station, flows.flow) / count
        days = count * {"day": 1.0, "ten-day": 10.0, "month": 30.0}[flows.step]
        is_assumed = series.unit_is_assumed
        check_runoff(flows.stations, mean, days, area_km2, log, unit_is_assumed=is_assumed)
