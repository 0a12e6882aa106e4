"""Each family at its usual size and at ten times that, and a national water account."""

import numpy as np
import pandas as pd
from cases import (
    continent,
    daily_maps,
    depth_layer,
    long_table,
    random_field,
    relief,
    scattered,
)
from files import box, write_layer, write_raster
from floods import flood_inputs
from weather import SWISS


def _depths(folder, stations, months, side):
    random = np.random.default_rng(0)
    xy = random.uniform(0, side, (stations, 2))
    lasting = random_field(random, side / 8)(xy)
    logs = [1.5 + 0.3 * lasting + 0.15 * random_field(random, side / 8)(xy) for _ in range(months)]
    depth = 10 ** (logs + 0.08 * random.standard_normal((months, stations)))
    return depth_layer(
        folder / "depth.gpkg",
        xy,
        np.where(random.random(depth.shape) < 0.1, np.nan, depth),
        crs=3005,
    )


def _one_station(folder, time_column, times, flow_column):
    flows = np.random.default_rng(0).lognormal(2, 0.7, len(times)).round(3)
    table = pd.DataFrame({"station_id": "A", time_column: times, flow_column: flows})
    table.to_csv(folder / "one.csv", index=False)
    return folder / "one.csv"


def _swiss_squares(folder, count):
    """Ungauged basins of 64 km², under 22 years of the Swiss Rhine's weather."""
    corners = np.random.default_rng(0).uniform((4e5, 5.17e6), (5.3e5, 5.26e6), (count, 2))
    squares = [box(x, y, x + 8e3, y + 8e3) for x, y in corners]
    return {
        "TARGETS": write_layer(folder / "t.gpkg", squares, 32632),
        "WEATHER_STATIONS": f"{SWISS}/basins.gpkg|layername=basins",
        "P_TABLE": SWISS / "precipitation_mm.csv.gz",
        "T_TABLE": SWISS / "temperature_c.csv.gz",
        "STATISTICS": folder / "s.csv",
    }


def scaling(bench):
    bench.profile.run("sampledata", OUTPUT="sample")
    families = {
        "coupledrunoff, 70 basins": lambda f, n: {"GAUGED": continent(f, 70 * n, 1)[0]},
        "kriging, 2,000 points to 100,000 cells": lambda f, n: {
            "INPUT": scattered(f, 2000 * n),
            "FIELD": "z",
            "CELL_SIZE": 316 / n**0.5,
            "OUTPUT": f / "o.tif",
        },
        "hasm, 100,000 cells": lambda f, n: {
            "INPUT": scattered(f, 300),
            "FIELD": "z",
            "CELL_SIZE": 316 / n**0.5,
            "OUTPUT": f / "o.tif",
        },
        "wateryield, 24 months": lambda f, n: {
            "INPUT": _depths(f, 150, 24 * n, 5e5),
            "OUTPUT": f / "o.tif",
            "MONTHLY": f / "m.tif",
        },
        "dasymetricmodel, 365 days": lambda f, n: {
            **daily_maps(f, 365 * n),
            "OUTPUT_RASTER": f / "o.tif",
        },
        "dune, 1 million cells": lambda f, n: {
            "DEM": write_raster(
                f / "d.tif", relief(int(1000 * n**0.5)), (4e5, 30, 0, 5.3e6, 0, -30)
            ),
            "OUTPUT": f / "o.tif",
        },
        "simulatestreamflow, 1,000 years": lambda f, n: {
            "MODEL": "sample/streamflow_model.json",
            "YEARS": 1000 * n,
            "OUTPUT": f / "o.gpkg",
        },
        "importflows, 300,000 rows": lambda f, n: {
            "INPUT": long_table(f, 30 * n),
            "OUTPUT": f / "o.gpkg",
        },
        "riverflows, 356 reaches": lambda f, n: {
            "DEM": "sample/dem.tif",
            "GAUGES": "sample/gauges.gpkg",
            "ID_FIELD": "station_id",
            "FLOWS": "sample/daily_flow_m3s.csv",
            "STREAM_AREA": 20 / n,
            "OUTPUT": f / "o.gpkg",
        },
        "floodfrequency, 100 gauges": lambda f, n: {
            "PEAKS": flood_inputs(f, 100 * n)["PEAKS"],
            "OUTPUT": f / "o.csv",
        },
        "ungaugedfloods, 100 gauges": lambda f, n: flood_inputs(f, 100 * n),
        "abstraction, 300,000 rows": lambda f, n: {
            "FLOWS": long_table(f, 30 * n),
            "OUTPUT": f / "o.csv",
        },
    }
    yield from _at_both_sizes(bench, families)


def long_records(bench):
    def days(years):
        return np.arange("2000-01-01", f"{2000 + years}-01-01", dtype="M8[D]").astype(str)

    families = {
        "floodfrequency, 100 peaks at a gauge": lambda f, n: {
            "PEAKS": _one_station(f, "water_year", range(2021 - 100 * n, 2021), "peak_m3s"),
            "OUTPUT": f / "o.csv",
        },
        "abstraction, one station for 100 years": lambda f, n: {
            "FLOWS": _one_station(f, "date", days(100 * n), "flow_m3s"),
            "OUTPUT": f / "o.csv",
        },
        "ungaugedflows, 100 basins with 22 years of weather": lambda f, n: _swiss_squares(
            f, 100 * n
        ),
    }
    yield from _at_both_sizes(bench, families)


def _at_both_sizes(bench, families):
    for title, given in families.items():
        name, costs = title.partition(",")[0], []
        for times in (1, 10):
            folder = bench.folder / f"{name}{times}"
            folder.mkdir()
            costs.append(bench.algorithm(name, **given(folder, times)))
        yield f"{title}: {costs[0]}; ten times that: {costs[1]}"


def national(bench):
    side, half = 3.16e6, 1.58e6
    zones = write_layer(
        bench.folder / "zones.gpkg",
        [box(x, y, x + half, y + half) for x in (0, half) for y in (0, half)],
        3005,
    )
    given = {
        "INPUT": _depths(bench.folder, 2000, 360, side),
        "ZONES": zones,
        "CRS": "EPSG:3005",
        "CELL_SIZE": 10_000,
    }
    cost = bench.algorithm("wateryield", **given, OUTPUT="y.tif", ANNUAL="a.tif", YIELD="y.csv")
    yield f"2,000 stations, 4 zones, 360 months, 100,000 cells (budget 150 s, 2 GB): {cost}"


CASES = [scaling, long_records, national]
