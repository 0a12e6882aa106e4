"""The real regions that have outlines and daily flows, as plain arrays."""

import json
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from basinwise.core import Climate, ModelledRunoff, Outline
from basinwise.core.weather.runoff import usual_relief
from cases import DATA
from files import read_layer
from osgeo import gdal

NAMES = ("great-lakes", "east-austria", "swiss-rhine", "us-plains")
_PLANES = dict(zip(NAMES, ((44, -82), (47.5, 16), (47, 8), (33, -97))))


@dataclass(frozen=True)
class RealRegion:
    name: str
    table: pd.DataFrame
    outlines: list
    flow: np.ndarray
    dates: np.ndarray
    runoff: object = None
    rounding_mm: float = 0.0
    """How far a day's true runoff may lie from the one that is recorded."""

    def __len__(self):
        return len(self.outlines)

    def column(self, name):
        return self.table.get(name, pd.Series(np.nan, self.table.index)).to_numpy(float)

    def basins(self, rows):
        return [self.outlines[row] for row in rows]

    def traits(self, rows):
        """The keyword arguments that describe some basins."""
        return {
            "area_km2": self.column("area_km2")[rows],
            "climate": Climate(self.column("p_mm")[rows], self.column("pet_mm")[rows]),
            "elevation_m": self.column("elevation_m")[rows],
            "runoff": None if self.runoff is None else self.runoff[rows],
        }


def _outline(shape):
    shape = json.loads(shape.ExportToJson())
    parts = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
    return Outline([rings[0] for rings in parts], [hole for rings in parts for hole in rings[1:]])


@cache
def real_region(name):
    plane = "+proj=laea +lat_0={} +lon_0={} +datum=WGS84".format(*_PLANES[name])
    source, projected = str(DATA / name / "basins.gpkg"), f"/vsimem/{name}.gpkg"
    gdal.VectorTranslate(projected, source, dstSRS=plane, layers=["basins"])
    table = read_layer(projected)
    flows = pd.read_csv(next((DATA / name).glob("daily_flow_m3s.csv*")), index_col=0)
    outlines = [_outline(shape) for shape in table.pop("shape")]
    flow, dates = flows[table.station_id].to_numpy(), flows.index.to_numpy("M8[D]")
    return RealRegion(name, table, outlines, flow, dates)


def weather_of(name):
    """The precipitation, temperature and PET of a region's basins, as tables."""
    files = ("precipitation_mm", "temperature_c", "pet_mm")
    return [pd.read_csv(next((DATA / name).glob(f"*{f}.csv.gz")), index_col=0) for f in files]


@cache
def with_weather(name, **change):
    """The basins and the years of a region that have weather, with its runoff."""
    region, tables = real_region(name), weather_of(name)
    dates = tables[0].index.to_numpy("M8[D]")
    rows = pd.Index(region.table.station_id).get_indexer(tables[0].columns)
    flow = region.flow[np.isin(region.dates, dates)][:, rows]
    kept = np.isfinite(flow).sum(axis=0) >= 365
    rows, weather = rows[kept], [table.to_numpy()[:, kept] for table in tables]
    heights = usual_relief(region.column("elevation_m")[rows])
    runoff = ModelledRunoff.from_weather(dates, *weather, heights_m=heights, **change)
    return RealRegion(
        name, region.table.iloc[rows], region.basins(rows), flow[:, kept], dates, runoff
    )
