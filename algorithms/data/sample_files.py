"""What each file of the sample folder holds."""

from __future__ import annotations

import shutil

import numpy as np
from numpy.typing import NDArray
from qgis.core import QgsGeometry, QgsRectangle

from ...core import PeakRecord, RiverModel, StreamflowModel
from ...core.geometry.grid import in_cells
from ...core.support.arrays import Array, Indices
from ...core.support.units import flow_of
from ...core.synthetic.region import (
    DAYS,
    GRID,
    HALVES,
    SampleBasins,
    SampleRegion,
    annual_peaks,
    daily_flows,
    lowest_flows,
    monthly_depths,
    period_flows,
)
from ...core.synthetic.users import (
    MCM_PER_PERIOD,
    PLOTS,
    SampleDistrict,
    Towns,
    sample_towns,
    with_gaps,
)
from ...core.synthetic.weather import (
    COARSE,
    FINE,
    annual_maps,
    block_means,
    monthly_maps,
    sample_weather,
)
from ...core.terrain.drainage import esri_directions
from ..framework.about import RESOURCES, version
from ..framework.job import Job
from ..io.crs import Crs
from ..io.geometry import cells_geometry, point_geometry
from ..io.rasters.river_models import PlacedModel
from ..io.rasters.write import placement
from ..io.tables.columns import Columns
from .results import OutputFolder

_CRS = "EPSG:32633"

_YEARS_OF_DEPTHS = 5
_DAYS_WITH_GAPS = 3653
_GAUGES_WITH_GAPS = 10
_STREAM_KM2 = 10


def write_sample(job: Job, region: SampleRegion) -> None:
    """Writes inputs for every algorithm.

    The steps share the region's random numbers, so another order would give other data for the
    same seed.
    """
    folder = OutputFolder(job, Crs(_CRS))
    shutil.copyfile(RESOURCES / "huaihe.csv", folder.path / "huaihe.csv")
    _write_runoff(folder, region)
    flows = daily_flows(region)
    by_gauge = dict(zip(_gauge_ids(region), flows.round(4).T))
    folder.table("daily_flow_m3s.csv", {"date": DAYS, **by_gauge})
    district = SampleDistrict(region, flows)
    _write_district(folder, region, district)
    _write_water_yield(folder, region, flows)
    _write_streamflow_model(folder, region, flows, district.intakes)
    _write_downscaling(folder, region)
    _write_rain_gauges(folder, region)
    _write_rivers(folder, region, flows)
    _write_towns(folder, region)
    _write_weather(folder, region)


def _write_runoff(folder: OutputFolder, region: SampleRegion) -> None:
    folder.raster("dem.tif", GRID, [region.dem], ["Elevation"], "m")
    folder.raster("precipitation.tif", GRID, [region.precipitation], ["Precipitation"], "mm/year")
    folder.raster("pet.tif", GRID, [region.pet], ["Potential evapotranspiration"], "mm/year")

    gauged, ungauged = region.gauged, region.ungauged
    gauged_columns = {
        "station_id": _gauge_ids(region),
        **_basin_attributes(region, gauged),
        "runoff_mm": region.gauged_runoff,
    }
    folder.layer("gauged_basins.gpkg", _basin_shapes(gauged), gauged_columns)
    gauge_columns = {
        "station_id": _gauge_ids(region),
        "area_km2": gauged.area,
        "flow_m3s": flow_of(region.gauged_runoff, gauged.area).round(4),
    }
    folder.layer("gauges.gpkg", _points(gauged.outlets), gauge_columns)
    ungauged_columns = {
        "basin_id": _ids("U", len(ungauged)),
        **_basin_attributes(region, ungauged),
        "true_mm": ungauged.means(region.runoff).round(1),
    }
    folder.layer("ungauged_basins.gpkg", _basin_shapes(ungauged), ungauged_columns)


def _write_district(folder: OutputFolder, region: SampleRegion, district: SampleDistrict) -> None:
    gauge_ids = _gauge_ids(region)
    intakes = _points(region.gauged.outlets[district.intakes])
    folder.layer("intakes.gpkg", intakes, {"station_id": gauge_ids[district.intakes]})

    subdivision_ids = _ids("S", len(district.plots))
    half_side = PLOTS.cell_width / 2
    squares = [
        _rectangle(x - half_side, y - half_side, x + half_side, y + half_side)
        for x, y in PLOTS.centres(district.plots)
    ]
    subdivision_columns = {
        "subdivision_id": subdivision_ids,
        "priority": district.priority,
        "demand_mcm": district.demand,
        "intake": gauge_ids[district.intake],
    }
    folder.layer("subdivisions.gpkg", squares, subdivision_columns)

    wells = _points(PLOTS.centres(district.wells))
    well_columns = {"well_id": _ids("W", len(wells)), "rate_mcm": np.full(len(wells), 0.01)}
    folder.layer("wells.gpkg", wells, well_columns)

    demand = district.by_period.T
    subdivision, period = np.indices(demand.shape).reshape(2, -1)
    demand_columns = {
        "subdivision_id": subdivision_ids[subdivision],
        "period": period + 1,
        "demand_mcm": demand.ravel(),
    }
    folder.table("demand.csv", demand_columns)


