"""The sample region as files."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from qgis.core import QgsGeometry, QgsRectangle

from ...core import Grid, StreamflowModel
from ...core.flows import period_days
from ...core.support import DAY, Array, Indices, depth_of, flow_of
from ...core.synthetic import (
    COARSE,
    DAYS,
    FINE,
    GRID,
    PLOTS,
    Basins,
    Region,
    SampleDistrict,
    annual_maps,
    block_means,
    daily_flows,
    monthly_maps,
    period_flows,
)
from ..framework.about import RESOURCES
from ..framework.job import Job
from ..framework.results import open_raster_file, write_layer_file
from ..io.crs import Crs
from ..io.geometry import cells_geometry, point_geometry
from ..io.tables.write import write_csv
from ..io.write_layers import Columns, LayerContent, attribute_rows, fields_of
from ..io.write_rasters import placement

Ids = NDArray[np.str_]


class SampleFolder:
    def __init__(self, job: Job, folder: Path, region: Region) -> None:
        self._job, self._folder, self._region = job, folder, region
        self._crs = Crs("EPSG:32633")

    def write(self) -> None:
        self._folder.mkdir()
        shutil.copyfile(RESOURCES / "huaihe.csv", self._folder / "huaihe.csv")
        self._runoff_inputs()
        self._flow_inputs()
        self._downscaling_inputs()
        places, rain = self._region.rain_gauges()
        columns = {"gauge_id": _ids("R", len(rain)), "rain_mm": rain}
        self._layer("rain_gauges", [point_geometry(place) for place in places], columns)

    def _downscaling_inputs(self) -> None:
        months, rain, runoff = monthly_maps(self._region)
        self._raster("monthly_rain", FINE, rain, months, "mm")
        self._raster("monthly_runoff_fine", FINE, runoff, months, "mm")
        self._raster("monthly_runoff_coarse", COARSE, block_means(runoff, COARSE), months, "mm")

    def _flow_inputs(self) -> None:
        flows, ids = daily_flows(self._region), _ids("G", len(self._region.gauged))
        columns = {name: flow.round(4) for name, flow in zip(ids, flows.T)}
        write_csv(self._folder / "daily_flow_m3s.csv", [{"date": DAYS, **columns}])
        district = SampleDistrict(self._region, flows)
        self._district_inputs(district, ids)
        self._derived_inputs(flows, ids, district.intakes)
        west, south, east, north = GRID.bounds
        middle = (west + east) / 2
        halves = [
            QgsRectangle(west, south, middle, north),
            QgsRectangle(middle, south, east, north),
        ]
        self._layer(
            "regions",
            [QgsGeometry.fromRect(half) for half in halves],
            {"name": np.array(["West", "East"])},
        )

    def _derived_inputs(self, flows: Array, ids: Ids, intakes: Indices) -> None:
        """What the first algorithm of a chain would write, so that the next can be tried alone."""
        gauges, (years, monthly) = self._region.gauged, period_flows(flows, "month")
        depth = depth_of(monthly, gauges.area, DAY * period_days(years, "month")[..., None])[-5:]
        year, month, station = np.indices(depth.shape).reshape(3, -1)
        columns = {
            "station_id": ids[station],
            "year": years[-5:][year],
            "month": month + 1,
            "runoff_mm": depth.ravel().round(2),
        }
        self._layer("runoff_depth", [point_geometry(p) for p in gauges.outlets[station]], columns)
        self._raster(
            "annual_runoff",
            FINE,
            annual_maps(self._region, len(years)),
            list(map(str, years)),
            "mm",
        )
        model = StreamflowModel.fit(
            period_flows(flows, "ten-day")[1][..., intakes],
            ids[intakes].tolist(),
            gauges.outlets[intakes],
        )
        (self._folder / "streamflow_model.json").write_text(model.to_json(), encoding="utf-8")

    def _district_inputs(self, district: SampleDistrict, gauges: Ids) -> None:
        places, ids = self._region.gauged.outlets[district.intakes], _ids("S", len(district.plots))
        self._layer(
            "intakes", [point_geometry(p) for p in places], {"station_id": gauges[district.intakes]}
        )
        half = PLOTS.cell_width / 2
        plots = [
            QgsGeometry.fromRect(QgsRectangle(*(c - half), *(c + half)))
            for c in PLOTS.centres(district.plots)
        ]
        columns = {
            "priority": district.priority,
            "demand_mcm": district.demand,
            "intake": gauges[district.intake],
        }
        self._layer("subdivisions", plots, {"subdivision_id": ids, **columns})
        wells = [point_geometry(point) for point in PLOTS.centres(district.wells)]
        self._layer(
            "wells",
            wells,
            {"well_id": _ids("W", len(wells)), "rate_mcm": np.full(len(wells), 0.01)},
        )
        subdivision, period = np.indices(district.by_period.T.shape).reshape(2, -1)
        table = {
            "subdivision_id": ids[subdivision],
            "period": period + 1,
            "demand_mcm": district.by_period.T.ravel(),
        }
        write_csv(self._folder / "demand.csv", [table])

    def _runoff_inputs(self) -> None:
        region, gauged, ungauged = self._region, self._region.gauged, self._region.ungauged
        self._raster("dem", GRID, [region.dem], ["Elevation"], "m")
        self._raster("precipitation", GRID, [region.precipitation], ["Precipitation"], "mm/year")
        self._raster("pet", GRID, [region.pet], ["Potential evapotranspiration"], "mm/year")
        ids, runoff = _ids("G", len(gauged)), region.gauged_runoff
        columns = {"station_id": ids, **self._attributes(gauged), "runoff_mm": runoff}
        self._layer("gauged_basins", self._outlines(gauged), columns)
        flow = flow_of(runoff, gauged.area).round(4)
        columns = {"station_id": ids, "area_km2": gauged.area, "flow_m3s": flow}
        self._layer("gauges", [point_geometry(point) for point in gauged.outlets], columns)
        truth = ungauged.means(region.runoff).round(1)
        columns = {
            "basin_id": _ids("U", len(ungauged)),
            **self._attributes(ungauged),
            "true_mm": truth,
        }
        self._layer("ungauged_basins", self._outlines(ungauged), columns)

    def _attributes(self, basins: Basins) -> Columns:
        region = self._region
        surfaces = {"p_mm": region.precipitation, "pet_mm": region.pet, "elevation": region.dem}
        means = {name: basins.means(surface).round(1) for name, surface in surfaces.items()}
        return {"area_km2": basins.area, **means}

    def _outlines(self, basins: Basins) -> list[QgsGeometry]:
        return [cells_geometry(inside, window, placement(GRID)) for window, inside in basins.cells]

    def _layer(self, name: str, geometries: Sequence[QgsGeometry], columns: Columns) -> None:
        path, rows = self._folder / f"{name}.gpkg", zip(geometries, attribute_rows(columns))
        content = LayerContent(fields_of(columns), geometries[0].wkbType(), self._crs, rows)
        write_layer_file(self._job, path, name, content)

    def _raster(
        self,
        name: str,
        grid: Grid,
        bands: Sequence[Array] | Array,
        descriptions: Sequence[str],
        unit: str,
    ) -> None:
        path = self._folder / f"{name}.tif"
        writer = open_raster_file(
            self._job, path, grid.shape, placement(grid), self._crs, descriptions, unit
        )
        for index, band in enumerate(bands):
            writer.write(index, band)
        writer.close()


def _ids(prefix: str, count: int) -> Ids:
    return np.array([f"{prefix}{number:02d}" for number in range(1, count + 1)])
