"""Gauged and target basins, with their runoff and climate."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...core import Climate, InputError, Outline
from ...core.geometry import areas, centroids
from ...core.runoff import usable
from ...core.support import Array, Indices, Mask, depth_of
from ..framework.inputs import read_layer, read_raster, working_frame
from ..framework.job import Job
from ..io.crs import Frame
from ..io.layers import Records
from ..io.log import listed
from ..io.names import match_ids

DEPTH = "mm/year"

_CLIMATE = {
    "P": ("precipitation", ("p_mm", "precipitation_mm", "precipitation", "precip", "rain_mm", "p")),
    "PET": ("PET", ("pet_mm", "pet", "et0_mm", "et0", "eto")),
}
_JOIN_NAMES = ("gauge_id", "station_id", "basin_id", "id", "station")
_NOT_A_DEPTH = re.compile(
    r"m3|m³|km2|specific|cms|cfs|l_?s\b|per_?day|mm_?d|month|ratio|coef", re.I
)


@dataclass(frozen=True, eq=False)
class Basins:
    """The kept records of a layer. A table has no frame and no outlines; targets, no runoff."""

    records: Records
    frame: Frame | None
    outlines: list[Outline]
    area: Array
    climate: Climate
    covariates: list[str]
    runoff: Array
    unit: str
    errors: Array | None = None

    def labels(self, where: Mask | Indices) -> list[str]:
        return self.records.labels(self.records.rows[where])


def read_gauged(job: Job, *, with_climate: bool, need_outlines: bool = True) -> Basins:
    records = read_layer(job, "GAUGED")
    frame = working_frame(job, records) if need_outlines or records.has_polygons else None
    outlines, area = _shapes(records, frame)
    runoff, unit = _runoff(job, records, area, with_climate)
    errors = None
    if job.given("ERROR_FIELD"):
        errors = records.required_numbers(records.field(job.setting("ERROR_FIELD")), least=0)
    covariates = job.fields("COVARIATES") if with_climate else []
    climate = (
        _climate(job, records, frame, outlines, covariates) if with_climate else _unknown(records)
    )
    records.require_some()
    rows = records.rows
    if with_climate:
        _check_units(job, records.name, runoff[rows], climate[rows])
    return Basins(
        records,
        frame,
        [outlines[row] for row in rows] if frame else [],
        area[rows],
        climate[rows],
        covariates,
        runoff[rows],
        unit,
        None if errors is None else errors[rows],
    )


def read_targets(job: Job, gauged: Basins, *, need_outlines: bool = True) -> Basins | None:
    if not job.given("TARGETS"):
        return None
    records = read_layer(job, "TARGETS")
    frame = (
        (gauged.frame or working_frame(job, records))
        if need_outlines or records.has_polygons
        else None
    )
    outlines, area = _shapes(records, frame)
    climate = _unknown(records)
    if usable(gauged.climate).any():
        climate = _climate(
            job, records, frame, outlines, gauged.covariates, can_spread=need_outlines
        )
    records.require_some()
    rows = records.rows
    return Basins(
        records,
        frame,
        [outlines[row] for row in rows] if frame else [],
        area[rows],
        climate[rows],
        gauged.covariates,
        np.empty(0),
        gauged.unit,
    )


def _unknown(records: Records) -> Climate:
    return Climate(*np.full((2, len(records)), np.nan))


def _shapes(records: Records, frame: Frame | None) -> tuple[dict[int, Outline], Array]:
    """The outlines by row, and each record's km²: measured, or else as its table says."""
    area = np.full(len(records), np.nan)
    if frame is None:
        field = records.find("area_km2")
        return {}, records.numbers(field) if field else area
    outlines = records.outlines(frame)
    shapes = list(outlines.values())
    area[list(outlines)] = areas(shapes) * frame.ground_area(centroids(shapes)) / 1e6
    return outlines, area


def _runoff(job: Job, records: Records, area: Array, with_climate: bool) -> tuple[Array, str]:
    if job.given("GAUGES") and not job.given("RUNOFF_FIELD"):
        runoff = depth_of(_gauge_flows(job, records), np.where(area > 0, area, np.nan))
        records.leave_out(np.isnan(runoff), "it has no area to turn its flow into a depth")
        return runoff, DEPTH
    field = records.field(job.setting("RUNOFF_FIELD"), "runoff_mm", "runoff", "q_mm")
    runoff, unit = records.required_numbers(field, least=0), job.choice("RUNOFF_UNIT")
    if unit == "auto" and records.kept.any() and not with_climate:
        depth = not _NOT_A_DEPTH.search(field) and (
            "mm" in field.lower() or runoff[records.kept].max() > 20
        )
        unit = DEPTH if depth else "other"
        if not depth:
            job.log.note(
                f"'{field}' does not look like mm a year, so no flow is given; RUNOFF_UNIT settles "
                "it."
            )
    return runoff, "" if unit == "other" else DEPTH