def _write_water_yield(folder: OutputFolder, region: SampleRegion, flows: Array) -> None:
    """Regions, and what the early steps of the chain write, so that each can be tried alone."""
    years, depths = monthly_depths(region, flows)
    last_years, last_depths = years[-_YEARS_OF_DEPTHS:], depths[-_YEARS_OF_DEPTHS:]
    year, month, gauge = np.indices(last_depths.shape).reshape(3, -1)
    depth_columns = {
        "station_id": _gauge_ids(region)[gauge],
        "year": last_years[year],
        "month": month + 1,
        "runoff_mm": last_depths.ravel().round(2),
    }
    folder.layer("runoff_depth.gpkg", _points(region.gauged.outlets[gauge]), depth_columns)

    year_names = [str(year) for year in years]
    folder.raster("annual_runoff.tif", FINE, annual_maps(region, len(years)), year_names, "mm")

    halves = [_rectangle(*bounds) for bounds in HALVES.values()]
    folder.layer("regions.gpkg", halves, {"name": np.array(list(HALVES))})


def _write_streamflow_model(
    folder: OutputFolder, region: SampleRegion, flows: Array, intakes: Indices
) -> None:
    """What `fitstreamflow` writes, so that `simulatestreamflow` can be tried alone."""
    _, ten_day_flows = period_flows(flows, "ten-day")
    model = StreamflowModel.fit(
        ten_day_flows[..., intakes],
        _gauge_ids(region)[intakes].tolist(),
        region.gauged.outlets[intakes],
        lowest=lowest_flows(flows, "ten-day")[..., intakes],
    )
    (folder.path / "streamflow_model.json").write_bytes(model.to_json().encode("utf-8"))


def _write_downscaling(folder: OutputFolder, region: SampleRegion) -> None:
    months, rain, runoff = monthly_maps(region)
    folder.raster("monthly_rain.tif", FINE, rain, months, "mm")
    folder.raster("monthly_runoff_fine.tif", FINE, runoff, months, "mm")
    folder.raster("monthly_runoff_coarse.tif", COARSE, block_means(runoff, COARSE), months, "mm")


def _write_rain_gauges(folder: OutputFolder, region: SampleRegion) -> None:
    positions, rain = region.rain_gauges()
    columns = {"gauge_id": _ids("R", len(rain)), "rain_mm": rain}
    folder.layer("rain_gauges.gpkg", _points(positions), columns)


def _write_rivers(folder: OutputFolder, region: SampleRegion, flows: Array) -> None:
    """Inputs for the rivers family, and what `riverflows` saves, ready to be clicked."""
    ids = _gauge_ids(region)
    patchy = with_gaps(flows[-_DAYS_WITH_GAPS:, :_GAUGES_WITH_GAPS], region.random).round(4)
    folder.table("flow_with_gaps.csv", {"date": DAYS[-len(patchy) :], **dict(zip(ids, patchy.T))})
    folder.raster("flow_direction.tif", GRID, [esri_directions(region.drainage)], ["D8, ESRI"], "")

    years, peaks = annual_peaks(region, flows)
    gauge, year = np.indices(peaks.T.shape).reshape(2, -1)
    folder.table(
        "annual_peaks.csv",
        {"station_id": ids[gauge], "water_year": years[year], "peak_m3s": peaks.T.ravel().round(2)},
    )

    cells = in_cells(GRID, region.gauged.outlets).astype(int)[:, ::-1]
    model = RiverModel.fit(
        region.drainage,
        cells,
        flows.round(4),
        DAYS,
        stations=ids.tolist(),
        area_km2=region.gauged.area,
        snap_m=0,
        river_km2=_STREAM_KM2,
        precipitation=region.precipitation,
        pet=region.pet,
        peaks={
            name: (cell, PeakRecord(own, years)) for name, cell, own in zip(ids, cells, peaks.T)
        },
    )
    placed = PlacedModel("", model, folder.crs, placement(GRID))
    inputs = "The made-up sample region: its DEM, gauges, flows, peaks, precipitation and PET"
    with (folder.path / "rivers.basinwise").open("wb") as file:
        placed.write(file, {"BASINWISE_VERSION": version(), "BASINWISE_SETTINGS": inputs})
    rivers, ends = placed.rivers, placed.rivers.reaches.rivers
    columns = {"area_km2": rivers.land.area[ends], "mean_m3s": rivers.mean[ends]}
    folder.layer("rivers.gpkg", placed.lines(ends), columns)


