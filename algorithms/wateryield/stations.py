"""The gauges of `runoffdepth`: which are usable, where each belongs, and their monthly depths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import Outline
from ...core.flows.frozen import with_winter_zeros
from ...core.flows.records import Flows, period_days, period_means
from ...core.geometry.outline import areas, centroids
from ...core.support.arrays import Array, Indices
from ...core.support.units import DAY, depth_of
from ..io.crs import Frame
from ..io.layers.records import LayerRecords
from ..io.layers.stated_areas import areas_in_km2, field_of_areas
from ..io.layers.whole_basins import drawn_areas, stated_areas, whole_basins
from ..io.log import Log, blaming, counted
from ..io.names import match_ids
from ..io.series.flows import check_runoff, without_negatives
from ..io.series.station_series import StationSeries
from ..io.series.stations import station_ids, station_rows
from ..io.settings import Setting

NO_STATION = "it has flows but no station"


@dataclass(frozen=True, eq=False)
class MatchedFlows:
    """A table's flows after the winter rule, matched with the records of the stations.

    Attributes
    ----------
    ids
        The id of each record.
    rows
        The record of each station of the flows, or -1.
    strays
        The stations of the flows that have no record.
    winter_zeros
        How many missing steps the winter rule set to zero.
    """

    table_name: str
    flows: Flows
    ids: list[str]
    rows: Indices
    strays: list[str]
    winter_zeros: int
    unit_is_assumed: bool = False


@dataclass(frozen=True, eq=False)
class DepthStations:
    """The stations' records and flows, with a point and a drainage area for each record.

    The records that were `moved` stand at their basins' centroids, and the others at the outlets.
    """

    records: LayerRecords
    frame: Frame
    matched: MatchedFlows
    points: Array
    area_km2: Array
    moved: Sequence[int] = ()


@dataclass(frozen=True, eq=False)
class GaugeDepths:
    """Runoff in mm by [record, year, calendar month]; NaN where unknown."""

    years: Indices
    mm: Array


def match_flows(
    stations: LayerRecords, id_field: Setting, table: StationSeries, log: Log
) -> MatchedFlows:
    ids = station_ids(stations, id_field)
    flows, winter_zeros = with_winter_zeros(without_negatives(table, log))
    rows = station_rows(stations, ids, flows.stations, table.name, id_field)
    strays = [name for name, row in zip(flows.stations, rows) if row < 0]
    log.leave_out(table.name, strays, NO_STATION)
    return MatchedFlows(table.name, flows, ids, rows, strays, winter_zeros, table.unit_is_assumed)


def leave_out_regulated(stations: LayerRecords, regulated_field: Setting, log: Log) -> None:
    field = stations.regulated_field(regulated_field)
    if field is None:
        log.note(f"'{stations.name}' has no field of regulation, so all stations count as natural.")
    else:
        stations.leave_out_regulated(field)


def find_area_field(stations: LayerRecords, asked: Setting, required: bool) -> str | None:
    usual_names = "area_km2", "drainage_area", "drainage_area_gross", "area"
    with_unit = filter(None, [field_of_areas(stations)])
    field = stations.optional_field(asked, *usual_names, *with_unit)
    return stations.field(asked, "area_km2") if required and field is None else field


def station_basins(
    basins: LayerRecords,
    basin_id_field: Setting,
    station_id_field: str,
    gauges: DepthStations,
    log: Log,
) -> dict[int, Outline]:
    """The whole basin of each station that has one, by the station's record."""
    outlines = basins.outlines(gauges.frame)
    field = basins.field(basin_id_field, station_id_field, "station_id", "gauge_id", "id")
    basin_ids = [name if kept else "" for name, kept in zip(basins.ids(field), basins.kept)]
    basin_rows = match_ids(gauges.matched.ids, basin_ids)
    has_basin = basin_rows >= 0
    stated_km2, flows = np.full((2, len(basins)), np.nan)
    stated_km2[basin_rows[has_basin]] = gauges.area_km2[has_basin]
    flows[basin_rows[has_basin]] = _mean_flows(gauges.matched)[has_basin]
    drawn_km2 = drawn_areas(basins, outlines, gauges.frame)
    stated = {"area (of the stations)": stated_km2, **stated_areas(basins)}
    whole = whole_basins(basins, outlines, drawn_km2, log, stated=stated, flows=flows)
    return {station: whole.outlines[row] for station, row in enumerate(basin_rows) if row >= 0}


def _mean_flows(matched: MatchedFlows) -> Array:
    """The mean flow of each record of the stations; NaN where it has none."""
    rows = matched.rows[matched.flows.station]
    known = (rows >= 0) & np.isfinite(matched.flows.flow)
    totals = np.bincount(rows[known], matched.flows.flow[known], len(matched.ids))
    counts = np.bincount(rows[known], minlength=len(matched.ids))
    return totals / np.where(counts > 0, counts, np.nan)


def moved_to_basins(
    gauges: DepthStations, area_field: str | None, basins: dict[int, Outline], log: Log
) -> tuple[Array, Array]:
    """The points moved to their basins' centroids, and the stated km², or else the basins' own."""
    points, area_km2 = gauges.points.copy(), gauges.area_km2.copy()
    rows = np.array(list(basins), dtype=int)
    points[rows] = centroids(basins.values())
    measured_km2 = areas(basins.values()) * gauges.frame.ground_area(points[rows]) / 1e6
    if area_field:
        measured = dict(zip(basins, measured_km2[:, None]))
        area_km2 = areas_in_km2(gauges.records, area_field, measured, log, is_chosen=True)
    area_km2[rows] = np.where(area_km2[rows] > 0, area_km2[rows], measured_km2)
    return points, area_km2


def monthly_depths(gauges: DepthStations, least_share: float, log: Log) -> GaugeDepths:
    """The depths of the months with enough days. A station without such a month is left out."""
    records, matched = gauges.records, gauges.matched
    with blaming(matched.table_name):
        years, means, short_months = period_means(matched.flows, "month", least_share)
    log.note(
        f"The winter rule set {counted(matched.winter_zeros, f'missing {matched.flows.step}')} to "
        f"zero; {counted(short_months, 'station-month is', 'station-months are')} left out for "
        f"having under {least_share:.0%} of the days."
    )
    has_record = matched.rows >= 0
    flow = np.full((len(records), len(years), 12), np.nan)
    flow[matched.rows[has_record]] = means.transpose(2, 0, 1)[has_record]
    lacks_flows = ~np.isin(np.arange(len(records)), matched.rows)
    records.leave_out(lacks_flows, "it has no flows", is_expected=bool(has_record.all()))
    records.leave_out(np.isnan(flow).all(axis=(1, 2)), "it has no month with enough days")
    records.require_some()

    kept = records.kept
    seconds = DAY * period_days(years, "month")
    mm = np.full_like(flow, np.nan)
    mm[kept] = depth_of(flow[kept], gauges.area_km2[kept, None, None], seconds)
    mean_flow, days = (
        np.nanmean(flow[kept], axis=(1, 2)),
        30 * np.isfinite(flow[kept]).sum(axis=(1, 2)),
    )
    names, is_assumed = records.labels(records.rows), matched.unit_is_assumed
    check_runoff(names, mean_flow, days, gauges.area_km2[kept], log, unit_is_assumed=is_assumed)
    return GaugeDepths(years, mm)