def _gauge_flows(job: Job, basins: Records) -> Array:
    """Each basin's mean flow in m³/s, from the gauge with its id."""
    gauges = read_layer(job, "GAUGES")
    flow_field = gauges.field(
        job.setting("GAUGE_FLOW_FIELD"), "flow_m3s", "mean_flow_m3s", "q_m3s", "flow", "discharge"
    )
    shared = [name for name in _JOIN_NAMES if basins.find(name) and gauges.find(name)]
    basin_field = basins.field(
        job.setting("BASIN_ID_FIELD"), *job.fields("GAUGE_ID_FIELD"), *shared, *_JOIN_NAMES
    )
    gauge_field = gauges.field(job.setting("GAUGE_ID_FIELD"), basin_field, *_JOIN_NAMES)
    flow, ids = gauges.required_numbers(flow_field, least=0), gauges.ids(gauge_field)
    gauges.require_some()
    flows_of: dict[str, set[float]] = {}
    for row in gauges.rows:
        flows_of.setdefault(ids[row], set()).add(flow[row])
    gauges.leave_out(
        np.array([len(flows_of.get(i, ())) > 1 for i in ids]), "its id has several different flows"
    )
    own = basins.ids(basin_field)
    gauge = match_ids(own, [ids[row] for row in gauges.rows])
    if (gauge < 0).all():
        raise InputError(
            f"No '{basin_field}' of layer '{basins.name}' (such as '{own[0]}') matches a "
            f"'{gauge_field}' of layer '{gauges.name}' (such as '{ids[0]}'); choose the id fields."
        )
    flows = np.where(gauge >= 0, flow[gauges.rows][gauge], np.nan)
    basins.leave_out(gauge < 0, "no gauge with a flow has its id")
    gauges.leave_out(
        ~np.isin(np.arange(len(gauges)), gauges.rows[gauge[gauge >= 0]]), "no basin has its id"
    )
    job.log.note(
        f"Runoff is '{flow_field}' of '{gauges.name}', in m³/s, over the area of each basin."
    )
    return flows


def _climate(
    job: Job,
    records: Records,
    frame: Frame | None,
    outlines: dict[int, Outline],
    covariates: list[str],
    *,
    can_spread: bool = False,
) -> Climate:
    def absent(name: str, *fields: str) -> bool:
        if not can_spread or records.find(*fields):
            return False
        job.log.warn(
            f"'{records.name}' has no field for {name}, so that is spread from the gauged basins "
            "by top-kriging. Its own values, or climate rasters, would be more accurate."
        )
        return True

    columns, unknown = [], np.full(len(records), np.nan)
    for key, (name, usual) in _CLIMATE.items():
        if job.given(f"{key}_RASTER") and (frame or not job.given(f"{key}_FIELD")):
            columns.append(_raster_means(job, f"{key}_RASTER", records, frame, outlines))
            records.leave_out(columns[-1] < 0, f"its {name} is negative")
        elif absent(name, *(job.fields(f"{key}_FIELD") or usual)):
            columns.append(unknown)
        else:
            columns.append(
                records.required_numbers(
                    records.field(job.setting(f"{key}_FIELD"), *usual), least=0
                )
            )
    records.leave_out(columns[0] == 0, "its precipitation is zero")
    columns += [
        unknown if absent(name, name) else records.required_numbers(records.named(name))
        for name in covariates
    ]
    return Climate(columns[0], columns[1], np.reshape(columns[2:], (-1, len(records))).T)


def _raster_means(
    job: Job, parameter: str, records: Records, frame: Frame | None, outlines: dict[int, Outline]
) -> Array:
    raster = read_raster(job, parameter)
    if frame is None:
        raise InputError(
            f"Layer '{records.name}' has no polygons to average '{raster.name}' over; give the "
            "climate as fields."
        )
    if raster.bands > 1:
        job.log.warn(
            f"'{raster.name}' has {raster.bands} bands; the first is taken as the annual mean."
        )
    means, covered = np.full(len(records), np.nan), np.zeros(len(records))
    means[list(outlines)], covered[list(outlines)] = raster.means(list(outlines.values()), frame)
    if not (covered >= 0.5).any():
        raise InputError(
            f"Raster '{raster.name}' does not cover the basins of layer '{records.name}'; choose "
            "one that does, or check the CRS of both."
        )
    records.leave_out(covered < 0.5, f"'{raster.name}' covers less than half of it")
    partial = records.kept & (covered < 0.95)
    if partial.any():
        job.log.warn(
            f"'{raster.name}' covers only part of {listed(records.labels(partial))}; "
            "the mean is over that part."
        )
    return means


def _check_units(job: Job, layer: str, runoff: Array, climate: Climate) -> None:
    rain = climate.precipitation.mean()
    for name, ratio, low, high in (
        ("runoff", runoff.mean() / rain, 0.002, 1.5),
        ("PET", climate.pet.mean() / rain, 0.02, 100),
    ):
        if not low < ratio < high:
            job.log.warn(
                f"In '{layer}', {name} is {ratio:,.4g} times the precipitation on average, which "
                "suggests a wrong unit; runoff, precipitation and PET must all be in mm a year."
            )