def _write_weather(folder: OutputFolder, region: SampleRegion) -> None:
    weather = sample_weather(region)
    days, ids = weather.dates.astype(str).tolist(), _gauge_ids(region)[weather.gauges]
    folder.raster("daily_precipitation.tif", COARSE, weather.precipitation.round(1), days, "mm")
    folder.raster(
        "daily_temperature.tif", COARSE, (weather.temperature + 273.15).round(1), days, "K"
    )
    columns = {"station_id": ids, "area_km2": region.gauged.area[weather.gauges]}
    folder.layer("old_gauges.gpkg", _points(region.gauged.outlets[weather.gauges]), columns)
    folder.table(
        "old_flows.csv", {"date": weather.dates, **dict(zip(ids, weather.flow.round(3).T))}
    )
    month = np.arange(12)
    wetter = np.round(10 * np.cos(month * np.pi / 6))
    folder.table(
        "climate_change.csv", {"month": month + 1, "p_percent": wetter, "t_celsius": np.full(12, 2)}
    )


def _write_towns(folder: OutputFolder, region: SampleRegion) -> None:
    towns = sample_towns(region)
    ids = _ids("T", len(towns.points))
    columns = {
        "station_id": ids,
        "priority": towns.priority,
        "demand_mcm": towns.demand,
        "returned": towns.returned,
    }
    folder.layer("towns.gpkg", _points(towns.points), columns)
    capacity = (4 * towns.demand[-2:-1]).round(0)
    folder.table("reservoirs.csv", {"station_id": ids[-3:-2], "capacity_mcm": capacity})
    _write_works(folder, towns)


def _write_works(folder: OutputFolder, towns: Towns) -> None:
    """A work at each town. They began after the gauges' records, which are natural."""
    count, none = len(towns.points), np.nan
    need = (towns.demand / MCM_PER_PERIOD)[np.arange(4) % count]
    columns = {
        "influence_id": np.array(["Orchards", "High Dam", "Canal", "Sewage works"]),
        "kind": np.array(["abstraction", "reservoir", "abstraction", "discharge"]),
        "flow_m3s": (need * [none, 1, 0.5, 0.3]).round(2),
        "hands_off_m3s": (need * [none, none, 0.2, none]).round(2),
        "capacity_mcm": (need * [none, 10, none, none]).round(1),
        "release_m3s": (need * [none, 0.15, none, none]).round(2),
        "first_year": np.full(4, 2021),
    }
    points = _points(towns.points)
    folder.layer("works.gpkg", points, {name: own[:count] for name, own in columns.items()})
    season = np.array([0, 0, 0, 0.3, 0.6, 1, 1, 1, 0.5, 0, 0, 0])
    rates = {"month": np.arange(1, 13), "flow_m3s": (0.5 * need[0] * season).round(3)}
    folder.table("work_rates.csv", {"influence_id": np.full(12, "Orchards"), **rates})


def _basin_attributes(region: SampleRegion, basins: SampleBasins) -> Columns:
    return {
        "area_km2": basins.area,
        "p_mm": basins.means(region.precipitation).round(1),
        "pet_mm": basins.means(region.pet).round(1),
        "elevation": basins.means(region.dem).round(1),
    }


def _basin_shapes(basins: SampleBasins) -> list[QgsGeometry]:
    return [cells_geometry(inside, window, placement(GRID)) for window, inside in basins.cells]


def _points(positions: Array) -> list[QgsGeometry]:
    return [point_geometry(position) for position in positions]


def _rectangle(west: float, south: float, east: float, north: float) -> QgsGeometry:
    return QgsGeometry.fromRect(QgsRectangle(west, south, east, north))


def _gauge_ids(region: SampleRegion) -> NDArray[np.str_]:
    return _ids("G", len(region.gauged))


def _ids(prefix: str, count: int) -> NDArray[np.str_]:
    return np.array([f"{prefix}{number:02d}" for number in range(1, count + 1)])
